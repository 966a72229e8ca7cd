/*
 * Writes a store's rows and index entries, for triggers and builds. A small document is packed into
 * one row. Of any other the shredder hands over each part as it fills. The anchor comes last, since
 * it holds the other rows' addresses. No row is ever updated.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/snapmgr.h"

#include "shred/shred.h"
#include "store/catalog/inspect.h"
#include "store/read/source.h"
#include "store/relation/relation.h"
#include "store/row/row_scan.h"
#include "store/row/value_keys.h"
#include "store/search/coverage.h"
#include "store/value_index/value_batch.h"
#include "store/write/anchor_pages.h"
#include "store/write/writer.h"
#include "tree/packing.h"

/* A longer value is unlikely to fit in a row when it is packed. */
#define MAX_PACKED_VALUE_SIZE ((size_t) 96 * 1024)

/* A query reads a little from each of many parts of a larger one, and does so best in place. */
#define MAX_COMPRESSED_VALUE_SIZE ((size_t) 4 * 1024 * 1024)

typedef struct InsertTarget
{
    Relation index;
    StoreIndex kind;
    IndexInfo *info;
} InsertTarget;

typedef struct DocumentSink
{
    PartSink sink;
    StoreWriter *writer;
    int64 document;
    bool compresses;
    StringInfoData compressed;
    MemoryContext memory;
    List *parts; /* their ItemPointers, in case the shredder refuses the value after all */
    StringInfoData meta_addresses; /* of the meta section's chunks, which the head does not list */
} DocumentSink;

static void
add_index(StoreWriter *writer, Oid oid, bool only_values)
{
    Relation index = index_open(oid, RowExclusiveLock);
    StoreIndex kind = store_index_kind(index->rd_indextuple);

    if (kind == STORE_INDEX_COUNT || !index->rd_index->indisready ||
        (only_values && kind != INDEX_VALUE))
    {
        index_close(index, RowExclusiveLock);
        return;
    }

    InsertTarget *target = palloc(sizeof(InsertTarget));
    int columns = IndexRelationGetNumberOfKeyAttributes(index);

    /* Without the predicate and the expression, for which indexes.c has functions. */
    *target = (InsertTarget){index, kind, makeNode(IndexInfo)};
    target->info->ii_NumIndexAttrs = target->info->ii_NumIndexKeyAttrs = columns;
    target->info->ii_Am = index->rd_rel->relam;
    target->info->ii_Context = CurrentMemoryContext;
    writer->insert_targets = lappend(writer->insert_targets, target);
}

bool
writer_open(StoreWriter *writer, ShreddedColumn *column)
{
    Relation store = open_kept_store(column, RowExclusiveLock);
    ListCell *cell;

    if (!store)
        return false;
    begin_writing();
    *writer = (StoreWriter){.store = store,
                            .is_text = column->is_text,
                            .rules = key_rules(column->settings.paths, column->settings.words),
                            .row = palloc(MAX_ROW_SIZE)};
    foreach (cell, RelationGetIndexList(store))
        add_index(writer, lfirst_oid(cell), false);
    foreach (cell, writer->insert_targets)
    {
        const InsertTarget *target = lfirst(cell);

        if (RelationGetRelid(target->index) == column->indexes[target->kind])
            writer->indexes[target->kind] = target->index;
    }
    for (int kind = 0; kind < STORE_INDEX_COUNT; kind++)
        if (!writer->indexes[kind])
            report_damage("an index is missing");
    return true;
}

void
writer_open_new(StoreWriter *writer, const ShreddedColumn *column)
{
    begin_writing();
    *writer = (StoreWriter){.store = table_open(column->store, AccessExclusiveLock),
                            .is_text = column->is_text,
                            .rules = key_rules(column->settings.paths, column->settings.words),
                            .bulk = GetBulkInsertState(),
                            .row = palloc(MAX_ROW_SIZE)};

    ListCell *cell;

    foreach (cell, RelationGetIndexList(writer->store))
        add_index(writer, lfirst_oid(cell), true);
}

void
writer_close(StoreWriter *writer)
{
    ListCell *cell;

    if (writer->bulk)
    {
        FreeBulkInsertState(writer->bulk);
        value_batch_flush();
    }
    else
        note_written(RelationGetRelid(writer->store));

    /* The lock on the store keeps them as they are, and many partitions would need many locks. */
    foreach (cell, writer->insert_targets)
        index_close(((InsertTarget *) lfirst(cell))->index, RowExclusiveLock);
    table_close(writer->store, NoLock);
}

