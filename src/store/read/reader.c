/*
 * What a call site uses to open a value's document: anchors.c finds the anchor, whose head is
 * opened, and source.c fetches the parts if there are any. A lookup that fails says why.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "store/read/anchors.h"
#include "store/read/source.h"

struct StoreLookup
{
    ShreddedColumn column;
    bool is_shredded;
    uint64 generation; /* of the catalog when it was asked */
    bool borrows_heads;
    bool keeps_meta;
    int64 meta_document;
    Slice meta; /* of that document; its size is 0 if none is kept */
};

StoreLookup *
store_lookup_create(Oid table, AttrNumber attnum)
{
    StoreLookup *lookup = palloc0(sizeof(StoreLookup));

    lookup->column.table = table;
    lookup->column.attnum = attnum;
    return lookup;
}

void
store_lookup_keep_meta(StoreLookup *lookup)
{
    lookup->keeps_meta = true;
}

void
store_lookup_borrow_heads(StoreLookup *lookup)
{
    lookup->borrows_heads = true;
}

static void
forget_meta(StoreLookup *lookup)
{
    if (lookup->meta.size > 0)
        pfree(unconstify(char *, lookup->meta.data));
    lookup->meta = EMPTY_SLICE;
}

/* A store never changes a document's parts, and never gives its number to another. */
static void
keep_meta(StoreLookup *lookup, const StoredDocument *stored)
{
    Slice meta = stored->document.meta;

    if (meta.data == lookup->meta.data || section_is_inline(&stored->document.head, SECTION_META))
        return;
    forget_meta(lookup);

    char *copy = MemoryContextAllocHuge(GetMemoryChunkContext(lookup), meta.size);

    lookup->meta = (Slice){memcpy(copy, meta.data, meta.size), meta.size};
    lookup->meta_document = stored->number;
}

static void
resolve(StoreLookup *lookup)
{
    uint64 generation = catalog_generation;

    forget_meta(lookup);
    lookup->is_shredded =
        find_shredded_column(lookup->column.table, lookup->column.attnum, &lookup->column);
    lookup->generation = generation;
}

static char *
room_for_head(StoredDocument *stored, size_t size)
{
    return size <= sizeof(stored->head) ? stored->head.data : (stored->long_head = palloc(size));
}

LookupResult
store_open_document(StoreLookup *lookup, Datum value, StoredDocument *stored)
{
    Relation store;

    stored_document_init(stored);
    if (unlikely(lookup->generation != catalog_generation))
        resolve(lookup);
    if (!lookup->is_shredded)
        return LOOKUP_NOT_SHREDDED;
    if (lookup->column.state != STORE_READY)
        return LOOKUP_NOT_READY;

    const StoreRow *row = find_anchor(&lookup->column, value, &store);

    if (!row)
        return lookup->column.state == STORE_READY ? LOOKUP_NO_ANCHOR : LOOKUP_NOT_READY;

    Anchor anchor = anchor_of(row);

    Assert((store != NULL) == (anchor.kind == ROW_ANCHOR_WITH_PARTS));
    stored->number = anchor.document;
    stored->problem = (ShredProblem) anchor.problem;
    if (anchor.problem != SHRED_OK)
    {
        if (store)
            report_damage("a value that is not held has parts");
        return LOOKUP_NOT_HELD;
    }

    Slice head = head_of_anchor(&lookup->column, &anchor);

    if (unlikely(head.size == 0) && anchor.kind == ROW_ANCHOR_WITH_BODY)
        return lookup->column.state == STORE_READY ? LOOKUP_NO_ANCHOR : LOOKUP_NOT_READY;

    /* A copy, so that other documents can be opened while this one is in use. */
    if (!lookup->borrows_heads)
        head.data = memcpy(room_for_head(stored, head.size), head.data, head.size);
    if (store)
        stored->source = source_open(store, &lookup->column, anchor.document);
    if (store && lookup->meta_document == anchor.document)
        stored->source->source.known_meta = lookup->meta;
    document_open(&stored->document, head, store ? &stored->source->source : NULL);
    if (unlikely(is_from_other_parser(&stored->document.head)))
    {
        store_close_document(stored);
        stored->problem = SHRED_OTHER_PARSER;
        return LOOKUP_NOT_HELD;
    }
    if (lookup->keeps_meta)
        keep_meta(lookup, stored);
    return LOOKUP_FOUND;
}

void
store_release_pins(StoredDocument *stored)
{
    if (stored->source == NULL || stored->source->copies_parts)
        return;
    document_forget_pinned_parts(&stored->document);
    source_release_pins(stored->source);
}

void
store_unpin_document(StoredDocument *stored)
{
    store_release_pins(stored);
    if (stored->source != NULL)
        stored->source->copies_parts = true;
}

void
store_close_document(StoredDocument *stored)
{
    if (stored->source)
        source_close(stored->source);
    if (stored->long_head)
        pfree(stored->long_head);
    stored_document_init(stored);
}

static bool
column_is_text(const StoreLookup *lookup)
{
    return getBaseType(get_atttype(lookup->column.table, lookup->column.attnum)) != XMLOID;
}

ShredProblem
store_lookup_problem(StoreLookup *lookup, Datum value)
{
    return column_value_problem(slice_copy_terminated(slice_of_varlena(DatumGetTextPP(value))),
                                column_is_text(lookup));
}

const char *
lookup_failure_reason(const StoreLookup *lookup, LookupResult result, const StoredDocument *stored)
{
    switch (result)
    {
        case LOOKUP_NO_ANCHOR:
            return "the store has not seen this value";
        case LOOKUP_NOT_HELD:
            return psprintf("the store does not hold this value: %s",
                            shred_problem_text(stored->problem));
        case LOOKUP_NOT_READY:
            return store_state_reason(lookup->column.state);
        case LOOKUP_NOT_SHREDDED:
            return "the column is not shredded";
        case LOOKUP_FOUND:
            break;
    }
    elog(ERROR, "the lookup has not failed");
}

const char *
lookup_failure_hint(const StoreLookup *lookup, LookupResult result)
{
    if (result == LOOKUP_NO_ANCHOR)
        return "A value enters the store at the end of the statement that writes it.";
    return result == LOOKUP_NOT_READY ? store_repair_hint(&lookup->column) : NULL;
}
