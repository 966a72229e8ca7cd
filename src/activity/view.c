/* The SQL functions behind the view "activity", and reset_activity(). */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "activity/counters.h"
#include "store/catalog/access.h"

enum
{
    COLUMN_REL,
    COLUMN_COL,
    COLUMN_COUNTS,
    COLUMN_REASON = COLUMN_COUNTS + ACTIVITY_KINDS,
    COLUMN_COUNT
};

/* Whether a call was served tells of the column's other rows, so not everyone may know. */
static void
return_counter(ReturnSetInfo *result, const Counter *counter)
{
    Oid table = counter->key.table;
    Datum values[COLUMN_COUNT] = {ObjectIdGetDatum(table)};
    bool nulls[COLUMN_COUNT] = {!OidIsValid(table), !OidIsValid(table)};

    if (OidIsValid(table))
    {
        const char *column = get_attname(table, (AttrNumber) counter->key.attnum, true);

        if (column == NULL || !may_read_whole_column(GetUserId(), table, column))
            return;
        values[COLUMN_COL] = DirectFunctionCall1(namein, CStringGetDatum(column));
    }
    for (int i = 0; i < ACTIVITY_KINDS; i++)
        values[COLUMN_COUNTS + i] = Int64GetDatum(counter->counts[i]);
    values[COLUMN_REASON] = CStringGetTextDatum(counter->reason);
    nulls[COLUMN_REASON] = counter->reason[0] == '\0';
    tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

PG_FUNCTION_INFO_V1(prelevel_activity);
Datum
prelevel_activity(PG_FUNCTION_ARGS)
{
    bool has_others = false;
    ListCell *cell;

    InitMaterializedSRF(fcinfo, 0);
    foreach (cell, counters_read())
    {
        has_others |= !OidIsValid(((const Counter *) lfirst(cell))->key.table);
        return_counter((ReturnSetInfo *) fcinfo->resultinfo, lfirst(cell));
    }
    if (!has_others)
        return_counter((ReturnSetInfo *) fcinfo->resultinfo, &(Counter){0});
    return (Datum) 0;
}

PG_FUNCTION_INFO_V1(prelevel_reset_activity);
Datum
prelevel_reset_activity(PG_FUNCTION_ARGS)
{
    counters_reset();
    PG_RETURN_VOID();
}
