/*
 * EXPLAIN for the scan. It works on a new copy of the plan's condition, so that it shows the plan
 * and not the values of the last search.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "scan/explain.h"
#include "scan/plan.h"
#include "scan/request.h"
#include "serve/encoding.h"

/* Writes a condition for EXPLAIN. */
typedef struct Describer
{
    StringInfoData out;
    List *context; /* for deparsing */
    bool qualifies_names;
} Describer;

/* Whether all inputs are known, so that EXPLAIN can show the probe itself. */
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

    if (leaf->formulas != NIL)
        appendStringInfo(&describer->out, "path %s passes the filter", path);
    else if (leaf->value.expr == NULL)
        appendStringInfo(&describer->out, "path %s %s", path,
                         leaf->kind == CONDITION_TRUE ? "holds" : "exists");
    else
        appendStringInfo(&describer->out, "path %s has %s%s", path,
                         leaf->kind == CONDITION_ANY_VALUE    ? "any of "
                         : leaf->kind == CONDITION_ALL_VALUES ? "all of "
                         : leaf->kind == CONDITION_WORDS      ? "the words "
                                                              : "",
                         input_text(describer, &leaf->value));
}

/* Writes each constant part as its probe, and any other leaf by its inputs' SQL. */
static void
describe(Describer *describer, Condition *condition)
{
    const Probe *probe =
        is_constant(condition) ? request_for_search(condition, ALL_VALUES).keys.probe : NULL;
    ListCell *cell;

    check_stack_depth();
    if (probe != NULL)
    {
        appendStringInfoString(&describer->out, probe_describe(probe));
        return;
    }
    if (condition->path.expr != NULL)
        describe_leaf(describer, condition);
    foreach (cell, condition->operands)
    {
        if (foreach_current_index(cell) > 0 || condition->path.expr != NULL)
            appendStringInfoString(&describer->out,
                                   condition->kind == CONDITION_OR ? " OR " : " AND ");
        appendStringInfoChar(&describer->out, '(');
        describe(describer, lfirst(cell));
        appendStringInfoChar(&describer->out, ')');
    }
}

char *
describe_constant_condition(Condition *condition)
{
    const Probe *probe = request_for_estimate(condition).keys.probe;

    return probe != NULL ? message_of_utf8(probe_describe(probe)) : "a path that is known later";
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
explain_index(Oid table, AttrNumber attnum, ExplainState *es)
{
    ShreddedColumn column;
    char *name = find_shredded_column(table, attnum, &column) && column.state == STORE_READY
                     ? get_rel_name(column.indexes[INDEX_VALUE])
                     : NULL;

    if (name != NULL)
        ExplainPropertyList("Store Indexes", list_make1(name), es);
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

static void
explain_count(const char *label, uint64 count, ExplainState *es)
{
    if (count > 0 || es->format != EXPLAIN_FORMAT_TEXT)
        ExplainPropertyUInteger(label, NULL, count, es);
}

static void
explain_counts(const ScanCounts *counts, ExplainState *es)
{
    ExplainPropertyUInteger("Store Searches", NULL, counts->searches, es);
    ExplainPropertyUInteger("Candidates", NULL, counts->candidates, es);
    explain_count("Whole-Table Reads", counts->table_reads, es);
    if (counts->table_reads > 0)
        ExplainPropertyText("Whole-Table Reason", counts->refusal, es);
    explain_count("Rows Read Before Searching", counts->early_rows, es);
    explain_count("Rows Hashed", counts->hashed_rows, es);
}

void
explain_scan(CustomScanState *node, const ScanCounts *counts, List *ancestors, ExplainState *es)
{
    ScanPlan plan = read_scan_plan((CustomScan *) node->ss.ps.plan);
    Oid table = RelationGetRelid(node->ss.ss_currentRelation);

    ExplainPropertyText("Store Column", get_attname(table, plan.attnum, false), es);
    explain_condition(plan.condition, node->ss.ps.plan, ancestors, es);
    explain_index(table, plan.attnum, es);
    if (es->verbose)
        explain_steps(plan.condition, es);

    /* They would tell of rows that the query may not see. */
    if (es->analyze && !condition_is_guarded(plan.condition))
        explain_counts(counts, es);
}
