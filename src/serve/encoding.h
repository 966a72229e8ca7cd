/* Between UTF-8, in which documents and paths are kept, and the server's encoding. */
#ifndef PRELEVEL_SERVE_ENCODING_H
#define PRELEVEL_SERVE_ENCODING_H

#include "util/slice.h"

/* These fail on a character that cannot be converted. */
extern Slice utf8_of_text(const text *value);
extern text *text_of_utf8(Slice utf8);
extern char *cstring_of_utf8(Slice utf8);

/* Whether utf8_of_text() would succeed on these bytes. */
extern bool converts_to_utf8(Slice bytes);

/* For a message, which must not fail: what the server's encoding may lack becomes "?". */
extern char *message_of_utf8(const char *utf8);

#endif
