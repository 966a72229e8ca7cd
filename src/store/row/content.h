/* What a row holds of a document, which may be packed or compressed. */
#ifndef PRELEVEL_STORE_ROW_CONTENT_H
#define PRELEVEL_STORE_ROW_CONTENT_H

#include "gist/block_box.h"
#include "lib/stringinfo.h"
#include "store/row/row.h"

/* Appends the part for a row with RowData.is_compressed. The bytes may grow by one. */
extern void compress_part(StringInfo out, PartId part, Slice bytes);

/* Into PART_SIZE aligned bytes. */
extern Slice decompress_part(const RowData *data, char *buffer);

/* The bytes of a part, in its row or else in the current memory context. */
extern Slice part_bytes(const RowData *data);

/* The flags and the parser of the head of an anchor without a problem. */
extern DocumentHead anchor_outline(const RowData *anchor);

/* False if the row holds no block. A packed document has none. */
extern bool row_block_key(const StoreRow *row, BlockBox *key);

#endif
