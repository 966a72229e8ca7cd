/* XPath's string functions, over UTF-8. Results lie in their argument or in the arena. */
#ifndef PRELEVEL_XPATH_FUNCTIONS_H
#define PRELEVEL_XPATH_FUNCTIONS_H

#include "util/arena.h"

/* Where the needle first starts, or NULL. */
extern const char *find_substring(Slice haystack, Slice needle);
extern size_t character_count(Slice string);

#endif
