/* The XML declaration at the start of a value. */
#ifndef PRELEVEL_SHRED_PROLOG_H
#define PRELEVEL_SHRED_PROLOG_H

#include "util/slice.h"

#define UTF8_BOM LITERAL_SLICE("\xEF\xBB\xBF")

/* What is absent is empty. */
typedef struct XmlDeclaration
{
    size_t size;
    Slice version;
    Slice encoding;
    Slice standalone;
} XmlDeclaration;

/* Returns false if there is a declaration and it is malformed. */
extern bool read_declaration(Slice xml, XmlDeclaration *declaration);

#endif
