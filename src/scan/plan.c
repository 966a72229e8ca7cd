/*
 * Turns the scan's plan path into its plan node, and reads that node back for the executor.
 *
 * The condition is recognised once, when the plan path is made, and is carried from there as nodes
 * that the server can copy: lists for its shape, and its inputs' expressions.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "scan/executor.h"
#include "scan/inputs.h"
#include "scan/plan.h"
#include "scan/calls.h"

/* The items of custom_private. A plan path has the inputs where a plan node has the last three. */
enum
{
    PRIVATE_NUMBERS, /* the column, and whether the scan may stop early */
    PRIVATE_SHAPE,
    PRIVATE_INPUTS,
    PRIVATE_OWN_CLAUSES = PRIVATE_INPUTS,
    PRIVATE_GUARD_COUNTS,
    PRIVATE_JOIN
};

List *
scan_path_private(AttrNumber attnum, bool may_stop_early, Condition *condition)
{
    return list_make3(list_make2_int(attnum, may_stop_early), condition_shape(condition),
                      condition_expressions(condition));
}

/* A partitionwise join hands the plan path to a partition of the table that gives its inputs. */
static List *
move_to_partition(PlannerInfo *root, List *private, RelOptInfo *partition)
{
    return list_make3(list_nth(private, PRIVATE_NUMBERS), list_nth(private, PRIVATE_SHAPE),
                      translate_for_partition(root, list_nth(private, PRIVATE_INPUTS), partition));
}

/* It stops before a clause that cannot be repeated, since that may guard the next against errors.
 */
static List *
find_own_clauses(const RelOptInfo *rel, const List *clauses)
{
    List *positions = NIL;
    ListCell *cell;

    foreach (cell, clauses)
    {
        RestrictInfo *clause = lfirst(cell);

        if (!bms_is_subset(clause->clause_relids, rel->relids))
            continue;
        if (contain_volatile_functions((Node *) clause) ||
            contain_subplans((Node *) clause->clause))
            break;
        positions = lappend_int(positions, foreach_current_index(cell));
    }
    return positions;
}

static int
guard_count(const List *filter, const List *own_clauses, const Expr *input)
{
    int first_use = 0;
    int count = 0;

    if (IsA(input, Const))
        return 0;
    while (first_use < list_length(filter) &&
           !contains_expression(list_nth(filter, first_use), input))
        first_use++;
    while (count < list_length(own_clauses) && list_nth_int(own_clauses, count) < first_use)
        count++;
    return count;
}

static int
input_position(Condition *condition, const Input *input)
{
    List *inputs = condition_inputs(condition);
    int position = 0;

    while (list_nth(inputs, position) != input)
        position++;
    return position;
}

/* The last four fields of a ScanPlan. */
static List *
find_join(PlannerInfo *root, const RelOptInfo *rel, const List *filter, Condition *condition)
{
    List *conjuncts =
        condition->kind == CONDITION_AND ? condition->operands : list_make1(condition);
    ListCell *conjunct;
    ListCell *cell;

    foreach (conjunct, conjuncts)
    {
        const Condition *leaf = lfirst(conjunct);

        /* To hash the table would evaluate the call on rows that a policy may hide. */
        if (leaf->kind != CONDITION_VALUE || leaf->is_guarded ||
            (!contain_var_clause((Node *) leaf->value.expr) &&
             !depends_on_plan((Node *) leaf->value.expr)))
            continue;
        foreach (cell, filter)
        {
            const OpExpr *clause = lfirst(cell);

            if (!IsA(clause, OpExpr) || get_opcode(clause->opno) != F_TEXTEQ ||
                !get_collation_isdeterministic(clause->inputcollid))
                continue;
            for (int side = 0; side < 2; side++)
            {
                Node *subject = list_nth(clause->args, side);

                if (equal(list_nth(clause->args, 1 - side), leaf->value.expr) &&
                    is_one_result(subject) && bms_equal(pull_varnos(root, subject), rel->relids) &&
                    !depends_on_plan(subject) && !contain_volatile_functions(subject) &&
                    !contain_subplans(subject))
                    return list_make4_int(foreach_current_index(cell), side,
                                          input_position(condition, &leaf->value),
                                          contain_var_clause((Node *) leaf->value.expr));
            }
        }
    }
    return list_make4_int(NO_CLAUSE, 0, 0, false);
}

/* The clauses come in the order in which they will be evaluated. */
static Plan *
plan_scan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
          List *children)
{
    Assert(children == NIL);

    List *shape = list_nth(path->custom_private, PRIVATE_SHAPE);
    List *inputs = copyObject((List *) list_nth(path->custom_private, PRIVATE_INPUTS));
    CustomScan *scan = makeNode(CustomScan);
    List *row_clauses = NIL;
    List *filter = NIL;
    List *guard_counts = NIL;
    ListCell *cell;

    foreach (cell, clauses)
    {
        if (lfirst_node(RestrictInfo, cell)->pseudoconstant)
            continue;
        row_clauses = lappend(row_clauses, lfirst(cell));
        filter = lappend(filter, lfirst_node(RestrictInfo, cell)->clause);
    }

    List *own_clauses = find_own_clauses(rel, row_clauses);

    foreach (cell, inputs)
        guard_counts = lappend_int(guard_counts, guard_count(filter, own_clauses, lfirst(cell)));
    scan->scan.plan.targetlist = targets;
    scan->scan.plan.qual = filter;
    scan->scan.scanrelid = rel->relid;
    scan->flags = path->flags;
    scan->methods = &store_scan_methods;
    scan->custom_exprs = inputs;
    scan->custom_private =
        list_make5(list_nth(path->custom_private, PRIVATE_NUMBERS), shape, own_clauses,
                   guard_counts, find_join(root, rel, filter, condition_restore(shape, inputs)));
    return &scan->scan.plan;
}

const CustomPathMethods scan_path_methods = {.CustomName = "prelevel",
                                             .PlanCustomPath = plan_scan,
                                             .ReparameterizeCustomPathByChild = move_to_partition};

ScanPlan
read_scan_plan(const CustomScan *plan)
{
    const List *numbers = list_nth(plan->custom_private, PRIVATE_NUMBERS);
    const List *join = list_nth(plan->custom_private, PRIVATE_JOIN);

    return (ScanPlan){.attnum = (AttrNumber) linitial_int(numbers),
                      .may_stop_early = lsecond_int(numbers),
                      .condition = condition_restore(list_nth(plan->custom_private, PRIVATE_SHAPE),
                                                     plan->custom_exprs),
                      .own_clauses = list_nth(plan->custom_private, PRIVATE_OWN_CLAUSES),
                      .guard_counts = list_nth(plan->custom_private, PRIVATE_GUARD_COUNTS),
                      .joined_clause = linitial_int(join),
                      .joined_side = lsecond_int(join),
                      .joined_input = lthird_int(join),
                      .is_looped = lfourth_int(join)};
}
