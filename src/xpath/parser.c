/*
 * Parses XPath text into a typed syntax tree, by recursive descent. The entry is parse_path().
 *
 * Prefixes, variables and functions are resolved here, and types are checked, so a path that parses
 * meets no unknown name or wrong type when it runs. Abbreviations are spelled out, as in the
 * specification; making the result cheap is left to compile.c.
 *
 * A failure raises no error. The scanner records it and moves to the end of the text, and the
 * descent goes on with placeholders until it has unwound.
 */
#include "postgres.h"

#include <libxml/tree.h>

#include "miscadmin.h"

#include "util/number.h"
#include "xpath/scanner.h"
#include "xpath/syntax.h"

#define ANY_NODE ((NodeTest){.kind = TEST_NODE})
#define SLICE_ARGUMENTS(slice) (int) (slice).size, (slice).data

/* So many names are looked for in the list of bindings, before it is worth sorting. */
#define UNSORTED_LOOKUPS 8

/* A prefix or a variable. Its string is copied into the path once, however often it is used. */
typedef struct Binding
{
    Slice name;
    int priority; /* of two with one name, the lower counts */
    bool is_copied;
    XPathValue value;
} Binding;

typedef struct Bindings
{
    Binding *items; /* made on first use */
    int count;
    int lookups;
} Bindings;

#define ST_SORT sort_bindings
#define ST_ELEMENT_TYPE Binding
#define ST_COMPARE(a, b) compare_to_binding((a)->name, (a)->priority, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE

/* Any total order will do. */
static inline int
compare_to_binding(Slice name, int priority, const Binding *binding)
{
    if (name.size != binding->name.size)
        return name.size < binding->name.size ? -1 : 1;

    int order = name.size > 0 ? memcmp(name.data, binding->name.data, name.size) : 0;

    return order != 0 ? order : priority - binding->priority;
}

#include "lib/sort_template.h"

typedef struct Parser
{
    Scanner scanner;
    const XPathOptions *options;
    Bindings namespaces;
    Bindings variables;
    int nesting;
} Parser;

static Term *parse_expression(Parser *parser);

static bool
is_word(Slice slice, const char *word)
{
    return slice_equal(slice, slice_of(word));
}

/* Takes the place of a term that did not parse. The tree is thrown away in the end. */
static Term *
placeholder(void)
{
    return make_context();
}

/* Goes one level deeper. The caller puts parser->nesting back. */
static void
nest(Parser *parser)
{
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (++parser->nesting > MAX_PATH_NESTING)
        scanner_fail(&parser->scanner, parser->scanner.at, ERRCODE_STATEMENT_TOO_COMPLEX,
                     "the path nests more than %d deep", MAX_PATH_NESTING);
}

static Term *
require_nodes(Parser *parser, Term *term, size_t position)
{
    if (term->type != VALUE_NODES)
        scanner_fail(&parser->scanner, position, ERRCODE_DATATYPE_MISMATCH, "expected a node set");
    return term;
}

/* NULL if the name is not bound. */
static const XPathValue *
find_binding(Bindings *bindings, Slice name)
{
    Binding *items = bindings->items;
    int place = 0;

    if (++bindings->lookups == UNSORTED_LOOKUPS)
        sort_bindings(items, bindings->count);
    if (bindings->lookups < UNSORTED_LOOKUPS)
    {
        while (place < bindings->count && !slice_equal(items[place].name, name))
            place++;
    }
    else
    {
        for (int high = bindings->count; place < high;)
        {
            int middle = place + (high - place) / 2;

            if (compare_to_binding(name, -1, &items[middle]) > 0)
                place = middle + 1;
            else
                high = middle;
        }
    }
    if (place == bindings->count || !slice_equal(items[place].name, name))
        return NULL;
    if (!items[place].is_copied && items[place].value.type == VALUE_STRING)
        items[place].value.string = slice_copy(items[place].value.string);
    items[place].is_copied = true;
    return &items[place].value;
}

static Bindings
make_bindings(int count)
{
    return (Bindings){palloc_extended(count * sizeof(Binding), MCXT_ALLOC_HUGE), count, 0};
}

static void
free_bindings(Parser *parser)
{
    if (parser->namespaces.items != NULL)
        pfree(parser->namespaces.items);
    if (parser->variables.items != NULL)
        pfree(parser->variables.items);
}

