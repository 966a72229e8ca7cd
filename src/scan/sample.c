/*
 * A condition such as "day = $1" prunes partitions only when the query runs, so the planner goes
 * through all of them. So it does under a LIMIT, which the first partition may satisfy. To ask each
 * store for an estimate would then take longer than the query. A few are asked, and the one that
 * matches the greatest share of its documents stands for the others.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "scan/sample.h"

#define SAMPLED_STORES 4

/* Of one column of one partitioned table in one query, for one parameterization. */
typedef struct Sample
{
    const RelOptInfo *parent;
    const char *column;
    Relids outer;
    bool applies;
    int count;
    SearchEstimate worst;
} Sample;

/* They lie in the memory of the planner that made them, and are forgotten with it. */
static List *samples;
static MemoryContext samples_memory;

static void
forget_samples(void *memory)
{
    if (samples_memory == memory)
    {
        samples = NIL;
        samples_memory = NULL;
    }
}

static bool
find_parameter(Node *node, void *unused)
{
    return node != NULL && (IsA(node, Param) || expression_tree_walker(node, find_parameter, NULL));
}

static Bitmapset *
partition_columns(const RelOptInfo *parent)
{
    Bitmapset *columns = NULL;

    for (int i = 0; parent->part_scheme != NULL && i < parent->part_scheme->partnatts; i++)
        pull_varattnos((Node *) parent->partexprs[i], parent->relid, &columns);
    return columns;
}

/* A join can prune too, but only within a nested loop that has yet to be chosen. */
static bool
is_pruned_at_run_time(const RelOptInfo *parent)
{
    Bitmapset *key = partition_columns(parent);
    ListCell *cell;

    foreach (cell, parent->baserestrictinfo)
    {
        Node *clause = (Node *) lfirst_node(RestrictInfo, cell)->clause;
        Bitmapset *columns = NULL;

        pull_varattnos(clause, parent->relid, &columns);
        if (bms_overlap(columns, key) &&
            (find_parameter(clause, NULL) || contain_mutable_functions(clause)))
            return true;
    }
    return false;
}

/* Only min() and max(), which run as queries with a LIMIT, have their aggregate planned this soon.
 */
static bool
may_skip_partitions(const PlannerInfo *root, const RelOptInfo *parent)
{
    return root->limit_tuples > 0 || root->upper_rels[UPPERREL_GROUP_AGG] != NIL ||
           is_pruned_at_run_time(parent);
}

static void
own_samples(void)
{
    if (samples_memory == CurrentMemoryContext)
        return;

    MemoryContextCallback *callback = palloc(sizeof(MemoryContextCallback));

    *callback = (MemoryContextCallback){forget_samples, CurrentMemoryContext};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, callback);
    samples = NIL;
    samples_memory = CurrentMemoryContext;
}

/* NULL unless the target is a partition. */
static Sample *
find_sample(const ScanTarget *target, const ParamPathInfo *param_info)
{
    const AppendRelInfo *link =
        target->root->append_rel_array ? target->root->append_rel_array[target->rel->relid] : NULL;

    if (link == NULL)
        return NULL;

    const RelOptInfo *parent = find_base_rel(target->root, (int) link->parent_relid);
    const char *column = get_attname(target->table, target->attnum, false);
    Relids outer = param_info ? param_info->ppi_req_outer : NULL;

    own_samples();
    for (int i = list_length(samples) - 1; i >= 0; i--)
    {
        Sample *sample = list_nth(samples, i);

        if (sample->parent == parent && bms_equal(sample->outer, outer) &&
            strcmp(sample->column, column) == 0)
            return sample;
    }

    Sample *sample = palloc(sizeof(Sample));

    *sample = (Sample){parent, column, outer, may_skip_partitions(target->root, parent)};
    samples = lappend(samples, sample);
    return sample;
}

bool
estimate_from_siblings(const ScanTarget *target, const ParamPathInfo *param_info,
                       SearchEstimate *estimate)
{
    const Sample *sample = find_sample(target, param_info);

    if (sample == NULL || !sample->applies || sample->count < SAMPLED_STORES)
        return false;
    *estimate = sample->worst;
    estimate->entries *= target->rel->tuples / Max(estimate->documents, 1);
    estimate->tests *= target->rel->tuples / Max(estimate->documents, 1);
    return true;
}

static double
matching_share(const SearchEstimate *estimate)
{
    return estimate->candidates / Max(estimate->documents, 1);
}

/* An empty partition says nothing of the others. */
void
note_for_siblings(const ScanTarget *target, const ParamPathInfo *param_info,
                  const SearchEstimate *estimate)
{
    Sample *sample = find_sample(target, param_info);

    if (sample == NULL || estimate->documents < 1)
        return;
    if (sample->count++ == 0 || matching_share(estimate) > matching_share(&sample->worst))
        sample->worst = *estimate;
}
