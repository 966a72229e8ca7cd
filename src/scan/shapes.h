/* The shapes of folded formulas for which an index need not try every value. */
#ifndef PRELEVEL_SCAN_SHAPES_H
#define PRELEVEL_SCAN_SHAPES_H

#include "nodes/primnodes.h"

#include "xpath/probe.h"

/* Where a subject of text lies that passes them all. The bound's text is as SQL sees it. */
extern Bound bound_of_formulas(const List *exprs);

/* What a formula of an array asks of some element. At most one field is set. */
typedef struct ElementShape
{
    bool tries_each; /* the formula holds for an array of that element alone */
    List *values;    /* of text: it is one of these */
    Expr *formula;   /* it passes this, whose subject is text */
} ElementShape;

extern ElementShape shape_of_array_formula(Expr *expr);

#endif