static void
index_row(StoreWriter *writer, ItemPointer tid)
{
    ListCell *cell;

    foreach (cell, writer->insert_targets)
    {
        const InsertTarget *target = lfirst(cell);
        bool nulls[2] = {false, false};
        IndexEntry entry;

        if (!store_indexes[target->kind].entry(writer->row, &entry))
            continue;
        if (target->kind == INDEX_VALUE)
            value_batch_add(target->index, writer->row, tid);
        else
            index_insert(target->index, entry.values, nulls, tid, writer->store, UNIQUE_CHECK_NO,
                         false, target->info);
    }
}

/*
 * A build freezes its rows, since nobody else sees the relation before the commit. Logical decoding
 * has no use for any of these rows.
 */
static ItemPointerData
insert_row(StoreWriter *writer, size_t size)
{
    StoreRow *row = writer->row;
    Datum values[STORE_ATTRIBUTE_COUNT] = {
        Int64GetDatum(row->document),  UInt64GetDatum(row->datum_low),
        UInt64GetDatum(row->text_low), Int32GetDatum((int32) row->key_hash),
        Int32GetDatum(row->part),      PointerGetDatum(&row->data)};
    bool nulls[STORE_ATTRIBUTE_COUNT] = {0};
    int options = HEAP_INSERT_NO_LOGICAL;

    if (writer->bulk)
        options |= HEAP_INSERT_FROZEN;
    SET_VARSIZE(&row->data, sizeof(RowData) + size);
    row->data.format = FORMAT_VERSION;

    HeapTuple tuple = heap_form_tuple(RelationGetDescr(writer->store), values, nulls);

    if (row->data.kind == ROW_ANCHOR_WITH_BODY)
        insert_among_anchors(writer->store, tuple, GetCurrentCommandId(true), options);
    else
        heap_insert(writer->store, tuple, GetCurrentCommandId(true), options, writer->bulk);

    ItemPointerData tid = tuple->t_self;

    heap_freetuple(tuple);
    index_row(writer, &tid);
    return tid;
}

static bool
number_is_taken(StoreWriter *writer, int64 document)
{
    RowScan scan;

    if (writer->bulk)
        return false;

    /* Any index entry counts, since the block index may still have the dead row too. */
    row_scan_begin(&scan, writer->store, writer->indexes[INDEX_PART], SnapshotAny, document, NULL);
    scan.scan->ignore_killed_tuples = false;

    bool taken = index_getnext_tid(scan.scan, ForwardScanDirection) != NULL;

    row_scan_end(&scan);
    return taken;
}

/* The caller has set the row's part, and any other column that is not to be 0. */
static PartAddress
insert_part(DocumentSink *sink, StoreRow columns, Slice bytes, bool compresses)
{
    StoreRow *row = sink->writer->row;
    MemoryContext caller = MemoryContextSwitchTo(sink->memory);
    ItemPointer tid = palloc(sizeof(ItemPointerData));
    PartAddress address;

    if (bytes.size > PART_SIZE)
        elog(ERROR, "a part of %zu bytes does not fit in a page", bytes.size);

    /* Transaction IDs wrap around, and parts are found by their document's number alone. */
    while (sink->parts == NIL && number_is_taken(sink->writer, sink->document))
        sink->document = next_document_number();

    *row = columns;
    row->document = sink->document;
    row->data.kind = kind_of_part(row->part);
    resetStringInfo(&sink->compressed);
    if (compresses)
        compress_part(&sink->compressed, row->part, bytes);
    row->data.is_compressed = compresses && (size_t) sink->compressed.len < bytes.size;
    if (row->data.is_compressed)
        bytes = (Slice){sink->compressed.data, sink->compressed.len};
    memcpy(row + 1, bytes.data, bytes.size);
    *tid = insert_row(sink->writer, bytes.size);
    sink->parts = lappend(sink->parts, tid);
    MemoryContextSwitchTo(caller);

    StaticAssertStmt(sizeof(PartAddress) == sizeof(ItemPointerData), "an address is a TID");
    memcpy(&address, tid, sizeof(PartAddress));
    if (PART_SECTION(columns.part) == SECTION_META)
        appendBinaryStringInfo(&sink->meta_addresses, (char *) &address, sizeof(address));
    return address;
}

