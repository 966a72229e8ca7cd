/* The error for a text that does not parse. */
#ifndef PRELEVEL_SERVE_TEXT_ERROR_H
#define PRELEVEL_SERVE_TEXT_ERROR_H

#include "xpath/xpath.h"

/* Raises the error, pointing at its place in the text. `what` is "path", "pattern" or the like. */
pg_noreturn extern void report_text_error(const char *what, Slice text, const XPathError *error);

#endif
