/*
 * The scan's plan node. custom_private has the column's number and the condition's shape, and
 * custom_exprs the condition's inputs. The store only proposes rows: the node's filter decides.
 */
#ifndef PRELEVEL_SCAN_EXECUTOR_H
#define PRELEVEL_SCAN_EXECUTOR_H

#include "nodes/extensible.h"

#include "scan/condition.h"
#include "scan/rows.h"
#include "store/search/search.h"

typedef struct StoreScanState
{
    CustomScanState base;
    AttrNumber attnum;
    Condition *condition;
    List *inputs;      /* of Input */
    List *input_exprs; /* of ExprState, one for each input */

    StoreSearch *search;  /* NULL if the store cannot serve the query */
    const char *refusal;  /* why the whole table was first read */
    MemoryContext memory; /* of the last search: its inputs and its probe */
    bool has_searched;    /* so the inputs have values, and `rows` has the outcome */
    bool table_has_rows;  /* false until that is known */
    bool is_started;
    RowReader rows;

    uint64 searches;
    uint64 candidates;
    uint64 table_reads;
} StoreScanState;

extern const CustomScanMethods store_scan_methods;

/* The plan's condition, in which only constants are known. */
extern Condition *plan_condition(const CustomScan *plan);

#endif