static PartAddress
put_part(PartSink *part_sink, PartId part, Slice bytes)
{
    DocumentSink *sink = (DocumentSink *) part_sink;

    return insert_part(sink, (StoreRow){.part = part}, bytes, sink->compresses);
}

/* No query reads its bytes. */
static void
put_key_part(void *sink, PartId part, uint32 first_pre, Slice bytes)
{
    (void) insert_part(sink, (StoreRow){.key_hash = first_pre, .part = part}, bytes, true);
}

/* A listed path may ask about nodes that come later, so keys are made once the parts are there. */
static void
write_key_parts(DocumentSink *sink, Slice head)
{
    StoreWriter *writer = sink->writer;
    StoreSource *source = source_of_new_parts(writer->store, sink->document,
                                              (const PartAddress *) sink->meta_addresses.data);
    Document doc;

    document_open(&doc, head, &source->source);
    make_key_parts(&doc, sink->document, writer->rules, put_key_part, sink);
    source_close(source);
}

static bool
anchor_fits(Slice key, size_t head_size)
{
    return sizeof(AnchorHeader) + key.size + head_size <= PART_SIZE;
}

static void
insert_anchor(StoreWriter *writer, const Anchor *anchor)
{
    AnchorHeader *header = (AnchorHeader *) (writer->row + 1);
    char *key = (char *) (header + 1);

    if (!anchor_fits(anchor->key, anchor->content.size))
        elog(ERROR, "an anchor of %zu bytes does not fit in a page", anchor->content.size);
    *writer->row = (StoreRow){.document = anchor->document,
                              .datum_low = anchor->datum_fingerprint.low,
                              .text_low = anchor->text_fingerprint.low,
                              .key_hash = anchor->key_hash,
                              .part = anchor_has_parts(anchor) ? ANCHOR_WITH_PARTS : ANCHOR_ALONE,
                              .data.kind = anchor->kind};
    *header = (AnchorHeader){anchor->datum_fingerprint.high, anchor->text_fingerprint.high,
                             anchor->node_count, anchor->problem, (uint16) anchor->key.size};
    memcpy(key, anchor->key.data, anchor->key.size);
    memcpy(key + anchor->key.size, anchor->content.data, anchor->content.size);
    insert_row(writer, sizeof(AnchorHeader) + anchor->key.size + anchor->content.size);
}

/* False if the document does not pack into one row. Otherwise the anchor gets its content. */
static bool
write_packed(DocumentSink *sink, Slice text, bool is_toasted, Anchor *anchor)
{
    StringInfoData packed;
    Document doc;

    if (text.size > MAX_PACKED_VALUE_SIZE)
        return false;
    anchor->problem = shred_column_value_in_memory(text, sink->writer->is_text, &doc);
    if (anchor->problem != SHRED_OK)
        return true;
    initStringInfo(&packed);
    if (!pack_document(&doc, &packed) || packed.len > PART_SIZE)
        return false;
    anchor->node_count = doc.head.node_count;
    anchor->kind = ROW_PACKED_ANCHOR;
    anchor->content = (Slice){packed.data, packed.len};
    if (!is_toasted && anchor_fits(anchor->key, packed.len))
        return true;

    uint64 text_low = anchor->text_fingerprint.low;
    StoreRow columns = {.datum_low = text_low, .text_low = text_low, .part = BODY_PART};
    BodyLink link = {insert_part(sink, columns, anchor->content, false), doc.head.flags,
                     doc.head.parser};

    anchor->kind = ROW_ANCHOR_WITH_BODY;
    anchor->content = slice_copy((Slice){(const char *) &link, sizeof(link)});
    return true;
}

static void
write_in_parts(DocumentSink *sink, Slice text, Anchor *anchor)
{
    Shredded shredded = shred_column_value(text, sink->writer->is_text, &sink->sink);
    ListCell *cell;

    anchor->problem = shredded.problem;
    if (shredded.problem != SHRED_OK)
    {
        foreach (cell, sink->parts)
            delete_row(sink->writer, lfirst(cell));
        return;
    }
    anchor->content = shredded.head;
    anchor->node_count = ((const DocumentHead *) shredded.head.data)->node_count;
    if (sink->parts == NIL)
        return;
    anchor->kind = ROW_ANCHOR_WITH_PARTS;
    write_key_parts(sink, shredded.head);
}

