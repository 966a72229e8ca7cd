/* A node test resolved against one document's name table. */
#ifndef PRELEVEL_XPATH_TAG_SET_H
#define PRELEVEL_XPATH_TAG_SET_H

#include "xpath/syntax.h"

/* node() leaves attributes and namespace nodes out: they are no one's children. */
extern TagSet resolve_test(const Document *doc, const NodeTest *test, Arena *arena);

#endif
