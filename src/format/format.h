/*
 * How a document is stored.
 *
 * A document is a head and four sections:
 *
 *   blocks   the nodes in preorder, as parallel arrays
 *   text     all character data, so that an element's string value is one range of it
 *   values   attribute values, comments and instruction data, each behind its length; and in a
 *            large document, the Level index
 *   meta     the name table, and the directory of blocks and chunks
 *
 * A section is either inside the head or in parts of at most PART_SIZE bytes: one for each block,
 * and equal chunks for the other three. Parts never change once written. Integers are in the
 * machine's byte order, like the heap that holds them. Readers check every offset before use.
 */
#ifndef PRELEVEL_FORMAT_FORMAT_H
#define PRELEVEL_FORMAT_FORMAT_H

#define FORMAT_VERSION 8

/* What a heap page has left beside the store's own columns. */
#define PART_SIZE 8096

/* The document node is at level 0; attributes are one level below their element. */
#define MAX_LEVEL 255
#define MAX_NODES ((uint32) PG_INT32_MAX - 1)

typedef enum Section
{
    SECTION_BLOCKS,
    SECTION_TEXT,
    SECTION_VALUES,
    SECTION_META,
    SECTION_COUNT
} Section;

/* Names a part within its document. Always positive. */
typedef int32 PartId;

#define PART_INDEX_BITS 24
#define PART_ID(section, index) ((PartId) ((((uint32) (section) + 1) << PART_INDEX_BITS) | (index)))
#define PART_SECTION(id) ((Section) (((id) >> PART_INDEX_BITS) - 1))
#define PART_INDEX(id) ((uint32) (id) & ((1U << PART_INDEX_BITS) - 1))

/* Where a part was first written. Only a hint: whoever follows it checks what it finds. */
typedef struct PartAddress
{
    uint16 words[3];
} PartAddress;

/*
 * A tag gives a node's kind and its name. Each kind has a range, ordered so that every XPath node
 * type test is one range: node() is everything from TAG_DOCUMENT up.
 */
typedef uint16 Tag;

#define TAG_REFERENCE 0x0000 /* an unexpanded entity reference: has text, is no XPath node */
#define TAG_NAMESPACE 0x1000 /* a declaration in a block; a namespace node in a result */
#define TAG_ATTRIBUTE 0x3000
#define TAG_DOCUMENT 0x7000
#define TAG_INSTRUCTION 0x7001
#define TAG_COMMENT 0x7FFD
#define TAG_TEXT 0x7FFE
#define TAG_CDATA 0x7FFF
#define TAG_ELEMENT 0x8000
#define TAG_MAX 0xFFFF

/* The namespace node for the prefix "xml", which no document declares. It has no name entry. */
#define TAG_XML_NAMESPACE (TAG_ATTRIBUTE - 1)

/* The kinds that have names. The name table lists their names in this order. */
typedef enum NameClass
{
    NAMES_ELEMENT,
    NAMES_ATTRIBUTE,
    NAMES_NAMESPACE,
    NAMES_INSTRUCTION,
    NAMES_REFERENCE,
    NAME_CLASS_COUNT
} NameClass;

#define NAME_IS_ID 0x01          /* an attribute that id() finds */
#define NAME_HAS_REFERENCES 0x02 /* an attribute whose value is followed by its markup */
#define NAME_HAS_NO_DATA 0x04    /* an instruction written <?target?> */
#define NAME_IS_RARE                                                                               \
    0x08 /* an element or attribute in FEW_BLOCKS() of a document with a Level index */

#define FEW_BLOCKS(block_count) Max(8, (block_count) / 64)

/* A declaration's local name is the prefix that it declares. */
typedef struct NameEntry
{
    uint32 hash;        /* name_hash() of the local name */
    uint32 offset;      /* of "prefix:local" among the strings */
    uint16 prefix_size; /* with its colon */
    uint16 local_size;
    uint16 uri; /* in the URI table, whose entry 0 is empty */
    uint16 flags;
} NameEntry;

typedef struct UriEntry
{
    uint32 offset;
    uint32 size;
} UriEntry;

/* A block in the directory. With the levels, a reader can pass over a block without fetching it. */
typedef struct BlockEntry
{
    uint32 first_pre;
    PartAddress address;
    uint8 min_level;
    uint8 max_level;
} BlockEntry;