void
write_document(StoreWriter *writer, ColumnValue *value, const RowKey *key)
{
    Slice text = value_terminated_text(value);
    Anchor anchor = {.kind = ROW_PLAIN_ANCHOR,
                     .datum_fingerprint = value->datum_fingerprint,
                     .text_fingerprint = value->text_fingerprint,
                     .key_hash = key->hash,
                     .key = key_image(key),
                     .content = EMPTY_SLICE};
    DocumentSink sink = {.sink = {put_part, PART_SIZE - sizeof(AnchorHeader) - anchor.key.size},
                         .writer = writer,
                         .document = next_document_number(),
                         .compresses = text.size <= MAX_COMPRESSED_VALUE_SIZE,
                         .memory = CurrentMemoryContext};

    Assert(anchor_fits(anchor.key, sizeof(DocumentHead)));
    initStringInfo(&sink.compressed);
    initStringInfo(&sink.meta_addresses);
    if (!write_packed(&sink, text, VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value->datum)),
                      &anchor))
        write_in_parts(&sink, text, &anchor);
    anchor.document = sink.document;
    insert_anchor(writer, &anchor);
}

bool
write_anchor_again(StoreWriter *writer, const Anchor *old, Fingerprint datum_fingerprint,
                   const RowKey *key)
{
    Anchor anchor = *old;

    anchor.datum_fingerprint = datum_fingerprint;
    anchor.key = key_image(key);
    anchor.key_hash = key->hash;

    /* A document in its anchor is made anew: making its keys would report any damage. */
    if (!anchor_has_parts(&anchor) || !anchor_fits(anchor.key, anchor.content.size) ||
        (anchor.kind == ROW_ANCHOR_WITH_PARTS ? !head_can_be_opened(anchor.content)
                                              : anchor.content.size != sizeof(BodyLink)))
        return false;
    insert_anchor(writer, &anchor);
    return true;
}

static bool
written_by_this_command(Relation store, ItemPointer row)
{
    HeapTupleData tuple = {.t_self = *row};
    Buffer buffer;

    if (!heap_fetch(store, SnapshotAny, &tuple, &buffer, false))
        return false;
    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    bool written = TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(tuple.t_data)) &&
                   HeapTupleHeaderGetCmin(tuple.t_data) >= GetCurrentCommandId(false);

    UnlockReleaseBuffer(buffer);
    return written;
}

bool
delete_row(StoreWriter *writer, ItemPointer row)
{
    TM_FailureData failure;

    Assert(CheckRelationLockedByMe(writer->store, RowExclusiveLock, true));
    CHECK_FOR_INTERRUPTS();

    /* The heap lets no command delete what it has inserted. */
    if (written_by_this_command(writer->store, row))
        CommandCounterIncrement();
    return heap_delete(writer->store, row, GetCurrentCommandId(true), InvalidSnapshot, false,
                       &failure, false) == TM_Ok;
}

void
claim_pointer(StoreWriter *writer, ColumnValue *value)
{
    RowScan scan;
    const StoreRow *row;

    if (!VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value->datum)))
        return;
    row_scan_begin(&scan, writer->store, writer->indexes[INDEX_DATUM], SnapshotSelf,
                   (int64) value->datum_fingerprint.low, NULL);
    while ((row = row_scan_next_sound(&scan)))
    {
        Anchor anchor = anchor_of(row);

        if (!fingerprint_equal(anchor.datum_fingerprint, value->datum_fingerprint))
            continue;
        value_read(value);
        if (fingerprint_equal(anchor.text_fingerprint, value->text_fingerprint) ||
            !delete_row(writer, &scan.tuple->t_self))
            continue;
        anchor.datum_fingerprint = anchor.text_fingerprint;
        insert_anchor(writer, &anchor);
    }
    row_scan_end(&scan);
}

void
delete_parts(StoreWriter *writer, int64 document)
{
    RowScan scan;
    const StoreRow *row;

    row_scan_begin(&scan, writer->store, writer->indexes[INDEX_PART], SnapshotSelf, document, NULL);
    while ((row = row_scan_next_sound(&scan)))
        if (!row_is_anchor(row))
            delete_row(writer, &scan.tuple->t_self);
    row_scan_end(&scan);
}
