/* verify(): reads a table and its store, and turns whatever is wrong into rows. */
#include "postgres.h"

#include "access/relation.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_inherits.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"

#include "store/catalog/access.h"
#include "store/relation/relation.h"
#include "store/search/coverage.h"
#include "store/verify/verify.h"

typedef struct Pass
{
    Audit *audit;
    ReturnSetInfo *result;
    Relation relation;
    const char *(*check)(Audit *audit, TupleTableSlot *row);
    TupleTableSlot *row;
} Pass;

static void
report(ReturnSetInfo *result, Oid table, const char *key, const char *problem)
{
    Datum values[] = {ObjectIdGetDatum(table), key ? CStringGetTextDatum(key) : 0,
                      CStringGetTextDatum(problem)};
    bool nulls[] = {false, !key, false};

    tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

/* In the form of the server's own messages: (a, b)=(1, 2). */
static const char *
describe_key(const Audit *audit)
{
    const ShreddedColumn *column = &audit->column;
    StringInfoData names;
    StringInfoData values;

    if (!audit->key.shape || audit->key.is_absent)
        return NULL;
    initStringInfo(&names);
    initStringInfo(&values);
    for (int i = 0; i < column->record.key.count; i++)
    {
        Form_pg_attribute attribute =
            TupleDescAttr(audit->table->rd_att, column->record.key.attnums[i] - 1);
        const char *separator = i > 0 ? ", " : "";
        Oid output;
        bool is_varlena;

        getTypeOutputInfo(attribute->atttypid, &output, &is_varlena);
        appendStringInfo(&names, "%s%s", separator, quote_identifier(NameStr(attribute->attname)));
        appendStringInfo(&values, "%s%s", separator,
                         OidOutputFunctionCall(output, audit->key.values[i]));
    }
    return psprintf("(%s)=(%s)", names.data, values.data);
}

/* The class of internal errors includes corrupted data and indexes. Any other error goes on up. */
static const char *
catch_damage(const char *(*work)(Pass *pass), Pass *pass)
{
    MemoryContext memory = CurrentMemoryContext;
    ResourceOwner owner = CurrentResourceOwner;
    const char *volatile problem = NULL;
    ErrorData *volatile error = NULL;

    BeginInternalSubTransaction(NULL);
    MemoryContextSwitchTo(memory);
    PG_TRY();
    {
        problem = work(pass);
        ReleaseCurrentSubTransaction();
    }
    PG_CATCH();
    {
        MemoryContextSwitchTo(memory);
        error = CopyErrorData();
        FlushErrorState();
        RollbackAndReleaseCurrentSubTransaction();
    }
    PG_END_TRY();
    MemoryContextSwitchTo(memory);
    CurrentResourceOwner = owner;
    if (error && ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_INTERNAL_ERROR)
        ReThrowError(error);
    return error ? error->message : problem;
}

static const char *
check_row(Pass *pass)
{
    return pass->check(pass->audit, pass->row);
}

static const char *
check_all_rows(Pass *pass)
{
    Audit *audit = pass->audit;
    MemoryContext row_memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel verify", ALLOCSET_DEFAULT_SIZES);
    TableScanDesc scan =
        table_beginscan_strat(pass->relation, audit->snapshot, 0, NULL, true, false);

    pass->row = table_slot_create(pass->relation, NULL);
    while (table_scan_getnextslot(scan, ForwardScanDirection, pass->row))
    {
        MemoryContext caller = MemoryContextSwitchTo(row_memory);

        CHECK_FOR_INTERRUPTS();
        audit->key.shape = NULL;

        const char *problem = catch_damage(check_row, pass);

        if (problem)
            report(pass->result, audit->column.table, describe_key(audit), problem);
        MemoryContextSwitchTo(caller);
        MemoryContextReset(row_memory);
    }
    ExecDropSingleTupleTableSlot(pass->row);
    table_endscan(scan);
    MemoryContextDelete(row_memory);
    return NULL;
}

/* A page that cannot be read ends the pass. */
static void
run_pass(Pass pass)
{
    const char *problem = catch_damage(check_all_rows, &pass);

    if (problem)
        report(pass.result, pass.audit->column.table, NULL, problem);
}

/* The transaction's own snapshot may be older than the store. */
static void
audit_store(Audit *audit, ReturnSetInfo *result)
{
    audit->key_index = index_open(audit->column.key_index, AccessShareLock);
    audit->key_shape = key_shape(audit->table, &audit->column);
    for (int kind = 0; kind < STORE_INDEX_COUNT; kind++)
        audit->indexes[kind] = index_open(audit->column.indexes[kind], AccessShareLock);
    CommandCounterIncrement();
    audit->snapshot = RegisterSnapshot(GetLatestSnapshot());
    audit->values = value_index_of(audit->indexes[INDEX_VALUE]);

    run_pass((Pass){audit, result, audit->table, check_table_row});
    run_pass((Pass){audit, result, audit->store, check_store_row});

    UnregisterSnapshot(audit->snapshot);
    for (int kind = 0; kind < STORE_INDEX_COUNT; kind++)
        index_close(audit->indexes[kind], AccessShareLock);
    index_close(audit->key_index, NoLock);
}

static void
report_state(ReturnSetInfo *result, const ShreddedColumn *column)
{
    const char *repair = store_repair_hint(column);
    const char *reason = store_state_reason(column->state);

    report(result, column->table, NULL, repair ? psprintf("%s. %s", reason, repair) : reason);
}

static void
verify_table(Relation table, const char *name, ReturnSetInfo *result)
{
    Oid oid = RelationGetRelid(table);
    Audit audit = {.table = table};

    if (events_may_be_pending(table))
        ereport(
            ERROR, errcode(ERRCODE_OBJECT_IN_USE),
            errmsg("cannot verify \"%s\" while a statement is writing it",
                   RelationGetRelationName(table)),
            errhint("Call prelevel.verify() in a statement of its own, and not from a trigger."));
    if (!find_shredded_column(oid, get_attnum(oid, name), &audit.column))
    {
        audit.column = (ShreddedColumn){oid, get_attnum(oid, name), .state = STORE_DISABLED};
        report_state(result, &audit.column);
    }
    else if ((audit.store = open_store(&audit.column, AccessShareLock)))
    {
        audit_store(&audit, result);
        relation_close(audit.store, NoLock);
    }
    else
        report_state(result, &audit.column);
}

static void
verify_parent(Oid table, const char *name, ReturnSetInfo *result)
{
    ShreddedColumn column;

    if (find_shredded_column(table, get_attnum(table, name), &column) &&
        column.state == STORE_DISABLED)
        report_state(result, &column);
}

/* The owner of a partitioned table reads all partitions through it, whoever owns those. */
static void
check_access(Oid table)
{
    check_ownership(table);
    if (check_enable_rls(table, InvalidOid, true) == RLS_ENABLED)
        ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                errmsg("cannot verify \"%s\" under row security", get_rel_name(table)),
                errhint("Use a role that bypasses row security."));
}

