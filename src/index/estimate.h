/* What a plan will find and cost. The planner and the search choose by the same figures. */
#ifndef PRELEVEL_INDEX_ESTIMATE_H
#define PRELEVEL_INDEX_ESTIMATE_H

#include "index/key_plan.h"

/* How many documents an index has, and in how many rows. A large document may take several. */
typedef struct IndexSize
{
    double documents;
    double rows;
} IndexSize;

typedef struct SearchEstimate
{
    double documents;  /* in the index */
    double at_most;    /* that can satisfy the plan, however its operands go together */
    double candidates; /* that a search returns */
    double entries;    /* that it reads */
    double tests;      /* keys that it tries a test on */
    double seeks;
    bool has_failing_values;
    double document_bytes; /* of XML, on average. For the caller to set */
} SearchEstimate;

/* A NULL plan matches every document. With seeks_only, the estimate tells nothing of any value. */
extern SearchEstimate estimate_key_plan(KeyIndex *index, IndexSize size, KeyPlan *plan,
                                        const KeyRequest *request);

/* How many entries a search for the plan finds. */
extern double entries_of_plan(KeyIndex *index, KeyPlan *plan);

/* The operand of an AND that costs least. */
extern KeyPlan *cheapest_operand(KeyIndex *index, const KeyPlan *plan);

/* Whether to look up a further operand costs less than to check so many candidates. */
extern bool operand_pays(KeyIndex *index, KeyPlan *operand, double candidates);

#endif
