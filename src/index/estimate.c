/*
 * Estimates what a plan finds, from counts of an index's entries. The planner takes its row counts
 * and costs from here, and a search the operands of an AND that it looks up.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/selfuncs.h"

#include "index/estimate.h"
#include "index/marks.h"

/* Reading so few costs less than looking for a better operand. */
#define FEW_ENTRIES 16

/* These cost about as much as reading and sorting so many entries. */
#define ENTRIES_PER_TEST 4
#define ENTRIES_PER_CANDIDATE 32

#define SAMPLED_OPERANDS 64

/* Of the values, for a test whose inputs are not known yet. */
#define GUESSED_SHARE 0.1
#define BLIND_NODE_SHARE 0.3

typedef struct PlanEstimate
{
    double matches; /* documents */
    double at_most;
    double entries;
    double tests;
    double seeks;
} PlanEstimate;

static PlanEstimate estimate_plan(KeyIndex *index, IndexSize size, KeyPlan *plan);

/* As if the entries fell on rows at random, but never two on one. */
static double
documents_with(IndexSize size, double entries)
{
    if (size.documents < 1 || entries >= size.rows)
        return size.documents;
    return size.documents * (1 - pow(1 - entries / size.rows, size.rows / size.documents));
}

static PlanEstimate
estimate_keys(KeyIndex *index, IndexSize size, KeyPlan *plan)
{
    if (!plan->is_counted)
        plan->count = count_keys(index, &plan->query);
    plan->is_counted = true;

    KeyCount count = plan->count;
    double with_values = count.entries - count.opaque;
    double entries = count.entries + count.margin / 4;
    double at_most = count.entries + count.margin;

    if (plan->guess == GUESS_ONE_VALUE)
        at_most = entries = count.opaque + with_values / Max(count.keys, 1);
    else if (plan->guess == GUESS_A_TEST)
        entries = count.opaque + with_values * GUESSED_SHARE;
    return (PlanEstimate){documents_with(size, entries), documents_with(size, at_most), entries,
                          plan->query.test != NULL || plan->guess == GUESS_A_TEST ? count.keys : 0,
                          count.seeks};
}

static double
work_of(PlanEstimate estimate)
{
    return estimate.entries + ENTRIES_PER_TEST * estimate.tests;
}

/* Of a long list, a sample stands for all. */
static PlanEstimate
estimate_or(KeyIndex *index, IndexSize size, const KeyPlan *plan)
{
    int count = list_length(plan->operands);
    int sampled = Min(count, SAMPLED_OPERANDS);
    double weight = (count + plan->unlisted) / sampled;
    PlanEstimate sum = {0};

    for (int i = 0; i < sampled; i++)
    {
        PlanEstimate operand = estimate_plan(
            index, size, list_nth(plan->operands, (int) ((int64) i * count / sampled)));

        sum.matches = Min(sum.matches + weight * operand.matches, size.documents);
        sum.at_most = Min(sum.at_most + weight * operand.at_most, size.documents);
        sum.entries += weight * operand.entries;
        sum.tests += weight * operand.tests;
        sum.seeks += weight * operand.seeks;
    }
    return sum;
}

/*
 * A search starts with the cheapest operand, and applies others where that pays. Nodes on one path
 * go together, but values are partly independent: each counts with the square root of its share.
 */
static PlanEstimate
estimate_and(KeyIndex *index, IndexSize size, const KeyPlan *plan)
{
    KeyPlan *first = cheapest_operand(index, plan);
    PlanEstimate whole = estimate_plan(index, size, first);

    for (int i = 0; i < list_length(plan->operands); i++)
    {
        KeyPlan *operand = list_nth(plan->operands, i);

        if (operand == first || !operand_pays(index, operand, whole.matches))
            continue;

        PlanEstimate other = estimate_plan(index, size, operand);
        double share = Max(other.matches, whole.matches) / Max(size.documents, 1);

        whole.matches =
            Min(whole.matches, other.matches) * (operand->asks_only_for_node ? 1 : sqrt(share));
        whole.at_most = Min(whole.at_most, other.at_most);
        whole.entries += other.entries;
        whole.tests += other.tests;
        whole.seeks += other.seeks;
    }
    return whole;
}

