/*
 * A store as a relation. Its DDL is written here as SQL and run by run_internal_ddl(), with names
 * that we make up or quote. ../README.md says why it is a materialized view.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_extension.h"
#include "catalog/pg_type.h"
#include "commands/comment.h"
#include "commands/defrem.h"
#include "commands/extension.h"
#include "commands/tablecmds.h"
#include "commands/tablespace.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "store/catalog/age.h"
#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"
#include "store/relation/relation.h"
#include "store/value_index/value_batch.h"

/* Those of StoreRow, in row.h. */
static const struct
{
    const char *name;
    const char *type;
} store_columns[STORE_ATTRIBUTE_COUNT] = {{"document", "int8"}, {"datum_low", "int8"},
                                          {"text_low", "int8"}, {"key_hash", "int4"},
                                          {"part", "int4"},     {"data", "prelevel._row_data"}};

static List *emptied_tables;

/* A new table may have the OID of one that is gone. */
void
note_temporary_table(Oid table, bool is_emptied_on_commit)
{
    ListCell *cell;

    foreach (cell, emptied_tables)
        if (lfirst_oid(cell) == table || get_rel_relkind(lfirst_oid(cell)) == '\0')
            emptied_tables = foreach_delete_current(emptied_tables, cell);
    if (!is_emptied_on_commit)
        return;

    MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

    emptied_tables = lappend_oid(emptied_tables, table);
    MemoryContextSwitchTo(caller);
}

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
record_ownership(Oid oid, Relation table)
{
    ObjectAddress store = {RelationRelationId, oid, 0};
    ObjectAddress owner = {RelationRelationId, RelationGetRelid(table), 0};
    ObjectAddress extension = {ExtensionRelationId, get_extension_oid(EXTENSION_NAME, false), 0};

    /* What is created by another extension's script has just become a member of that one. */
    leave_extension(&store);
    if (table->rd_rel->relpersistence == RELPERSISTENCE_TEMP)
    {
        recordDependencyOn(&store, &owner, DEPENDENCY_AUTO);
        recordDependencyOn(&store, &extension, DEPENDENCY_AUTO);
    }
    else
        recordDependencyOn(&store, &extension, DEPENDENCY_EXTENSION);
    CommandCounterIncrement();
}

static const char *
qualified_name(Oid relation)
{
    return quote_qualified_identifier(get_namespace_name(get_rel_namespace(relation)),
                                      get_rel_name(relation));
}

static const char *
tablespace_clause(Oid relation)
{
    Oid tablespace = get_rel_tablespace(relation);

    return OidIsValid(tablespace)
               ? psprintf("TABLESPACE %s", quote_identifier(get_tablespace_name(tablespace)))
               : "";
}

/* NIL if the attribute is NULL. The function must copy what it keeps. */
static List *
class_attribute(Oid relation, AttrNumber attnum, List *(*read)(Datum))
{
    HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));
    bool is_null;

    if (!HeapTupleIsValid(tuple))
        return NIL;

    Datum value = SysCacheGetAttr(RELOID, tuple, attnum, &is_null);
    List *items = is_null ? NIL : read(value);

    ReleaseSysCache(tuple);
    return items;
}

static List *
grantees(Datum value)
{
    Acl *acl = DatumGetAclP(value);
    List *roles = NIL;

    for (int i = 0; i < ACL_NUM(acl); i++)
        if (ACL_DAT(acl)[i].ai_grantee != ACL_DAT(acl)[i].ai_grantor)
            roles = list_append_unique_oid(roles, ACL_DAT(acl)[i].ai_grantee);
    return roles;
}

void
revoke_grants(Oid store)
{
    ListCell *cell;

    foreach (cell, class_attribute(store, Anum_pg_class_relacl, grantees))
        run_internal_ddl(
            psprintf("REVOKE ALL ON %s FROM %s CASCADE", qualified_name(store),
                     lfirst_oid(cell) == ACL_ID_PUBLIC
                         ? "PUBLIC"
                         : quote_identifier(GetUserNameFromId(lfirst_oid(cell), false))));
}

/* As SQL: the names alone, or each with its value. */
static const char *
vacuum_settings(Oid relation, bool with_values)
{
    StringInfoData list;
    ListCell *cell;

    initStringInfo(&list);
    foreach (cell, class_attribute(relation, Anum_pg_class_reloptions, untransformRelOptions))
    {
        DefElem *option = lfirst(cell);

        if (!strstr(option->defname, "vacuum"))
            continue;
        appendStringInfo(&list, "%s%s", list.len > 0 ? ", " : "",
                         quote_identifier(option->defname));
        if (with_values)
            appendStringInfo(&list, " = %s", quote_literal_cstr(defGetString(option)));
    }
    return list.data;
}

