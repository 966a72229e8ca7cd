/*
 * Parses a twig, the subset of XPath that is a tree pattern, into XPath's own steps. The entry is
 * parse_twig(). After a failure the scanner is at the end of the text, so the descent ends by
 * itself.
 *
 *   pattern    = ["/" | "//"] steps | "." ("/" | "//") steps
 *   steps      = step {("/" | "//") step}
 *   step       = ["@"] name {"[" conjunct {"and" conjunct} "]"}
 *   conjunct   = ("." | ["." ("/" | "//")] steps) ["=" string]
 */
#include "postgres.h"

#include "miscadmin.h"

#include "pattern/twig.h"
#include "xpath/scanner.h"

typedef struct TwigParser
{
    Scanner scanner;
    const XPathOptions *options;
    int step_count;
} TwigParser;

static void parse_conjunct(TwigParser *parser, Step *owner);

static void
refuse(Scanner *scanner, size_t position, const char *what)
{
    scanner_fail(scanner, position, ERRCODE_SYNTAX_ERROR, "a pattern cannot have %s", what);
}

/* Every recursion takes a step, so the limit bounds the depth too. */
static void
count_step(TwigParser *parser)
{
    check_stack_depth();
    if (++parser->step_count > MAX_TWIG_STEPS)
        scanner_fail(&parser->scanner, parser->scanner.at, ERRCODE_STATEMENT_TOO_COMPLEX,
                     "the pattern has more than %d steps", MAX_TWIG_STEPS);
}

/* Takes "/" or "//". Without either, it returns false and the edge is child. */
static bool
take_edge(Scanner *scanner, Axis *edge)
{
    *edge = take_symbol(scanner, "//") ? AXIS_DESCENDANT : AXIS_CHILD;
    return *edge == AXIS_DESCENDANT || take_symbol(scanner, "/");
}

/* Takes ".", but not the start of ".." or ".5". */
static bool
take_dot(TwigParser *parser)
{
    Scanner ahead = parser->scanner;
    Slice numeral;

    if (!scanner_sees(&ahead, ".") || scanner_sees(&ahead, "..") ||
        take_numeral(&ahead, false, &numeral))
        return false;
    count_step(parser);
    take_symbol(&parser->scanner, ".");
    return true;
}

/* The name is left to XPath's parser, so that prefixes mean here what they mean there. */
static NodeTest
parse_name(TwigParser *parser, Axis axis)
{
    Scanner *scanner = &parser->scanner;
    size_t start = scanner->at;
    QualifiedName name;
    XPathError error;

    if (!take_name(scanner, &name))
        scanner_fail_expecting(scanner, "a name or \"*\"");
    else if (scanner_sees(scanner, "::"))
        refuse(scanner, start, "named axes");
    else if (scanner_sees(scanner, "("))
        refuse(scanner, start, "functions or node types");
    else
    {
        const Step *step =
            parse_lone_test(axis, (Slice){scanner->text.data + start, scanner->at - start},
                            parser->options, &error);

        if (step != NULL)
            return step->test;
        scanner_fail(scanner, start + error.position, error.sqlstate, "%s", error.message);
    }
    return (NodeTest){.kind = TEST_ELEMENT};
}

static Step *
parse_step(TwigParser *parser, Axis edge)
{
    Scanner *scanner = &parser->scanner;

    count_step(parser);

    Axis axis = take_symbol(scanner, "@") ? AXIS_ATTRIBUTE : AXIS_CHILD;
    Step *step = make_step(edge == AXIS_DESCENDANT ? edge : axis, parse_name(parser, axis));

    while (take_symbol(scanner, "["))
    {
        do
            parse_conjunct(parser, step);
        while (take_symbol(scanner, "and"));
        if (!take_symbol(scanner, "]"))
            scanner_fail_expecting(scanner, "\"and\" or \"]\"");
    }
    return step;
}

/* `above` is the step that the first one starts from, or NULL. */
static List *
parse_steps(TwigParser *parser, const Step *above, Axis edge)
{
    List *steps = NIL;

    do
    {
        if (above != NULL && above->test.kind == TEST_ATTRIBUTE)
            refuse(&parser->scanner, parser->scanner.at, "steps below an attribute");
        steps = lappend(steps, parse_step(parser, edge));
        above = llast(steps);
    } while (take_edge(&parser->scanner, &edge));
    return steps;
}

static void
parse_value_test(Scanner *scanner, Step *step)
{
    XPathValue value = {VALUE_STRING};

    if (!take_symbol(scanner, "="))
        return;
    if (take_literal(scanner, &value.string))
        step->predicates = lappend(step->predicates,
                                   make_operation(OP_EQUAL, make_context(), make_constant(value)));
    else
        scanner_fail_expecting(scanner, "a string in quotes");
}

/* Adds it to the owner's predicates. Each further step nests in the one before: b/c is b[c]. */
static void
parse_conjunct(TwigParser *parser, Step *owner)
{
    Scanner *scanner = &parser->scanner;
    Axis edge = AXIS_CHILD;

    if (scanner_sees(scanner, "/"))
        refuse(scanner, scanner->at, "absolute paths in predicates; start with \".\"");
    if (!take_dot(parser) || take_edge(scanner, &edge))
    {
        List *steps = parse_steps(parser, owner, edge);

        for (int i = 0; i < list_length(steps); i++)
        {
            Step *step = list_nth(steps, i);

            owner->predicates =
                lappend(owner->predicates, make_path(make_context(), list_make1(step)));
            owner = step;
        }
    }
    parse_value_test(scanner, owner);
}

List *
parse_twig(Slice text, const XPathOptions *options, XPathError *error)
{
    TwigParser parser = {.options = options};
    Scanner *scanner = &parser.scanner;
    Axis edge;

    scanner_init(scanner, text, error);
    if (text.size > (size_t) MAX_PATH_SIZE)
        scanner_fail(scanner, 0, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                     "the pattern is longer than %d bytes", MAX_PATH_SIZE);

    bool has_dot = take_dot(&parser);

    if (!take_edge(scanner, &edge) && has_dot)
        scanner_fail_expecting(scanner, "\"/\" or \"//\"");

    List *steps = parse_steps(&parser, NULL, edge);

    if (scanner->at < text.size)
        scanner_fail_expecting(scanner, "\"/\", \"[\" or the end of the pattern");
    return error->message == NULL ? steps : NIL;
}
