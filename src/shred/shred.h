/* XML to blocks. */
#ifndef PRELEVEL_SHRED_SHRED_H
#define PRELEVEL_SHRED_SHRED_H

#include "tree/document.h"
#include "util/slice.h"

#define UTF8_BOM LITERAL_SLICE("\xEF\xBB\xBF")

/* The XML declaration at the start of a value. What is absent is empty. */
typedef struct XmlDeclaration
{
    size_t size;
    Slice version;
    Slice encoding;
    Slice standalone;
} XmlDeclaration;

/* Returns false if there is a declaration and it is malformed. */
extern bool read_declaration(Slice xml, XmlDeclaration *declaration);

/* Where the parts of a document go as they are made. Each section's parts come in order. */
typedef struct PartSink PartSink;

struct PartSink
{
    /* Keeps a copy of at most PART_SIZE aligned bytes. Never called if all fits in the head. */
    PartAddress (*put)(PartSink *sink, PartId part, Slice bytes);

    /* The most that the head may take: at least sizeof(DocumentHead). */
    size_t head_room;
};

typedef enum ShredMode
{
    SHRED_AS_BUILTIN, /* the tree that xpath() sees in this xml value */
    SHRED_AS_CAST,    /* the same, of a text value whose every cast to xml must also succeed */
    SHRED_IF_QUIET,   /* as the built-in, if libxml2 has no warning that it would pass on */
    SHRED_IF_PLAIN,   /* as the built-in, if it is ordinary and that needs no libxml2 */
    SHRED_EXPANDED,   /* the tree that prelevel's own functions see: entities are expanded */
    SHRED_FRAGMENT    /* the same, of any XML fragment: all of it lies under the document node */
} ShredMode;

/* Stored with documents that the store does not hold: never renumber. */
typedef enum ShredProblem
{
    SHRED_OK = 0,
    SHRED_NOT_A_DOCUMENT = 1, /* the built-ins are sure to fail on it */
    SHRED_TOO_DEEP = 2,
    SHRED_TOO_MANY_NAMES = 3,
    SHRED_TOO_LARGE = 4,
    SHRED_ENTITIES = 5,
    SHRED_NAMESPACES = 6,
    SHRED_NO_MEMORY = 7, /* in libxml2. It says nothing of the value */
    SHRED_DOUBTFUL = 8,  /* another reader, or another libxml2, may accept it */
    SHRED_MALFORMED = 9, /* not a document, and not a fragment either */
    SHRED_REFERENCES = 10,
    SHRED_OTHER_PARSER = 11 /* never stored: see is_from_other_parser() */
} ShredProblem;

typedef struct Shredded
{
    ShredProblem problem;
    char *detail; /* libxml2's message, or NULL */
    Slice head;   /* aligned; set when there is no problem */
} Shredded;

/*
 * Bad XML is a problem, never an error; parts already put are then the caller's to remove. Errors
 * come only from the sink, a cancel or lack of memory. Nothing is read from a file or the network.
 * Allocates in the current memory context, which the caller resets. A zero byte follows the text.
 */
extern Shredded shred_xml(Slice xml, ShredMode mode, PartSink *sink);

/* For a value that is stored: like shred_xml(), but it also tells SHRED_MALFORMED apart. */
extern Shredded shred_column_value(Slice xml, bool is_text, PartSink *sink);

/* The same into the current memory context. The document is opened if there is no problem. */
extern ShredProblem shred_column_value_in_memory(Slice xml, bool is_text, Document *doc);

/* The problem that it would give. Nothing is kept. */
extern ShredProblem column_value_problem(Slice xml, bool is_text);

/* A stored document that the present libxml2 might not have made, and that must not be used. */
extern bool is_from_other_parser(const DocumentHead *head);

/* Completes "the store does not hold this value: ...". */
extern const char *shred_problem_text(ShredProblem problem);

/* Shreds into the current memory context, and opens the document if there is no problem. */
extern Shredded shred_in_memory(Slice xml, ShredMode mode, Document *doc);

/* The same, with the document left for the caller to open, from its head and the source. */
extern Shredded shred_for_calls(Slice xml, ShredMode mode, PartSource **source);

/* Like shred_in_memory() for prelevel's own functions, whose value may also be a fragment. */
extern Shredded shred_any_in_memory(Slice xml, Document *doc);

#endif