static void
check_column(Relation table, const char *name)
{
    Oid oid = RelationGetRelid(table);
    AttrNumber attnum = get_attnum(oid, name);
    ShreddedColumn column;

    refuse_other_temp(table);
    if (attnum == InvalidAttrNumber)
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
                errmsg("column \"%s\" of relation \"%s\" does not exist", name,
                       RelationGetRelationName(table)));
    if (!find_shredded_column(oid, attnum, &column))
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("column \"%s\" of relation \"%s\" is not shredded", name,
                       RelationGetRelationName(table)),
                errhint("The view prelevel.stores lists the shredded columns."));
}

/* A standby has no contents for an unlogged table. */
static bool
has_rows_here(Relation table)
{
    return table->rd_rel->relkind == RELKIND_RELATION &&
           (RelationIsPermanent(table) || !RecoveryInProgress());
}

PG_FUNCTION_INFO_V1(prelevel_verify);
Datum
prelevel_verify(PG_FUNCTION_ARGS)
{
    Oid oid = PG_GETARG_OID(0);
    const char *name = NameStr(*PG_GETARG_NAME(1));
    ListCell *cell;

    /* The first check keeps a stranger from taking the lock. */
    check_access(oid);

    Relation table = relation_open(oid, AccessShareLock);
    bool is_partitioned = table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE;

    check_access(oid);
    check_column(table, name);
    relation_close(table, NoLock);

    InitMaterializedSRF(fcinfo, 0);
    foreach (cell,
             is_partitioned ? find_all_inheritors(oid, AccessShareLock, NULL) : list_make1_oid(oid))
    {
        table = relation_open(lfirst_oid(cell), NoLock);
        if (has_rows_here(table))
            verify_table(table, name, (ReturnSetInfo *) fcinfo->resultinfo);
        else if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
            verify_parent(lfirst_oid(cell), name, (ReturnSetInfo *) fcinfo->resultinfo);
        relation_close(table, NoLock);
    }
    return (Datum) 0;
}
