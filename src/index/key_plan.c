/*
 * Decides which keys answer each leaf of a probe. Without index_paths those are the keys at the
 * leaf's location. With them, a listed path must cover the leaf: it must select every node that can
 * satisfy it. A leaf that none covers is left out.
 *
 * A qualified path covers a leaf only together with the leaf's "facts", the other leaves that must
 * hold with it. A fact that shares a location with the leaf speaks of the same node. So the match
 * goes by the shape of the tree that the query asks for, and not by how its path was spelled.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "format/words.h"
#include "index/key_plan.h"

/* Several "//" can be matched in very many ways. To give up only leaves a leaf out. */
#define MAX_TRIES 4096

/* How far above a leaf a qualified path may end, and still be asked whether it has a node. */
#define MAX_RISE 3

typedef struct Planner
{
    const KeyRules *rules;
    bool seeks_only;
    List *facts; /* of Probe */
    int tries_left;
} Planner;

static bool steps_reach(Planner *planner, const List *steps, int last, const Location *location,
                        const Location *start);

static bool
names_as_step(const Location *location, const ListedStep *step)
{
    const NodeTest *name = sole_name(location);

    return location->kind == (step->is_attribute ? AT_ATTRIBUTE : AT_ELEMENT) &&
           (!step->has_name || (name != NULL && slice_equal(name->local, step->name)));
}

/* A step such as parent::a names a node that the leaf's own way up leaves unnamed. */
static bool
has_name_of(const Planner *planner, const Location *location, const ListedStep *step)
{
    if (names_as_step(location, step))
        return true;
    for (int i = 0; i < list_length(planner->facts); i++)
        for (const Location *at = ((const Probe *) list_nth(planner->facts, i))->location;
             at != NULL; at = at->above)
            if (at->identity == location->identity && names_as_step(at, step))
                return true;
    return false;
}

static bool
predicate_is_implied(Planner *planner, const ListedPredicate *predicate, const Location *location)
{
    for (int i = 0; i < list_length(planner->facts); i++)
    {
        const Probe *fact = list_nth(planner->facts, i);

        if (fact->filter.bound.kind == BOUND_EQUAL &&
            slice_equal(fact->filter.bound.text, predicate->value) &&
            steps_reach(planner, predicate->steps, list_length(predicate->steps) - 1,
                        fact->location, location))
            return true;
    }
    return false;
}

/* Whether the steps up to `last` are sure to lead from `start` to the node at the location. */
static bool
steps_reach(Planner *planner, const List *steps, int last, const Location *location,
            const Location *start)
{
    if (last < 0)
        return location->identity == start->identity;

    const ListedStep *step = list_nth(steps, last);

    if (--planner->tries_left < 0 || !has_name_of(planner, location, step))
        return false;
    for (int i = 0; i < list_length(step->predicates); i++)
        if (!predicate_is_implied(planner, list_nth(step->predicates, i), location))
            return false;
    if (!step->is_descendant)
        return location->is_child && steps_reach(planner, steps, last - 1, location->above, start);
    if (last == 0 && start == document_location())
        return true;

    bool has_risen = false;

    for (; location->above != NULL; location = location->above)
    {
        has_risen |= location->is_child;
        if (has_risen && steps_reach(planner, steps, last - 1, location->above, start))
            return true;
    }
    return false;
}

static bool
covers(Planner *planner, const ListedPath *path, const Location *location)
{
    planner->tries_left = MAX_TRIES;
    return steps_reach(planner, path->steps, list_length(path->steps) - 1, location,
                       document_location());
}

static KeyPlan *
new_plan(KeyPlan plan)
{
    return memcpy(palloc(sizeof(KeyPlan)), &plan, sizeof(KeyPlan));
}

static KeyPlan *
combine(KeyPlanKind kind, List *operands)
{
    if (list_length(operands) <= 1)
        return operands == NIL ? NULL : linitial(operands);
    return new_plan((KeyPlan){kind, operands});
}

static KeyPlan *
plan_values(PlacePattern places, const ValueFilter *filter)
{
    return new_plan((KeyPlan){PLAN_KEYS, .query = query_for_values(places, filter),
                              .guess = filter->guess, .asks_only_for_node = filter_is_open(filter),
                              .asks_for_one_value = filter->guess == GUESS_ONE_VALUE ||
                                                    filter->bound.kind == BOUND_EQUAL});
}

static List *
add_qualified(Planner *planner, const Location *location, const ValueFilter *filter, List *plans)
{
    for (int i = 0; i < list_length(planner->rules->paths); i++)
    {
        const ListedPath *path = list_nth(planner->rules->paths, i);

        if (path->is_qualified && covers(planner, path, location))
            plans = lappend(plans, plan_values((PlacePattern){WHOLE_PLACE, path->place}, filter));
    }
    return plans;
}

