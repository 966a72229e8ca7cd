/* From a condition and what is known of its inputs to the probe that an index is asked. */
#ifndef PRELEVEL_SCAN_REQUEST_H
#define PRELEVEL_SCAN_REQUEST_H

#include "index/key_plan.h"
#include "scan/condition.h"

typedef struct Request
{
    KeyRequest keys;
    const char *refusal;   /* if set, the call has to see every row, since it may fail */
    bool has_unknown_path; /* so the scan will have a better probe than this */
    bool may_avoid_call;   /* a row may pass without one, and so with a value that is no XML */
    bool is_estimate;
    int max_values;
} Request;

#define ALL_VALUES PG_INT32_MAX

/*
 * For a search. A leaf with an unknown input, or a list of more values than `max_values`, rules
 * nothing out. The probe is in the current memory context, and valid until an input changes.
 */
extern Request request_for_search(Condition *condition, int max_values);

/* For an estimate. It stands for unknown values too, and has only a sample of a long list. */
extern Request request_for_estimate(Condition *condition);

/* NULL if the leaf has none, or it is not known, is NULL, is not valid, or is left to the built-in.
 */
extern const XPath *condition_path(Condition *leaf);

#endif
