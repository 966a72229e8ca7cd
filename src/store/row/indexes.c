/*
 * The five indexes of a store. Each is given in SQL, from which the server builds it, and as a
 * function, with which we add single rows. The two must agree; verify() compares them.
 */
#include "postgres.h"

#include "catalog/pg_am.h"

#include "store/row/indexes.h"

static void
set_pair(IndexEntry *entry, uint64 first, uint32 second)
{
    entry->values[0] = UInt64GetDatum(first);
    entry->values[1] = Int32GetDatum((int32) second);
}

static bool
datum_entry(const StoreRow *row, IndexEntry *entry)
{
    set_pair(entry, row->datum_low, row->key_hash);
    return row_is_anchor(row);
}

static bool
text_entry(const StoreRow *row, IndexEntry *entry)
{
    set_pair(entry, row->text_low, row->key_hash);
    return row->text_low != row->datum_low;
}

static bool
part_entry(const StoreRow *row, IndexEntry *entry)
{
    set_pair(entry, row->document, row->part);
    return row->part != ANCHOR_ALONE;
}

static bool
block_entry(const StoreRow *row, IndexEntry *entry)
{
    entry->values[0] = PointerGetDatum(&entry->box);
    return row_block_key(row, &entry->box);
}

static bool
value_entry(const StoreRow *row, IndexEntry *entry)
{
    entry->values[0] = PointerGetDatum(&row->data);
    return row->data.kind <= ROW_KEY_PART;
}

const IndexDefinition store_indexes[STORE_INDEX_COUNT] = {
    [INDEX_DATUM] = {"datum", BTREE_AM_OID, STORE_DATUM_LOW, "(datum_low, key_hash)", "part <= 0",
                     datum_entry},
    [INDEX_TEXT] = {"text", BTREE_AM_OID, STORE_TEXT_LOW, "(text_low, key_hash)",
                    "text_low <> datum_low", text_entry},
    [INDEX_PART] = {"part", BTREE_AM_OID, STORE_DOCUMENT, "(document, part)", "part <> 0",
                    part_entry},
    [INDEX_BLOCK] = {"block", GIST_AM_OID, 0, "(prelevel._block_key(document, part, data))",
                     "prelevel._holds_block(part, data)", block_entry},

    /* Writers add their keys in batches of their own; see value_batch.h. */
    [INDEX_VALUE] = {"value", GIN_AM_OID, STORE_DATA,
                     "(data prelevel._row_ops (" KEY_OPTIONS ")) WITH (fastupdate = off)",
                     "part <= 0 OR part >= 83886080", value_entry},
};

StaticAssertDecl(PART_ID(KEY_SECTION, 0) == 83886080, "the value index's predicate");
