/* Estimates for the many partitions of which a query will read few. */
#ifndef PRELEVEL_SCAN_SAMPLE_H
#define PRELEVEL_SCAN_SAMPLE_H

#include "scan/recognize.h"
#include "store/search/search.h"

/* False if the target's own store is to be asked. Its answer is then noted with the second. */
extern bool estimate_from_siblings(const ScanTarget *target, const ParamPathInfo *param_info,
                                   SearchEstimate *estimate);
extern void note_for_siblings(const ScanTarget *target, const ParamPathInfo *param_info,
                              const SearchEstimate *estimate);

#endif
