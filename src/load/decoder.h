/* The one place that turns a file as it was saved into clean text. */
#ifndef PRELEVEL_LOAD_DECODER_H
#define PRELEVEL_LOAD_DECODER_H

#include "load/bytes.h"

typedef struct Decoder Decoder;

/* The encoding, unless NULL, overrides a declared one. The decoder goes with the memory context. */
extern Decoder *decoder_create(ByteStream *bytes, const char *encoding);

/*
 * The next piece, valid until the next call; empty at the end. It is UTF-8 with LF line ends, and
 * the XML declaration is blanked out, so that lines and columns stay as they were.
 */
extern Slice decoder_next(Decoder *decoder);

#endif