static const XPathValue *
find_variable(Parser *parser, Slice name)
{
    const VariableBinding *given = parser->options->variables;
    Bindings *bindings = &parser->variables;

    if (bindings->items == NULL)
    {
        *bindings = make_bindings(parser->options->variable_count);
        for (int i = 0; i < bindings->count; i++)
            bindings->items[i] = (Binding){given[i].name, i, false, given[i].value};
    }
    return find_binding(bindings, name);
}

/* The empty prefix finds the default element namespace. "xml" cannot be bound to another URI. */
static bool
find_namespace(Parser *parser, Slice prefix, Slice *uri)
{
    if (is_word(prefix, "xml"))
    {
        *uri = slice_of((const char *) XML_XML_NAMESPACE);
        return true;
    }

    Bindings *bindings = &parser->namespaces;

    if (bindings->items == NULL)
    {
        *bindings = make_bindings(parser->options->namespace_count);
        for (int i = 0; i < bindings->count; i++)
        {
            const NamespaceBinding *given = &parser->options->namespaces[bindings->count - 1 - i];

            bindings->items[i] =
                (Binding){given->prefix, i, false, {VALUE_STRING, .string = given->uri}};
        }
    }

    const XPathValue *value = find_binding(bindings, prefix);

    if (value != NULL)
        *uri = value->string;
    return value != NULL;
}

/* The axis decides which kind of node a name stands for. */
static NodeTest
name_test(Parser *parser, Axis axis, const QualifiedName *name)
{
    bool is_standard = parser->options->dialect == DIALECT_STANDARD;
    NodeTest test = {.kind = axis == AXIS_ATTRIBUTE   ? TEST_ATTRIBUTE
                             : axis == AXIS_NAMESPACE ? TEST_NAMESPACE
                                                      : TEST_ELEMENT,
                     .uri = EMPTY_SLICE};

    if (!is_word(name->local, "*"))
        test_set_local(&test, name->local);

    if (name->prefix.size == 0)
    {
        test.has_uri = test.has_local && axis != AXIS_NAMESPACE;
        if (test.has_uri && is_standard && test.kind == TEST_ELEMENT)
            find_namespace(parser, EMPTY_SLICE, &test.uri);
    }
    else if (axis == AXIS_NAMESPACE)
        scanner_fail(&parser->scanner, name->position, ERRCODE_SYNTAX_ERROR,
                     "a namespace node's name has no prefix");
    else if (!is_standard || !is_word(name->prefix, "*"))
    {
        test.has_uri = find_namespace(parser, name->prefix, &test.uri);

        /* To libxml2 the empty name is not the same as no namespace. */
        if (!test.has_uri || (!is_standard && test.uri.size == 0))
            scanner_fail(&parser->scanner, name->position, ERRCODE_UNDEFINED_OBJECT,
                         "unknown namespace prefix \"%.*s\"", SLICE_ARGUMENTS(name->prefix));
    }
    return test;
}

static bool
names_node_type(const QualifiedName *name, TestKind *kind)
{
    static const char *const types[] = {[TEST_INSTRUCTION] = "processing-instruction",
                                        [TEST_COMMENT] = "comment",
                                        [TEST_TEXT] = "text",
                                        [TEST_NODE] = "node"};

    for (*kind = TEST_INSTRUCTION; *kind <= TEST_NODE; (*kind)++)
        if (name->prefix.size == 0 && is_word(name->local, types[*kind]))
            return true;
    return false;
}

static NodeTest
parse_node_test(Parser *parser, Axis axis)
{
    Scanner *scanner = &parser->scanner;
    NodeTest test = ANY_NODE;
    QualifiedName name;
    Slice target;

    if (!take_name(scanner, &name))
    {
        scanner_fail_expecting(scanner, "a name or a node test");
        return test;
    }

    /* Without a parenthesis, "text" and its like are ordinary names. */
    if (!names_node_type(&name, &test.kind) || !take_symbol(scanner, "("))
        return name_test(parser, axis, &name);

    if (test.kind == TEST_INSTRUCTION && take_literal(scanner, &target))
        test_set_local(&test, target);
    expect_symbol(scanner, ")");
    if (test.kind == TEST_NODE && axis == AXIS_ATTRIBUTE)
        test.kind = TEST_ATTRIBUTE;
    return test;
}

