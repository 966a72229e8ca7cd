/*
 * Estimates what a probe finds, from counts of the value index's entries. The planner takes its row
 * counts and costs from here, and a search the operand of an AND to start with.
 */
#include "postgres.h"

#include <math.h>

#include "access/relation.h"
#include "access/table.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"

#include "store/relation/relation.h"
#include "store/search/estimate.h"
#include "store/search/search.h"
#include "store/row/value_keys.h"

/* An entry of the value index leads to a row of the store; testing a signature is much cheaper. */
#define SIGNATURES_PER_ENTRY 8

/* Reading so few costs less than looking for a better operand. */
#define FEW_ENTRIES 16

#define SAMPLED_OPERANDS 64

static double
count_entries(Estimator *estimator, KeyRange range)
{
    return value_index_count(estimator->index, range).entries;
}

static void
count_totals(Estimator *estimator)
{
    if (estimator->has_totals)
        return;
    estimator->documents = count_entries(estimator, one_key(KEY_ANCHOR));
    estimator->blocks = estimator->documents + count_entries(estimator, one_key(KEY_BLOCK_PART));
    estimator->has_totals = true;
}

/* As if the entries fell on blocks at random, but never two on one. */
static double
documents_with(const Estimator *estimator, double entries)
{
    if (estimator->documents < 1 || entries >= estimator->blocks)
        return estimator->documents;
    return estimator->documents *
           (1 - pow(1 - entries / estimator->blocks, estimator->blocks / estimator->documents));
}

static double
value_entries(Estimator *estimator, const Probe *probe)
{
    double opaque = count_entries(estimator, one_key(opaque_key(probe->name)));

    if (probe->kind == PROBE_KEYS)
        return opaque + count_entries(estimator, probe->keys);

    KeyRange values = {make_key(probe->name, KEY_NUMBER, 0), name_keys(probe->name).high};
    KeyCount count = value_index_count(estimator->index, values);

    return opaque + count.entries / Max(count.keys, 1);
}

static ProbeEstimate
estimate_name(Estimator *estimator, const Probe *probe)
{
    double entries = Min(count_entries(estimator, name_keys(probe->name)), estimator->blocks);
    double matches = documents_with(estimator, entries);

    return (ProbeEstimate){matches, matches, entries + estimator->blocks / SIGNATURES_PER_ENTRY, 1,
                           matches};
}

/* Of a long list, a sample stands for all. */
static ProbeEstimate
estimate_or(Estimator *estimator, const Probe *probe)
{
    int count = list_length(probe->operands);
    int sampled = Min(count, SAMPLED_OPERANDS);
    double weight = (count + probe->unlisted) / sampled;
    ProbeEstimate sum = {0};

    for (int i = 0; i < sampled; i++)
    {
        ProbeEstimate operand = estimate_probe(
            estimator, list_nth(probe->operands, (int) ((int64) i * count / sampled)));

        sum.matches = Min(sum.matches + weight * operand.matches, estimator->documents);
        sum.at_most = Min(sum.at_most + weight * operand.at_most, estimator->documents);
        sum.found = Min(sum.found + weight * operand.found, estimator->documents);
        sum.entries += weight * operand.entries;
        sum.scans += weight * operand.scans;
    }
    return sum;
}

/*
 * The names on one path go together, so only the rarest operand counts in full. Values are partly
 * independent: each further one counts with the square root of its share.
 */
static ProbeEstimate
estimate_and(Estimator *estimator, const Probe *probe)
{
    ProbeEstimate cheapest = {.entries = INFINITY};
    double fewest = INFINITY;
    double at_most = INFINITY;
    double weight_of_fewest = 1;
    double weight_of_others = 1;
    ListCell *cell;

    foreach (cell, probe->operands)
    {
        const Probe *operand = lfirst(cell);
        ProbeEstimate estimate = estimate_probe(estimator, operand);
        double weight =
            operand->kind == PROBE_NAME ? 1 : sqrt(estimate.matches / Max(estimator->documents, 1));

        at_most = Min(at_most, estimate.at_most);
        if (estimate.entries < cheapest.entries)
            cheapest = estimate;
        weight_of_others *= estimate.matches < fewest ? weight_of_fewest : weight;
        if (estimate.matches < fewest)
        {
            fewest = estimate.matches;
            weight_of_fewest = weight;
        }
    }
    cheapest.matches = fewest * weight_of_others;
    cheapest.at_most = at_most;
    return cheapest;
}

