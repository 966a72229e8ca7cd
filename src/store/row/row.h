/*
 * A row of a store. Each holds a part, a body, or an anchor: an AnchorHeader, then the table row's
 * key as an index tuple, then the content that the row's kind says.
 */
#ifndef PRELEVEL_STORE_ROW_ROW_H
#define PRELEVEL_STORE_ROW_ROW_H

#include "access/htup_details.h"

#include "format/block.h"
#include "util/siphash.h"

/* How a value is recognised; see identity/fingerprint.c. */
typedef Bits128 Fingerprint;

/* What an anchor has in place of a PartId. The index predicates in indexes.c know these. */
#define ANCHOR_ALONE 0
#define ANCHOR_WITH_PARTS (-1)

/* The parts of value_keys.h are numbered as one more section, and a body as the next. */
#define KEY_SECTION SECTION_COUNT
#define BODY_PART PART_ID(KEY_SECTION + 1, 0)

/*
 * A toasted value gets a new pointer whenever it is written, and so a new anchor. Its document lies
 * apart, in a body, which can then stay as it is with all its keys.
 */
typedef enum RowKind
{
    ROW_PACKED_ANCHOR,     /* a packed document */
    ROW_PLAIN_ANCHOR,      /* a head with all its sections, or nothing if the value was refused */
    ROW_ANCHOR_WITH_BODY,  /* a BodyLink */
    ROW_ANCHOR_WITH_PARTS, /* a head */
    ROW_BODY,              /* a packed document */
    ROW_KEY_PART,
    ROW_BLOCK,
    ROW_CHUNK
} RowKind;

/* The type prelevel._row_data. Its header is never shortened, so the bytes are aligned. */
typedef struct RowData
{
    int32 vl_len_;
    uint16 format;       /* 0 in format 1 */
    uint8 kind;          /* a RowKind */
    uint8 is_compressed; /* of a part */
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
    uint64 datum_low; /* the low halves of the fingerprints; 0 in a part */
    uint64 text_low;  /* a body has this in both */
    uint32 key_hash;  /* a key part has the first pre of its block here */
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

typedef struct BodyLink
{
    PartAddress address;
    uint16 flags; /* of its head, which the value index needs of an anchor */
    uint16 parser;
} BodyLink;

#define MAX_ROW_SIZE (sizeof(StoreRow) + PART_SIZE)

StaticAssertDecl(sizeof(StoreRow) == 40, "stored layout");
StaticAssertDecl(sizeof(AnchorHeader) == 24, "stored layout");
StaticAssertDecl(sizeof(BodyLink) == 10, "stored layout");
StaticAssertDecl(MAXIMUM_ALIGNOF == 8, "parts are read in place");
StaticAssertDecl(MAXALIGN(SizeofHeapTupleHeader) + MAX_ROW_SIZE <= MaxHeapTupleSize,
                 "a part must fit in a page");

typedef struct Anchor
{
    int64 document;
    RowKind kind;
    Fingerprint datum_fingerprint;
    Fingerprint text_fingerprint;
    uint32 key_hash;
    uint32 node_count;
    uint16 problem;
    Slice key;
    Slice content; /* empty if there is a problem */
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

/* These check the sizes. */
extern Slice anchor_content(const RowData *anchor);
extern BodyLink body_link(Slice content);

/* Whether other rows belong to it. */
static inline bool
anchor_has_parts(const Anchor *anchor)
{
    return anchor->kind == ROW_ANCHOR_WITH_BODY || anchor->kind == ROW_ANCHOR_WITH_PARTS;
}

static inline bool
row_is_anchor(const StoreRow *row)
{
    return row->part <= ANCHOR_ALONE;
}

/* Of a row that is no anchor. */
static inline RowKind
kind_of_part(PartId part)
{
    if (PART_SECTION(part) == SECTION_BLOCKS)
        return ROW_BLOCK;
    return part == BODY_PART                   ? ROW_BODY
           : PART_SECTION(part) == KEY_SECTION ? ROW_KEY_PART
                                               : ROW_CHUNK;
}

static inline bool
row_kind_is_sound(const StoreRow *row)
{
    RowKind kind = row->data.kind;

    if (row->part > ANCHOR_ALONE)
        return kind == kind_of_part(row->part);
    return row->part == ANCHOR_ALONE
               ? kind == ROW_PACKED_ANCHOR || kind == ROW_PLAIN_ANCHOR
               : kind == ROW_ANCHOR_WITH_BODY || kind == ROW_ANCHOR_WITH_PARTS;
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
