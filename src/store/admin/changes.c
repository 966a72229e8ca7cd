/*
 * The server tells its object access hook of each relation and trigger that is created, altered or
 * dropped, whatever the command and however it recurses. It does so before the change can be seen,
 * so the first call for a table also shows the state that its stores had before.
 *
 * The notes are handed to reconcile() when the command ends. VACUUM FULL and a few others commit as
 * they go, so that also happens before each commit, while the table's lock is still held.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_trigger.h"
#include "commands/comment.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/admin/changes.h"
#include "store/admin/reconcile.h"
#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"
#include "store/relation/relation.h"

typedef struct NotedChange
{
    TableChange change;
    int depth; /* of the command that first touched the table; 0 if we did not see it start */
    SubTransactionId subtransaction;
} NotedChange;

static List *noted_changes; /* in the transaction's memory */
static int command_depth;
static bool creates_emptied_table; /* the command has ON COMMIT DELETE ROWS */
static object_access_hook_type previous_access;

static NotedChange *
find_noted(Oid table)
{
    for (int i = list_length(noted_changes) - 1; i >= 0; i--)
        if (((NotedChange *) list_nth(noted_changes, i))->change.table == table)
            return list_nth(noted_changes, i);
    return NULL;
}

static void
add_note(Oid table, int causes, const List *before)
{
    MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);
    NotedChange *noted = palloc(sizeof(NotedChange));
    TableChange *change = &noted->change;
    ListCell *cell;

    *noted = (NotedChange){{table, causes}, command_depth, GetCurrentSubTransactionId()};
    foreach (cell, before)
    {
        ShreddedColumn *column =
            memcpy(palloc(sizeof(ShreddedColumn)), lfirst(cell), sizeof(ShreddedColumn));

        change->before = lappend(change->before, column);
        change->column_names =
            lappend(change->column_names, get_attname(table, column->attnum, false));
    }
    noted_changes = lappend(noted_changes, noted);
    MemoryContextSwitchTo(caller);
}

/* A table that is not shredded matters only if it is getting one of our triggers. */
static void
note_table(Oid table, int causes, bool is_ours)
{
    NotedChange *noted = find_noted(table);

    if (noted)
        noted->change.causes |= causes;
    else if (!isOtherTempNamespace(get_rel_namespace(table)))
    {
        List *before = inspect_table(table);

        if (before != NIL || is_ours)
            add_note(table, causes, before);
    }
}

/* A row that no snapshot sees yet. NULL if there is none. */
static HeapTuple
newest_catalog_row(Oid catalog_oid, Oid index, AttrNumber attnum, Oid oid)
{
    Relation catalog = table_open(catalog_oid, AccessShareLock);
    ScanKeyData key;

    ScanKeyInit(&key, attnum, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(oid));

    SysScanDesc scan = systable_beginscan(catalog, index, true, SnapshotSelf, 1, &key);
    HeapTuple tuple = heap_copytuple(systable_getnext(scan));

    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return tuple;
}

static void
trigger_changes(ObjectAccessType access, Oid oid, const void *argument)
{
    HeapTuple tuple =
        newest_catalog_row(TriggerRelationId, TriggerOidIndexId, Anum_pg_trigger_oid, oid);

    if (!tuple)
        return;

    Form_pg_trigger trigger = (Form_pg_trigger) GETSTRUCT(tuple);
    bool is_row_trigger = trigger->tgfoid == row_trigger_function();
    bool is_copy = is_row_trigger && OidIsValid(trigger->tgparentid);
    int causes = CAUSE_TRIGGERS;

    /* The copies that a restore's CREATE TRIGGER makes are not yet enabled always. */
    if (is_copy && access == OAT_POST_CREATE && trigger->tgenabled == TRIGGER_FIRES_ALWAYS)
        causes |= CAUSE_ATTACHED;
    if (is_copy && access == OAT_DROP &&
        (((const ObjectAccessDrop *) argument)->dropflags & PERFORM_DELETION_INTERNAL))
        causes |= CAUSE_DETACHED;
    note_table(trigger->tgrelid, causes, is_row_trigger);
}

/* A store that is a table keeps its rows when it is rewritten. A view's come from its query. */
static void
relation_is_rewritten(Oid relation)
{
    StoreName name;

    if (!read_store_name(relation, &name))
        note_table(relation, CAUSE_REWRITTEN, false);
    else
        note_table(name.table,
                   get_rel_relkind(relation) == RELKIND_MATVIEW ? CAUSE_STORE_EMPTIED
                                                                : CAUSE_ALTERED,
                   false);
}

/* An index that is built concurrently starts out as not valid. */
static void
index_is_created(Oid oid)
{
    HeapTuple tuple =
        newest_catalog_row(IndexRelationId, IndexRelidIndexId, Anum_pg_index_indexrelid, oid);
    Form_pg_index index = tuple ? (Form_pg_index) GETSTRUCT(tuple) : NULL;

    if (index && index->indisunique && index->indisvalid)
        note_table(index->indrelid, CAUSE_INDEXED, false);
}

