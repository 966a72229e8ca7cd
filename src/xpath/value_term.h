/* A term that depends on the string value of one node, evaluated on values and with no document. */
#ifndef PRELEVEL_XPATH_VALUE_TERM_H
#define PRELEVEL_XPATH_VALUE_TERM_H

#include "xpath/syntax.h"

typedef struct ValueTerm
{
    const Term *nodes; /* the one operand that gives nodes */

    /*
     * The term compares them with something, and so holds if it does for any of them. Otherwise it
     * reads the first, or the empty string if there is none.
     */
    bool reads_each;

    Term *copy;     /* of the term, */
    Term *variable; /* with this constant in the place of the nodes */
    Evaluator *evaluator;
} ValueTerm;

/* NULL if the term depends on more than that. Its type must not be VALUE_NODES. */
extern ValueTerm *value_term_of(const Term *term, Dialect dialect);

/* The result, converted to the type, is valid until the next call. */
extern XPathValue value_term_evaluate(const ValueTerm *term, Slice value, ValueType type);

#endif