static bool
has_ordinary_keys(Planner *planner, const Location *location)
{
    for (int i = 0; i < list_length(planner->rules->paths); i++)
    {
        const ListedPath *path = list_nth(planner->rules->paths, i);

        if (!path->is_qualified && covers(planner, path, location))
            return true;
    }
    return !planner->rules->lists_paths;
}

/* A probe leaves out the nodes on the way to a leaf, though a qualified path may end at one. */
static KeyPlan *
plan_node(Planner *planner, const Probe *leaf)
{
    ValueFilter filter = leaf->filter;

    if (planner->seeks_only)
    {
        filter.test = NULL;
        filter.guess = filter.guess == GUESS_A_TEST ? GUESS_NOTHING : filter.guess;
    }

    List *plans = add_qualified(planner, leaf->location, &filter, NIL);
    const Location *above = leaf->location->above;

    if (plans != NIL)
        return combine(PLAN_AND, plans);
    if (has_ordinary_keys(planner, leaf->location))
        plans = list_make1(plan_values(places_of(leaf->location), &filter));
    for (int i = 0; i < MAX_RISE && above != NULL; i++, above = above->above)
        plans = add_qualified(planner, above, &(ValueFilter){0}, plans);
    return combine(PLAN_AND, plans);
}

static KeyPlan *
plan_word(const Probe *leaf)
{
    KeyBuffer key;

    make_word_key(&key, leaf->words, word_hash(leaf->filter.bound.text));
    return new_plan((KeyPlan){PLAN_KEYS, .query = query_for_key(slice_copy(key_in(&key))),
                              .asks_for_one_value = true});
}

static KeyPlan *plan_probe(Planner *planner, const Probe *probe);

static KeyPlan *
plan_and(Planner *planner, const Probe *probe)
{
    int outer_facts = list_length(planner->facts);
    List *plans = NIL;

    for (int i = 0; i < list_length(probe->operands); i++)
        if (((const Probe *) list_nth(probe->operands, i))->kind == PROBE_NODE)
            planner->facts = lappend(planner->facts, list_nth(probe->operands, i));
    for (int i = 0; i < list_length(probe->operands); i++)
    {
        KeyPlan *plan = plan_probe(planner, list_nth(probe->operands, i));

        if (plan != NULL)
            plans =
                plan->kind == PLAN_AND ? list_concat(plans, plan->operands) : lappend(plans, plan);
    }
    planner->facts = list_truncate(planner->facts, outer_facts);
    return combine(PLAN_AND, plans);
}

static bool
read_same_places(const KeyPlan *a, const KeyPlan *b)
{
    return a->kind == PLAN_KEYS && b->kind == PLAN_KEYS &&
           a->query.places.mask == b->query.places.mask &&
           a->query.places.bits == b->query.places.bits;
}

/* The opaque key of a list of values is read once. */
static KeyPlan *
plan_or(Planner *planner, const Probe *probe)
{
    List *plans = NIL;

    for (int i = 0; i < list_length(probe->operands); i++)
    {
        const Probe *operand = list_nth(probe->operands, i);
        KeyPlan *plan = plan_probe(planner, operand);

        if (plan == NULL)
            return NULL;
        if (operand->kind == PROBE_NODE && plans != NIL && read_same_places(plan, llast(plans)))
            leave_out_opaque_key(&plan->query);
        plans = lappend(plans, plan);
    }
    return new_plan((KeyPlan){PLAN_OR, plans, probe->unlisted});
}

static KeyPlan *
plan_probe(Planner *planner, const Probe *probe)
{
    KeyPlan *plan;

    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    switch (probe->kind)
    {
        case PROBE_NODE:
            planner->facts = lappend(planner->facts, unconstify(Probe *, probe));
            plan = plan_node(planner, probe);
            planner->facts = list_delete_last(planner->facts);
            return plan;
        case PROBE_WORD:
            return planner->rules->words ? plan_word(probe) : NULL;
        case PROBE_NOTHING:
            return new_plan(
                (KeyPlan){PLAN_KEYS, .query = {{WHOLE_PLACE, 0}, .prefix = EMPTY_SLICE}});
        case PROBE_AND:
            return plan_and(planner, probe);
        default:
            return plan_or(planner, probe);
    }
}

KeyPlan *
plan_keys(const KeyRequest *request, const KeyRules *rules)
{
    return request->probe != NULL
               ? plan_probe(&(Planner){rules, request->seeks_only}, request->probe)
               : NULL;
}

const KeyQuery *
query_for_leaf(const Probe *leaf, const KeyRules *rules)
{
    if (leaf->kind == PROBE_WORD)
        return rules->words ? &plan_word(leaf)->query : NULL;
    return has_ordinary_keys(&(Planner){rules}, leaf->location)
               ? &plan_values(places_of(leaf->location), &leaf->filter)->query
               : NULL;
}
