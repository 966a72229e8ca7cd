/* A shredded document, open for reading. It does not know where its parts are kept. */
#ifndef PRELEVEL_TREE_DOCUMENT_H
#define PRELEVEL_TREE_DOCUMENT_H

#include "format/block.h"
#include "tree/node_id.h"
#include "tree/source.h"
#include "util/arena.h"

typedef struct NodeName
{
    Slice qualified;
    Slice prefix;
    Slice local;
    Slice uri;
    uint16 flags;
} NodeName;

/* The tags that pass a node test in one document. */
typedef struct TagSet
{
    bool is_empty;
    TagRange range;
    const uint8 *members; /* a bit for each tag of the range; NULL when the whole range passes */
} TagSet;

static inline bool
tag_set_contains(const TagSet *set, Tag tag)
{
    uint32 place = tag - set->range.first;

    return !set->is_empty && tag >= set->range.first && tag <= set->range.last &&
           (set->members == NULL || (set->members[place / 8] >> place % 8 & 1));
}

typedef struct PartCache PartCache;
typedef struct KnownAncestor KnownAncestor;

typedef struct Document
{
    DocumentHead head;
    Slice sections[SECTION_COUNT]; /* those inside the head */

    Slice meta; /* whole; the fields below point into it */
    const NameEntry *names[NAME_CLASS_COUNT];
    const UriEntry *uris;
    const BlockEntry *directory;
    const PartAddress *chunk_addresses[SECTION_COUNT];
    Slice strings;

    NodeBlock block; /* the one read last */
    uint32 block_index;
    bool visits_nodes; /* blocks are being read for a few known nodes, and not scanned */

    MemoryContext memory;
    PartSource *source;
    PartCache *cache;         /* NULL when all is inside the head */
    KnownAncestor *ancestors; /* made on first use */
} Document;

/*
 * The head's bytes, the source and the current memory context must outlive the document, which
 * needs no closing. A document that is whole inside its head needs no source and allocates nothing.
 */
extern void document_open(Document *doc, Slice head, PartSource *source);

/* Drops every pointer into a pinned part. Copies stay, since they may have been decompressed. */
extern void document_forget_pinned_parts(Document *doc);

/* Returns doc->block, which stays valid until the next call that reads a block. */
extern const NodeBlock *document_block(Document *doc, uint32 index);

/* Which block holds this pre. Reads only the directory. */
extern uint32 document_block_index(const Document *doc, uint32 pre);

/* The block that holds this pre, valid as a result of document_block() is. */
static inline const NodeBlock *
document_block_at(Document *doc, uint32 pre)
{
    if (likely(pre - doc->block.first_pre < doc->block.count))
        return &doc->block;
    return document_block(doc, document_block_index(doc, pre));
}

static inline NodeId
block_node(const NodeBlock *block, uint32 place)
{
    return make_node_id(block->first_pre + place, block->levels[place], block->tags[place]);
}

static inline NodeId
document_node(Document *doc, uint32 pre)
{
    const NodeBlock *block = document_block_at(doc, pre);

    return block_node(block, pre - block->first_pre);
}

/* Kinds without a name give empty strings. Valid as long as the document. */
extern NodeName document_name(const Document *doc, Tag tag);

/*
 * A range of the text or values section. A range inside one chunk is not copied, and is valid only
 * until the next read of the document; any other is joined in the arena.
 */
extern Slice document_peek(Document *doc, Section section, uint32 start, uint32 end, Arena *arena);

/* The start of that range: as much of it as one chunk holds. */
extern Slice document_peek_some(Document *doc, Section section, uint32 start, uint32 end);

/* Says that a string at this place will be read soon. The source must have prefetch(). */
extern void document_prefetch(const Document *doc, Section section, uint32 start);

/* The same for the entries of these sorted nodes in their blocks. */
extern void document_prefetch_nodes(const Document *doc, const NodeId *nodes, size_t count);

/* Collects the blocks that an index reports, as flags. */
typedef struct MarkedBlocks
{
    const Document *doc;
    bool *blocks; /* by block */
} MarkedBlocks;

/* A BlockFound whose argument is a MarkedBlocks. */
extern void mark_block(void *arg, uint32 first_pre);

#endif
