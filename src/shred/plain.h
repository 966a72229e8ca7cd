/* A fast reader of plain documents. It refuses all others, and libxml2 reads those. */
#ifndef PRELEVEL_SHRED_PLAIN_H
#define PRELEVEL_SHRED_PLAIN_H

#include "shred/builder.h"

#define MAX_PLAIN_SIZE ((size_t) 4 * 1024 * 1024)

/*
 * Gives the builder the nodes that sax_parse() would, or returns false having given it none.
 * libxml2 has neither an error nor a warning for a text that is accepted. A zero byte follows the
 * text.
 */
extern bool plain_parse(Slice xml, Builder *builder);

/* Accepts the common forms of URI, which every libxml2 takes in silence and writes as they are. */
extern bool is_plain_uri(Slice uri, bool may_be_relative);

#endif
