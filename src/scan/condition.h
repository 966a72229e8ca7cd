/* What a scan asks of one column's store, before its paths and values are known. */
#ifndef PRELEVEL_SCAN_CONDITION_H
#define PRELEVEL_SCAN_CONDITION_H

#include "nodes/primnodes.h"

#include "serve/arguments.h"
#include "serve/path_cache.h"
#include "xpath/probe.h"

typedef enum ConditionKind
{
    CONDITION_AND,
    CONDITION_OR,
    CONDITION_EXISTS,    /* the path has a result */
    CONDITION_TRUE,      /* its result is true by XPath's rules */
    CONDITION_VALUE,     /* one of the results is this text, escaped in the built-in dialect only */
    CONDITION_ANY_VALUE, /* the same for some element of a text array */
    CONDITION_ALL_VALUES /* the same for each element */
} ConditionKind;

/* An expression that has one value throughout a scan. The planner knows only constants. */
typedef struct Input
{
    Expr *expr;
    bool is_known;
    bool is_null;
    Datum datum; /* belongs to a Const of the plan, or to the scan */
} Input;

typedef struct Condition
{
    ConditionKind kind;
    List *operands; /* of AND and OR; the other kinds are leaves */
    Dialect dialect;
    Input path;
    Input namespaces;
    Input variables; /* in the standard dialect */
    Input value;     /* if condition_has_value() */

    /* The dialect's one is filled when first needed, in the memory context of the condition. */
    PathCache builtin_path;
    ArgumentCache standard_path;
} Condition;

/* A leaf with variables is of the standard dialect. The last two may be NULL. */
extern Condition *condition_leaf(ConditionKind kind, Expr *path, Expr *namespaces, Expr *variables,
                                 Expr *value);

static inline bool
condition_has_value(ConditionKind kind)
{
    return kind == CONDITION_VALUE || kind == CONDITION_ANY_VALUE || kind == CONDITION_ALL_VALUES;
}

/* NULL if there are no operands. */
extern Condition *condition_combine(ConditionKind kind, List *operands);

/* New lists, from left to right: of Condition, and of Input. */
extern List *condition_leaves(Condition *condition);
extern List *condition_inputs(Condition *condition);

/* As a plan carries it: a list of integers, and apart from that the inputs' expressions. */
extern List *condition_shape(const Condition *condition);
extern Condition *condition_restore(const List *shape, const List *exprs);

/* NULL if the path is not known, is NULL, is not valid, or is left to the built-in. */
extern const XPath *condition_path(Condition *leaf);

typedef struct ConditionProbe
{
    Probe *probe;           /* NULL rules nothing out */
    const char *refusal;    /* if set, the call has to see every row, since it may fail */
    bool has_unknown_path;  /* so the scan will have a better probe than this */
    bool has_standard_path; /* for which the indexes know less of some documents */
    bool is_estimate;
    int max_values;
} ConditionProbe;

#define ALL_VALUES PG_INT32_MAX

/*
 * For a search. A leaf with an unknown input, or a list of more values than `max_values`, rules
 * nothing out. The probe is in the current memory context, and valid until a path changes.
 */
extern ConditionProbe condition_probe(Condition *condition, int max_values);

/* For an estimate. It stands for unknown values too, and has only a sample of a long list. */
extern ConditionProbe condition_estimated_probe(Condition *condition);

#endif
