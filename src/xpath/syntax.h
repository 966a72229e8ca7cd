/*
 * The syntax tree of a path, and what the passes add to it.
 *
 * A term is any expression, and a step is one step of a location path. Terms are typed when they
 * are made, so the evaluator never has to find out a type. Once annotate_path() has run, the
 * evaluator only reads the tree; all that depends on a document is kept in the Evaluator.
 */
#ifndef PRELEVEL_XPATH_SYNTAX_H
#define PRELEVEL_XPATH_SYNTAX_H

#include "nodes/pg_list.h"

#include "tree/axis.h"
#include "xpath/xpath.h"

typedef enum TermKind
{
    TERM_CONSTANT,
    TERM_CONTEXT, /* the context node */
    TERM_ROOT,
    TERM_PATH,   /* steps, from the one operand */
    TERM_FILTER, /* the first operand's nodes that pass the others, as predicates */
    TERM_UNION,
    TERM_OR,
    TERM_AND,
    TERM_COMPARE,
    TERM_ARITHMETIC, /* two or more operands, taken from left to right */
    TERM_NEGATE,
    TERM_CALL
} TermKind;

/* The comparisons come first; make_operation() relies on that. */
typedef enum XPathOperator
{
    OP_EQUAL,
    OP_NOT_EQUAL,
    OP_LESS,
    OP_LESS_OR_EQUAL,
    OP_GREATER,
    OP_GREATER_OR_EQUAL,
    OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_MODULO
} XPathOperator;

typedef enum FunctionId
{
    FN_LAST,
    FN_POSITION,
    FN_COUNT,
    FN_ID,
    FN_LOCAL_NAME,
    FN_NAMESPACE_URI,
    FN_NAME,
    FN_STRING,
    FN_CONCAT,
    FN_STARTS_WITH,
    FN_CONTAINS,
    FN_SUBSTRING_BEFORE,
    FN_SUBSTRING_AFTER,
    FN_SUBSTRING,
    FN_STRING_LENGTH,
    FN_NORMALIZE_SPACE,
    FN_TRANSLATE,
    FN_BOOLEAN,
    FN_NOT,
    FN_TRUE,
    FN_FALSE,
    FN_LANG,
    FN_NUMBER,
    FN_SUM,
    FN_FLOOR,
    FN_CEILING,
    FN_ROUND,
    FUNCTION_COUNT
} FunctionId;

/* What of its focus a term depends on. */
#define USES_NODE 0x01
#define USES_POSITION 0x02
#define USES_SIZE 0x04

#define NO_SLOT (-1)

/*
 * Says that many context nodes may share a term's value, and which node decides it: the one that
 * `climb` leads to, or without a climb the context node. memo.c keeps the value by that node.
 */
typedef struct Sharing
{
    int slot;    /* of its memos in an evaluator */
    List *climb; /* the steps that take the term's only path up from the context node */
    int rise;    /* how many they are, if all are ".."; otherwise 0 */
    List *rest;  /* if the term is that path, its other steps */
} Sharing;

/* The right side of a comparison like @g = ../preceding-sibling::a/@g, in three parts. */
typedef struct SidewaysJoin
{
    int slot;    /* of its memos in an evaluator */
    List *climb; /* as in a Sharing, or NIL */
    struct Step *step;
    List *rest; /* from two nodes of the step, these never reach the same node */
} SidewaysJoin;

typedef struct Term
{
    TermKind kind;
    ValueType type;
    uint8 uses;             /* USES_ flags; 0 if the value is the same for every focus */
    bool is_bare_number;    /* libxml2's number(), which is not quite number(.) */
    int slot;               /* where the evaluator keeps a value that is the same for every focus */
    const Sharing *sharing; /* or NULL */
    List *operands;
    union
    {
        XPathValue constant;
        List *steps;
        List *operators; /* of arithmetic: the one before each later operand, as integers */
        struct
        {
            XPathOperator op;         /* of a comparison */
            const SidewaysJoin *join; /* or NULL */
        };
        FunctionId function;
    };
} Term;

/* The first three are name tests. The others are written with parentheses, like text(). */
typedef enum TestKind
{
    TEST_ELEMENT,
    TEST_ATTRIBUTE,
    TEST_NAMESPACE,
    TEST_INSTRUCTION,
    TEST_COMMENT,
    TEST_TEXT,
    TEST_NODE
} TestKind;

/* What a step asks of a node's kind and name. A missing local name or URI matches any. */
typedef struct NodeTest
{
    TestKind kind;
    bool has_local;
    bool has_uri;
    bool ignores_case; /* of the local name, which is then folded; only in context queries */
    Slice local;
    Slice uri;
    uint32 hash; /* of the local name */
} NodeTest;