static PlanEstimate
estimate_plan(KeyIndex *index, IndexSize size, KeyPlan *plan)
{
    check_stack_depth();
    if (plan->kind == PLAN_AND)
        return estimate_and(index, size, plan);
    return plan->kind == PLAN_OR ? estimate_or(index, size, plan)
                                 : estimate_keys(index, size, plan);
}

double
entries_of_plan(KeyIndex *index, KeyPlan *plan)
{
    return estimate_plan(index, (IndexSize){0}, plan).entries;
}

/* What a search for the plan costs, in entries. */
static double
work_of_plan(KeyIndex *index, KeyPlan *plan)
{
    if (plan->kind == PLAN_AND)
        plan = cheapest_operand(index, plan);
    return work_of(estimate_plan(index, (IndexSize){0}, plan));
}

/* Values come before mere nodes, since one of them usually settles it. */
KeyPlan *
cheapest_operand(KeyIndex *index, const KeyPlan *plan)
{
    KeyPlan *cheapest = linitial(plan->operands);
    double least = INFINITY;

    for (int nodes = 0; nodes <= 1; nodes++)
    {
        for (int i = 0; i < list_length(plan->operands) && least > FEW_ENTRIES; i++)
        {
            KeyPlan *operand = list_nth(plan->operands, i);
            double work =
                operand->asks_only_for_node == nodes ? work_of_plan(index, operand) : INFINITY;

            if (work < least)
            {
                least = work;
                cheapest = operand;
            }
        }
    }
    return cheapest;
}

/* To count a node's keys costs as much as to check a few candidates, and most documents have it. */
bool
operand_pays(KeyIndex *index, KeyPlan *operand, double candidates)
{
    return candidates > (operand->asks_only_for_node ? FEW_ENTRIES : 1) &&
           work_of_plan(index, operand) <= candidates * ENTRIES_PER_CANDIDATE;
}

/* The share of the documents that the planner would guess from a plan's shape alone. */
static double
blind_share(const KeyPlan *plan)
{
    double share = plan->kind == PLAN_AND;

    check_stack_depth();
    if (plan->kind == PLAN_KEYS)
        return plan->asks_only_for_node   ? BLIND_NODE_SHARE
               : plan->asks_for_one_value ? DEFAULT_EQ_SEL
                                          : GUESSED_SHARE;
    for (int i = 0; i < list_length(plan->operands); i++)
    {
        double operand = blind_share(list_nth(plan->operands, i));

        share = plan->kind == PLAN_AND ? Min(share, operand) : share + operand * (1 - share);
    }
    return share;
}

SearchEstimate
estimate_key_plan(KeyIndex *index, IndexSize size, KeyPlan *plan, const KeyRequest *request)
{
    if (request->seeks_only)
    {
        double found = size.documents * (plan != NULL ? blind_share(plan) : 1);

        return (SearchEstimate){size.documents, size.documents, found, found, .seeks = 1};
    }

    KeyQuery marks = query_for_marks(request->readers);
    KeyQuery failing = query_for_failing_values();
    KeyCount visited = count_keys(index, &marks);
    PlanEstimate estimate = {size.documents, size.documents};

    if (plan != NULL)
        estimate = estimate_plan(index, size, plan);
    return (SearchEstimate){.documents = size.documents,
                            .at_most = Min(estimate.at_most + visited.entries, size.documents),
                            .candidates = Min(estimate.matches + visited.entries, size.documents),
                            .entries = estimate.entries + visited.entries,
                            .tests = estimate.tests,
                            .seeks = estimate.seeks,
                            .has_failing_values =
                                visited.keys > 0 && count_keys(index, &failing).entries > 0};
}
