#ifndef PRELEVEL_SHRED_CONVERTIBLE_H
#define PRELEVEL_SHRED_CONVERTIBLE_H

#include "util/slice.h"

/* Whether the server could convert this text to UTF-8 without an error. */
extern bool is_convertible_to_utf8(Slice text);

#endif
