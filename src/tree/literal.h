/* Reads the text form of a node or a box. Space is allowed between tokens. */
#ifndef PRELEVEL_TREE_LITERAL_H
#define PRELEVEL_TREE_LITERAL_H

#include "tree/node.h"

typedef struct Literal
{
    const char *type;
    const char *form; /* for the hint */
    const char *text;
    const char *next;
} Literal;

static inline Literal
literal_start(const char *type, const char *form, const char *text)
{
    return (Literal){type, form, text, text};
}

extern bool literal_accept(Literal *literal, const char *token);
extern bool literal_at_integer(Literal *literal);

/* These raise an error when the text has something else. */
extern void literal_expect(Literal *literal, const char *token);
extern int64 literal_integer(Literal *literal, const char *field, int64 min, int64 max);
extern NodeKind literal_kind(Literal *literal);
extern void literal_finish(Literal *literal);

/* Raises the error for this literal. The detail is a full sentence. */
extern void literal_reject(const Literal *literal, const char *detail) pg_attribute_noreturn();

/* The same for a value that was received in binary. */
extern void binary_reject(const char *type, const char *detail) pg_attribute_noreturn();

#endif