void
copy_vacuum_settings(Oid table, Oid store)
{
    const char *wanted = vacuum_settings(table, true);
    const char *present = vacuum_settings(store, false);

    if (strcmp(wanted, vacuum_settings(store, true)) == 0)
        return;
    if (*present)
        run_internal_ddl(psprintf("ALTER TABLE %s RESET (%s)", qualified_name(store), present));
    if (*wanted)
        run_internal_ddl(psprintf("ALTER TABLE %s SET (%s)", qualified_name(store), wanted));
}

static char *
new_store_name(Oid table, AttrNumber attnum)
{
    List *names = stores_of_table(table);
    int serial = 1;
    ListCell *cell;

    foreach (cell, names)
        if (((const StoreName *) lfirst(cell))->attnum == attnum)
            serial = Max(serial, ((const StoreName *) lfirst(cell))->serial + 1);
    return store_name(table, attnum, serial);
}

Oid
create_store(Relation table, AttrNumber attnum)
{
    char persistence = table->rd_rel->relpersistence;
    bool is_temporary = persistence == RELPERSISTENCE_TEMP;
    const char *name = new_store_name(RelationGetRelid(table), attnum);
    const char *qualified = psprintf("%s.%s", is_temporary ? "pg_temp" : EXTENSION_NAME, name);
    const char *columns = "";
    const char *changes = "";

    if (!stores_can_be_built())
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("cannot build a store until the extension is updated"),
                errhint("Run ALTER EXTENSION prelevel UPDATE."));
    for (int i = 0; i < STORE_ATTRIBUTE_COUNT; i++)
    {
        const char *comma = i > 0 ? ", " : "";

        columns = psprintf("%s%sNULL::%s AS %s", columns, comma, store_columns[i].type,
                           store_columns[i].name);
        changes = psprintf("%s%sALTER %s SET STATISTICS 0", changes, comma, store_columns[i].name);
    }
    run_internal_ddl(psprintf("CREATE %s %s USING heap %s AS SELECT %s WHERE false WITH NO DATA",
                              persistence == RELPERSISTENCE_PERMANENT ? "MATERIALIZED VIEW"
                              : is_temporary                          ? "TABLE"
                                                                      : "UNLOGGED TABLE",
                              qualified, tablespace_clause(RelationGetRelid(table)), columns));

    /* pg_read_all_data and pg_write_all_data need no grant, but without a policy find no row. */
    run_internal_ddl(
        psprintf("ALTER TABLE %s %s%s", qualified, changes,
                 persistence == RELPERSISTENCE_PERMANENT ? "" : ", ENABLE ROW LEVEL SECURITY"));

    Oid store =
        get_relname_relid(name, is_temporary ? RelationGetNamespace(table) : extension_schema());

    revoke_grants(store);
    copy_vacuum_settings(RelationGetRelid(table), store);
    record_ownership(store, table);
    if (is_temporary && list_member_oid(emptied_tables, RelationGetRelid(table)))
        register_on_commit_action(store, ONCOMMIT_DELETE_ROWS);
    return store;
}

static bool
is_chosen(StoreIndex kind, IndexChoice choice)
{
    return choice == ALL_INDEXES || (kind == INDEX_VALUE) == (choice == VALUE_INDEX);
}

static const char *
keys_with_options(const IndexDefinition *definition, const ShreddedColumn *column)
{
    const char *keys = definition->keys;
    const char *mark = strstr(keys, KEY_OPTIONS);

    if (mark == NULL)
        return keys;
    return psprintf("%.*s%s%s", (int) (mark - keys), keys,
                    settings_as_index_options(column->settings), mark + strlen(KEY_OPTIONS));
}

