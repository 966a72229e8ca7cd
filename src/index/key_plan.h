/* A probe, as far as one index can answer it. */
#ifndef PRELEVEL_INDEX_KEY_PLAN_H
#define PRELEVEL_INDEX_KEY_PLAN_H

#include "index/key_count.h"
#include "index/rules.h"

typedef enum KeyPlanKind
{
    PLAN_KEYS,
    PLAN_AND,
    PLAN_OR
} KeyPlanKind;

/* A NULL plan rules nothing out. */
typedef struct KeyPlan
{
    KeyPlanKind kind;
    List *operands;  /* two or more */
    double unlisted; /* as in a Probe */

    /* Of PLAN_KEYS. */
    KeyQuery query;
    Guess guess;
    bool asks_only_for_node;
    bool asks_for_one_value;
    bool is_counted; /* by estimate.c, so that no keys are counted twice */
    KeyCount count;
} KeyPlan;

/* What an index is asked. */
typedef struct KeyRequest
{
    const Probe *probe; /* may be NULL */
    int readers;        /* those of index/marks.h that will evaluate the paths */
    bool seeks_only;    /* no test of the probe's may run on any value */
} KeyRequest;

extern KeyPlan *plan_keys(const KeyRequest *request, const KeyRules *rules);

/* The keys of the very nodes that satisfy the leaf, or NULL if the index has none. */
extern const KeyQuery *query_for_leaf(const Probe *leaf, const KeyRules *rules);

#endif
