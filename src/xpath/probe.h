/* What a document must contain for a path to find something, in terms that the indexes know. */
#ifndef PRELEVEL_XPATH_PROBE_H
#define PRELEVEL_XPATH_PROBE_H

#include "nodes/pg_list.h"

#include "xpath/location.h"

/* Where the values lie that are wanted. An index seeks to those. */
typedef enum BoundKind
{
    BOUND_NONE,
    BOUND_EQUAL,
    BOUND_PREFIX,
    BOUND_NUMBERS,        /* by XPath's reading, from `low` to `high` */
    BOUND_NUMBERS_OR_TEXT /* the same, or whatever is no number to XPath, as "+5" is to SQL */
} BoundKind;

typedef struct Bound
{
    BoundKind kind;
    Slice text;
    double low; /* both ends count */
    double high;
} Bound;

/* Tried on each distinct value within the bound. It may allocate in the current memory context. */
typedef struct ValueTest
{
    bool (*passes)(const struct ValueTest *test, Slice value, bool is_cdata);
} ValueTest;

/* For estimates, before the inputs of a condition have their values. */
typedef enum Guess
{
    GUESS_NOTHING,
    GUESS_ONE_VALUE,
    GUESS_A_TEST
} Guess;

/* As zeros, it lets every value pass. */
typedef struct ValueFilter
{
    Bound bound;
    const ValueTest *test;
    Guess guess;
} ValueFilter;

typedef enum ProbeKind
{
    PROBE_NODE,    /* a node at the location has a value that passes the filter */
    PROBE_WORD,    /* some node of one kind holds the word, which is the bound's text */
    PROBE_NOTHING, /* no document satisfies it */
    PROBE_AND,     /* where the operands share a location, they hold for the same node there */
    PROBE_OR
} ProbeKind;

/* A NULL probe rules nothing out. */
typedef struct Probe
{
    ProbeKind kind;
    const Location *location; /* an element or an attribute, with a sole name */
    ValueFilter filter;
    Place words;     /* of a word: which kind of node */
    List *operands;  /* two or more */
    double unlisted; /* in an estimate: how many more operands like these an OR has */
} Probe;

static inline bool
probe_is_leaf(const Probe *probe)
{
    return probe->kind != PROBE_AND && probe->kind != PROBE_OR;
}

static inline bool
filter_is_open(const ValueFilter *filter)
{
    return filter->bound.kind == BOUND_NONE && filter->test == NULL &&
           filter->guess == GUESS_NOTHING;
}

/* What the caller asks of a path's result. */
typedef struct Goal
{
    /* Where a string that passes lies. If it is BOUND_EQUAL, there need be no function. */
    Bound bound;
    Guess guess;

    /* Given the string value of one node, or the result if that is not nodes. May be NULL. */
    bool (*passes)(void *arg, const XPathValue *result);
    void *arg;

    bool sees_markup;     /* in place of the string value of an element or a CDATA section */
    ValueType conversion; /* of the result, before the goal sees it. VALUE_NODES for none */
} Goal;

/* A path, and where it starts. */
typedef struct PathFrom
{
    const XPath *path;
    const Location *context;
} PathFrom;

/*
 * These hold for every document on which the path does as it says, but for those that
 * index/marks.h sets apart. They allocate in the current memory context.
 */

/* Its result is no empty node set. Sets *end, unless that is NULL, to where its nodes lie. */
extern Probe *result_probe(PathFrom from, const Location **end);

/* boolean() of its result is true. */
extern Probe *truth_probe(PathFrom from);

/* Its result, or one of its nodes, meets the goal, which must last as long as the probe. */
extern Probe *goal_probe(PathFrom from, const Goal *goal);

/*
 * The values that a node of one step of a TERM_PATH must have in its subtree to be of any use to
 * the path. Every leaf has a bound and no test. The step's plain_count must be set.
 */
extern Probe *step_probe(Dialect dialect, const Term *path, int index);

/* A node at the location exists. */
extern Probe *location_probe(const Location *location);
extern Probe *word_probe(Slice word, Place words);
extern Probe *nothing_probe(void);

/* These take and may return NULL, and flatten operands of their own kind. `a` is used up. */
extern Probe *probe_and(Probe *a, Probe *b);
extern Probe *probe_or(Probe *a, Probe *b);

/* The probe as text, for EXPLAIN. It must not be NULL. */
extern char *probe_describe(const Probe *probe);

#endif
