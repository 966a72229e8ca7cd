/*
 * A store as a relation: creating and indexing it, putting it in place, opening, emptying, moving
 * and dropping it. ../README.md says why it is a materialized view.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/indexing.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "commands/extension.h"
#include "commands/tablecmds.h"
#include "commands/tablespace.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"
#include "store/relation/relation.h"
#include "store/value_index/value_batch.h"

static List *emptied_relations;

static bool
deletes_rows_on_commit(const Node *statement)
{
    if (IsA(statement, CreateStmt))
        return ((const CreateStmt *) statement)->oncommit == ONCOMMIT_DELETE_ROWS;
    return ((const CreateTableAsStmt *) statement)->into->onCommit == ONCOMMIT_DELETE_ROWS;
}

/* Any new table matters while we know of some, since it may have the OID of one that is gone. */
bool
affects_on_commit_actions(const Node *statement)
{
    return (IsA(statement, CreateStmt) || IsA(statement, CreateTableAsStmt)) &&
           (emptied_relations != NIL || deletes_rows_on_commit(statement));
}

void
note_created_relations(const Node *statement, List *relations)
{
    ListCell *cell;

    foreach (cell, emptied_relations)
    {
        Oid relation = lfirst_oid(cell);

        if (list_member_oid(relations, relation) ||
            !SearchSysCacheExists1(RELOID, ObjectIdGetDatum(relation)))
            emptied_relations = foreach_delete_current(emptied_relations, cell);
    }
    if (!deletes_rows_on_commit(statement))
        return;

    MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

    emptied_relations = list_concat(emptied_relations, relations);
    MemoryContextSwitchTo(caller);
}

void
copy_on_commit_action(Oid table, Oid store)
{
    if (list_member_oid(emptied_relations, table))
        register_on_commit_action(store, ONCOMMIT_DELETE_ROWS);
}

#define BUILD_PREFIX "_build"

static void
end_membership(Oid class, Oid object)
{
    deleteDependencyRecordsForClass(class, object, ExtensionRelationId, DEPENDENCY_EXTENSION);
}

/*
 * A script or pg_upgrade may have made members of the store's types too. Dropping one of those
 * would drop the whole extension.
 */
static void
leave_extension(const ObjectAddress *store)
{
    Oid row_type = get_rel_type_id(store->objectId);

    end_membership(RelationRelationId, store->objectId);
    end_membership(TypeRelationId, row_type);
    end_membership(TypeRelationId, get_array_type(row_type));
    CommandCounterIncrement();
}