/* Takes "@" or "name::" if it is there. Otherwise the axis is child. */
static Axis
parse_axis(Scanner *scanner)
{
    Scanner ahead = *scanner;
    Axis axis = AXIS_CHILD;
    QualifiedName name;

    if (take_symbol(scanner, "@"))
        return AXIS_ATTRIBUTE;
    if (!take_name(&ahead, &name) || !take_symbol(&ahead, "::"))
        return AXIS_CHILD;
    *scanner = ahead;
    if (name.prefix.size > 0 || !axis_from_name(name.local, &axis))
        scanner_fail(scanner, name.position, ERRCODE_SYNTAX_ERROR, "unknown axis \"%.*s\"",
                     SLICE_ARGUMENTS(name.local));
    return axis;
}

static List *
parse_predicates(Parser *parser)
{
    List *predicates = NIL;

    while (take_symbol(&parser->scanner, "["))
    {
        predicates = lappend(predicates, parse_expression(parser));
        expect_symbol(&parser->scanner, "]");
    }
    return predicates;
}

/* Adds one step to the list, or none for ".". */
static List *
parse_step(Parser *parser, List *steps)
{
    CHECK_FOR_INTERRUPTS();
    if (take_symbol(&parser->scanner, ".."))
        return lappend(steps, make_step(AXIS_PARENT, ANY_NODE));
    if (take_symbol(&parser->scanner, "."))
        return steps;

    Axis axis = parse_axis(&parser->scanner);
    Step *step = make_step(axis, parse_node_test(parser, axis));

    step->predicates = parse_predicates(parser);
    return lappend(steps, step);
}

/* Any number of steps, each behind "/" or "//". */
static List *
parse_more_steps(Parser *parser, List *steps)
{
    for (;;)
    {
        if (take_symbol(&parser->scanner, "//"))
            steps = lappend(steps, make_step(AXIS_DESCENDANT_OR_SELF, ANY_NODE));
        else if (!take_symbol(&parser->scanner, "/"))
            return steps;
        steps = parse_step(parser, steps);
    }
}

static bool
sees_step(const Scanner *scanner)
{
    return scanner_sees_name(scanner) || scanner_sees(scanner, ".") || scanner_sees(scanner, "@");
}

static Term *
parse_location_path(Parser *parser)
{
    Scanner *scanner = &parser->scanner;
    bool is_absolute = scanner_sees(scanner, "/");
    Term *start = is_absolute ? make_term(TERM_ROOT, VALUE_NODES, NIL) : make_context();

    if (scanner_sees(scanner, "//"))
        return make_path(start, parse_more_steps(parser, NIL));
    take_symbol(scanner, "/");
    if (sees_step(scanner))
        return make_path(start, parse_more_steps(parser, parse_step(parser, NIL)));
    if (!is_absolute)
        scanner_fail_expecting(scanner, "an expression");
    return start;
}

/* A variable becomes a constant, so rewrites and probes see its value. */
static Term *
parse_variable(Parser *parser, size_t position)
{
    QualifiedName name;

    if (!take_name(&parser->scanner, &name) || name.prefix.size > 0)
    {
        scanner_fail_expecting(&parser->scanner, "a variable name without a prefix");
        return placeholder();
    }

    const XPathValue *value = find_variable(parser, name.local);

    if (value != NULL)
    {
        Term *term = make_term(TERM_CONSTANT, value->type, NIL);

        term->constant = *value;
        return term;
    }
    scanner_fail(&parser->scanner, position, ERRCODE_UNDEFINED_PARAMETER,
                 "unknown variable \"$%.*s\"", SLICE_ARGUMENTS(name.local));
    return placeholder();
}

/* The commonest functions of XPath 2.0 and later, which users bring from other databases. */
static const char *const later_functions[] = {"abs",
                                              "avg",
                                              "compare",
                                              "current-date",
                                              "current-dateTime",
                                              "data",
                                              "deep-equal",
                                              "distinct-values",
                                              "doc",
                                              "empty",
                                              "ends-with",
                                              "exists",
                                              "format-date",
                                              "format-number",
                                              "index-of",
                                              "lower-case",
                                              "matches",
                                              "max",
                                              "min",
                                              "node-name",
                                              "replace",
                                              "reverse",
                                              "root",
                                              "string-join",
                                              "subsequence",
                                              "tokenize",
                                              "upper-case"};

