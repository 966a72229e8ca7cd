/* What a probe will find and cost. The planner and the search choose by the same figures. */
#ifndef PRELEVEL_STORE_SEARCH_ESTIMATE_H
#define PRELEVEL_STORE_SEARCH_ESTIMATE_H

#include "store/value_index/value_index.h"
#include "xpath/probe.h"

typedef struct Estimator
{
    ValueIndex *index;
    bool has_totals; /* they are counted when first needed */
    double documents;
    double blocks;
} Estimator;

typedef struct ProbeEstimate
{
    double matches; /* documents */
    double found;   /* documents that the index scans give, before other operands are applied */
    double entries; /* that those scans read */
    double scans;
    double at_most; /* matches, without the guess that operands are partly independent */
} ProbeEstimate;

extern ProbeEstimate estimate_probe(Estimator *estimator, const Probe *probe);

/* The operand of an AND whose index scans read least. */
extern const Probe *cheapest_operand(Estimator *estimator, const Probe *probe);

#endif
