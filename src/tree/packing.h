/* Packing a small document as format/packed.h says, and unpacking it. */
#ifndef PRELEVEL_TREE_PACKING_H
#define PRELEVEL_TREE_PACKING_H

#include "lib/stringinfo.h"

#include "tree/document.h"

/* False, with nothing appended, if the document is too large or has entity references. */
extern bool pack_document(Document *doc, StringInfo out);

/* The flags and the parser of its head. All else is zero. */
extern DocumentHead packed_outline(Slice packed);

/* Keeps its memory from one document to the next, and the names too while they stay the same. */
typedef struct Unpacker Unpacker;

extern Unpacker *unpacker_create(MemoryContext memory);

/* Returns a head for document_open(), which is valid until the next call. Reports any damage. */
extern Slice unpack_document(Unpacker *unpacker, Slice packed);

#endif
