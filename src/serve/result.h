/* An XPath value as the xml[] that xpath() returns. */
#ifndef PRELEVEL_SERVE_RESULT_H
#define PRELEVEL_SERVE_RESULT_H

#include "utils/array.h"

#include "xpath/xpath.h"

/* Why the built-in might write these nodes otherwise than serialize_node() does, or NULL. */
extern const char *serializing_obstacle(const Document *doc, NodeSet set);

/*
 * Allocates the array in the current memory context. The arena is left as it was found. With
 * `may_pack`, an element may be a packed fragment.
 */
extern ArrayType *value_to_array(Document *doc, const XPathValue *value, bool may_pack,
                                 Arena *arena);

#endif
