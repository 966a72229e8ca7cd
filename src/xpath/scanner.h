/* Takes XPath's tokens off a text. Each function also takes the white space after its token. */
#ifndef PRELEVEL_XPATH_SCANNER_H
#define PRELEVEL_XPATH_SCANNER_H

#include "xpath/xpath.h"

typedef struct Scanner
{
    Slice text;
    size_t at;
    XPathError *error; /* its message is NULL until the first failure */
} Scanner;

/* A name has no prefix if that is empty. Either part may be "*". */
typedef struct QualifiedName
{
    Slice prefix;
    Slice local;
    size_t position;
} QualifiedName;

extern void scanner_init(Scanner *scanner, Slice text, XPathError *error);

/* Keeps the first failure only, and moves to the end so that every loop stops. */
extern void scanner_fail(Scanner *scanner, size_t position, int sqlstate, const char *format, ...)
    pg_attribute_printf(4, 5);
extern void scanner_fail_expecting(Scanner *scanner, const char *expected);

extern bool scanner_sees(const Scanner *scanner, const char *symbol);
extern bool scanner_sees_name(const Scanner *scanner);

/* A symbol made of letters must be a whole word. */
extern bool take_symbol(Scanner *scanner, const char *symbol);
extern void expect_symbol(Scanner *scanner, const char *symbol);
extern bool take_name(Scanner *scanner, QualifiedName *name);

/* A string in quotes, without them. An unterminated one is a failure, but still returns true. */
extern bool take_literal(Scanner *scanner, Slice *literal);

/* XPath 1.0 has no exponents, but libxml2 reads them. */
extern bool take_numeral(Scanner *scanner, bool allow_exponent, Slice *numeral);

#endif