static void
fail_on_function(Scanner *scanner, const QualifiedName *name, bool is_known_without_prefix)
{
    const char *remark = is_known_without_prefix ? ": write it without the prefix" : "";

    for (size_t i = 0; i < lengthof(later_functions); i++)
        if (is_word(name->local, later_functions[i]))
            remark = ": it is from XPath 2.0 or later, and paths are XPath 1.0";
    scanner_fail(scanner, name->position, ERRCODE_UNDEFINED_FUNCTION,
                 "unknown function \"%.*s%s%.*s\"%s", SLICE_ARGUMENTS(name->prefix),
                 name->prefix.size > 0 ? ":" : "", SLICE_ARGUMENTS(name->local), remark);
}

/* The scanner is behind the opening parenthesis. */
static Term *
parse_call(Parser *parser, const QualifiedName *name)
{
    Scanner *scanner = &parser->scanner;
    FunctionId function = 0;
    List *arguments = NIL;

    while (function < FUNCTION_COUNT && !is_word(name->local, function_signatures[function].name))
        function++;
    if (function == FUNCTION_COUNT || name->prefix.size > 0)
    {
        fail_on_function(scanner, name, function < FUNCTION_COUNT);
        return placeholder();
    }

    const FunctionSignature *signature = &function_signatures[function];

    for (bool more = !scanner_sees(scanner, ")"); more; more = take_symbol(scanner, ","))
    {
        size_t position = scanner->at;
        Term *argument = parse_expression(parser);

        arguments =
            lappend(arguments,
                    signature->takes_nodes ? require_nodes(parser, argument, position) : argument);
    }
    expect_symbol(scanner, ")");
    if (list_length(arguments) < signature->min_arguments ||
        list_length(arguments) > signature->max_arguments)
        scanner_fail(scanner, name->position, ERRCODE_UNDEFINED_FUNCTION,
                     "wrong number of arguments for %s()", signature->name);

    bool is_bare_number = function == FN_NUMBER && arguments == NIL;
    Term *call = make_call(function, arguments);

    call->is_bare_number = is_bare_number && parser->options->dialect == DIALECT_BUILTIN;
    return call;
}

/* Returns NULL where a location path begins. */
static Term *
parse_primary(Parser *parser)
{
    Scanner *scanner = &parser->scanner;
    Scanner ahead = *scanner;
    bool is_builtin = parser->options->dialect == DIALECT_BUILTIN;
    QualifiedName name;
    TestKind kind;
    Slice token;

    if (take_symbol(scanner, "$"))
        return parse_variable(parser, ahead.at);
    if (take_literal(scanner, &token))
        return make_constant((XPathValue){VALUE_STRING, .string = token});
    if (take_numeral(scanner, is_builtin, &token))
        return make_constant((XPathValue){
            VALUE_NUMBER, .number = is_builtin ? libxml_number(token) : standard_number(token)});
    if (take_symbol(scanner, "("))
    {
        Term *inner = parse_expression(parser);

        expect_symbol(scanner, ")");
        return inner;
    }
    if (!take_name(&ahead, &name) || names_node_type(&name, &kind) || !take_symbol(&ahead, "("))
        return NULL;
    *scanner = ahead;
    return parse_call(parser, &name);
}

/* A location path, or a primary expression with any predicates and steps after it. */
static Term *
parse_path_expression(Parser *parser)
{
    size_t position = parser->scanner.at;
    Term *term = parse_primary(parser);

    if (term == NULL)
        return parse_location_path(parser);
    if (scanner_sees(&parser->scanner, "["))
    {
        require_nodes(parser, term, position);
        term = make_term(TERM_FILTER, VALUE_NODES, lcons(term, parse_predicates(parser)));
    }
    if (scanner_sees(&parser->scanner, "/"))
        require_nodes(parser, term, position);
    return make_path(term, parse_more_steps(parser, NIL));
}

static Term *
parse_union(Parser *parser)
{
    List *branches = NIL;

    do
    {
        size_t position = parser->scanner.at;
        Term *branch = parse_path_expression(parser);

        if (branches == NIL && !scanner_sees(&parser->scanner, "|"))
            return branch;
        branches = lappend(branches, require_nodes(parser, branch, position));
    } while (take_symbol(&parser->scanner, "|"));
    return make_term(TERM_UNION, VALUE_NODES, branches);
}