typedef struct Step
{
    Axis axis; /* descendant with an attribute test stands for //@name */
    int depth; /* a child step goes this many levels down */
    NodeTest test;
    List *predicates;
    int plain_count;              /* of leading predicates that ignore positions */
    int slot;                     /* of its StepState in an evaluator */
    const struct Step *same_test; /* an earlier step whose tags it takes, or NULL */
    struct Probe *probe;          /* see step_probe() */
    List *needs; /* of Step: a node is of no use unless its subtree has each one's name */

    /* What the first positional predicate can select, counted along the axis. */
    size_t nearest;  /* only among so many first nodes, or ALL_NODES */
    size_t farthest; /* only among so many last nodes, whatever comes before them; or ALL_NODES */

    size_t last_wanted; /* if not 0, only so many last nodes are looked at, as in (a/b)[last()] */
    bool only_nth;      /* just the last of the `nearest` is selected, whatever comes before it */
    bool context_in_order; /* libxml2 too visits the context nodes in document order */
    bool leads_down;       /* it matters only through the children or attributes of its nodes */
    bool rest_is_forward;  /* no later step finds a node before its own context */

    /* How many later steps can run with this one, depth first; see annotate_chain(). */
    uint8 chained;
    uint8 chained_unprobed; /* the same, up to the first that has a probe */
} Step;

/* A compiled path. The counts are those of an evaluator's steps, invariants and memo slots. */
struct XPath
{
    Dialect dialect;
    Term *root;
    bool may_read_document; /* the document node's own value; only in the built-in dialect */
    int step_count;
    int slot_count;
    int memo_count;
    struct HTAB *tests; /* only while it is annotated */
};

typedef struct FunctionSignature
{
    const char *name;
    ValueType type;
    int min_arguments;
    int max_arguments;
    bool takes_nodes; /* every argument must be a node set */
    uint8 uses;       /* what of the focus it reads, apart from its arguments */
} FunctionSignature;

extern const FunctionSignature function_signatures[FUNCTION_COUNT];
extern const char *const operator_symbols[];

/*
 * These allocate in the current memory context, and copy strings but not operands or steps. The
 * context term, and the operands of a path that starts at it, are shared and must not be changed.
 */
extern Term *make_term(TermKind kind, ValueType type, List *operands);
extern Term *make_context(void);
extern Term *make_constant(XPathValue value);
extern Term *make_call(FunctionId function, List *arguments);
extern Term *make_operation(XPathOperator op, Term *left, Term *right);
extern void extend_arithmetic(Term *term, XPathOperator op, Term *right);
extern Term *make_path(Term *start, List *steps);
extern Step *make_step(Axis axis, NodeTest test);
extern void test_set_local(NodeTest *test, Slice local);

/* The operator that gives the same answer with its operands swapped. */
extern XPathOperator mirrored(XPathOperator op);

/* Whether the test holds for this term, or for any below it, predicates included. */
extern bool term_contains(const Term *term, bool (*test)(const Term *));

static inline Term *
operand(const Term *term, int index)
{
    return list_nth(term->operands, index);
}

/* The operator before an operand of arithmetic, other than the first. */
static inline XPathOperator
operator_before(const Term *term, int index)
{
    return (XPathOperator) list_nth_int(term->operators, index - 1);
}

static inline bool
is_call(const Term *term, FunctionId function)
{
    return term->kind == TERM_CALL && term->function == function;
}

/* Whether a predicate looks at positions; [3] means [position() = 3]. Any other is plain. */
static inline bool
is_positional(const Term *predicate)
{
    return predicate->type == VALUE_NUMBER || (predicate->uses & (USES_POSITION | USES_SIZE));
}

static inline bool
has_positions(const Step *step)
{
    for (int i = 0; i < list_length(step->predicates); i++)
        if (is_positional(list_nth(step->predicates, i)))
            return true;
    return false;
}

/* On these axes, positions count backward through the document. */
static inline bool
axis_is_reverse(Axis axis)
{
    return axis == AXIS_ANCESTOR || axis == AXIS_ANCESTOR_OR_SELF || axis == AXIS_PARENT ||
           axis == AXIS_PRECEDING || axis == AXIS_PRECEDING_SIBLING;
}

/* The axes that lead neither up nor down from a node. */
static inline bool
axis_is_sideways(Axis axis)
{
    return axis == AXIS_FOLLOWING || axis == AXIS_FOLLOWING_SIBLING || axis == AXIS_PRECEDING ||
           axis == AXIS_PRECEDING_SIBLING;
}

static inline bool
axis_is_upward(Axis axis)
{
    return axis == AXIS_PARENT || axis == AXIS_ANCESTOR || axis == AXIS_ANCESTOR_OR_SELF;
}

/* How many leading positions can pass, or ALL_NODES. If fewer, the size does not matter. */
extern size_t positions_needed(const Term *predicate);

/* A step from a text that is exactly one node test, or NULL. */
extern Step *parse_lone_test(Axis axis, Slice text, const XPathOptions *options, XPathError *error);

/* The tree as written, before any rewrite, or NULL after an error. */
extern Term *parse_path(Slice text, const XPathOptions *options, XPathError *error);

/* Readies a tree for the evaluator. Call it once, when the tree has its last shape. */
extern void annotate_path(XPath *path);

#endif
