/* The one place that turns a file as it was saved into UTF-8 with LF line ends. */
#ifndef PRELEVEL_LOAD_DECODER_H
#define PRELEVEL_LOAD_DECODER_H

#include "lib/stringinfo.h"

#include "load/bytes.h"
#include "load/location.h"

typedef struct Decoder Decoder;

/*
 * The encoding, unless NULL, overrides a declared one. Surrogates are an error unless they are kept
 * for repair, each as three bytes. The decoder goes with the memory context.
 */
extern Decoder *decoder_create(ByteStream *bytes, const char *encoding, bool keeps_surrogates);

/* Whether a byte order mark or an XML declaration may come next. */
extern bool decoder_is_at_mark(const Decoder *decoder);

/*
 * Appends a piece to the text, which starts at the given place. False at the end. Between
 * documents, a mark that comes next decides the encoding anew.
 */
extern bool decoder_next(Decoder *decoder, bool is_between_documents, StringInfo text,
                         Location location);

#endif
