/*
 * The SQL functions that take one step from a node: the 13 axes, as functions of (doc, node, test,
 * namespaces), and those that go straight to one level of the tree.
 *
 * All but ancestor_at() compile their node test into a path of one step, and leave the work to the
 * XPath evaluator. That is in the standard dialect, so it never declines.
 */
#include "postgres.h"

#include "api/call.h"
#include "api/nodes.h"
#include "serve/encoding.h"
#include "serve/text_error.h"
#include "tree/navigate.h"

/* Where the node test is among the arguments. The namespaces come next. */
#define AXIS_TEST_ARGUMENT 2
#define LEVEL_TEST_ARGUMENT 3

PG_FUNCTION_INFO_V1(prelevel_descendants_at);
PG_FUNCTION_INFO_V1(prelevel_count_descendants_at);
PG_FUNCTION_INFO_V1(prelevel_ancestor_at);

/* What a call site keeps from row to row. */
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

/*
 * An evaluator that is bound to the document. The node test is the argument at test_index, and the
 * namespaces are the next. The call site keeps it for as long as they and the depth stay the same.
 */
static Evaluator *
step_evaluator(FunctionCallInfo fcinfo, Call *call, Document *doc, Axis axis, int depth,
               int test_index)
{
    Assert(test_index + 1 < PG_NARGS());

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

/* The function's whole result: the step's nodes from the context node in the second argument. */
static Datum
return_step(FunctionCallInfo fcinfo, Document *doc, Evaluator *evaluator)
{
    const TreeNode *context = PG_GETARG_TREE_NODE(1);
    XPathValue found;

    evaluate(evaluator, find_public_node(doc, context), ALL_NODES, &found);
    return return_nodes(fcinfo, doc, found.set, context->document);
}

#define AXIS_FUNCTION(name, axis)                                                                  \
    static Datum return_##name(FunctionCallInfo fcinfo, Call *call, Document *doc)                 \
    {                                                                                              \
        return return_step(fcinfo, doc,                                                            \
                           step_evaluator(fcinfo, call, doc, axis, 1, AXIS_TEST_ARGUMENT));        \
    }                                                                                              \
    PG_FUNCTION_INFO_V1(prelevel_##name);                                                          \
    Datum prelevel_##name(PG_FUNCTION_ARGS)                                                        \
    {                                                                                              \
        return call_with_document(fcinfo, return_##name);                                          \
    }                                                                                              \
    extern int no_such_variable

/* Defines prelevel_NAME and its body. The last line takes the semicolon after the macro. */

AXIS_FUNCTION(ancestor, AXIS_ANCESTOR);
AXIS_FUNCTION(ancestor_or_self, AXIS_ANCESTOR_OR_SELF);
AXIS_FUNCTION(attribute, AXIS_ATTRIBUTE);
AXIS_FUNCTION(child, AXIS_CHILD);
AXIS_FUNCTION(descendant, AXIS_DESCENDANT);
AXIS_FUNCTION(descendant_or_self, AXIS_DESCENDANT_OR_SELF);
AXIS_FUNCTION(following, AXIS_FOLLOWING);
AXIS_FUNCTION(following_sibling, AXIS_FOLLOWING_SIBLING);
AXIS_FUNCTION(namespace, AXIS_NAMESPACE);
AXIS_FUNCTION(parent, AXIS_PARENT);
AXIS_FUNCTION(preceding, AXIS_PRECEDING);
AXIS_FUNCTION(preceding_sibling, AXIS_PRECEDING_SIBLING);
AXIS_FUNCTION(self, AXIS_SELF);

/* The depth or the level. All that lie beyond the deepest tree come to the same. */
static int
levels_argument(FunctionCallInfo fcinfo, const char *name)
{
    int32 levels = PG_GETARG_INT32(2);

    if (levels < 0)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s must not be negative", name));
    return Min(levels, MAX_LEVEL + 1);
}

/* The nodes at depth 0 are the context node itself. */
static Evaluator *
depth_evaluator(FunctionCallInfo fcinfo, Call *call, Document *doc, int depth)
{
    Assert(depth >= 0 && depth <= MAX_LEVEL + 1);
    return step_evaluator(fcinfo, call, doc, depth == 0 ? AXIS_SELF : AXIS_CHILD, Max(depth, 1),
                          LEVEL_TEST_ARGUMENT);
}

static Datum
return_descendants(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    int depth = levels_argument(fcinfo, "depth");

    return return_step(fcinfo, doc, depth_evaluator(fcinfo, call, doc, depth));
}

Datum
prelevel_descendants_at(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, return_descendants);
}

static Datum
return_count(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    int depth = levels_argument(fcinfo, "depth");
    Evaluator *evaluator = depth_evaluator(fcinfo, call, doc, depth);
    NodeId context = find_public_node(doc, PG_GETARG_TREE_NODE(1));
    XPathValue self;

    if (depth > 0)
        PG_RETURN_INT64(count_child_step(evaluator, context));
    evaluate(evaluator, context, ALL_NODES, &self);
    PG_RETURN_INT64((int64) self.set.count);
}

Datum
prelevel_count_descendants_at(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, return_count);
}

static Datum
return_ancestor_at(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    const TreeNode *context = PG_GETARG_TREE_NODE(1);
    int level = levels_argument(fcinfo, "level");
    NodeId node = find_public_node(doc, context);
    NodeMaker maker;

    if (level > id_level(node))
        PG_RETURN_NULL();
    if (level == id_level(node))
        return node_datum(context);
    node_maker_init(&maker, doc, context->document);

    TreeNode ancestor = make_public_node(&maker, ancestor_at_level(doc, node, level));

    return node_datum(&ancestor);
}

Datum
prelevel_ancestor_at(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, return_ancestor_at);
}
