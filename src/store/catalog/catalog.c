/*
 * A cache of what inspect.c finds for each table, and the words for each state.
 *
 * The planner asks about every table of every query, so tables that are not shredded are cached
 * too. An entry ends when the server invalidates the table, its store or an index that either uses.
 */
#include "postgres.h"

#include "access/transam.h"
#include "utils/builtins.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "store/catalog/inspect.h"

/* The lock on a table does not keep reshred from swapping its store while we look. */
#define MAX_LOAD_ATTEMPTS 3

#define PLAIN_SLOTS 64

/* A table, or a relation whose invalidation also ends what we know of a table. */
typedef struct CacheEntry
{
    Oid relation;
    Oid dependent_table;
    bool is_valid;
    int column_count;
    ShreddedColumn *columns;
} CacheEntry;

uint64 catalog_generation = 1;

static HTAB *cache;
static MemoryContext cache_memory;
static uint64 invalidation_count;

/* Some of the tables whose entries are valid and have no column, by the low bits of their OIDs. */
static Oid plain_tables[PLAIN_SLOTS];

static CacheEntry *
find_entry(Oid relation)
{
    return hash_search(cache, &relation, HASH_FIND, NULL);
}

static CacheEntry *
enter(Oid relation)
{
    bool found;
    CacheEntry *entry = hash_search(cache, &relation, HASH_ENTER, &found);

    if (!found)
        *entry = (CacheEntry){.relation = relation};
    return entry;
}

static void
remove_entry(CacheEntry *entry)
{
    plain_tables[entry->relation % PLAIN_SLOTS] = InvalidOid;
    if (entry->columns)
        pfree(entry->columns);
    hash_search(cache, &entry->relation, HASH_REMOVE, NULL);
}

static void
forget_all(void)
{
    HASH_SEQ_STATUS scan;
    CacheEntry *entry;

    hash_seq_init(&scan, cache);
    while ((entry = hash_seq_search(&scan)))
        remove_entry(entry);
    catalog_generation++;
}

static void
forget(Oid relation)
{
    CacheEntry *entry = find_entry(relation);

    if (!entry)
        return;

    Oid dependent_table = entry->dependent_table;

    remove_entry(entry);
    if (OidIsValid(dependent_table) && (entry = find_entry(dependent_table)))
        remove_entry(entry);
    catalog_generation++;
}

static void
relation_invalidated(Datum unused, Oid relation)
{
    invalidation_count++;
    if (OidIsValid(relation))
        forget(relation);
    else
        forget_all();
}

