/*
 * Follows a path's steps without a document, to learn where its nodes lie. probe.c attaches the
 * result to what it asks of a node, and an index finds the node's keys by it.
 *
 * To know less is always right. So a step that leaves the known way, such as following::a, gives a
 * location with nothing above it.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "util/escape.h"
#include "xpath/location.h"

/* Each name of a choice costs a search of its own. */
#define MAX_NAMES 16

/* A longer run of them counts as "//". */
#define MAX_WILDCARDS 16

static Location *
new_location(LocationKind kind, const Location *above, bool is_child)
{
    Location *location = palloc(sizeof(Location));

    *location = (Location){kind, NIL, above, is_child, location};
    return location;
}

static Location *
alias_of(const Location *location)
{
    return memcpy(palloc(sizeof(Location)), location, sizeof(Location));
}

const Location *
document_location(void)
{
    static const Location document = {AT_DOCUMENT, .identity = &document};

    return &document;
}

const Location *
root_element_location(void)
{
    return new_location(AT_ELEMENT, document_location(), true);
}

const Location *
unknown_location(void)
{
    return new_location(AT_ANY_NODE, NULL, false);
}

const Location *
location_named(const Location *location, const NodeTest *name)
{
    if (sole_name(location) == name)
        return location;

    Location *named = alias_of(location);

    named->names = list_make1(unconstify(NodeTest *, name));
    return named;
}

/* The name in `local-name() = "a"`, `name() = "p:a"` or `self::a`, or NULL. */
static NodeTest *
name_asked_by(const Term *term, TestKind kind)
{
    if (term->kind == TERM_PATH && operand(term, 0)->kind == TERM_CONTEXT)
    {
        Step *step = linitial(term->steps);

        return step->axis == AXIS_SELF && step->test.kind == kind && step->test.has_local
                   ? &step->test
                   : NULL;
    }
    if (term->kind != TERM_COMPARE || term->op != OP_EQUAL)
        return NULL;

    const Term *call = operand(term, 0);
    const Term *value = operand(term, 1);

    if ((!is_call(call, FN_LOCAL_NAME) && !is_call(call, FN_NAME)) ||
        operand(call, 0)->kind != TERM_CONTEXT || value->kind != TERM_CONSTANT ||
        value->type != VALUE_STRING)
        return NULL;

    Slice name = value->constant.string;
    const char *colon = memchr(name.data, ':', name.size);
    NodeTest *test = palloc0(sizeof(NodeTest));

    test->kind = kind;
    test_set_local(test, colon ? slice_from(name, colon + 1 - name.data) : name);
    return test;
}

/* The names of which the context node must have one for the term to hold, or NIL. */
static List *
names_asked_by(const Term *term, TestKind kind)
{
    NodeTest *name = name_asked_by(term, kind);
    List *names = NIL;

    check_stack_depth();
    if (name != NULL)
        return list_make1(name);
    if (term->kind != TERM_AND && term->kind != TERM_OR && term->kind != TERM_UNION)
        return NIL;
    for (int i = 0; i < list_length(term->operands); i++)
    {
        List *more = names_asked_by(operand(term, i), kind);

        if ((more != NIL) == (term->kind == TERM_AND) || list_length(names) >= MAX_NAMES)
            return term->kind == TERM_AND ? more : NIL;
        names = list_concat(names, more);
    }
    return names;
}

/* Adds what the step's test and predicates say of the node itself. */
static const Location *
narrowed(Location *location, const Step *step)
{
    const NodeTest *test = &step->test;

    if (test->kind == TEST_TEXT)
        *location =
            (Location){AT_TEXT, NIL, location->above, location->is_child, location->identity};
    if (test->kind != TEST_ELEMENT && test->kind != TEST_ATTRIBUTE)
        return location;
    location->kind = test->kind == TEST_ELEMENT ? AT_ELEMENT : AT_ATTRIBUTE;
    if (test->has_local && !test->ignores_case)
        location->names = list_make1(unconstify(NodeTest *, test));
    for (int i = 0; location->names == NIL && i < list_length(step->predicates); i++)
        location->names = names_asked_by(list_nth(step->predicates, i), test->kind);
    return location;
}

