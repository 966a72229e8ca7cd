/* What a scan asks of one column's store, before its paths and values are known. */
#ifndef PRELEVEL_PLANNER_SCAN_CONDITION_H
#define PRELEVEL_PLANNER_SCAN_CONDITION_H

#include "nodes/primnodes.h"

#include "serve/path_cache.h"
#include "xpath/probe.h"

typedef enum ConditionKind
{
    CONDITION_AND,
    CONDITION_OR,
    CONDITION_EXISTS,    /* the path has a result */
    CONDITION_VALUE,     /* one of the results, as xpath() writes it, is this text */
    CONDITION_ANY_VALUE, /* the same for some element of a text array */
    CONDITION_ALL_VALUES /* the same for each element */
} ConditionKind;

/* An expression that has one value throughout a scan. The planner knows only constants. */
typedef struct Input
{
    Expr *expr;
    bool is_known;
    bool is_null;
    Datum datum;
} Input;

typedef struct Condition
{
    ConditionKind kind;
    List *operands; /* of AND and OR; the other kinds are leaves */
    Input path;
    Input namespaces;
    Input value;        /* unless the kind is CONDITION_EXISTS */
    PathCache compiled; /* made when first needed, in the memory context of the condition */
} Condition;

extern Condition *condition_leaf(ConditionKind kind, Expr *path, Expr *namespaces, Expr *value);

/* NULL if there are no operands. */
extern Condition *condition_combine(ConditionKind kind, List *operands);

/* New lists, from left to right: of Condition, and of Input. */
extern List *condition_leaves(Condition *condition);
extern List *condition_inputs(Condition *condition);

/* As a plan carries it: a list of integers, and apart from that the inputs' expressions. */
extern List *condition_shape(const Condition *condition);
extern Condition *condition_restore(const List *shape, const List *exprs);

/* NULL if the path is not known, is NULL, or is left to the built-in. */
extern const XPath *condition_path(Condition *leaf);

typedef struct ConditionProbe
{
    Probe *probe;          /* NULL rules nothing out */
    const char *refusal;   /* if set, the built-in has to see every row, since it may fail */
    bool has_unknown_path; /* so the scan will have a better probe than this */
} ConditionProbe;

/* The probe is in the current memory context, and valid until a path changes. */
extern ConditionProbe condition_probe(Condition *condition);

#endif