void
index_store(const ShreddedColumn *column, IndexChoice choice)
{
    Oid store = column->store;

    for (StoreIndex kind = 0; kind < STORE_INDEX_COUNT; kind++)
    {
        if (!is_chosen(kind, choice))
            continue;

        const IndexDefinition *definition = &store_indexes[kind];
        const char *name = psprintf("%s_%s", get_rel_name(store), definition->name);

        run_internal_ddl(psprintf("CREATE INDEX %s ON %s USING %s %s %s WHERE %s", name,
                                  qualified_name(store), get_am_name(definition->method),
                                  keys_with_options(definition, column), tablespace_clause(store),
                                  definition->predicate));

        Oid index = get_relname_relid(name, get_rel_namespace(store));

        CreateComments(index, RelationRelationId, 0, index_mark(kind));
        if (definition->first_column == 0)
            run_internal_ddl(
                psprintf("ALTER INDEX %s ALTER 1 SET STATISTICS 0", qualified_name(index)));
    }
}

void
empty_store(Oid store_id)
{
    Relation store = table_open(store_id, AccessExclusiveLock);

    CheckTableNotInUse(store, "TRUNCATE");
    value_batch_flush();
    relation_set_new_file(store, store->rd_rel->relpersistence);
    pgstat_count_truncate(store);
    table_close(store, NoLock);
}

void
reindex_store(Oid store)
{
    reindex_all(store, &(ReindexParams){0});
}

void
reindex_all_but_values(const ShreddedColumn *column)
{
    Relation store = table_open(column->store, NoLock);
    List *indexes = list_delete_oid(RelationGetIndexList(store), column->indexes[INDEX_VALUE]);
    char persistence = store->rd_rel->relpersistence;
    ListCell *cell;

    table_close(store, NoLock);
    foreach (cell, indexes)
    {
        reindex_one(lfirst_oid(cell), persistence, &(ReindexParams){0});
        CommandCounterIncrement();
    }
}

void
drop_store(Oid table, Oid store_id)
{
    ObjectAddress store = {RelationRelationId, store_id, 0};

    value_batch_flush();
    LockRelationOid(store_id, AccessExclusiveLock);
    if (get_rel_relkind(store_id) == '\0')
        return;
    leave_extension(&store);

    SavedUser saved = begin_own_change();

    /* Anyone can make something depend on the store, which must not block the table's owner. */
    performDeletion(&store, DROP_CASCADE, PERFORM_DELETION_INTERNAL | PERFORM_DELETION_QUIETLY);
    end_own_change(saved);
    if (get_rel_relkind(table) != '\0')
        CacheInvalidateRelcacheByRelid(table);
    CommandCounterIncrement();
}

void
copy_tablespace(Oid table, Oid store_id)
{
    Oid tablespace = get_rel_tablespace(table);
    const char *name =
        get_tablespace_name(OidIsValid(tablespace) ? tablespace : MyDatabaseTableSpace);

    if (tablespace == get_rel_tablespace(store_id))
        return;

    Relation store = table_open(store_id, AccessExclusiveLock);
    List *members = lcons_oid(store_id, RelationGetIndexList(store));
    ListCell *cell;

    table_close(store, NoLock);
    foreach (cell, members)
        run_internal_ddl(psprintf("ALTER TABLE %s SET TABLESPACE %s",
                                  qualified_name(lfirst_oid(cell)), quote_identifier(name)));
}

Relation
open_store(ShreddedColumn *column, LOCKMODE lock)
{
    while (column->state == STORE_READY)
    {
        Oid locked = column->store;

        LockRelationOid(locked, lock);
        if (!find_shredded_column(column->table, column->attnum, column))
            column->state = STORE_UNBUILT;
        else if (column->state == STORE_READY && column->store == locked)
            return table_open(locked, NoLock);
        UnlockRelationOid(locked, lock);
    }
    return NULL;
}

Relation
open_kept_store(ShreddedColumn *column, LOCKMODE lock)
{
    LockRelationOid(column->store, lock);
    if (refresh_store(column) && column->is_kept)
        return table_open(column->store, NoLock);
    UnlockRelationOid(column->store, lock);
    return NULL;
}

/*
 * On a primary, whoever replaces an index waits for our lock on the store, or keeps the rows that
 * we can see. A standby has no such say, so there this is a conflict, as the index's lock would be.
 */
Relation
open_store_index(Oid index_id)
{
    if (!RecoveryInProgress())
        return index_open(index_id, AccessShareLock);

    Relation index = try_relation_open(index_id, AccessShareLock);

    if (!index || (ActiveSnapshotSet() && index_is_newer_than(index_id, GetActiveSnapshot())))
        ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
                errmsg("canceling statement due to conflict with recovery"),
                errdetail("An index of a store was rebuilt while the query was using it."));
    return index;
}
