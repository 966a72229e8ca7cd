/* What the parts of the evaluator share. */
#ifndef PRELEVEL_XPATH_EVALUATOR_H
#define PRELEVEL_XPATH_EVALUATOR_H

#include "xpath/node_list.h"
#include "xpath/string_index.h"
#include "xpath/tag_set.h"

typedef struct Focus
{
    NodeId node;
    size_t position;
    size_t size;
} Focus;

typedef struct SiblingGroup SiblingGroup;
typedef struct ValueSummary ValueSummary;

/* What is known of a step on the bound document. */
typedef struct StepState
{
    uint64 binding; /* the rest holds only while this equals the evaluator's */
    TagSet tags;
    BlockWindow window;
    bool *blocks; /* which of those in the window have the name */
    bool is_probed;
    const bool *probed_blocks; /* where nodes that pass the step's probe start, if that is known */
    uint64 distance_scanned;
    bool has_matches;
    NodeSet matches;        /* all that pass the test and the plain predicates */
    SiblingGroup *siblings; /* by level */
    int sibling_levels;
} StepState;

/* The value of a term that is the same for every focus. */
typedef struct Invariant
{
    uint64 binding;
    size_t wanted;
    XPathValue value;
    ValueSummary *summary;
} Invariant;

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
    Focus outermost;
    StepState *steps;
    Invariant *invariants;
    StringIndex *ids;
};

static inline bool
mimics_libxml(const Evaluator *ev)
{
    return ev->path->dialect == DIALECT_BUILTIN;
}

/* Evaluation goes on, and its result is thrown away. The reason may be NULL. */
static inline void
decline(Evaluator *ev, const char *reason)
{
    if (unlikely(reason != NULL) && ev->declined == NULL)
        ev->declined = reason;
}

/* evaluate.c. Results lie in ev->scratch or somewhere that lasts longer. */
extern NodeSet eval_nodes(Evaluator *ev, const Term *term, const Focus *focus, size_t wanted);
extern bool eval_boolean(Evaluator *ev, const Term *term, const Focus *focus);
extern double eval_number(Evaluator *ev, const Term *term, const Focus *focus);
extern Slice eval_string(Evaluator *ev, const Term *term, const Focus *focus);

/* The same, but valid only until the document is next read. */
extern Slice peek_string(Evaluator *ev, const Term *term, const Focus *focus);
extern double node_to_number(Evaluator *ev, NodeId node);

/* compare.c */
extern bool eval_comparison(Evaluator *ev, const Term *term, const Focus *focus);

/* functions.c */
extern XPathValue eval_call(Evaluator *ev, const Term *call, const Focus *focus);
extern NodeSet eval_id(Evaluator *ev, const Term *argument, const Focus *focus);

/* steps.c */
extern bool passes_plain_predicates(Evaluator *ev, const Step *step, NodeId node);
extern NodeSet apply_predicates(Evaluator *ev, const List *predicates, int first, NodeSet set,
                                bool is_reverse, size_t wanted);
extern NodeSet eval_steps(Evaluator *ev, const List *steps, NodeSet context, size_t wanted);

#endif
