/* What a document must contain for a path to find something, in terms that the indexes know. */
#ifndef PRELEVEL_XPATH_PROBE_H
#define PRELEVEL_XPATH_PROBE_H

#include "nodes/pg_list.h"

#include "xpath/xpath.h"

typedef enum ProbeKind
{
    PROBE_NAME,       /* some block has the name */
    PROBE_KEYS,       /* some block has a key in `keys`, or has opaque_key(name) */
    PROBE_SOME_VALUE, /* the same for one value that is not known yet: for estimates only */
    PROBE_AND,        /* the operands may hold in different blocks of the document */
    PROBE_OR
} ProbeKind;

/* A NULL probe rules nothing out. */
typedef struct Probe
{
    ProbeKind kind;
    uint32 name; /* name_hash() */
    KeyRange keys;
    List *operands;    /* two or more */
    double unlisted;   /* in an estimate: how many more operands like these an OR has */
    const char *label; /* for EXPLAIN, such as @id = "p1"; made of the path's own text */
} Probe;

static inline bool
probe_is_leaf(const Probe *probe)
{
    return probe->kind != PROBE_AND && probe->kind != PROBE_OR;
}

typedef enum ProbeGoal
{
    GOAL_ANY_RESULT, /* the result is no empty node set */
    GOAL_TRUE,       /* boolean() of the result is true */
    GOAL_VALUE,      /* the result, or one of its nodes, has this unescaped string value */
    GOAL_SOME_VALUE  /* the same for a value that is not known yet */
} ProbeGoal;

/*
 * Holds for every document on which the path meets the goal, but for those with
 * DOC_HAS_ENTITY_MARKUP, or in the standard dialect DOC_HAS_REFERENCES or DOC_XPATH_ONLY, where it
 * says nothing. Allocates in the current memory context.
 */
extern Probe *xpath_probe(const XPath *path, ProbeGoal goal, Slice value);

/*
 * The values that a node of this step must have in its subtree to be of any use to the path. Its
 * leaves are all PROBE_KEYS. The step's plain_count must be set.
 */
extern Probe *step_probe(Dialect dialect, const List *steps, int index);

/* These take and may return NULL, and flatten operands of their own kind. `a` is used up. */
extern Probe *probe_and(Probe *a, Probe *b);
extern Probe *probe_or(Probe *a, Probe *b);

/* The probe as text, for EXPLAIN. It must not be NULL. */
extern char *probe_describe(const Probe *probe);

#endif
