/*
 * Gives each distinct name of a document its tag, and builds the name table of its meta section.
 *
 * The builder calls name_table_intern() for every named node, so the common case must be fast.
 * libxml2 keeps one copy of each string, which lets the hash table go by addresses and never read a
 * name that it has seen. The entries and strings are kept as they will be stored.
 */
#include "postgres.h"

#include "shred/names.h"
#include "util/escape.h"

#define FIRST_SLOT_COUNT 64
#define MAX_STRINGS_SIZE (64 * 1024 * 1024)

static uint32
add_uri(NameTable *table, const char *uri)
{
    UriEntry entry = {table->strings.len, slice_of(uri).size};

    append_slice(&table->strings, slice_of(uri));
    appendBinaryStringInfo(&table->uris, (char *) &entry, sizeof(entry));
    appendBinaryStringInfo(&table->uri_addresses, (char *) &uri, sizeof(uri));
    return table->uris.len / sizeof(UriEntry) - 1;
}

void
name_table_init(NameTable *table)
{
    table->slot_count = FIRST_SLOT_COUNT;
    table->slots = palloc0(sizeof(KnownName) * table->slot_count);
    table->name_count = 0;
    for (int class = 0; class < NAME_CLASS_COUNT; class ++)
        initStringInfo(&table->entries[class]);
    initStringInfo(&table->uris);
    initStringInfo(&table->uri_addresses);
    initStringInfo(&table->strings);

    /* Entry 0 stands for no namespace. */
    add_uri(table, NULL);
}

static uint32
intern_uri(NameTable *table, const char *uri)
{
    const char **addresses = (const char **) table->uri_addresses.data;

    for (uint32 i = 0; i < table->uri_addresses.len / sizeof(char *); i++)
        if (addresses[i] == uri)
            return i;
    return add_uri(table, uri);
}

/*
 * The key's slot, or the free one where it belongs. The table is at most half full, so one exists.
 */
static inline KnownName *
find_slot(const NameTable *table, const NameKey *key)
{
    uint64 mixed = ((uintptr_t) key->local + 3 * (uintptr_t) key->prefix +
                    5 * (uintptr_t) key->uri + key->class) *
                   UINT64CONST(0x9E3779B97F4A7C15);

    for (uint32 i = mixed >> 40;; i++)
    {
        KnownName *slot = &table->slots[i & (table->slot_count - 1)];

        if (!slot->used || (slot->key.local == key->local && slot->key.prefix == key->prefix &&
                            slot->key.uri == key->uri && slot->key.class == key->class &&
                            slot->key.flags == key->flags))
            return slot;
    }
}

static void
double_slots(NameTable *table)
{
    KnownName *old = table->slots;
    uint32 old_count = table->slot_count;

    table->slot_count *= 2;
    table->slots = palloc0(sizeof(KnownName) * table->slot_count);
    for (uint32 i = 0; i < old_count; i++)
        if (old[i].used)
            *find_slot(table, &old[i].key) = old[i];
    pfree(old);
}

/* Tags are given out in order of first use within each class. */
static const KnownName *
add_name(NameTable *table, const NameKey *key)
{
    Assert(key->class < NAME_CLASS_COUNT);

    StringInfo entries = &table->entries[key->class];
    uint32 tag = class_tags[key->class].first + entries->len / sizeof(NameEntry);
    uint32 uri = intern_uri(table, key->uri);
    Slice prefix = slice_of(key->prefix);
    Slice local = slice_of(key->local);

    if (tag > class_tags[key->class].last || uri >= PG_UINT16_MAX || prefix.size >= PG_UINT16_MAX ||
        local.size > PG_UINT16_MAX || table->strings.len > MAX_STRINGS_SIZE)
        return NULL;

    NameEntry entry = {.hash = name_hash(local, key->class == NAMES_ATTRIBUTE),
                       .offset = table->strings.len,
                       .prefix_size = prefix.size > 0 ? prefix.size + 1 : 0,
                       .local_size = local.size,
                       .uri = uri,
                       .flags = key->flags};

    if (prefix.size > 0)
    {
        append_slice(&table->strings, prefix);
        appendStringInfoChar(&table->strings, ':');
    }
    append_slice(&table->strings, local);
    appendBinaryStringInfo(entries, (char *) &entry, sizeof(entry));

    if (++table->name_count * 2 > table->slot_count)
        double_slots(table);

    KnownName *slot = find_slot(table, key);

    *slot = (KnownName){*key, entry.hash, tag, true};
    return slot;
}

const KnownName *
name_table_intern(NameTable *table, const NameKey *key)
{
    const KnownName *slot = find_slot(table, key);

    return likely(slot->used) ? slot : add_name(table, key);
}