static const Location *
parent_of_location(const Location *location)
{
    return location->is_child ? location->above : unknown_location();
}

/* A node that lies somewhere below gets a location for its parent, so that ".." can return to it.
 */
const Location *
location_after(const Location *from, const Step *step)
{
    const Location *parent = from;

    switch (step->axis)
    {
        case AXIS_SELF:
            return narrowed(alias_of(from), step);
        case AXIS_PARENT:
            return narrowed(alias_of(parent_of_location(from)), step);
        case AXIS_DESCENDANT_OR_SELF:
            return narrowed(new_location(AT_ANY_NODE, from, false), step);
        case AXIS_CHILD:
            if (step->depth > MAX_WILDCARDS)
                parent = new_location(AT_ANY_NODE, from, false);
            for (int i = 1; i < step->depth && step->depth <= MAX_WILDCARDS; i++)
                parent = new_location(AT_ELEMENT, parent, true);
            break;
        case AXIS_ATTRIBUTE:
        case AXIS_NAMESPACE:
            break;
        case AXIS_DESCENDANT:
            parent = new_location(AT_ANY_NODE, from, false);
            break;
        case AXIS_FOLLOWING_SIBLING:
        case AXIS_PRECEDING_SIBLING:
            parent = parent_of_location(from);
            break;
        default:
            parent = unknown_location();
    }
    return narrowed(new_location(AT_ANY_NODE, parent, true), step);
}

static void
require(PlacePattern *pattern, Place mask, Place bits)
{
    pattern->mask |= mask;
    pattern->bits |= bits;
}

PlacePattern
places_of(const Location *location)
{
    PlacePattern pattern = {PLACE_NAME_MASK, place_of_name(sole_name(location)->hash)};
    bool is_unbroken = true; /* each step up so far has led to a parent */
    bool knows_all_names = true;
    int rise = 0;

    for (const Location *at = location; at->above != NULL; at = at->above)
    {
        const NodeTest *name = sole_name(at->above);
        bool is_document = at->above->kind == AT_DOCUMENT;

        is_unbroken &= at->is_child;
        rise += at->is_child;
        knows_all_names &= name != NULL || is_document;
        if (name != NULL && rise > 0)
            require(&pattern, place_of_ancestor(name->hash), place_of_ancestor(name->hash));
        if (!is_unbroken || (name == NULL && !is_document))
            continue;
        if (rise == 1)
            require(&pattern, PLACE_PARENT_MASK, place_of_parent(name ? name->hash : 0));
        if (rise == 2 || (rise == 1 && is_document))
            require(&pattern, PLACE_GRANDPARENT_MASK, place_of_grandparent(name ? name->hash : 0));
        if (is_document)
            require(&pattern, PLACE_DEPTH_MASK | (knows_all_names ? PLACE_ANCESTORS_MASK : 0),
                    place_of_depth(rise));
    }
    return pattern;
}

/* A node of any kind that may lie anywhere below is just the gap between two slashes. */
static void
describe(StringInfo out, const Location *location)
{
    const NodeTest *name = sole_name(location);
    bool is_gap = !location->is_child && location->kind == AT_ANY_NODE;

    check_stack_depth();
    if (location->above != NULL)
        describe(out, location->above);
    if (location->kind == AT_DOCUMENT)
        return;
    appendStringInfoString(out, location->is_child || is_gap ? "/" : "//");
    if (is_gap)
        return;
    if (location->kind == AT_ATTRIBUTE)
        appendStringInfoChar(out, '@');
    append_slice(out, name ? name->local : LITERAL_SLICE("*"));
}

char *
location_describe(const Location *location)
{
    StringInfoData out;

    initStringInfo(&out);
    describe(&out, location);
    return out.data;
}
