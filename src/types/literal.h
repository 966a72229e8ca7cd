/* Reads the text form of a node or a box. Space is allowed between tokens. */
#ifndef PRELEVEL_TYPES_LITERAL_H
#define PRELEVEL_TYPES_LITERAL_H

#include "types/node.h"

typedef struct Literal
{
    const char *type;
    const char *form; /* for the hint */
    const char *text;
    const char *next;
    fmNodePtr error_context;
    bool is_rejected;
} Literal;

/* The text is the argument of a type's input function. */
static inline Literal
literal_start(const char *type, const char *form, FunctionCallInfo fcinfo)
{
    const char *text = PG_GETARG_CSTRING(0);

    return (Literal){type, form, text, text, fcinfo->context, false};
}

extern bool literal_accept(Literal *literal, const char *token);
extern bool literal_at_integer(Literal *literal);

/* These reject the literal when the text has something else, and then give any valid value. */
extern void literal_expect(Literal *literal, const char *token);
extern int64 literal_integer(Literal *literal, const char *field, int64 min, int64 max);
extern NodeKind literal_kind(Literal *literal);
extern void literal_finish(Literal *literal);

/*
 * Raises the error for this literal; the detail is a full sentence. For a caller such as
 * pg_input_is_valid(), which ignores the result, it records the first error and returns.
 */
extern void literal_reject(Literal *literal, const char *detail);

/* Raises the error for a value that was received in binary. */
pg_noreturn extern void binary_reject(const char *type, const char *detail);

#endif
