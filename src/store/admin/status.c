/*
 * The functions behind the view "stores". Anyone may call them. They lock no table, and one store
 * at a time, so a monitor cannot be part of a deadlock.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/relation.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "shred/shred.h"
#include "store/admin/decay.h"
#include "store/catalog/access.h"
#include "store/relation/relation.h"
#include "store/row/row.h"

static Datum
result_row(FunctionCallInfo fcinfo, Datum *values, bool *nulls)
{
    TupleDesc shape;

    if (get_call_result_type(fcinfo, NULL, &shape) != TYPEFUNC_COMPOSITE)
        elog(ERROR, "the function must return a row");
    return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(shape), values, nulls));
}

static bool
find_column_by_name(Oid table, const char *name, ShreddedColumn *column)
{
    return find_shredded_column(table, get_attnum(table, name), column) &&
           !isOtherTempNamespace(get_rel_namespace(table));
}

static const char *
repair_of(const ShreddedColumn *column)
{
    return column->state == STORE_READY ? decay_repair_hint(column) : store_repair_hint(column);
}

/*
 * A partitioned table stands for the topmost table of its tree that is out of use. If none is, it
 * is ready, and shows the repair of the first that has decayed.
 */
static const char *
look_into_partitions(ShreddedColumn *column, const char *name)
{
    const char *repair = NULL;
    ShreddedColumn member;
    ListCell *cell;

    column->state = STORE_READY;
    foreach (cell, find_all_inheritors(column->table, NoLock, NULL))
    {
        if (get_rel_relkind(lfirst_oid(cell)) == RELKIND_FOREIGN_TABLE ||
            !find_column_by_name(lfirst_oid(cell), name, &member) ||
            member.state == STORE_PARTITIONED)
            continue;
        if (member.state != STORE_READY)
        {
            column->state = member.state;
            return repair_of(&member);
        }
        repair = repair ? repair : repair_of(&member);
    }
    return repair;
}

PG_FUNCTION_INFO_V1(prelevel_store_status);
Datum
prelevel_store_status(PG_FUNCTION_ARGS)
{
    const char *name = NameStr(*PG_GETARG_NAME(1));
    ShreddedColumn column;

    if (!find_column_by_name(PG_GETARG_OID(0), name, &column))
        PG_RETURN_NULL();

    const char *repair = column.state == STORE_PARTITIONED ? look_into_partitions(&column, name)
                                                           : repair_of(&column);
    Datum values[] = {CStringGetTextDatum(store_state_name(column.state)),
                      ObjectIdGetDatum(column.store), Int32GetDatum(column.record.format),
                      repair ? CStringGetTextDatum(repair) : 0,
                      BoolGetDatum(column.settings.words)};
    bool nulls[] = {false, !OidIsValid(column.store), !OidIsValid(column.store), !repair, false};

    return result_row(fcinfo, values, nulls);
}

/* A trigger that was written by hand may hold anything, and must not break the view for all. */
static Datum
array_if_valid(const char *literal)
{
    MemoryContext caller = CurrentMemoryContext;
    volatile Datum array = 0;

    PG_TRY();
    {
        array = OidInputFunctionCall(F_ARRAY_IN, unconstify(char *, literal), TEXTOID, -1);
    }
    PG_CATCH();
    {
        if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_DATA_EXCEPTION &&
            geterrcode() != ERRCODE_PROGRAM_LIMIT_EXCEEDED)
            PG_RE_THROW();
        MemoryContextSwitchTo(caller);
        FlushErrorState();
    }
    PG_END_TRY();
    return array;
}

PG_FUNCTION_INFO_V1(prelevel_store_paths);
Datum
prelevel_store_paths(PG_FUNCTION_ARGS)
{
    ShreddedColumn column;

    if (!find_column_by_name(PG_GETARG_OID(0), NameStr(*PG_GETARG_NAME(1)), &column) ||
        !column.settings.paths)
        PG_RETURN_NULL();

    Datum paths = array_if_valid(column.settings.paths);

    fcinfo->isnull = paths == 0;
    return paths;
}

typedef struct StoreCounts
{
    int64 held;
    int64 nodes;
    int64 refused;
} StoreCounts;

static StoreCounts
count_anchors(Relation store)
{
    TableScanDesc scan = table_beginscan(store, GetActiveSnapshot(), 0, NULL);
    StoreCounts counts = {0};
    HeapTuple tuple;

    while ((tuple = heap_getnext(scan, ForwardScanDirection)))
    {
        const StoreRow *row = row_of(tuple);

        CHECK_FOR_INTERRUPTS();
        if (!row_is_anchor(row))
            continue;

        Anchor anchor = anchor_of(row);

        counts.held += anchor.problem == SHRED_OK;
        counts.refused += anchor.problem != SHRED_OK;
        counts.nodes += anchor.node_count;
    }
    table_endscan(scan);
    return counts;
}

PG_FUNCTION_INFO_V1(prelevel_store_counts);
Datum
prelevel_store_counts(PG_FUNCTION_ARGS)
{
    ShreddedColumn column;

    if (!find_column_by_name(PG_GETARG_OID(0), NameStr(*PG_GETARG_NAME(1)), &column) ||
        !may_read_whole_column(GetUserId(), column.table, NameStr(*PG_GETARG_NAME(1))))
        PG_RETURN_NULL();

    /* A standby has no contents for an unlogged relation. */
    if (RecoveryInProgress() && get_rel_persistence(column.table) != RELPERSISTENCE_PERMANENT)
        PG_RETURN_NULL();

    Relation store = open_store(&column, AccessShareLock);

    if (!store)
        PG_RETURN_NULL();

    StoreCounts counts = count_anchors(store);
    Datum values[] = {Int64GetDatum(counts.held), Int64GetDatum(counts.nodes),
                      Int64GetDatum(counts.refused)};
    bool nulls[lengthof(values)] = {0};

    relation_close(store, AccessShareLock);
    return result_row(fcinfo, values, nulls);
}