ProbeEstimate
estimate_probe(Estimator *estimator, const Probe *probe)
{
    check_stack_depth();
    count_totals(estimator);
    if (probe->kind == PROBE_AND)
        return estimate_and(estimator, probe);
    if (probe->kind == PROBE_OR)
        return estimate_or(estimator, probe);
    if (probe->kind == PROBE_NAME)
        return estimate_name(estimator, probe);

    double entries = value_entries(estimator, probe);
    double matches = documents_with(estimator, entries);

    return (ProbeEstimate){matches, matches, entries, 1, matches};
}

/* Values come before names, since one of them usually settles it. */
const Probe *
cheapest_operand(Estimator *estimator, const Probe *probe)
{
    const Probe *cheapest = linitial(probe->operands);
    double least = INFINITY;
    ListCell *cell;

    for (int names = 0; names <= 1; names++)
    {
        foreach (cell, probe->operands)
        {
            const Probe *operand = lfirst(cell);

            if ((operand->kind == PROBE_NAME) != names || least <= FEW_ENTRIES)
                continue;

            double entries = operand->kind == PROBE_KEYS
                                 ? value_entries(estimator, operand)
                                 : estimate_probe(estimator, operand).entries;

            if (entries < least)
            {
                least = entries;
                cheapest = operand;
            }
        }
    }
    return cheapest;
}

static StoreEstimate
estimate_search(Estimator *estimator, const Probe *probe, bool standard_dialect)
{
    double documents = estimator->documents;

    if (!probe)
        return (StoreEstimate){.matches = documents, .at_most = documents, .candidates = documents};

    ProbeEstimate estimate = estimate_probe(estimator, probe);
    double visited = count_entries(estimator, visit_keys(standard_dialect));

    /* The whole probe is applied to a document of one block, but not always to the others. */
    double share_of_large = Min((estimator->blocks - documents) / Max(2 * documents, 1), 1);
    double surplus = share_of_large * Max(estimate.found - estimate.matches, 0);

    return (StoreEstimate){.matches = estimate.matches,
                           .at_most = Min(estimate.at_most + visited, documents),
                           .candidates = Min(estimate.matches + surplus + visited, documents),
                           .index_entries = estimate.entries + visited,
                           .index_scans = estimate.scans};
}

bool
store_estimate(const ShreddedColumn *column, const Probe *probe, bool standard_dialect,
               StoreEstimate *estimate)
{
    ShreddedColumn current = *column;
    Relation store = open_store(&current, AccessShareLock);
    ValueIndex index;
    Estimator estimator = {.index = &index};

    if (!store)
        return false;

    /* On a standby it may be gone. Its age does not matter to an estimate. */
    Relation value_index = try_relation_open(current.indexes[INDEX_VALUE], AccessShareLock);

    if (!value_index)
    {
        table_close(store, AccessShareLock);
        return false;
    }
    value_index_open(&index, value_index);
    count_totals(&estimator);
    *estimate = estimate_search(&estimator, probe, standard_dialect);
    estimate->documents = estimator.documents;
    estimate->has_failing_values = count_entries(&estimator, failing_keys()) > 0;

    /* A document is about as long as its text. */
    estimate->document_bytes =
        (double) RelationGetNumberOfBlocks(store) * BLCKSZ / Max(estimator.documents, 1);
    value_index_close(&index);
    table_close(store, AccessShareLock);
    return true;
}
