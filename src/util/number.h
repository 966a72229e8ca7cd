/* Strings read as numbers. */
#ifndef PRELEVEL_UTIL_NUMBER_H
#define PRELEVEL_UTIL_NUMBER_H

#include "util/slice.h"

/* Bit for bit as libxml2 reads it: with exponents, and not always the nearest double. */
extern double libxml_number(Slice string);

/* As XPath 1.0 reads it. What is a number here is also one above, within a rounding error. */
extern double standard_number(Slice string);

#endif
