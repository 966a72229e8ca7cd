/*
 * Where libxml2 departs from XPath in ways that are not worth copying. Each function gives the
 * reason to leave the call to the built-in, or NULL.
 */
#ifndef PRELEVEL_XPATH_QUIRKS_H
#define PRELEVEL_XPATH_QUIRKS_H

#include "xpath/syntax.h"

/* Of the path as parsed, on any document. */
extern const char *path_quirk(Slice text, const Term *term);

/* Whether the path as parsed may give the document node, or use its value. */
extern bool may_read_document(const Term *term);

/* Of the whole path on this document. */
extern const char *document_quirk(const Document *doc, const XPath *path);

/* Of one step from these nodes, of which there is at least one. */
extern const char *step_quirk(const Document *doc, const Step *step, NodeSet context);

/* Of finding this node's string value equal to some string. */
extern const char *equality_quirk(Document *doc, NodeId node);

extern const char *id_quirk(const Document *doc);
extern const char *language_quirk(const Document *doc);

#endif
