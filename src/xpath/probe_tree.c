/* Makes, combines and prints probes. probe.c derives them from paths. */
#include "postgres.h"

#include <math.h>

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "xpath/probe.h"

/* Further conditions would cost more to weigh than they can save. Leaving one out is safe. */
#define MAX_CONJUNCTS 16

static Probe *
new_probe(Probe probe)
{
    return memcpy(palloc(sizeof(Probe)), &probe, sizeof(Probe));
}

Probe *
word_probe(Slice word, Place words)
{
    return new_probe((Probe){PROBE_WORD, .filter.bound = {BOUND_EQUAL, word}, .words = words});
}

Probe *
nothing_probe(void)
{
    return new_probe((Probe){PROBE_NOTHING});
}

Probe *
location_probe(const Location *location)
{
    Probe *probe = NULL;

    for (int i = 0; i < list_length(location->names); i++)
    {
        Probe *leaf =
            new_probe((Probe){PROBE_NODE, location_named(location, list_nth(location->names, i))});

        probe = probe == NULL ? leaf : probe_or(probe, leaf);
    }
    return probe;
}

static List *
operands_as(ProbeKind kind, Probe *probe)
{
    return probe->kind == kind ? probe->operands : list_make1(probe);
}

static Probe *
combine(ProbeKind kind, List *operands)
{
    Assert(operands != NIL);
    if (list_length(operands) == 1)
        return linitial(operands);
    return new_probe((Probe){kind, .operands = operands});
}

static bool
asks_only_for_node(const Probe *probe)
{
    return probe->kind == PROBE_NODE && filter_is_open(&probe->filter);
}

/* Whether it asks only for one node, which may have any of several names. */
static bool
is_choice_of_names(const Probe *probe)
{
    for (int i = 0; probe->kind == PROBE_OR && i < list_length(probe->operands); i++)
    {
        const Probe *operand = list_nth(probe->operands, i);

        if (!asks_only_for_node(operand) ||
            operand->location->identity !=
                ((const Probe *) linitial(probe->operands))->location->identity)
            return false;
    }
    return probe->kind == PROBE_OR;
}

/* Whether the second asks only for a node that the first has on its way. */
static bool
implies(const Probe *probe, const Probe *other)
{
    if (probe->kind == PROBE_OR)
        probe = linitial(probe->operands);
    if (is_choice_of_names(other))
        return probe->location != NULL &&
               probe->location->identity ==
                   ((const Probe *) linitial(other->operands))->location->identity;
    if (!asks_only_for_node(other))
        return false;
    for (const Location *at = probe->location; at != NULL; at = at->above)
        if (at == other->location)
            return true;
    return false;
}

/* Adds a probe unless it says little that is new, and drops those that it makes needless. */
static List *
add_conjunct(List *conjuncts, Probe *probe)
{
    for (int i = list_length(conjuncts) - 1; i >= 0; i--)
    {
        if (implies(list_nth(conjuncts, i), probe))
            return conjuncts;
        if (implies(probe, list_nth(conjuncts, i)))
            conjuncts = list_delete_nth_cell(conjuncts, i);
    }
    if (list_length(conjuncts) < MAX_CONJUNCTS)
        return lappend(conjuncts, probe);

    /* Values and later names tend to say more than the first names of a path. */
    for (int i = 0; i < list_length(conjuncts); i++)
        if (asks_only_for_node(list_nth(conjuncts, i)))
            return lappend(list_delete_nth_cell(conjuncts, i), probe);
    return conjuncts;
}

Probe *
probe_and(Probe *a, Probe *b)
{
    if (a == NULL || b == NULL)
        return a == NULL ? b : a;

    List *conjuncts = operands_as(PROBE_AND, a);
    List *more = operands_as(PROBE_AND, b);

    for (int i = 0; i < list_length(more); i++)
        conjuncts = add_conjunct(conjuncts, list_nth(more, i));
    return combine(PROBE_AND, conjuncts);
}

/* If either side rules nothing out, neither does the whole. */
Probe *
probe_or(Probe *a, Probe *b)
{
    if (a == NULL || b == NULL)
        return NULL;

    Probe *probe =
        combine(PROBE_OR, list_concat(operands_as(PROBE_OR, a), operands_as(PROBE_OR, b)));

    probe->unlisted = a->unlisted + b->unlisted;
    return probe;
}

static void
describe_numbers(StringInfo out, const Bound *bound)
{
    if (bound->low == bound->high)
        appendStringInfo(out, " = %.15g", bound->low);
    else if (isinf(bound->high))
        appendStringInfo(out, " >= %.15g", bound->low);
    else if (isinf(bound->low))
        appendStringInfo(out, " <= %.15g", bound->high);
    else
        appendStringInfo(out, " from %.15g to %.15g", bound->low, bound->high);
}

static void
describe_leaf(StringInfo out, const Probe *leaf)
{
    const Bound *bound = &leaf->filter.bound;

    if (leaf->kind == PROBE_NOTHING)
        appendStringInfoString(out, "false");
    else if (leaf->kind == PROBE_WORD)
        appendStringInfoString(out, leaf->words == PLACE_TEXT_WORDS ? "word" : "@word");
    else
        appendStringInfoString(out, location_describe(leaf->location));
    if (bound->kind == BOUND_EQUAL || bound->kind == BOUND_PREFIX)
        appendStringInfo(out, " %s \"%.*s\"", bound->kind == BOUND_EQUAL ? "=" : "starts with",
                         (int) bound->text.size, bound->text.data);
    else if (bound->kind != BOUND_NONE)
        describe_numbers(out, bound);
    else if (!filter_is_open(&leaf->filter))
        appendStringInfoString(out, " passes the filter");
}

static void
describe(StringInfo out, const Probe *probe, bool is_nested)
{
    check_stack_depth();
    if (probe_is_leaf(probe))
    {
        describe_leaf(out, probe);
        return;
    }
    appendStringInfoString(out, is_nested ? "(" : "");
    for (int i = 0; i < list_length(probe->operands); i++)
    {
        if (i > 0)
            appendStringInfoString(out, probe->kind == PROBE_AND ? " AND " : " OR ");
        describe(out, list_nth(probe->operands, i), true);
    }
    appendStringInfoString(out, is_nested ? ")" : "");
}

char *
probe_describe(const Probe *probe)
{
    StringInfoData out;

    initStringInfo(&out);
    describe(&out, probe, false);
    return out.data;
}
