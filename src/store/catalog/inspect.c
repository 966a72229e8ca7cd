/*
 * Derives the state of a shredded column from the system catalogs: its triggers, its key, and each
 * store's record, relation and indexes. Nothing is changed or cached here.
 *
 * A store is kept only while all that its record names is still as it was. So a change that nobody
 * followed takes the store out of use, even if everything looks whole again afterwards.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "commands/comment.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"
#include "store/catalog/secret.h"

bool
table_can_be_shredded(Form_pg_class table)
{
    return table->relkind == RELKIND_PARTITIONED_TABLE ||
           (table->relkind == RELKIND_RELATION && table->relam == HEAP_TABLE_AM_OID);
}

bool
type_can_be_shredded(Oid type)
{
    Oid base = OidIsValid(type) ? getBaseType(type) : InvalidOid;

    return base == XMLOID || base == TEXTOID || base == VARCHAROID;
}

/* Zeroed if the column has been dropped. */
static FormData_pg_attribute
read_attribute(Oid table, AttrNumber attnum)
{
    HeapTuple tuple = SearchSysCacheAttNum(table, attnum);
    FormData_pg_attribute attribute = {0};

    if (HeapTupleIsValid(tuple))
    {
        memcpy(&attribute, GETSTRUCT(tuple), ATTRIBUTE_FIXED_PART_SIZE);
        ReleaseSysCache(tuple);
    }
    return attribute;
}

/*
 * Copies of the pg_index rows of the usable indexes. One scan sees one index of each kind, even
 * while REINDEX CONCURRENTLY swaps them. The relation cache would leave out a deferrable key.
 */
