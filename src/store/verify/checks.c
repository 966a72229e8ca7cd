/*
 * The checks of one row. A table's row must have an anchor whose document equals a fresh shred of
 * its value. A store's row must be in every index that it belongs in, and an anchor must have its
 * row in the table, and a part its anchor.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_am.h"
#include "miscadmin.h"

#include "index/key_search.h"
#include "store/identity/fingerprint.h"
#include "store/read/source.h"
#include "store/row/value_keys.h"
#include "store/verify/verify.h"

static bool
same_outline(const DocumentHead *a, const DocumentHead *b)
{
    return memcmp(a, b, offsetof(DocumentHead, section_sizes)) == 0 &&
           a->section_sizes[SECTION_TEXT] == b->section_sizes[SECTION_TEXT] &&
           a->section_sizes[SECTION_VALUES] == b->section_sizes[SECTION_VALUES] &&
           memcmp(a->name_counts, b->name_counts, sizeof(a->name_counts)) == 0 &&
           a->uri_count == b->uri_count;
}

/* The name entries and the URI entries, which lie before the directory. */
static Slice
name_table(const Document *doc)
{
    const char *start = (const char *) doc->names[0];

    return (Slice){start, (const char *) doc->directory - start};
}

static Slice
read_block(Document *doc, uint32 index)
{
    const BlockHeader *header = document_block(doc, index)->header;

    return (Slice){(const char *) header, block_size(header->node_count)};
}

static bool
same_blocks(Document *a, Document *b)
{
    for (uint32 i = 0; i < a->head.block_count; i++)
        if (a->directory[i].min_level != b->directory[i].min_level ||
            a->directory[i].max_level != b->directory[i].max_level ||
            !slice_equal(read_block(a, i), read_block(b, i)))
            return false;
    return true;
}

static bool
same_section(Document *a, Document *b, Section section)
{
    uint32 size = a->head.section_sizes[section];

    for (uint32 start = 0, end; start < size; start = end)
    {
        end = start + Min(size - start, PART_SIZE);
        if (!slice_equal(document_peek_some(a, section, start, end),
                         document_peek_some(b, section, start, end)))
            return false;
    }
    return true;
}

static const char *
first_difference(Document *stored, Document *fresh)
{
    if (!same_outline(&stored->head, &fresh->head))
        return "the stored document's header differs from the value";
    if (!slice_equal(name_table(stored), name_table(fresh)) ||
        !slice_equal(stored->strings, fresh->strings))
        return "the stored names differ from the value";
    if (!same_blocks(stored, fresh))
        return "the stored nodes differ from the value";

    /* The Level index is a part of the values section. */
    if (!same_section(stored, fresh, SECTION_TEXT) || !same_section(stored, fresh, SECTION_VALUES))
        return "the stored text differs from the value";
    return NULL;
}

static uint32
parts_needed(const DocumentHead *head)
{
    uint32 count = 0;

    for (Section section = 0; section < SECTION_COUNT; section++)
        if (!section_is_inline(head, section))
            count += section == SECTION_BLOCKS
                         ? head->block_count
                         : Max(1, (head->section_sizes[section] + PART_SIZE - 1) / PART_SIZE);
    return count;
}

/* A reader also follows an address to a deleted part, which vacuum is about to remove. */
static const char *
check_part_count(const Audit *audit, int64 document, uint32 needed)
{
    RowScan scan;
    const StoreRow *row;
    uint32 count = 0;

    row_scan_begin(&scan, audit->store, audit->indexes[INDEX_PART], audit->snapshot, document,
                   NULL);
    while ((row = row_scan_next(&scan)))
        count += !row_is_anchor(row);
    row_scan_end(&scan);
    return count == needed ? NULL
                           : psprintf("the stored document has %u parts, not %u", count, needed);
}

/* Compares the key parts that a fresh shred would get with those that are there. */
typedef struct KeyPartCheck
{
    const Audit *audit;
    int64 document;
    uint32 count;
    bool differs;
} KeyPartCheck;