/* Pairs of minus signs cancel, but still make their operand a number. */
static Term *
parse_unary(Parser *parser)
{
    size_t signs = 0;

    while (take_symbol(&parser->scanner, "-"))
        signs++;

    Term *term = parse_union(parser);

    if (signs % 2 == 1)
        return make_term(TERM_NEGATE, VALUE_NUMBER, list_make1(term));
    return signs > 0 ? make_call(FN_NUMBER, list_make1(term)) : term;
}

typedef struct Precedence
{
    int count;
    XPathOperator operators[4]; /* a symbol comes before any that starts it */
} Precedence;

/* From the loosest to the tightest. Only "or" and "and" are looser. */
static const Precedence precedences[] = {
    {2, {OP_EQUAL, OP_NOT_EQUAL}},
    {4, {OP_LESS_OR_EQUAL, OP_LESS, OP_GREATER_OR_EQUAL, OP_GREATER}},
    {2, {OP_ADD, OP_SUBTRACT}},
    {3, {OP_MULTIPLY, OP_DIVIDE, OP_MODULO}}};

static bool
take_operator(Scanner *scanner, const Precedence *precedence, XPathOperator *op)
{
    for (int i = 0; i < precedence->count; i++)
        if (take_symbol(scanner, operator_symbols[precedence->operators[i]]))
        {
            *op = precedence->operators[i];
            return true;
        }
    return false;
}

/*
 * Operators associate to the left. A chain of arithmetic is one flat term, but each comparison in a
 * chain takes the one before as its operand, and so is a level deeper.
 */
static Term *
parse_binary(Parser *parser, size_t tier)
{
    if (tier == lengthof(precedences))
        return parse_unary(parser);

    int nesting = parser->nesting;
    Term *left = parse_binary(parser, tier + 1);
    XPathOperator op;

    for (bool is_first = true; take_operator(&parser->scanner, &precedences[tier], &op);
         is_first = false)
    {
        CHECK_FOR_INTERRUPTS();
        if (is_first || op < OP_ADD)
        {
            nest(parser);
            left = make_operation(op, left, parse_binary(parser, tier + 1));
        }
        else
            extend_arithmetic(left, op, parse_binary(parser, tier + 1));
    }
    parser->nesting = nesting;
    return left;
}

/* Chains of "or" and "and" are flat, since programs generate long ones. */
static Term *
parse_logical(Parser *parser, TermKind kind)
{
    List *operands = NIL;

    for (;;)
    {
        Term *term = kind == TERM_OR ? parse_logical(parser, TERM_AND) : parse_binary(parser, 0);
        bool has_more = take_symbol(&parser->scanner, kind == TERM_OR ? "or" : "and");

        if (operands == NIL && !has_more)
            return term;
        operands = lappend(operands, term);
        if (!has_more)
            return make_term(kind, VALUE_BOOLEAN, operands);
    }
}

static Term *
parse_expression(Parser *parser)
{
    nest(parser);

    Term *term = parse_logical(parser, TERM_OR);

    parser->nesting--;
    return term;
}

Term *
parse_path(Slice text, const XPathOptions *options, XPathError *error)
{
    Parser parser = {.options = options};

    scanner_init(&parser.scanner, text, error);
    if (text.size > (size_t) MAX_PATH_SIZE)
        scanner_fail(&parser.scanner, 0, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                     "the path is longer than %d bytes", MAX_PATH_SIZE);

    Term *term = parse_expression(&parser);

    if (parser.scanner.at < text.size)
        scanner_fail_expecting(&parser.scanner, "an operator or the end of the path");
    free_bindings(&parser);
    return error->message == NULL ? term : NULL;
}

Step *
parse_lone_test(Axis axis, Slice text, const XPathOptions *options, XPathError *error)
{
    Parser parser = {.options = options};

    scanner_init(&parser.scanner, text, error);

    NodeTest test = parse_node_test(&parser, axis);

    if (parser.scanner.at < text.size)
        scanner_fail_expecting(&parser.scanner, "the end of the node test");
    free_bindings(&parser);
    return error->message == NULL ? make_step(axis, test) : NULL;
}