static List *
valid_indexes(Oid table)
{
    Relation catalog = table_open(IndexRelationId, AccessShareLock);
    List *indexes = NIL;
    ScanKeyData key;
    HeapTuple tuple;

    ScanKeyInit(&key, Anum_pg_index_indrelid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(table));

    SysScanDesc scan = systable_beginscan(catalog, IndexIndrelidIndexId, true, NULL, 1, &key);

    while ((tuple = systable_getnext(scan)))
    {
        Form_pg_index index = (Form_pg_index) GETSTRUCT(tuple);

        if (index->indisvalid && index->indisready && index->indislive)
            indexes = lappend(indexes, heap_copytuple(tuple));
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return indexes;
}

static Oid
index_method(HeapTuple pg_index_tuple)
{
    bool is_null;
    Datum classes = SysCacheGetAttr(INDEXRELID, pg_index_tuple, Anum_pg_index_indclass, &is_null);
    HeapTuple class = SearchSysCache1(
        CLAOID, ObjectIdGetDatum(((oidvector *) DatumGetPointer(classes))->values[0]));

    if (!HeapTupleIsValid(class))
        return InvalidOid;

    Oid method = ((Form_pg_opclass) GETSTRUCT(class))->opcmethod;

    ReleaseSysCache(class);
    return method;
}

StoreIndex
store_index_kind(HeapTuple pg_index_tuple)
{
    Form_pg_index index = (Form_pg_index) GETSTRUCT(pg_index_tuple);
    Oid method = index_method(pg_index_tuple);
    StoreIndex kind = 0;

    while (kind < STORE_INDEX_COUNT &&
           (store_indexes[kind].method != method ||
            store_indexes[kind].first_column != index->indkey.values[0] ||
            index->indnatts != (method == BTREE_AM_OID ? 2 : 1)))
        kind++;
    return kind;
}

char *
index_mark(StoreIndex kind)
{
    return psprintf("internal: the %s index of a store", store_indexes[kind].name);
}

static bool
find_store_indexes(ShreddedColumn *column)
{
    ListCell *cell;

    foreach (cell, valid_indexes(column->store))
    {
        Oid index = ((Form_pg_index) GETSTRUCT((HeapTuple) lfirst(cell)))->indexrelid;
        StoreIndex kind = store_index_kind(lfirst(cell));
        const char *comment = GetComment(index, RelationRelationId, 0);

        if (kind != STORE_INDEX_COUNT && comment && strcmp(comment, index_mark(kind)) == 0)
            column->indexes[kind] = index;
    }
    for (int kind = 0; kind < STORE_INDEX_COUNT; kind++)
        if (!OidIsValid(column->indexes[kind]))
            return false;
    return true;
}

/* Whether the index leads from its key to at most one row, for every row of the table. */
static bool
read_key_index(HeapTuple tuple, KeyColumns *key)
{
    Form_pg_index index = (Form_pg_index) GETSTRUCT(tuple);

    if (!index->indisunique || index_method(tuple) != BTREE_AM_OID ||
        !heap_attisnull(tuple, Anum_pg_index_indpred, NULL))
        return false;
    *key = (KeyColumns){.count = index->indnkeyatts};
    for (int i = 0; i < key->count; i++)
    {
        key->attnums[i] = index->indkey.values[i];

        FormData_pg_attribute attribute = read_attribute(index->indrelid, key->attnums[i]);

        if (key->attnums[i] <= 0 || !has_no_nulls(&attribute))
            return false;
    }
    return true;
}

/* The primary key, or else the unique index with the fewest columns. */
bool
choose_key(Oid table, KeyColumns *key)
{
    KeyColumns other;
    ListCell *cell;

    *key = (KeyColumns){0};
    foreach (cell, valid_indexes(table))
    {
        bool is_primary = ((Form_pg_index) GETSTRUCT((HeapTuple) lfirst(cell)))->indisprimary;

        if (!read_key_index(lfirst(cell), &other))
            continue;
        if (is_primary || key->count == 0 || other.count < key->count)
            *key = other;
        if (is_primary)
            break;
    }
    return key->count > 0;
}

/* The oldest one, which more snapshots may use. */
static Oid
find_key_index(Oid table, const KeyColumns *key)
{
    Oid found = InvalidOid;
    KeyColumns other;
    ListCell *cell;

    foreach (cell, valid_indexes(table))
    {
        Oid index = ((Form_pg_index) GETSTRUCT((HeapTuple) lfirst(cell)))->indexrelid;

        if (read_key_index(lfirst(cell), &other) && other.count == key->count &&
            memcmp(other.attnums, key->attnums, key->count * sizeof(AttrNumber)) == 0 &&
            (!OidIsValid(found) || index < found))
            found = index;
    }
    return found;
}

/* Without a rewrite, a column's type can change only to one whose values have the same bytes. */
static bool
key_columns_exist(Oid table, const KeyColumns *key)
{
    for (int i = 0; i < key->count; i++)
        if (key->attnums[i] <= 0 || !OidIsValid(read_attribute(table, key->attnums[i]).atttypid))
            return false;
    return key->count > 0;
}

static bool
store_is_intact(Form_pg_class table, Form_pg_class store, ShreddedColumn *column)
{
    return column->record.format == FORMAT_VERSION && column->record.stage != STAGE_UNKNOWN &&
           !(store->relkind == RELKIND_MATVIEW && store->relispopulated) &&
           store->relnatts == STORE_ATTRIBUTE_COUNT && store->relam == HEAP_TABLE_AM_OID &&
           store->relpersistence == table->relpersistence && find_store_indexes(column);
}

static bool
store_is_in_step(const ShreddedColumn *column)
{
    const StoreRecord *record = &column->record;

    return (record->stage == STAGE_COMPLETE || record->stage == STAGE_BUILDING) &&
           memcmp(&record->identity, &column->identity, sizeof(StoreIdentity)) == 0 &&
           record->is_text == column->is_text &&
           record->secret_check == secret_check(column->secret) &&
           key_columns_exist(column->table, &record->key);
}

/* Searches go by the value index's options, so writers take the paths from there too. */
static StoreSettings
settings_as_built(const ShreddedColumn *column)
{
    return settings_of_index(column->indexes[INDEX_VALUE], column->record.words);
}

/* The triggers and the column are in place. */
static StoreState
state_of_store(ShreddedColumn *column)
{
    KeyColumns key;

    column->can_build = choose_key(column->table, &key);
    column->is_kept = column->is_intact && store_is_in_step(column);
    if (column->is_kept)
    {
        column->settings = settings_as_built(column);
        column->key_index = find_key_index(column->table, &column->record.key);
    }
    if (!column->can_build || (column->is_kept && !OidIsValid(column->key_index)))
        return STORE_NO_KEY;
    if (!OidIsValid(column->store))
        return STORE_UNBUILT;
    if (column->record.format != FORMAT_VERSION)
        return STORE_OUTDATED;
    if (!column->is_intact)
        return STORE_DAMAGED;
    if (!column->is_kept)
        return STORE_INCOMPLETE;
    return column->record.stage == STAGE_BUILDING ? STORE_BUILDING : STORE_READY;
}

static StoreState
state_of_column(Form_pg_class table, Oid type, ShreddedColumn *column)
{
    if (!table_can_be_shredded(table) || !type_can_be_shredded(type))
        return STORE_UNSUPPORTED;

    /* This holds for a partitioned table too, whose new partitions copy its trigger as it is. */
    if (!OidIsValid(column->identity.row_trigger.oid))
        return STORE_DISABLED;
    if (table->relkind == RELKIND_PARTITIONED_TABLE)
        return STORE_PARTITIONED;
    if (!OidIsValid(column->identity.truncate_trigger.oid))
        return STORE_DISABLED;
    return state_of_store(column);
}

/* The name may be NULL. NULL if the column is gone, or the store is gone or retired. */
static ShreddedColumn *
inspect_one(Form_pg_class table, AttrNumber attnum, const StoreName *name)
{
    Oid type = read_attribute(table->oid, attnum).atttypid;
    ShreddedColumn *column = palloc0(sizeof(ShreddedColumn));
    const StoreIdentity *recorded = &column->record.identity;
    FormData_pg_class store = {0};

    if (name)
        read_record(name, &column->record);
    if (!OidIsValid(type) || column->record.stage == STAGE_RETIRED ||
        (name && !read_class(name->store, &store)))
        return NULL;

    column->table = table->oid;
    column->attnum = attnum;
    column->is_text = getBaseType(type) != XMLOID;
    column->settings = settings_in_triggers(table->oid, attnum);
    column->identity =
        (StoreIdentity){table->relfilenode, store.relfilenode,
                        sound_row_trigger(table->oid, attnum, recorded->row_trigger.oid),
                        sound_truncate_trigger(table->oid, recorded->truncate_trigger.oid)};
    if (name)
    {
        column->store = name->store;
        column->secret = read_secret();
        column->is_intact = store_is_intact(table, &store, column);

        /* So that a repair brings back the settings of a trigger that was dropped. */
        if (!OidIsValid(column->identity.row_trigger.oid) &&
            same_settings(column->settings, (StoreSettings){0}))
            column->settings = settings_as_built(column);
    }
    column->state = state_of_column(table, type, column);
    return column;
}

static int
usefulness(const ShreddedColumn *column)
{
    return column->state == STORE_READY ? 3 : column->state == STORE_BUILDING ? 2 : column->is_kept;
}

/* Among stores of equal use, the one that came first stays first. */
static List *
insert_by_usefulness(List *columns, ShreddedColumn *column)
{
    int at = 0;

    if (!column)
        return columns;
    while (at < list_length(columns) && usefulness(list_nth(columns, at)) >= usefulness(column))
        at++;
    return list_insert_nth(columns, at, column);
}

const ShreddedColumn *
first_of_column(const List *columns, AttrNumber attnum)
{
    ListCell *cell;

    foreach (cell, columns)
        if (((const ShreddedColumn *) lfirst(cell))->attnum == attnum)
            return lfirst(cell);
    return NULL;
}

List *
inspect_table(Oid table)
{
    FormData_pg_class class;
    List *columns = NIL;
    ListCell *cell;

    if (!OidIsValid(extension_schema()) || !read_class(table, &class))
        return NIL;
    foreach (cell, stores_of_table(table))
    {
        const StoreName *name = lfirst(cell);

        columns = insert_by_usefulness(columns, inspect_one(&class, name->attnum, name));
    }
    foreach (cell, triggered_columns(table))
    {
        AttrNumber attnum = (AttrNumber) lfirst_int(cell);

        if (!first_of_column(columns, attnum))
            columns = insert_by_usefulness(columns, inspect_one(&class, attnum, NULL));
    }
    return columns;
}

void
inspect_column(Oid table, AttrNumber attnum, ShreddedColumn *column)
{
    const ShreddedColumn *found = first_of_column(inspect_table(table), attnum);
    FormData_pg_class class;

    if (!found && read_class(table, &class))
        found = inspect_one(&class, attnum, NULL);
    if (!found)
        elog(ERROR, "column %d of relation %u does not exist", attnum, table);
    *column = *found;
}