static void
compare_key_part(void *arg, PartId part, uint32 first_pre, Slice bytes)
{
    KeyPartCheck *check = arg;
    const Audit *audit = check->audit;
    RowScan scan;

    row_scan_begin(&scan, audit->store, audit->indexes[INDEX_PART], audit->snapshot,
                   check->document, &part);

    const StoreRow *row = row_scan_next(&scan);

    check->differs |=
        row != NULL && (row->key_hash != first_pre || !slice_equal(part_bytes(&row->data), bytes));
    check->count++;
    row_scan_end(&scan);
}

static const char *
check_parts(const Audit *audit, int64 document, const DocumentHead *stored, Document *fresh)
{
    KeyPartCheck check = {audit, document};

    make_key_parts(fresh, document, key_rules_of_index(audit->values.relation, 1), compare_key_part,
                   &check);
    if (check.differs)
        return "the stored index keys differ from the value";
    return check_part_count(audit, document, parts_needed(stored) + check.count);
}

/*
 * Whether another libxml2 may have written the anchor, and read the value otherwise. No call uses
 * such an anchor's document. `fresh` is NULL if the value cannot be held now.
 */
static bool
is_parsers_doing(const Anchor *anchor, Slice head, const Document *fresh)
{
    HeadView view;

    if (head.size == 0)
        return anchor->problem != SHRED_OK && anchor->problem != SHRED_NOT_A_DOCUMENT &&
               anchor->problem != SHRED_MALFORMED && !anchor_has_parts(anchor) &&
               anchor->node_count == 0 && (fresh == NULL || fresh->head.parser != 0);
    head_open(&view, head);
    return anchor->problem == SHRED_OK && is_from_other_parser(view.head);
}

/* Empty if the anchor has no content, or its body is missing. */
static Slice
stored_head(Audit *audit, const Anchor *anchor)
{
    Unpacker *unpacker = unpacker_create(CurrentMemoryContext);

    if (anchor->kind == ROW_ANCHOR_WITH_BODY)
        return unpack_body(audit->store, &audit->column, anchor, &(BlockNumber){0}, unpacker);
    return anchor->kind == ROW_PACKED_ANCHOR ? unpack_document(unpacker, anchor->content)
                                             : anchor->content;
}

/* An unpacked document has one block and its own order of strings, so the fresh one is packed too.
 */
static const char *
check_packed(const Audit *audit, const Anchor *anchor, Slice head, Document *fresh)
{
    StringInfoData packed;
    Document stored;

    initStringInfo(&packed);
    if (!pack_document(fresh, &packed))
        return "the row's entry in the store differs from the value";
    document_open(
        fresh,
        unpack_document(unpacker_create(CurrentMemoryContext), (Slice){packed.data, packed.len}),
        NULL);
    document_open(&stored, head, NULL);

    const char *problem = first_difference(&stored, fresh);

    if (problem || anchor->kind == ROW_PACKED_ANCHOR)
        return problem;
    if (body_link(anchor->content).flags != stored.head.flags ||
        body_link(anchor->content).parser != stored.head.parser)
        return "the row's entry in the store differs from the value";
    return check_part_count(audit, anchor->document, 1);
}

/*
 * Whether a stored document equals a fresh shred of its value. The two may keep different sections
 * inside their heads, since the room there depends on the key that the row had at first.
 */
static const char *
check_document(Audit *audit, const Anchor *anchor, Slice xml)
{
    /* It claims nothing about the value. */
    if (anchor->problem == SHRED_NO_MEMORY && !anchor_has_parts(anchor))
        return NULL;

    Document fresh;
    Document stored;
    ShredMode mode = audit->column.is_text ? SHRED_AS_CAST : SHRED_AS_BUILTIN;
    Shredded shredded = shred_in_memory(xml, mode, &fresh);
    bool is_held = shredded.problem == SHRED_OK;

    if (shredded.problem == SHRED_NOT_A_DOCUMENT)
        shredded.problem = column_value_problem(slice_copy_terminated(xml), audit->column.is_text);

    Slice head = stored_head(audit, anchor);

    if (head.size == 0 && anchor->kind == ROW_ANCHOR_WITH_BODY)
        return "the stored document is missing";
    if (is_parsers_doing(anchor, head, is_held ? &fresh : NULL))
        return NULL;
    if (anchor->problem != shredded.problem ||
        anchor->node_count != (is_held ? fresh.head.node_count : 0) ||
        (!is_held && (anchor_has_parts(anchor) || head.size > 0)))
        return "the row's entry in the store differs from the value";
    if (!is_held)
        return NULL;
    if (anchor->kind == ROW_PACKED_ANCHOR || anchor->kind == ROW_ANCHOR_WITH_BODY)
        return check_packed(audit, anchor, head, &fresh);

    StoreSource *source =
        source_open(table_open(audit->column.store, NoLock), &audit->column, anchor->document);

    document_open(&stored, head, anchor_has_parts(anchor) ? &source->source : NULL);

    const char *problem = first_difference(&stored, &fresh);

    source_close(source);
    if (problem || !anchor_has_parts(anchor))
        return problem;
    return check_parts(audit, anchor->document, &stored.head, &fresh);
}

