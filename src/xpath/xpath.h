/*
 * XPath 1.0 over shredded documents. README.md explains how it works.
 *
 * Compile a path once with xpath_compile(), and make an evaluator for it with evaluator_create().
 * Then, for each document, call evaluator_bind() once and evaluate() for each context node. Nothing
 * needs closing: all of it goes with its memory context.
 */
#ifndef PRELEVEL_XPATH_XPATH_H
#define PRELEVEL_XPATH_XPATH_H

#include "tree/axis.h"
#include "tree/document.h"

/* Whose answer a path must give. Stand-ins use the first, and our own functions the second. */
typedef enum Dialect
{
    DIALECT_BUILTIN, /* libxml2's answer, or none */
    DIALECT_STANDARD /* the W3C's answer; also *:name and a default element namespace */
} Dialect;

typedef enum ValueType
{
    VALUE_NODES,
    VALUE_BOOLEAN,
    VALUE_NUMBER,
    VALUE_STRING
} ValueType;

/* In document order, without repeats. */
typedef struct NodeSet
{
    const NodeId *nodes;
    size_t count;
} NodeSet;

/* A result. It owns nothing: its nodes or characters lie in the evaluator, path or document. */
typedef struct XPathValue
{
    ValueType type;
    union
    {
        NodeSet set;
        bool boolean;
        double number;
        Slice string;
    };
} XPathValue;

/* Of two bindings of a prefix, the later wins. */
typedef struct NamespaceBinding
{
    Slice prefix;
    Slice uri;
} NamespaceBinding;

typedef struct VariableBinding
{
    Slice name;
    XPathValue value; /* not nodes */
} VariableBinding;

/* All text is UTF-8. It is copied, so it need not outlive the call. */
typedef struct XPathOptions
{
    Dialect dialect;
    const NamespaceBinding *namespaces;
    int namespace_count;
    const VariableBinding *variables;
    int variable_count;
} XPathOptions;

/* Why a text did not compile. The caller raises the error, or falls back. */
typedef struct XPathError
{
    int sqlstate;
    const char *message;
    size_t position; /* in bytes, from 0 */
} XPathError;

/*
 * In bytes, and in levels of brackets and comparisons. They bound the work and recursion of a pass.
 */
#define MAX_PATH_SIZE (1024 * 1024)
#define MAX_PATH_NESTING 200

typedef struct XPath XPath;

/*
 * Compiles into the current memory context, or fills in the error and returns NULL. In the
 * built-in dialect NULL means only that the built-in must decide: it may well have an answer.
 */
extern XPath *xpath_compile(Slice text, const XPathOptions *options, XPathError *error);
extern ValueType xpath_type(const XPath *path);

/*
 * The same for a path of one step, in the standard dialect. The text must be exactly one node test.
 * The child axis goes `depth` levels down, from 1 to MAX_LEVEL + 1; any other has the depth 1.
 */
extern XPath *xpath_compile_step(Axis axis, int depth, Slice test, const XPathOptions *options,
                                 XPathError *error);

/* The steps as they will run, after the rewrites. */
extern char *xpath_describe(const XPath *path);

/*
 * Evaluates one compiled path, on one document at a time. What it learns of a document serves
 * every later evaluation until the next evaluator_bind(). It lives in the current memory context.
 */
typedef struct Evaluator Evaluator;

/* As a number of wanted nodes: the whole set. */
#define ALL_NODES SIZE_MAX

extern Evaluator *evaluator_create(const XPath *path);

/* The document must stay open for as long as the evaluator, or a result of it, is used. */
extern void evaluator_bind(Evaluator *ev, Document *doc);

/*
 * A node set is right in its first `wanted` nodes, and may stop there. The result is valid until
 * the next call on this evaluator. Returns NULL, or in the built-in dialect the reason why libxml2
 * might answer otherwise on this document.
 */
extern const char *evaluate(Evaluator *ev, NodeId context, size_t wanted, XPathValue *result);

/* The same for string() of the path. The result is valid only until the document is next read. */
extern const char *evaluate_string(Evaluator *ev, NodeId context, Slice *result);

/* For a path of nodes in the standard dialect: how many it selects. It may list none of them. */
extern size_t count_results(Evaluator *ev, NodeId context);

/* For a child step from xpath_compile_step(): how many nodes it selects. Lists none of them. */
extern uint32 count_child_step(Evaluator *ev, NodeId context);

/* XPath's string(number). In the built-in dialect, as libxml2 writes it. */
extern Slice number_to_string(double number, Dialect dialect, Arena *arena);

#endif
