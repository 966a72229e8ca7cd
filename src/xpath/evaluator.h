/*
 * What the files of the evaluator share. Other code uses xpath.h, but for pattern/twig.c, which
 * runs steps itself.
 *
 * Memory is two arenas. `scratch` holds intermediate results, and is given back in stack order.
 * `known` holds what has been learnt of the bound document. Anything that is kept in a StepState or
 * an Invariant must lie in `known`, since a caller further up may release scratch at any time.
 *
 * Where a function takes `wanted`, its set is right in its first `wanted` nodes. It may stop there,
 * or go on with nodes that the caller must not rely on.
 */
#ifndef PRELEVEL_XPATH_EVALUATOR_H
#define PRELEVEL_XPATH_EVALUATOR_H

#include "tree/window.h"
#include "xpath/node_list.h"
#include "xpath/string_index.h"
#include "xpath/tag_set.h"

/* XPath's context: a node, its position from 1, and the size of the set that it is in. */
typedef struct Focus
{
    NodeId node;
    size_t position;
    size_t size;
} Focus;

typedef struct SiblingGroup SiblingGroup;
typedef struct ValueSummary ValueSummary;
typedef struct Memo Memo;

/* What is known of a step on the bound document. */
typedef struct StepState
{
    uint64 binding; /* the rest holds only while this equals the evaluator's */
    TagSet tags;    /* those that pass the node test */
    Sieve sieve;    /* its `only` is set by windows.c */
    bool is_probed; /* the value index has been asked */
    bool has_weighed_needs;
    uint64 window_uses; /* see find_axis_window() */

    /* For sideways.c. */
    uint64 distance_scanned; /* in pres, over all context nodes so far */
    bool has_matches;
    NodeSet matches;        /* all that pass the test and the plain predicates */
    SiblingGroup *siblings; /* by level */
    int sibling_levels;
} StepState;

/* The value of a term that is the same for every focus. */
typedef struct Invariant
{
    uint64 binding; /* as in StepState */
    size_t wanted;  /* a node set is computed again if more nodes are wanted */
    XPathValue value;
    ValueSummary *summary; /* made by compare.c on first use */
} Invariant;

/* The memos of one term; see memo.h. */
typedef struct MemoSlot
{
    uint64 binding; /* as in StepState */
    int visits;
    int levels;
    Memo **by_level;
} MemoSlot;

struct Evaluator
{
    const XPath *path;
    Document *doc;
    uint64 binding;       /* counts the documents */
    const char *declined; /* stays set until the next binding */
    Arena scratch;        /* emptied by each evaluation */
    Arena known;          /* emptied by each binding */
    ArenaMark scratch_start;
    ArenaMark known_start;
    Focus outermost;           /* the focus of evaluate() */
    StepState *steps;          /* by Step.slot */
    Invariant *invariants;     /* by Term.slot */
    MemoSlot *memos;           /* by the slot of a Sharing or a SidewaysJoin */
    MemoryContext memo_memory; /* made on first use, and emptied by each binding */
    StringIndex *ids;          /* the ID attributes, from the first call of id() */
};

/* Only then may the evaluator decline. */
static inline bool
mimics_libxml(const Evaluator *ev)
{
    return ev->path->dialect == DIALECT_BUILTIN;
}

/* Evaluation goes on, and its result is thrown away. The reason may be NULL. */
static inline void
decline(Evaluator *ev, const char *reason)
{
    Assert(reason == NULL || mimics_libxml(ev));
    if (unlikely(reason != NULL) && ev->declined == NULL)
        ev->declined = reason;
}

/* evaluate.c. Results lie in ev->scratch or somewhere that lasts longer. */
extern NodeSet eval_nodes(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted);
extern bool eval_boolean(Evaluator *ev, const Term *term, const Focus *focus);
extern double eval_number(Evaluator *ev, const Term *term, const Focus *focus);
extern Slice eval_string(Evaluator *ev, const Term *term, const Focus *focus);

/* The whole set of a term that has a Sharing. Sets *memo to the memo that holds it, or to NULL. */
extern NodeSet eval_shared_nodes(Evaluator *ev, const Term *term, const Focus *focus, Memo **memo);

/* As eval_string(), but valid only until the document is next read. */
extern Slice peek_string(Evaluator *ev, const Term *term, const Focus *focus);
extern double node_to_number(Evaluator *ev, NodeId node);

/* compare.c */
extern bool eval_comparison(Evaluator *ev, const Term *term, const Focus *focus);

/* Whether a comparison with a constant string or number holds for one node of its left side. */
extern bool node_compares(Evaluator *ev, NodeId node, const Term *comparison);

/* functions.c. id() is apart, as the one function that gives nodes. */
extern XPathValue eval_call(Evaluator *ev, const Term *call, const Focus *focus);
extern NodeSet eval_id(Evaluator *ev, const Term *argument, const Focus *focus);

/* steps.c */
extern bool passes_plain_predicates(Evaluator *ev, const Step *step, NodeId node);

/* Applies the predicates from index `first` on. Positions count from the end if `is_reverse`. */
extern NodeSet apply_predicates(Evaluator *ev, const List *predicates, int first, NodeSet set,
                                bool is_reverse, size_t wanted);

/* How many nodes the term has. It may find that without listing them. */
extern size_t count_nodes(Evaluator *ev, const Term *term, const Focus *focus);

/* Runs annotated steps, one after another, from the context nodes. */
extern NodeSet eval_steps(Evaluator *ev, const List *steps, NodeSet context, size_t wanted);

/*
 * The first `wanted` nodes that a child or descendant step without positions finds from the node,
 * among the pres [from, to) of its subtree.
 */
extern NodeSet eval_step_within(Evaluator *ev, const Step *step, NodeId node, uint32 from,
                                uint32 to, size_t wanted);

#endif
