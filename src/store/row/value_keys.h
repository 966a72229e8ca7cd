/* What a store's row puts into the value index: its block's keys, and the store's own. */
#ifndef PRELEVEL_STORE_ROW_VALUE_KEYS_H
#define PRELEVEL_STORE_ROW_VALUE_KEYS_H

#include "format/keys.h"
#include "store/row/row.h"

#define KEY_ANCHOR ((ValueKey) -1)     /* every anchor, so that documents can be counted */
#define KEY_BLOCK_PART ((ValueKey) -2) /* every block that has a row of its own */

/* An anchor has one of these too, unless every probe speaks of it. Their order makes the ranges. */
#define KEY_MALFORMED ((ValueKey) -3)      /* every call fails on the value */
#define KEY_FRAGMENT ((ValueKey) -4)       /* the built-ins fail on it, and our functions read it */
#define KEY_VISIT_STANDARD ((ValueKey) -5) /* probes of the standard dialect say nothing of it */
#define KEY_VISIT_ALWAYS ((ValueKey) -6)   /* no probe says anything of it */

/* On the blocks that have rows of their own. Two documents may share it. */
static inline ValueKey
document_key(int64 document)
{
    return PG_INT64_MIN + (document & (PG_INT64_MAX >> 1));
}

static inline KeyRange
one_key(ValueKey key)
{
    return (KeyRange){key, key};
}

/* The anchors that every search returns. */
static inline KeyRange
visit_keys(bool standard_dialect)
{
    return (KeyRange){KEY_VISIT_ALWAYS, standard_dialect ? KEY_FRAGMENT : KEY_VISIT_ALWAYS};
}

/* The anchors of the values on which the built-ins can only fail. */
static inline KeyRange
failing_keys(void)
{
    return (KeyRange){KEY_FRAGMENT, KEY_MALFORMED};
}

/* Every element and attribute of that name has one of these. */
static inline KeyRange
name_keys(uint32 name)
{
    return (KeyRange){opaque_key(name), make_key(name, KEY_STRING, PG_UINT32_MAX)};
}

static inline bool
range_has_key(KeyRange range, ValueKey key)
{
    return key >= range.low && key <= range.high;
}

/* One of the last four, or else KEY_ANCHOR. */
extern ValueKey anchor_marker(const RowData *anchor);

/* The index's entry, a bigint[]. False if the index leaves the row out. */
extern bool row_value_keys(const StoreRow *row, Datum *keys);

#endif
