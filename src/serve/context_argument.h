/* Reading the query of context_query(), which is jsonb, or that of context_search(), which is text.
 */
#ifndef PRELEVEL_SERVE_CONTEXT_ARGUMENT_H
#define PRELEVEL_SERVE_CONTEXT_ARGUMENT_H

#include "pattern/context_notation.h"

/* The query is detoasted, and must last as long as the result. Raises an error for a bad one. */
extern ContextSearch *read_context_argument(struct varlena *query, bool is_json,
                                            const XPathOptions *options);

/* The same, but NULL in place of an error: for a scan, which must leave errors to the call. */
extern ContextSearch *context_argument_if_valid(struct varlena *query, bool is_json,
                                                const XPathOptions *options);

#endif
