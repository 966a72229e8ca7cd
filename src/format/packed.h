/*
 * How a small document is stored: packed, in about a quarter of what format.h would take. A reader
 * unpacks it into a head that has all its sections inside, and one block however long.
 *
 *   flags, parser, the size of the names     as numbers
 *   the names                                compressed, as util/compress.h does it
 *   the nodes                                compressed, to the end
 *
 * A number has seven bits in each byte, the low ones first, and the top bit set in all but the
 * last.
 *
 * The names are the count of URIs, each URI behind its size, and then for each class its count and
 * its names. A name is followed by a byte below NAME_END, which no name has. Below NEW_PREFIX, that
 * is its URI's index, and the name is a local one with the prefix that the URI had last. From there
 * up to LONG_NAME, the index is the excess, and the name is whole. So it is after LONG_NAME, which
 * is followed by the index and the flags as numbers.
 *
 * The nodes are the node count and the sizes of the text, the codes, the lengths and the values.
 * Then come the codes, the lengths, the values section, and all text that no code repeats. Each
 * node has a code, and its level follows from the elements that are still open.
 */
#ifndef PRELEVEL_FORMAT_PACKED_H
#define PRELEVEL_FORMAT_PACKED_H

#include "format/format.h"
#include "util/slice.h"

/* Each is a limit of one block. */
#define MAX_PACKED_NODES PG_UINT16_MAX
#define MAX_PACKED_SECTION PG_UINT16_MAX

#define NEW_PREFIX 15
#define LONG_NAME 30
#define NAME_END 32

typedef enum NodeCode
{
    CODE_TEXT,            /* its length is the next of the lengths, as a number */
    CODE_TEXT_THEN_END,   /* and the open element ends */
    CODE_INDENT,          /* the same text as stood last before a tag of this level */
    CODE_INDENT_THEN_END, /* likewise, before an end tag */
    CODE_END,
    CODE_CDATA,
    CODE_COMMENT,
    CODE_LONG_NAME, /* two bytes follow, the low one first, and stand for what the next ones do */
    CODE_FIRST_NAME /* and on: a name, counted through all classes */
} NodeCode;

/* Which texts are remembered for CODE_INDENT. */
static inline bool
may_be_indent(Slice text)
{
    return text.size > 0 && is_xml_space(text.data[0]);
}

#endif
