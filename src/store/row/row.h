/*
 * A row of a store. Each holds a part, or an anchor: an AnchorHeader, then the table row's
 * key as an index tuple, then the shredder's head unless the value was refused.
 */
#ifndef PRELEVEL_STORE_ROW_ROW_H
#define PRELEVEL_STORE_ROW_ROW_H

#include "access/htup_details.h"

#include "gist/block_box.h"
#include "util/siphash.h"

/* How a value is recognised; see identity/fingerprint.c. */
typedef Bits128 Fingerprint;

/* What an anchor has in place of a PartId. The index predicates in indexes.c know these. */
#define ANCHOR_ALONE 0
#define ANCHOR_WITH_PARTS (-1)

/* The parts of value_keys.h are numbered as one more section. */
#define KEY_SECTION SECTION_COUNT

typedef enum RowKind
{
    ROW_LONE_ANCHOR,
    ROW_ANCHOR_WITH_PARTS,
    ROW_PART,
    ROW_KEY_PART
} RowKind;

/* The type prelevel._row_data. Its header is never shortened, so the bytes are aligned. */
typedef struct RowData
{
    int32 vl_len_;
    uint16 format; /* 0 in format 1 */
    uint16 kind;   /* what the row's PartId says, for the value index, which sees only this */
} RowData;

typedef enum StoreAttribute
{
    STORE_DOCUMENT = 1,
    STORE_DATUM_LOW,
    STORE_TEXT_LOW,
    STORE_KEY_HASH,
    STORE_PART,
    STORE_DATA
} StoreAttribute;

#define STORE_ATTRIBUTE_COUNT STORE_DATA

/* Those columns, as they lie in a heap tuple. */
typedef struct StoreRow
{
    int64 document;
    uint64 datum_low; /* the low halves of the fingerprints; with key_hash, 0 in a part */
    uint64 text_low;
    uint32 key_hash;
    PartId part;
    RowData data;
} StoreRow;

typedef struct AnchorHeader
{
    uint64 datum_high;
    uint64 text_high;
    uint32 node_count;
    uint16 problem;  /* a ShredProblem */
    uint16 key_size; /* a multiple of 8 */
} AnchorHeader;

#define MAX_ROW_SIZE (sizeof(StoreRow) + PART_SIZE)

StaticAssertDecl(sizeof(StoreRow) == 40, "stored layout");
StaticAssertDecl(sizeof(AnchorHeader) == 24, "stored layout");
StaticAssertDecl(MAXIMUM_ALIGNOF == 8, "parts are read in place");
StaticAssertDecl(MAXALIGN(SizeofHeapTupleHeader) + MAX_ROW_SIZE <= MaxHeapTupleSize,
                 "a part must fit in a page");

typedef struct Anchor
{
    int64 document;
    bool has_parts;
    Fingerprint datum_fingerprint;
    Fingerprint text_fingerprint;
    uint32 key_hash;
    uint32 node_count;
    uint16 problem;
    Slice key;
    Slice head; /* empty if there is a problem */
} Anchor;

/* Checks the tuple, and points into it. */
extern const StoreRow *row_of(const HeapTupleData *tuple);

/* NULL where row_of() or anchor_of() would raise an error. */
extern const StoreRow *row_if_sound(const HeapTupleData *tuple);

/* Like row_of() for a page's item, or NULL if it is no tuple. The caller holds the content lock. */
extern const StoreRow *row_on_page(Page page, OffsetNumber offset, HeapTupleData *tuple);

/* Checks an anchor's row, and points into it. */
extern Anchor anchor_of(const StoreRow *row);

/* Checks a SQL function's argument. */
extern const RowData *row_data_argument(Datum datum);

/* From the bytes of an anchor's row. Empty if the value is not held. */
extern Slice head_in_anchor(Slice bytes);

/* Empty if the row holds no block. */
extern Slice block_bytes(PartId part, const RowData *data);

/* False if the row holds no block. */
extern bool row_block_key(const StoreRow *row, BlockBox *key);

static inline bool
row_is_anchor(const StoreRow *row)
{
    return row->part <= ANCHOR_ALONE;
}

static inline RowKind
kind_of_part(PartId part)
{
    if (part <= ANCHOR_ALONE)
        return part == ANCHOR_ALONE ? ROW_LONE_ANCHOR : ROW_ANCHOR_WITH_PARTS;
    return PART_SECTION(part) == KEY_SECTION ? ROW_KEY_PART : ROW_PART;
}

static inline Slice
row_data_bytes(const RowData *data)
{
    return (Slice){(const char *) (data + 1), VARSIZE(data) - sizeof(RowData)};
}

static inline size_t
row_size(const StoreRow *row)
{
    return offsetof(StoreRow, data) + VARSIZE(&row->data);
}

/* Into the current memory context. */
static inline const StoreRow *
row_copy(const StoreRow *row)
{
    return memcpy(palloc(row_size(row)), row, row_size(row));
}

static inline bool
fingerprint_equal(Fingerprint a, Fingerprint b)
{
    return a.low == b.low && a.high == b.high;
}

static inline bool
anchor_matches(const Anchor *anchor, Fingerprint fingerprint)
{
    return fingerprint_equal(anchor->datum_fingerprint, fingerprint) ||
           fingerprint_equal(anchor->text_fingerprint, fingerprint);
}

#endif