static void
create_cache(void)
{
    cache_memory =
        AllocSetContextCreate(TopMemoryContext, "prelevel catalog", ALLOCSET_SMALL_SIZES);

    HASHCTL control = {
        .keysize = sizeof(Oid), .entrysize = sizeof(CacheEntry), .hcxt = cache_memory};

    cache = hash_create("prelevel catalog", 64, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
    CacheRegisterRelcacheCallback(relation_invalidated, 0);
}

static void
watch(Oid relation, Oid table)
{
    if (OidIsValid(relation))
        enter(relation)->dependent_table = table;
}

static CacheEntry *
remember(Oid table, const List *inspected, bool is_valid)
{
    int count = list_length(inspected);
    ShreddedColumn *columns =
        count > 0 ? MemoryContextAlloc(cache_memory, count * sizeof(ShreddedColumn)) : NULL;

    for (int i = 0; i < count; i++)
    {
        columns[i] = *(const ShreddedColumn *) list_nth(inspected, i);
        watch(columns[i].store, table);
        watch(columns[i].key_index, table);
        for (int kind = 0; kind < STORE_INDEX_COUNT; kind++)
            watch(columns[i].indexes[kind], table);
    }

    CacheEntry *entry = enter(table);

    if (entry->columns)
        pfree(entry->columns);
    entry->columns = columns;
    entry->column_count = count;
    entry->is_valid = is_valid;
    plain_tables[table % PLAIN_SLOTS] = is_valid && count == 0 ? table : InvalidOid;

    /* An answer that may be stale already is given once, and those who keep it ask again. */
    if (!is_valid)
        catalog_generation++;
    return entry;
}

static CacheEntry *
load_table(Oid table)
{
    MemoryContext scratch =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel inspection", ALLOCSET_SMALL_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(scratch);
    List *inspected = NIL;
    bool undisturbed = false;

    for (int attempt = 0; attempt < MAX_LOAD_ATTEMPTS && !undisturbed; attempt++)
    {
        uint64 count_before = invalidation_count;

        inspected = inspect_table(table);
        AcceptInvalidationMessages();
        undisturbed = invalidation_count == count_before;
    }

    CacheEntry *entry = remember(table, inspected, undisturbed);

    MemoryContextSwitchTo(caller);
    MemoryContextDelete(scratch);
    return entry;
}

/* Valid until the next catalog access. */
static const CacheEntry *
table_entry(Oid table)
{
    static const CacheEntry system_table = {0};

    if (table < FirstNormalObjectId)
        return &system_table;
    if (unlikely(!cache))
        create_cache();

    const CacheEntry *entry = find_entry(table);

    return likely(entry && entry->is_valid) ? entry : load_table(table);
}

pg_attribute_hot bool
table_is_shredded(Oid table)
{
    return plain_tables[table % PLAIN_SLOTS] != table && table_entry(table)->column_count > 0;
}

bool
find_shredded_column(Oid table, AttrNumber attnum, ShreddedColumn *column)
{
    const CacheEntry *entry = table_entry(table);

    for (int i = 0; i < entry->column_count; i++)
        if (entry->columns[i].attnum == attnum)
        {
            *column = entry->columns[i];
            return true;
        }
    return false;
}

List *
shredded_columns(Oid table)
{
    const CacheEntry *entry = table_entry(table);
    List *attnums = NIL;

    for (int i = 0; i < entry->column_count; i++)
        attnums = list_append_unique_int(attnums, entry->columns[i].attnum);
    return attnums;
}

List *
columns_and_stores(Oid table)
{
    const CacheEntry *entry = table_entry(table);
    List *columns = NIL;

    for (int i = 0; i < entry->column_count; i++)
        columns = lappend(columns, memcpy(palloc(sizeof(ShreddedColumn)), &entry->columns[i],
                                          sizeof(ShreddedColumn)));
    return columns;
}

bool
refresh_store(ShreddedColumn *column)
{
    const CacheEntry *entry = table_entry(column->table);

    for (int i = 0; i < entry->column_count; i++)
        if (entry->columns[i].store == column->store)
        {
            *column = entry->columns[i];
            return true;
        }
    return false;
}

static const struct
{
    const char *name;
    const char *reason;
} state_words[] = {
    [STORE_READY] = {"ready", "the store is in use"},
    [STORE_PARTITIONED] = {"partitioned", "only the table's partitions have stores"},
    [STORE_UNSUPPORTED] = {"unsupported", "a table or column of this kind cannot have a store"},
    [STORE_DISABLED] =
        {"disabled", "one of prelevel's triggers on the table is missing or is not ENABLE ALWAYS"},
    [STORE_NO_KEY] = {"keyless", "the table has no primary key that the store can use"},
    [STORE_UNBUILT] = {"unbuilt", "the store has not been built"},
    [STORE_OUTDATED] = {"outdated", "the store has the format of another version of prelevel"},
    [STORE_DAMAGED] = {"damaged", "a part of the store, such as an index, was dropped or altered"},
    [STORE_INCOMPLETE] = {"incomplete", "the store has missed a change to the table"},
    [STORE_BUILDING] = {"building", "a concurrent build of the store has not ended"},
};

const char *
store_state_name(StoreState state)
{
    return state_words[state].name;
}

const char *
store_state_reason(StoreState state)
{
    return state_words[state].reason;
}

static char *
table_name(Oid table)
{
    const char *name = get_rel_name(table);

    return name ? quote_qualified_identifier(get_namespace_name_or_temp(get_rel_namespace(table)),
                                             name)
                : NULL;
}

char *
column_as_arguments(Oid table, AttrNumber attnum)
{
    const char *name = table_name(table);
    const char *column = get_attname(table, attnum, true);

    return name && column ? psprintf("%s, %s", quote_literal_cstr(name), quote_literal_cstr(column))
                          : NULL;
}

char *
store_repair_hint(const ShreddedColumn *column)
{
    if (column->state == STORE_READY || column->state == STORE_PARTITIONED)
        return NULL;

    const char *arguments = column_as_arguments(column->table, column->attnum);

    if (!arguments)
        return NULL;
    if (column->state == STORE_NO_KEY && !column->can_build)
        return psprintf("Add a primary key to %s.", table_name(column->table));
    if (column->state == STORE_BUILDING)
        return psprintf("Unless it is still running, CALL prelevel.shred_concurrently(%s%s).",
                        arguments, settings_as_call_arguments(column->settings));
    return psprintf("Run SELECT prelevel.%s(%s).",
                    column->state == STORE_UNSUPPORTED ? "unshred" : "reshred", arguments);
}
