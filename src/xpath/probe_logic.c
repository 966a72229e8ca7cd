/* Combines and describes probes. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "xpath/probe.h"

/* Further conditions would cost more to weigh than they can save. Leaving one out is safe. */
#define MAX_CONJUNCTS 16

static List *
operands_as(ProbeKind kind, Probe *probe)
{
    return probe->kind == kind ? probe->operands : list_make1(probe);
}

static Probe *
combine(ProbeKind kind, List *operands)
{
    if (list_length(operands) == 1)
        return linitial(operands);

    Probe *probe = palloc0(sizeof(Probe));

    probe->kind = kind;
    probe->operands = operands;
    return probe;
}

static bool
implies_name(const Probe *probe, const Probe *name)
{
    return name->kind == PROBE_NAME && probe_is_leaf(probe) && probe->name == name->name;
}

static List *
add_conjunct(List *conjuncts, Probe *probe)
{
    for (int i = 0; i < list_length(conjuncts); i++)
    {
        if (implies_name(list_nth(conjuncts, i), probe))
            return conjuncts;
        if (implies_name(probe, list_nth(conjuncts, i)))
            return lappend(list_delete_nth_cell(conjuncts, i), probe);
    }
    if (list_length(conjuncts) < MAX_CONJUNCTS)
        return lappend(conjuncts, probe);

    /* Values and later names tend to say more than the first names of a path. */
    for (int i = 0; i < list_length(conjuncts); i++)
        if (((const Probe *) list_nth(conjuncts, i))->kind == PROBE_NAME)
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

Probe *
probe_or(Probe *a, Probe *b)
{
    if (a == NULL || b == NULL)
        return NULL;
    return combine(PROBE_OR, list_concat(operands_as(PROBE_OR, a), operands_as(PROBE_OR, b)));
}

static void
describe(StringInfo out, const Probe *probe, bool is_nested)
{
    check_stack_depth();
    if (probe_is_leaf(probe))
    {
        appendStringInfoString(out, probe->label);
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
