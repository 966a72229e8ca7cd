/*
 * How the planner calls a stand-in. planner/stand_in.c writes these calls, and site.c reads them.
 * The last three arguments are always constants:
 *
 *   tables regclass[], columns name[]   the shredded columns that the document may come from, if
 * any flags int4                          CALL_*, with STAND_IN_MARK as its type modifier
 */
#ifndef PRELEVEL_SERVE_CALL_H
#define PRELEVEL_SERVE_CALL_H

#include "nodes/primnodes.h"

#define SITE_ARGUMENTS 3

/* SQL cannot give an integer a type modifier, and a plan keeps it on its way to a worker. */
#define STAND_IN_MARK 0x706C766C

/* The document is text, and the stand-in owes it this cast unless that is known to succeed. */
#define CALL_CAST_FUNCTION 0x01
#define CALL_PARSE_CONTENT 0x02
#define CALL_PARSE_DOCUMENT 0x04
#define CALL_PRESERVE_WHITESPACE 0x08
#define CALL_CASTS (CALL_CAST_FUNCTION | CALL_PARSE_CONTENT | CALL_PARSE_DOCUMENT)

/*
 * The document may also come from elsewhere. No fallback is reported then: whether there was one
 * would tell if a value of the caller's choice is in the store.
 */
#define CALL_QUIET 0x10

/* The call was to the two-argument wrapper of the built-in, which has privileges of its own. */
#define CALL_WRAPPER 0x20

/* The document may be a function's argument or variable, and so come from any table. */
#define CALL_PARAMETER 0x40

/* A cast whose result goes to no call gives it detoasted, as the built-in does. */
#define CALL_DETOASTS 0x80

/* The document may be a packed fragment (fragment.h). */
#define CALL_TAKES_FRAGMENTS 0x100

/* Only such calls see this output: 0 for xpath(), and n for an XMLTABLE's nth xml column. */
#define CALL_GIVES_FRAGMENTS(output) (0x1000 << (output))
#define FRAGMENT_OUTPUTS 16

/* Whether the planner hook wrote this expression, which may be NULL. It needs no catalog lookup. */
static inline bool
is_stand_in_call(const Node *node)
{
    if (node == NULL || !IsA(node, FuncExpr))
        return false;

    const List *args = ((const FuncExpr *) node)->args;

    if (list_length(args) <= SITE_ARGUMENTS || !IsA(llast(args), Const))
        return false;
    return ((const Const *) llast(args))->consttypmod == STAND_IN_MARK;
}

#endif
