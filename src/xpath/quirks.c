/*
 * The list of libxml2's departures from XPath that the evaluator does not copy.
 *
 * A stand-in must give the built-in's answer or none. Each function here recognises cases in which
 * the two could differ, and gives the reason for falling back. path_quirk() runs once, when a path
 * is compiled. The others depend on the document, and the evaluator passes their result to
 * decline().
 *
 * A test may be wider than its quirk, which costs only a parse. It must never be narrower.
 */
#include "postgres.h"

#include <libxml/xpath.h>

#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "tree/navigate.h"
#include "util/habits.h"
#include "util/libxml_guard.h"
#include "xpath/quirks.h"

/* libxml2 evaluates by recursion over every term and step, and fails at a depth of 5,000. */
#define MAX_BUILTIN_TERMS 3000

/* If libxml2 rejects a path that we accept, the built-in must raise its error. */
static bool
libxml_compiles(Slice text)
{
    /* Without a context, older versions would not limit the nesting as they do for the built-in. */
    static xmlXPathContextPtr context;
    char *terminated = pnstrdup(text.data, text.size);
    LibxmlGuard guard;

    libxml_guard_enter(&guard);
    if (context == NULL)
        context = xmlXPathNewContext(NULL);

    xmlXPathCompExprPtr compiled =
        context ? xmlXPathCtxtCompile(context, BAD_CAST terminated) : NULL;
    bool compiles = compiled != NULL && !guard.failed;

    xmlXPathFreeCompExpr(compiled);
    libxml_guard_leave(&guard);
    pfree(terminated);
    return compiles;
}

static size_t term_count(const Term *term);

static size_t
total_term_count(const List *terms)
{
    size_t count = 0;

    for (int i = 0; i < list_length(terms); i++)
        count += term_count(list_nth(terms, i));
    return count;
}

/* Counts terms and steps, as a measure of how deep libxml2 may recurse. */
static size_t
term_count(const Term *term)
{
    size_t count = 1 + total_term_count(term->operands);

    check_stack_depth();
    if (term->kind == TERM_ARITHMETIC)
        count += list_length(term->operators) - 1;
    for (int i = 0; term->kind == TERM_PATH && i < list_length(term->steps); i++)
        count += 1 + total_term_count(((const Step *) list_nth(term->steps, i))->predicates);
    return count;
}

static bool
has_step_on(const Term *term, Axis axis)
{
    for (int i = 0; term->kind == TERM_PATH && i < list_length(term->steps); i++)
        if (((const Step *) list_nth(term->steps, i))->axis == axis)
            return true;
    return false;
}

static bool
finds_namespaces(const Term *term)
{
    return has_step_on(term, AXIS_NAMESPACE);
}

/* Whether the term may put a namespace node into one set with other nodes. */
static bool
mixes_nodes(const Term *term)
{
    return term->kind == TERM_UNION || has_step_on(term, AXIS_ANCESTOR_OR_SELF);
}

static bool
is_id_call(const Term *term)
{
    return is_call(term, FN_ID);
}

static bool
is_union(const Term *term)
{
    return term->kind == TERM_UNION;
}

static bool
is_last_call(const Term *term)
{
    return is_call(term, FN_LAST);
}

/* Whether the term is like (...)[1]. */
static bool
filters_by_position(const Term *term)
{
    for (int i = 1; term->kind == TERM_FILTER && i < list_length(term->operands); i++)
        if (is_positional(operand(term, i)))
            return true;
    return false;
}

/* id(...)[1] counts in the order of the tokens. */
static bool
counts_ids(const Term *term)
{
    return filters_by_position(term) && term_contains(operand(term, 0), is_id_call);
}

/* (a | b[last()])[1] cuts the search for b short, and so changes last(). */
static bool
shortens_union(const Term *term)
{
    return filters_by_position(term) && term_contains(operand(term, 0), is_union) &&
           term_contains(operand(term, 0), is_last_call);
}

