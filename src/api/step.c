#include "postgres.h"

#include "api/nodes.h"
#include "api/step.h"
#include "serve/encoding.h"
#include "serve/text_error.h"

typedef struct PreparedStep
{
    Axis axis;
    int depth;
    Evaluator *evaluator;
} PreparedStep;

static PreparedStep *
prepare_step(Axis axis, int depth, Datum test_argument, Datum namespaces)
{
    XPathOptions options = {.dialect = DIALECT_STANDARD};
    XPathError error = {0};
    Slice test = utf8_of_text(DatumGetTextPP(test_argument));

    read_namespace_argument(DatumGetArrayTypeP(namespaces), &options);

    XPath *path = xpath_compile_step(axis, depth, test, &options, &error);

    if (path == NULL)
        report_text_error("node test", test, &error);

    PreparedStep *step = palloc(sizeof(PreparedStep));

    *step = (PreparedStep){axis, depth, evaluator_create(path)};
    return step;
}

Evaluator *
step_evaluator(FunctionCallInfo fcinfo, Call *call, Document *doc, Axis axis, int depth,
               int test_index)
{
    ArgumentCache *cache = &call->arguments;
    const PreparedStep *step = cache->prepared;
    Datum values[] = {PG_GETARG_DATUM(test_index), PG_GETARG_DATUM(test_index + 1)};

    if (step != NULL && (step->axis != axis || step->depth != depth))
        cache->prepared = NULL;
    if (!argument_cache_matches(cache, fcinfo->flinfo->fn_mcxt, values, lengthof(values)))
    {
        MemoryContext caller = MemoryContextSwitchTo(cache->memory);

        cache->prepared = prepare_step(axis, depth, values[0], values[1]);
        MemoryContextSwitchTo(caller);
    }
    step = cache->prepared;
    evaluator_bind(step->evaluator, doc);
    return step->evaluator;
}

Datum
return_step(FunctionCallInfo fcinfo, Document *doc, Evaluator *evaluator)
{
    const TreeNode *context = PG_GETARG_TREE_NODE(1);
    XPathValue found;

    evaluate(evaluator, find_public_node(doc, context), ALL_NODES, &found);
    return return_nodes(fcinfo, doc, found.set, context->document);
}
