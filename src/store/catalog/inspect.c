/*
 * Derives the state of a shredded column from the system catalogs: its triggers, its key, and the
 * relation and indexes of its store. Nothing is changed or cached here.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "format/format.h"
#include "store/catalog/definition.h"
#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"

bool
table_can_be_shredded(Relation table)
{
    return table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE ||
           (table->rd_rel->relkind == RELKIND_RELATION &&
            table->rd_rel->relam == HEAP_TABLE_AM_OID);
}

bool
type_can_be_shredded(Oid type)
{
    Oid base = getBaseType(type);

    return base == XMLOID || base == TEXTOID || base == VARCHAROID;
}

static Oid
column_type(Relation table, AttrNumber attnum)
{
    return TupleDescAttr(RelationGetDescr(table), attnum - 1)->atttypid;
}

char *
store_name(const char *prefix, Oid table, AttrNumber attnum)
{
    return psprintf("%s_%u_%d", prefix, table, attnum);
}

static bool
parse_store_name(const char *name, Oid *table, AttrNumber *attnum)
{
    static const char prefix[] = STORE_PREFIX "_";
    char *end;

    if (strncmp(name, prefix, strlen(prefix)) != 0)
        return false;
    *table = (Oid) strtoul(name + strlen(prefix), &end, 10);
    if (*end != '_')
        return false;
    *attnum = (AttrNumber) strtol(end + 1, NULL, 10);
    return strcmp(name, store_name(STORE_PREFIX, *table, *attnum)) == 0;
}

/* A name proves nothing: anyone can make a temporary table, and some may create in our schema. */
static bool
is_genuine_store(Form_pg_class class)
{
    if (class->relkind != RELKIND_MATVIEW && class->relkind != RELKIND_RELATION)
        return false;
    if (isTempNamespace(class->relnamespace))
        return superuser_arg(class->relowner);
    return class->relnamespace == extension_schema() &&
           OidIsValid(getExtensionOfObject(RelationRelationId, class->oid));
}

static bool
read_class(Oid relation, FormData_pg_class *class)
{
    HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));

    if (!HeapTupleIsValid(tuple))
        return false;
    memcpy(class, GETSTRUCT(tuple), CLASS_TUPLE_SIZE);
    ReleaseSysCache(tuple);
    return true;
}

bool
store_belongs_to(Oid store, Oid *table, AttrNumber *attnum)
{
    FormData_pg_class class;

    return read_class(store, &class) && parse_store_name(NameStr(class.relname), table, attnum) &&
           is_genuine_store(&class);
}

Oid
find_store(Oid table, AttrNumber attnum)
{
    char *name = store_name(STORE_PREFIX, table, attnum);
    Oid store = get_relname_relid(name, extension_schema());
    FormData_pg_class class;

    if (!OidIsValid(store))
        store = get_relname_relid(name, LookupNamespaceNoError("pg_temp"));
    return read_class(store, &class) && is_genuine_store(&class) ? store : InvalidOid;
}

static void
init_name_key(ScanKey key, StrategyNumber strategy, RegProcedure comparison, const char *value)
{
    Name name = palloc(sizeof(NameData));

    namestrcpy(name, value);
    ScanKeyInit(key, Anum_pg_class_relname, strategy, comparison, NameGetDatum(name));
}