/* Only a path of names, wildcards and dots can reach libxml2's streaming matcher. */
static bool
may_be_streamed(Slice text)
{
    for (size_t i = 0; i < text.size; i++)
        if (strchr("[(@:=<>+'\"", text.data[i]) != NULL)
            return false;
    return true;
}

/* The matcher is right about a "." that is the whole path, or that starts a longer one. */
static bool
has_streamed_dot(Slice text)
{
    char before = '\0'; /* these two skip white space */
    char current = '\0';

    if (!may_be_streamed(text))
        return false;
    for (size_t i = 0; i <= text.size; i++)
    {
        char next = (char) (i < text.size ? text.data[i] : '\0');

        if (is_xml_space(next))
            continue;
        if (current == '.' && next != '.' &&
            (before == '/' || (before == '|' && next != '/') || (before == '\0' && next == '|')))
            return true;
        before = current;
        current = next;
    }
    return false;
}

static bool
finds_following(const Term *term)
{
    return has_step_on(term, AXIS_FOLLOWING);
}

/* The evaluator copies these departures, which a later libxml2 may have corrected. */
static const char *
changed_habit(const Term *term)
{
    if (builtin_habit(HABIT_TWO_ROUNDINGS) != HABIT_YES)
        return "the server's libxml2 reads numbers in a way that prelevel does not know";
    if (term_contains(term, finds_following) && builtin_habit(HABIT_SHORT_FOLLOWING) != HABIT_YES)
        return "the server's libxml2 evaluates the following axis in a way that prelevel does not "
               "know";
    if (term_contains(term, finds_namespaces) && builtin_habit(HABIT_NAMESPACE_ORDER) != HABIT_YES)
        return "the server's libxml2 evaluates the namespace axis in a way that prelevel does not "
               "know";
    if (term_contains(term, is_id_call) && builtin_habit(HABIT_SPACE_IN_ID) != HABIT_YES)
        return "the server's libxml2 reads the argument of id() in a way that prelevel does not "
               "know";
    return NULL;
}

const char *
path_quirk(Slice text, const Term *term)
{
    if (!pg_verify_mbstr(PG_UTF8, text.data, (int) text.size, true))
        return "the path is not UTF-8";
    if (term_count(term) > MAX_BUILTIN_TERMS)
        return "the path has more terms than libxml2 is sure to evaluate";
    if (!libxml_compiles(text))
        return "libxml2 does not accept the path";
    if (has_streamed_dot(text))
        return "libxml2 may lose or misplace the nodes of a \".\" step in a path without "
               "predicates";
    if (term->uses & (USES_POSITION | USES_SIZE))
        return "libxml2 has no position() or last() outside a predicate";
    if (term_contains(term, finds_namespaces) && term_contains(term, mixes_nodes))
        return "libxml2 has no order for namespace nodes among other nodes";
    if (term_contains(term, counts_ids))
        return "libxml2 does not count the results of id() in document order";
    if (term_contains(term, shortens_union))
        return "libxml2 miscounts last() in a union that is filtered by position";
    return changed_habit(term);
}

static bool
any_may_read_document(const List *terms)
{
    for (int i = 0; i < list_length(terms); i++)
        if (may_read_document(list_nth(terms, i)))
            return true;
    return false;
}

static bool
is_starting_point(const Term *term)
{
    return term->kind == TERM_CONTEXT || term->kind == TERM_ROOT;
}

bool
may_read_document(const Term *term)
{
    check_stack_depth();

    if (term->kind != TERM_PATH)
        return is_starting_point(term) || any_may_read_document(term->operands);
    for (int i = 0; i < list_length(term->steps); i++)
        if (any_may_read_document(((const Step *) list_nth(term->steps, i))->predicates))
            return true;

    const Step *last = llast(term->steps);

    return (last->test.kind == TEST_NODE && last->axis != AXIS_CHILD) ||
           (!is_starting_point(operand(term, 0)) && may_read_document(operand(term, 0)));
}