/* What is unusual about a document. Each makes libxml2 depart from XPath in some case. */
#define DOC_HAS_DTD 0x0001
#define DOC_HAS_DTD_NODES 0x0002       /* comments or instructions in the internal subset */
#define DOC_HAS_REFERENCES 0x0004      /* unexpanded entity references, anywhere */
#define DOC_HAS_TEXT_REFERENCES 0x0008 /* the same, outside attributes */
#define DOC_HAS_ENTITY_MARKUP 0x0010   /* a referenced entity holds more than text */
#define DOC_HAS_STANDALONE 0x0020      /* the declaration says standalone */
#define DOC_XPATH_ONLY 0x0040          /* XMLTABLE would parse other bytes than xpath() does */
#define DOC_HAS_PROLOG 0x0080 /* xpath() writes the document node with more than is stored */
#define DOC_HAS_DEFAULT_LANGUAGE 0x0100 /* the DTD gives an element its xml:lang */

/* Every cast of the text to xml succeeds. */
#define DOC_PASSES_CASTS 0x0400

/* It does, and whatever options libxml2 parses the text with, it builds this tree. */
#define DOC_IS_ORDINARY 0x0800

/* Adjacent CDATA sections are always stored as one node, though some versions keep them apart. */
#define DOC_HAS_JOINED_CDATA 0x8000

/*
 * The sections in inline_sections follow the head, each on an 8-byte boundary, in the order meta,
 * blocks, values, text. The meta section is
 *
 *   NameEntry[all name_counts]  UriEntry[uri_count]  BlockEntry[block_count]
 *   PartAddress[text chunks]  PartAddress[value chunks]  strings
 */
typedef struct DocumentHead
{
    uint16 version;
    uint16 flags;
    uint32 node_count;
    uint32 root_pre; /* of the root element */
    uint32 block_count;
    uint32 section_sizes[SECTION_COUNT]; /* of the blocks: only when inline */
    uint16 name_counts[NAME_CLASS_COUNT];
    uint16 uri_count;
    uint16 inline_sections; /* bit (1 << section) */
    uint16 parser;          /* its parser_stamp(), or 0 if every libxml2 reads the value alike */
} DocumentHead;

#define SIGNATURE_WORDS 4

/* A Bloom filter of the local names of elements and attributes. */
typedef struct NameSignature
{
    uint64 words[SIGNATURE_WORDS];
} NameSignature;

/*
 * A block is its header, then
 *
 *   Tag tags[node_count]  uint16 offsets[node_count]  uint8 levels[node_count]  padding
 *
 * A node's pre is first_pre plus its place. Its subtree ends before the next node whose level is
 * not greater, and post = pre + size - level. The offset of an attribute, comment or instruction
 * counts from value_base in the values section; any other node's counts from text_base in the
 * text section. At least BLOCK_OVERREAD bytes follow the levels, so that vector loads stay inside.
 */
typedef struct BlockHeader
{
    uint16 version;
    uint16 node_count;
    uint16 unused;
    uint8 min_level;
    uint8 max_level;
    uint32 first_pre;
    uint32 value_base;
    uint32 text_base;
    uint32 text_end;
    NameSignature names;
} BlockHeader;

#define BLOCK_BYTES_PER_NODE 5
#define BLOCK_OVERREAD 64

/* A value's length is one byte, or this byte and then four. */
#define VALUE_LONG_LENGTH 0xFF

/*
 * The Level index of a document with so many blocks or more follows its values, on a 4-byte
 * boundary. It is two tables of uint32, and then their two LevelTable entries, which end the
 * section.
 *
 * A table has a column for each LEVEL_KEY() that occurs. Its first row has these keys, in order.
 * Each later row belongs to a checkpoint, of which there is one after every `stride` blocks and one
 * after the last block. A cell counts the nodes before the checkpoint that belong to its column or
 * to an earlier one. So four cells give the number of nodes with a range of tags, at one level,
 * between two checkpoints.
 */
#define MIN_LEVEL_INDEX_BLOCKS 48

#define LEVEL_KEY(level, tag) ((uint32) (level) << 16 | (tag))

enum
{
    LEVELS_BY_KIND, /* each tag counts as the first of its kind */
    LEVELS_BY_TAG,
    LEVEL_TABLE_COUNT
};

typedef struct LevelTable
{
    uint32 offset; /* in the values section */
    uint32 column_count;
    uint32 stride; /* 0 if the table is left out, since it would be too large */
} LevelTable;

StaticAssertDecl(sizeof(LevelTable) == 12, "stored layout");
StaticAssertDecl(sizeof(PartAddress) == 6, "stored layout");
StaticAssertDecl(sizeof(NameEntry) == 16, "stored layout");
StaticAssertDecl(sizeof(UriEntry) == 8, "stored layout");
StaticAssertDecl(sizeof(BlockEntry) == 12, "stored layout");
StaticAssertDecl(sizeof(DocumentHead) == 48, "stored layout");
StaticAssertDecl(sizeof(BlockHeader) == 56, "stored layout");

#endif
