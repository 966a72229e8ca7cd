/* What a scan asks of one column's index, before its paths and values are known. */
#ifndef PRELEVEL_SCAN_CONDITION_H
#define PRELEVEL_SCAN_CONDITION_H

#include "index/marks.h"
#include "scan/formula.h"
#include "serve/arguments.h"
#include "serve/path_cache.h"

typedef enum ConditionKind
{
    CONDITION_AND,
    CONDITION_OR,
    CONDITION_EXISTS,        /* the path has a result, from which any operand's paths start */
    CONDITION_TRUE,          /* its result is true by XPath's rules */
    CONDITION_VALUE,         /* one of the results is this text, as the reader writes it */
    CONDITION_ANY_VALUE,     /* the same for some element of a text array */
    CONDITION_ALL_VALUES,    /* the same for each element */
    CONDITION_FORMULA,       /* one of the results, or NULL, passes the formulas */
    CONDITION_ARRAY_FORMULA, /* the array of all results passes the one formula */
    CONDITION_NODE_FORMULA,  /* either of those, where no value may be searched for */
    CONDITION_WORDS,         /* has_words(), whose words are the value */

    /* In the place of a path, these have the argument of one of prelevel's functions. */
    CONDITION_PATTERN,
    CONDITION_CONTEXT_QUERY,
    CONDITION_CONTEXT_SEARCH
} ConditionKind;

/* Each kind but AND and OR has a path, and is called a leaf. Inputs that it lacks have no expr. */
typedef struct Condition
{
    ConditionKind kind;
    List *operands;
    Reader reader;
    ValueType conversion; /* that the reader applies to the result. VALUE_NODES for none */
    bool is_guarded;      /* row security or a barrier holds its clause back */
    Input path;
    Input namespaces;
    Input variables; /* for READER_OWN */
    Input value;
    List *formulas;
    const Expr *subject; /* of the formulas; only while planning */

    /* The reader's one is filled when first needed, in the memory context of the condition. */
    PathCache builtin_path;
    ArgumentCache standard_path;
} Condition;

/* Of the kind CONDITION_EXISTS. The variables may be NULL. */
extern Condition *condition_leaf(Reader reader, Expr *path, Expr *namespaces, Expr *variables);

/* A copy of a leaf that is of another kind. The value may be NULL. */
extern Condition *condition_narrowed(const Condition *leaf, ConditionKind kind, Expr *value);

/* NULL if there are no operands. An AND joins the formulas of one subject, as those of BETWEEN. */
extern Condition *condition_combine(ConditionKind kind, List *operands);

/* Sets is_guarded in all its leaves. */
extern void condition_guard(Condition *condition);
extern bool condition_is_guarded(Condition *condition);

/* New lists, from left to right: of Condition, and of Input. */
extern List *condition_leaves(Condition *condition);
extern List *condition_inputs(Condition *condition);

/* As a plan carries it: a tree of lists, and apart from that the inputs' expressions. */
extern List *condition_shape(const Condition *condition);
extern List *condition_expressions(Condition *condition);
extern Condition *condition_restore(const List *shape, const List *exprs);

#endif