const char *
document_quirk(const Document *doc, const XPath *path)
{
    if ((doc->head.flags & DOC_HAS_REFERENCES) && (doc->head.flags & DOC_HAS_DTD) &&
        path->may_read_document && builtin_habit(HABIT_TEXT_WITHOUT_DTD) != HABIT_YES)
        return "this libxml2 adds the declared entities to the text of the document node";
    if ((doc->head.flags & DOC_HAS_JOINED_CDATA) && builtin_habit(HABIT_JOINED_CDATA) != HABIT_YES)
        return "this libxml2 keeps adjacent CDATA sections apart";
    return NULL;
}

/* Whether a comment or instruction that the step finds can change the path's result. */
static bool
sees_comments_or_instructions(const Step *step)
{
    return step->test.kind == TEST_COMMENT || step->test.kind == TEST_INSTRUCTION ||
           (step->test.kind == TEST_NODE && !step->leads_down);
}

const char *
step_quirk(const Document *doc, const Step *step, NodeSet context)
{
    Assert(context.count > 0);

    uint16 flags = doc->head.flags;
    NodeId first = context.nodes[0];
    NodeId last = context.nodes[context.count - 1];

    switch (step->axis)
    {
        case AXIS_DESCENDANT:
        case AXIS_DESCENDANT_OR_SELF:
            if ((flags & DOC_HAS_DTD_NODES) && first == DOCUMENT_NODE &&
                sees_comments_or_instructions(step))
                return "libxml2 finds comments and instructions inside the DTD";
            return NULL;
        case AXIS_FOLLOWING:
        case AXIS_PRECEDING:
            if (flags & DOC_HAS_TEXT_REFERENCES)
                return "libxml2 follows this axis into entity declarations";
            if (step->axis == AXIS_FOLLOWING && (flags & DOC_HAS_DTD) && last != DOCUMENT_NODE &&
                id_pre(context.nodes[first == DOCUMENT_NODE ? 1 : 0]) < doc->head.root_pre)
                return "libxml2 follows this axis into the DTD";
            if (step->axis == AXIS_PRECEDING && step->test.kind != TEST_ELEMENT &&
                (flags & (DOC_HAS_DTD_NODES | DOC_HAS_REFERENCES)))
                return "libxml2 follows this axis into the DTD";
            if (step->axis == AXIS_PRECEDING && id_level(last) == 1 &&
                id_pre(last) > doc->head.root_pre)
                return "libxml2 may leave out the root element before a trailing node";
            return NULL;
        case AXIS_NAMESPACE:
            if (context.count > 1 && !step->context_in_order)
                return "libxml2 has no order for the namespace nodes of these elements";
            return NULL;
        default:
            return NULL;
    }
}

/* Whether there is an unexpanded entity reference anywhere below the node. */
static bool
holds_reference(Document *doc, NodeId node)
{
    NodeScan scan = {.doc = doc,
                     .test = {class_tags[NAMES_REFERENCE], 0, MAX_LEVEL, id_level(node)},
                     .next = id_pre(node) + 1,
                     .end = doc->head.node_count};
    NodeId reference;

    return node_scan_next(&scan, &reference, 1) > 0;
}

/* libxml2 first compares two leading bytes, which it takes without looking into entities. */
const char *
equality_quirk(Document *doc, NodeId node)
{
    Tag tag = id_tag(node);

    if (tag_is_instruction(tag) && (document_name(doc, tag).flags & NAME_HAS_NO_DATA))
        return "libxml2 does not always find an empty instruction equal to an empty string";
    if (!(doc->head.flags & DOC_HAS_REFERENCES))
        return NULL;
    if (tag_may_have_children(tag) ? holds_reference(doc, node)
                                   : document_name(doc, tag).flags & NAME_HAS_REFERENCES)
        return "libxml2 may find equal strings unequal when one comes from an entity";
    return NULL;
}

const char *
id_quirk(const Document *doc)
{
    if (doc->head.flags & DOC_HAS_REFERENCES)
        return "libxml2 does not expand references in an ID";
    return NULL;
}

const char *
language_quirk(const Document *doc)
{
    if (doc->head.flags & DOC_HAS_DEFAULT_LANGUAGE)
        return "libxml2's lang() also reads the defaults in the DTD";
    return NULL;
}
