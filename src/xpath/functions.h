/* The string functions of functions.c that other folders use too. Strings are UTF-8. */
#ifndef PRELEVEL_XPATH_FUNCTIONS_H
#define PRELEVEL_XPATH_FUNCTIONS_H

#include "util/arena.h"

/* Where the needle first starts, or NULL. */
extern const char *find_substring(Slice haystack, Slice needle);
extern size_t character_count(Slice string);

#endif