static bool
btree_has(const Audit *audit, StoreIndex index, int64 first, int32 second, ItemPointer tid)
{
    RowScan scan;
    ItemPointer found;

    row_scan_begin(&scan, audit->store, audit->indexes[index], audit->snapshot, first, &second);
    while ((found = index_getnext_tid(scan.scan, ForwardScanDirection)) &&
           tid_rank(*found) != tid_rank(*tid))
        CHECK_FOR_INTERRUPTS();
    row_scan_end(&scan);
    return found != NULL;
}

static bool
block_index_has(const Audit *audit, const BlockBox *key, ItemPointer tid)
{
    IndexScanDesc scan = scan_blocks(audit->store, audit->indexes[INDEX_BLOCK], key, true);
    ItemPointer entry;
    bool found = false;

    while (!found && (entry = index_getnext_tid(scan, ForwardScanDirection)))
    {
        bool is_null;
        Datum box = heap_getattr(scan->xs_hitup, 1, scan->xs_hitupdesc, &is_null);

        CHECK_FOR_INTERRUPTS();
        found = tid_rank(*entry) == tid_rank(*tid) && !is_null &&
                memcmp(DatumGetBlockBox(box), key, sizeof(BlockBox)) == 0;
    }
    index_endscan(scan);
    return found;
}

static bool
value_index_has(Audit *audit, const RowData *data, ItemPointer tid)
{
    TidList found = tid_list_create(SIZE_MAX);
    KeySet keys;

    key_set_init(&keys);
    add_row_keys(data, key_rules_of_index(audit->values.relation, 1), &keys);
    for (uint32 i = 0; i < keys.count; i++)
    {
        RowSink sink = {tid_rank(*tid), tid_rank(*tid), PG_INT64_MAX, &found};
        KeyQuery query = query_for_key(key_at(&keys, i));

        found.count = 0;
        find_rows_with_keys(&audit->values, &query, &sink);
        if (found.count == 0)
            return false;
    }
    return true;
}

static bool
index_has(Audit *audit, StoreIndex index, const IndexEntry *entry, ItemPointer tid)
{
    if (index == INDEX_BLOCK)
        return block_index_has(audit, &entry->box, tid);
    if (index == INDEX_VALUE)
        return value_index_has(audit, (const RowData *) DatumGetPointer(entry->values[0]), tid);
    Assert(store_indexes[index].method == BTREE_AM_OID);
    return btree_has(audit, index, DatumGetInt64(entry->values[0]), DatumGetInt32(entry->values[1]),
                     tid);
}

/* Whether each index leads to the row. Entries for other rows do no harm. */
static const char *
check_index_entries(Audit *audit, const StoreRow *row, ItemPointer tid)
{
    IndexEntry entry;

    for (StoreIndex index = 0; index < STORE_INDEX_COUNT; index++)
        if (store_indexes[index].entry(row, &entry) && !index_has(audit, index, &entry, tid))
            return psprintf("the store's %s index lacks an entry", store_indexes[index].name);
    return NULL;
}

/* False if the value is NULL. */
static bool
read_value(const Audit *audit, TupleTableSlot *row, ColumnValue *value)
{
    bool is_null;
    Datum datum = slot_getattr(row, audit->column.attnum, &is_null);

    if (is_null)
        return false;
    value_init(value, &audit->column, datum);
    value_read(value);
    return true;
}

