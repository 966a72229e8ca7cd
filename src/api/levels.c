/* Functions that go straight to one level of the tree. */
#include "postgres.h"

#include "api/nodes.h"
#include "api/step.h"
#include "tree/navigate.h"

#define TEST_ARGUMENT 3

PG_FUNCTION_INFO_V1(prelevel_descendants_at);
PG_FUNCTION_INFO_V1(prelevel_count_descendants_at);
PG_FUNCTION_INFO_V1(prelevel_ancestor_at);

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

static Evaluator *
depth_evaluator(FunctionCallInfo fcinfo, Call *call, Document *doc, int depth)
{
    return step_evaluator(fcinfo, call, doc, depth == 0 ? AXIS_SELF : AXIS_CHILD, Max(depth, 1),
                          TEST_ARGUMENT);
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
return_ancestor(FunctionCallInfo fcinfo, Call *call, Document *doc)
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
    return call_with_document(fcinfo, return_ancestor);
}