static void
relation_is_created(Oid oid)
{
    HeapTuple tuple =
        newest_catalog_row(RelationRelationId, ClassOidIndexId, Anum_pg_class_oid, oid);

    if (!tuple)
        return;

    Form_pg_class class = (Form_pg_class) GETSTRUCT(tuple);

    if (class->relkind == RELKIND_INDEX)
        index_is_created(oid);
    else if (OidIsValid(class->relrewrite))
        relation_is_rewritten(class->relrewrite);
    else if (class->relkind == RELKIND_RELATION && class->relpersistence == RELPERSISTENCE_TEMP)
    {
        note_temporary_table(oid, creates_emptied_table);
        creates_emptied_table = false;
    }
}

static void
relation_changes(ObjectAccessType access, Oid oid)
{
    char kind = get_rel_relkind(oid);
    bool is_index = kind == RELKIND_INDEX;
    StoreName name;

    if (is_index && access != OAT_DROP)
        return;

    Oid table = is_index ? IndexGetRelation(oid, false) : oid;

    /* The index that REINDEX CONCURRENTLY drops has passed its mark on, and is of no account. */
    if (read_store_name(table, &name))
    {
        if (!is_index || GetComment(oid, RelationRelationId, 0))
            note_table(name.table, access == OAT_TRUNCATE ? CAUSE_STORE_EMPTIED : CAUSE_ALTERED,
                       false);
    }
    else if (access != OAT_TRUNCATE &&
             (is_index || kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE ||
              kind == RELKIND_FOREIGN_TABLE))
        note_table(table, CAUSE_ALTERED, false);
}

static pg_noinline void
object_changes(ObjectAccessType access, Oid class, Oid oid, int column, void *argument)
{
    /* pg_upgrade brings the stores with it. */
    if (IsBinaryUpgrade || change_is_our_own() || !OidIsValid(row_trigger_function()))
        return;

    MemoryContext scratch =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel changes", ALLOCSET_SMALL_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(scratch);

    if (class == TriggerRelationId)
        trigger_changes(access, oid, argument);
    else if (access != OAT_POST_CREATE)
        relation_changes(access, oid);
    else if (column == 0)
        relation_is_created(oid);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(scratch);
}

/* The server also calls it for each function that a statement is about to run. */
static pg_attribute_hot void
object_is_accessed(ObjectAccessType access, Oid class, Oid oid, int column, void *argument)
{
    if (previous_access)
        previous_access(access, class, oid, column, argument);
    if (class == RelationRelationId || class == TriggerRelationId)
        object_changes(access, class, oid, column, argument);
}

/* Notes of depth 0 are of a command that loaded the library, or come from C code outside any. */
static void
settle(int depth, bool command_has_ended)
{
    List *changes = NIL;
    ListCell *cell;

    foreach (cell, noted_changes)
    {
        NotedChange *noted = lfirst(cell);

        if (noted->depth < depth)
            continue;
        noted->change.is_followed = command_has_ended || noted->depth > 0;
        changes = lappend(changes, &noted->change);
        noted_changes = foreach_delete_current(noted_changes, cell);
    }
    if (changes == NIL)
        return;
    CommandCounterIncrement();
    if (!OidIsValid(row_trigger_function()))
        return;
    PushCopiedSnapshot(GetTransactionSnapshot());
    reconcile(changes);
    PopActiveSnapshot();
}

void
enter_command(void)
{
    command_depth++;
}

void
leave_command(void)
{
    Assert(command_depth > 0);
    command_depth--;
}

void
command_starts(const Node *statement)
{
    OnCommitAction action = ONCOMMIT_NOOP;

    if (IsA(statement, CreateStmt))
        action = ((const CreateStmt *) statement)->oncommit;
    else if (IsA(statement, CreateTableAsStmt))
        action = ((const CreateTableAsStmt *) statement)->into->onCommit;
    creates_emptied_table = action == ONCOMMIT_DELETE_ROWS;
}

void
command_ends(void)
{
    creates_emptied_table = false;
    settle(command_depth, true);
}

static pg_attribute_hot void
transaction_ends(XactEvent event, void *arg)
{
    if (noted_changes != NIL && (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE))
        settle(0, false);
    noted_changes = NIL;
    creates_emptied_table = false;
    if (event == XACT_EVENT_ABORT || event == XACT_EVENT_PARALLEL_ABORT)
        forget_own_changes();
}

/* Later numbers than the aborted one are its children. */
static void
subtransaction_ends(SubXactEvent event, SubTransactionId ended, SubTransactionId parent, void *arg)
{
    ListCell *cell;

    if (event != SUBXACT_EVENT_ABORT_SUB)
        return;
    foreach (cell, noted_changes)
        if (((const NotedChange *) lfirst(cell))->subtransaction >= ended)
            noted_changes = foreach_delete_current(noted_changes, cell);
    creates_emptied_table = false;
    forget_own_changes();
}

void
changes_init(void)
{
    previous_access = object_access_hook;
    object_access_hook = object_is_accessed;
    RegisterXactCallback(transaction_ends, NULL);
    RegisterSubXactCallback(subtransaction_ends, NULL);
}