static List *
add_anchors(const Audit *audit, StoreIndex index, Fingerprint text_fingerprint, List *anchors)
{
    int32 key_hash = (int32) audit->key.hash;
    RowScan scan;
    const StoreRow *row;

    row_scan_begin(&scan, audit->store, audit->indexes[index], audit->snapshot,
                   (int64) text_fingerprint.low, &key_hash);
    while ((row = row_scan_next(&scan)))
    {
        Anchor *anchor = palloc(sizeof(Anchor));

        *anchor = anchor_of(row_copy(row));
        if (fingerprint_equal(anchor->text_fingerprint, text_fingerprint) &&
            key_equals_image(&audit->key, anchor->key))
            anchors = lappend(anchors, anchor);
    }
    row_scan_end(&scan);
    return anchors;
}

/* Those with the audit's key. There can be several until a deferred key is checked. */
static List *
anchors_with_text(const Audit *audit, Fingerprint text_fingerprint)
{
    return add_anchors(audit, INDEX_TEXT, text_fingerprint,
                       add_anchors(audit, INDEX_DATUM, text_fingerprint, NIL));
}

static int
count_rows_with_text(const Audit *audit, Fingerprint text_fingerprint)
{
    IndexScanDesc scan =
        key_scan_begin(&audit->key, audit->table, audit->key_index, audit->snapshot);
    TupleTableSlot *row = table_slot_create(audit->table, NULL);
    ColumnValue value;
    RowKey key;
    int count = 0;

    while (index_getnext_slot(scan, ForwardScanDirection, row))
    {
        key_of_row(&key, &audit->column, audit->key_shape, row);
        count += key.hash == audit->key.hash && read_value(audit, row, &value) &&
                 fingerprint_equal(value.text_fingerprint, text_fingerprint);
    }
    ExecDropSingleTupleTableSlot(row);
    index_endscan(scan);
    return count;
}

const char *
check_table_row(Audit *audit, TupleTableSlot *row)
{
    const char *problem = "the row has no entry in the store";
    ColumnValue value;
    ListCell *cell;

    key_of_row(&audit->key, &audit->column, audit->key_shape, row);
    if (!read_value(audit, row, &value))
        return NULL;
    foreach (cell, anchors_with_text(audit, value.text_fingerprint))
        if ((problem = check_document(audit, lfirst(cell), value.text)))
            break;
    return problem;
}

/* The hash vouches for the key before any function of its type sees it. */
static bool
read_key(Audit *audit, const Anchor *anchor)
{
    RowKey key = {.shape = audit->key_shape};

    if (!key_from_image(&key, anchor->key) || key.is_absent || key_hash(&key) != anchor->key_hash)
        return false;
    audit->key = key;
    audit->key.hash = anchor->key_hash;
    return true;
}

static const char *
check_anchor(Audit *audit, const StoreRow *row, ItemPointer tid)
{
    Anchor anchor = anchor_of(row);

    if (!read_key(audit, &anchor))
        return "an entry in the store has a damaged primary key";

    const char *problem = check_index_entries(audit, row, tid);

    if (problem)
        return problem;

    int rows = count_rows_with_text(audit, anchor.text_fingerprint);
    int anchors = list_length(anchors_with_text(audit, anchor.text_fingerprint));

    if (rows == 0)
        return "an entry in the store has no row in the table";
    return anchors == rows ? NULL : psprintf("%d rows have %d entries in the store", rows, anchors);
}

static const char *
check_part(Audit *audit, const StoreRow *row, ItemPointer tid)
{
    RowScan scan;

    row_scan_begin(&scan, audit->store, audit->indexes[INDEX_PART], audit->snapshot, row->document,
                   &(int32){ANCHOR_WITH_PARTS});

    const StoreRow *found = row_scan_next(&scan);

    if (found)
    {
        Anchor anchor = anchor_of(row_copy(found));

        read_key(audit, &anchor);
    }
    row_scan_end(&scan);
    return found ? check_index_entries(audit, row, tid)
                 : "a part of a stored document belongs to no entry";
}

const char *
check_store_row(Audit *audit, TupleTableSlot *slot)
{
    const StoreRow *row = row_of(ExecFetchSlotHeapTuple(slot, false, NULL));

    if (row->data.format != FORMAT_VERSION)
        return "an entry in the store is of an unknown format";
    return row_is_anchor(row) ? check_anchor(audit, row, &slot->tts_tid)
                              : check_part(audit, row, &slot->tts_tid);
}