List *
columns_with_stores(Oid table)
{
    Relation catalog = table_open(RelationRelationId, AccessShareLock);
    ScanKeyData keys[2];
    List *columns = NIL;
    HeapTuple tuple;

    init_name_key(&keys[0], BTGreaterStrategyNumber, F_NAMEGT, store_name(STORE_PREFIX, table, 0));
    init_name_key(&keys[1], BTLessStrategyNumber, F_NAMELT,
                  psprintf(STORE_PREFIX "_%u_%c", table, '9' + 1));

    SysScanDesc scan = systable_beginscan(catalog, ClassNameNspIndexId, true, NULL, 2, keys);

    while ((tuple = systable_getnext(scan)))
    {
        Form_pg_class class = (Form_pg_class) GETSTRUCT(tuple);
        Oid named_table;
        AttrNumber attnum;

        if (parse_store_name(NameStr(class->relname), &named_table, &attnum) &&
            is_genuine_store(class))
            columns = lappend_int(columns, attnum);
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return columns;
}

static SysScanDesc
scan_indexes(Relation catalog, Oid table)
{
    ScanKeyData key;

    ScanKeyInit(&key, Anum_pg_index_indrelid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(table));
    return systable_beginscan(catalog, IndexIndrelidIndexId, true, NULL, 1, &key);
}

/* The relation cache would leave out a deferrable key. */
static void
find_primary_key(ShreddedColumn *column)
{
    Relation catalog = table_open(IndexRelationId, AccessShareLock);
    SysScanDesc scan = scan_indexes(catalog, column->table);
    HeapTuple tuple;

    while ((tuple = systable_getnext(scan)))
    {
        Form_pg_index index = (Form_pg_index) GETSTRUCT(tuple);

        if (!index->indisprimary)
            continue;
        column->primary_key = index->indexrelid;
        column->key_count = index->indnkeyatts;
        memcpy(column->key, index->indkey.values, index->indnkeyatts * sizeof(AttrNumber));
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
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

/* One scan sees one valid index of each kind, even while REINDEX CONCURRENTLY swaps them. */
static bool
find_store_indexes(ShreddedColumn *column)
{
    Relation catalog = table_open(IndexRelationId, AccessShareLock);
    SysScanDesc scan = scan_indexes(catalog, column->store);
    HeapTuple tuple;

    while ((tuple = systable_getnext(scan)))
    {
        Form_pg_index index = (Form_pg_index) GETSTRUCT(tuple);
        StoreIndex kind = store_index_kind(tuple);

        if (index->indisvalid && kind != STORE_INDEX_COUNT)
            column->indexes[kind] = index->indexrelid;
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);

    for (int kind = 0; kind < STORE_INDEX_COUNT; kind++)
        if (!OidIsValid(column->indexes[kind]))
            return false;
    return true;
}

static uint32
purpose_hash(Relation table, const ShreddedColumn *column)
{
    uint32 words[1 + 2 * INDEX_MAX_KEYS] = {column->is_text};
    int count = 1;

    for (int i = 0; i < column->key_count; i++)
    {
        words[count++] = column->key[i];
        words[count++] = column_type(table, column->key[i]);
    }
    return hash_bytes((const unsigned char *) words, count * (int) sizeof(uint32));
}

char *
data_column_name(Relation table, const ShreddedColumn *column)
{
    return psprintf("v%d_%08x", FORMAT_VERSION, purpose_hash(table, column));
}

bool
store_fits_column(Relation table, const ShreddedColumn *column)
{
    const char *name = get_attname(column->store, STORE_DATA, true);
    const char *purpose = name ? strchr(name, '_') : NULL;

    return purpose && strtoul(purpose + 1, NULL, 16) == purpose_hash(table, column);
}

static int
store_format_version(Oid store)
{
    const char *name = get_attname(store, STORE_DATA, true);

    return name && name[0] == 'v' ? (int) strtol(name + 1, NULL, 10) : 0;
}

static StoreState
state_of_store(Relation table, ShreddedColumn *column)
{
    FormData_pg_class class;

    if (!read_class(column->store, &class))
        return STORE_UNBUILT;
    if (column->format_version != FORMAT_VERSION)
        return STORE_OUTDATED;
    if (!store_fits_column(table, column))
        return STORE_UNBUILT;
    if ((class.relkind == RELKIND_MATVIEW && class.relispopulated) ||
        class.relnatts != STORE_ATTRIBUTE_COUNT || class.relam != HEAP_TABLE_AM_OID ||
        class.relpersistence != table->rd_rel->relpersistence || !find_store_indexes(column))
        return STORE_DAMAGED;
    return class.relreplident == BUILDING_MARK ? STORE_BUILDING : STORE_READY;
}

static StoreState
state_of_column(Relation table, ShreddedColumn *column)
{
    if (!table_can_be_shredded(table) || !type_can_be_shredded(column_type(table, column->attnum)))
        return STORE_UNSUPPORTED;

    /* This holds for a partitioned table too, whose new partitions copy its trigger as it is. */
    if (!OidIsValid(column->row_trigger))
        return STORE_DISABLED;
    if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
        return STORE_PARTITIONED;
    if (!OidIsValid(sound_truncate_trigger(table)))
        return STORE_DISABLED;
    if (!OidIsValid(column->primary_key))
        return STORE_NO_KEY;
    return state_of_store(table, column);
}

void
inspect_column(Relation table, AttrNumber attnum, ShreddedColumn *column)
{
    *column = (ShreddedColumn){.table = RelationGetRelid(table),
                               .attnum = attnum,
                               .is_text = getBaseType(column_type(table, attnum)) != XMLOID,
                               .words = triggers_ask_for_words(table, attnum),
                               .row_trigger = sound_row_trigger(table, attnum),
                               .store = find_store(RelationGetRelid(table), attnum)};
    column->format_version = store_format_version(column->store);
    find_primary_key(column);
    column->state = state_of_column(table, column);
}
