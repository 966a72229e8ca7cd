#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "scan/executor.h"
#include "scan/explain.h"

typedef struct Describer
{
    StringInfoData out;
    List *context; /* for deparsing */
    bool qualifies_names;
} Describer;

static bool
is_constant(Condition *condition)
{
    List *inputs = condition_inputs(condition);
    ListCell *cell;

    foreach (cell, inputs)
    {
        if (!((const Input *) lfirst(cell))->is_known)
            return false;
    }
    return true;
}

static char *
input_text(const Describer *describer, const Input *input)
{
    return deparse_expression((Node *) input->expr, describer->context, describer->qualifies_names,
                              false);
}

static void
describe_leaf(Describer *describer, const Condition *leaf)
{
    const char *path = input_text(describer, &leaf->path);

    if (!condition_has_value(leaf->kind))
        appendStringInfo(&describer->out, "path %s %s", path,
                         leaf->kind == CONDITION_TRUE ? "holds" : "exists");
    else
        appendStringInfo(&describer->out, "path %s has %s%s", path,
                         leaf->kind == CONDITION_ANY_VALUE    ? "any of "
                         : leaf->kind == CONDITION_ALL_VALUES ? "all of "
                                                              : "",
                         input_text(describer, &leaf->value));
}

static void
describe(Describer *describer, Condition *condition)
{
    const Probe *probe = is_constant(condition) ? condition_probe(condition).probe : NULL;
    ListCell *cell;

    check_stack_depth();
    if (probe != NULL)
    {
        appendStringInfoString(&describer->out, probe_describe(probe));
        return;
    }
    if (condition->operands == NIL)
        describe_leaf(describer, condition);
    foreach (cell, condition->operands)
    {
        if (foreach_current_index(cell) > 0)
            appendStringInfoString(&describer->out,
                                   condition->kind == CONDITION_AND ? " AND " : " OR ");
        appendStringInfoChar(&describer->out, '(');
        describe(describer, lfirst(cell));
        appendStringInfoChar(&describer->out, ')');
    }
}

static void
explain_condition(Condition *condition, Plan *plan, List *ancestors, ExplainState *es)
{
    Describer describer = {.context = set_deparse_context_plan(es->deparse_cxt, plan, ancestors),
                           .qualifies_names = es->verbose};

    initStringInfo(&describer.out);
    describe(&describer, condition);
    ExplainPropertyText("Store Cond", describer.out.data, es);
}

static void
explain_indexes(const StoreScanState *state, Condition *condition, ExplainState *es)
{
    const Probe *probe = condition_probe(condition).probe;
    ShreddedColumn column;

    if (probe != NULL &&
        find_shredded_column(RelationGetRelid(state->rows.table), state->attnum, &column) &&
        column.state == STORE_READY)
        ExplainPropertyList("Store Indexes", store_search_index_names(&column, probe), es);
}

static void
explain_steps(Condition *condition, ExplainState *es)
{
    List *leaves = condition_leaves(condition);
    List *steps = NIL;
    ListCell *cell;

    foreach (cell, leaves)
    {
        const XPath *path = condition_path(lfirst(cell));

        if (path != NULL)
            steps = lappend(steps, xpath_describe(path));
    }
    if (steps != NIL)
        ExplainPropertyList("Steps", steps, es);
}

/* These are totals over all loops, of this process alone. */
static void
explain_counts(const StoreScanState *state, ExplainState *es)
{
    ExplainPropertyUInteger("Store Searches", NULL, state->searches, es);
    ExplainPropertyUInteger("Candidates", NULL, state->candidates, es);
    if (state->table_reads > 0 || es->format != EXPLAIN_FORMAT_TEXT)
        ExplainPropertyUInteger("Whole-Table Reads", NULL, state->table_reads, es);
    if (state->table_reads > 0)
        ExplainPropertyText("Whole-Table Reason", state->refusal, es);
}

void
explain_store_scan(CustomScanState *node, List *ancestors, ExplainState *es)
{
    const StoreScanState *state = (StoreScanState *) node;
    Condition *condition = plan_condition((CustomScan *) node->ss.ps.plan);

    ExplainPropertyText("Store Column",
                        get_attname(RelationGetRelid(state->rows.table), state->attnum, false), es);
    explain_condition(condition, node->ss.ps.plan, ancestors, es);
    explain_indexes(state, condition, es);
    if (es->verbose)
        explain_steps(condition, es);
    if (es->analyze)
        explain_counts(state, es);
}