/* A temporary relation cannot be a member: its end would drop the extension. */
static void
record_ownership(Oid oid, Relation table, const ShreddedColumn *column)
{
    ObjectAddress store = {RelationRelationId, oid, 0};
    ObjectAddress trigger = {TriggerRelationId, column->row_trigger, 0};
    ObjectAddress extension = {ExtensionRelationId, get_extension_oid(EXTENSION_NAME, false), 0};

    /* What is created by another extension's script has just become a member of that one. */
    leave_extension(&store);
    if (table->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
        recordDependencyOn(&store, &trigger, DEPENDENCY_AUTO);
    else
        recordDependencyOn(&store, &extension, DEPENDENCY_EXTENSION);
    CommandCounterIncrement();
}

static Datum
tablespace_clause(Oid relation)
{
    Oid tablespace = get_rel_tablespace(relation);

    if (!OidIsValid(tablespace))
        return CStringGetTextDatum("");
    return CStringGetTextDatum(
        psprintf("TABLESPACE %s", quote_identifier(get_tablespace_name(tablespace))));
}

Oid
create_store(Relation table, const ShreddedColumn *column)
{
    Oid types[] = {TEXTOID, TEXTOID, CHAROID, TEXTOID};
    Datum arguments[] = {
        CStringGetTextDatum(store_name(BUILD_PREFIX, column->table, column->attnum)),
        CStringGetTextDatum(data_column_name(table, column)),
        CharGetDatum(table->rd_rel->relpersistence), tablespace_clause(column->table)};
    Oid store = DatumGetObjectId(call_internal("_create_store", lengthof(types), types, arguments));

    record_ownership(store, table, column);
    if (table->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
        copy_on_commit_action(column->table, store);
    return store;
}

/* GIN leaves its pages half empty when all keys come in one sorted batch. Several fill them. */
static void
limit_value_index_memory(Oid oid)
{
    Relation store = table_open(oid, NoLock);
    int64 kilobytes = Max((int64) RelationGetNumberOfBlocks(store) * (BLCKSZ / 1024) / 8, 1024);

    table_close(store, NoLock);
    set_for_now("maintenance_work_mem", psprintf("%d", (int) Min(kilobytes, maintenance_work_mem)));
}

void
index_store(Oid store)
{
    const char *schema = quote_identifier(get_namespace_name(get_rel_namespace(store)));
    const char *name = get_rel_name(store);
    const char *data = get_attname(store, STORE_DATA, false);
    const char *tablespace = TextDatumGetCString(tablespace_clause(store));
    int level = NewGUCNestLevel();

    for (StoreIndex kind = 0; kind < STORE_INDEX_COUNT; kind++)
    {
        const IndexDefinition *index = &store_indexes[kind];

        if (kind == INDEX_VALUE)
            limit_value_index_memory(store);
        run_internal_ddl(psprintf("CREATE INDEX %s_%s ON %s.%s USING %s %s %s WHERE %s", name,
                                  index->name, schema, name, get_am_name(index->method),
                                  psprintf(index->keys, data), tablespace,
                                  psprintf(index->predicate, data)));
        if (index->first_column == 0)
            run_internal_ddl(psprintf("ALTER INDEX %s.%s_%s ALTER 1 SET STATISTICS 0", schema, name,
                                      index->name));
    }
    AtEOXact_GUC(true, level);
}

void
install_store(Oid store, const ShreddedColumn *column)
{
    Oid types[] = {OIDOID, TEXTOID};
    Datum arguments[] = {
        ObjectIdGetDatum(store),
        CStringGetTextDatum(store_name(STORE_PREFIX, column->table, column->attnum))};

    drop_store(column->table, column->attnum);
    call_internal("_rename_store", lengthof(types), types, arguments);
    CacheInvalidateRelcacheByRelid(column->table);
    CommandCounterIncrement();
}

void
drop_store(Oid table, AttrNumber attnum)
{
    ObjectAddress store = {RelationRelationId, find_store(table, attnum), 0};

    if (!OidIsValid(store.objectId))
        return;
    value_batch_flush();
    LockRelationOid(store.objectId, AccessExclusiveLock);
    leave_extension(&store);

    /* Anyone can make something depend on the store, which must not block the table's owner. */
    performDeletion(&store, DROP_CASCADE, PERFORM_DELETION_INTERNAL | PERFORM_DELETION_QUIETLY);
    if (get_rel_relkind(table) != '\0')
        CacheInvalidateRelcacheByRelid(table);
    CommandCounterIncrement();
}

static void
move_store(Oid oid, Datum tablespace)
{
    Relation store = table_open(oid, AccessExclusiveLock);
    List *members = lcons_oid(oid, RelationGetIndexList(store));
    ListCell *cell;

    table_close(store, NoLock);
    foreach (cell, members)
        call_internal("_move_store", 2, (Oid[]){OIDOID, TEXTOID},
                      (Datum[]){ObjectIdGetDatum(lfirst_oid(cell)), tablespace});
}

void
move_stores(Oid table)
{
    Oid tablespace = get_rel_tablespace(table);
    char *name = get_tablespace_name(OidIsValid(tablespace) ? tablespace : MyDatabaseTableSpace);
    ListCell *cell;

    foreach (cell, columns_with_stores(table))
        move_store(find_store(table, (AttrNumber) lfirst_int(cell)), CStringGetTextDatum(name));
}

/* New files rather than emptied ones, so that a rollback brings the old ones back. */
void
truncate_store(Oid oid)
{
    Relation store = table_open(oid, AccessExclusiveLock);

    CheckTableNotInUse(store, "TRUNCATE");
    value_batch_flush();
    relation_set_new_file(store, store->rd_rel->relpersistence);
    reindex_all(oid, &(ReindexParams){0});
    pgstat_count_truncate(store);
    table_close(store, NoLock);
}

void
set_store_building(Oid store, Oid table, bool is_building)
{
    /* Keeps vacuum from changing the row in place. */
    LockRelationOid(store, ShareUpdateExclusiveLock);

    Relation catalog = table_open(RelationRelationId, RowExclusiveLock);
    HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(store));

    if (!HeapTupleIsValid(tuple))
        elog(ERROR, "cache lookup failed for relation %u", store);
    ((Form_pg_class) GETSTRUCT(tuple))->relreplident =
        is_building ? BUILDING_MARK : REPLICA_IDENTITY_DEFAULT;
    CatalogTupleUpdate(catalog, &tuple->t_self, tuple);
    table_close(catalog, RowExclusiveLock);
    CacheInvalidateRelcacheByRelid(table);
    CommandCounterIncrement();
}

static Relation
open_store_if(bool (*will_do)(StoreState), ShreddedColumn *column, LOCKMODE lock)
{
    while (will_do(column->state))
    {
        Oid locked = column->store;

        LockRelationOid(locked, lock);
        if (!find_shredded_column(column->table, column->attnum, column))
            column->state = STORE_UNBUILT;
        else if (will_do(column->state) && column->store == locked)
            return table_open(locked, NoLock);
        UnlockRelationOid(locked, lock);
    }
    return NULL;
}

static bool
store_is_ready(StoreState state)
{
    return state == STORE_READY;
}

Relation
open_store(ShreddedColumn *column, LOCKMODE lock)
{
    return open_store_if(store_is_ready, column, lock);
}

Relation
open_kept_store(ShreddedColumn *column, LOCKMODE lock)
{
    return open_store_if(store_is_kept, column, lock);
}
