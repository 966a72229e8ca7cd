/*
 * Evaluates a context query on one document. The entry is context_evaluate().
 *
 * Each query node is a variable that must take an occurrence, from its cursor. Once it has one,
 * each of its edges confines a neighbour to a window of the document. There are two phases.
 *
 * Narrowing lists the nodes that have few blocks, cheapest first, and leaves their neighbours only
 * the blocks that their windows reach. So one rare word or tag makes all cheap.
 *
 * The search then tries each of the target's occurrences, along a depth-first spanning tree. In
 * such a tree every edge joins a node to one above it, so a node's branches are independent. Unless
 * an edge leads from below a node to above it, the outcome for an occurrence of that node is final
 * and is kept. Without cycles that holds everywhere, and no occurrence is tried twice.
 *
 * Where a node's occurrences keep failing, it leaps, as in Barbay's adaptive algorithm: one seek in
 * each neighbour's cursor shows how far on the next occurrence that can succeed must lie. So a few
 * seeks dispose of a long run, and the cost follows the number of runs.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "pattern/context_cursor.h"
#include "tree/navigate.h"

/*
 * What a query node may take, given what some of its neighbours have taken. An occurrence must
 * start in `starts`, and have ends_after < end <= ends_by.
 */
typedef struct SpotWindow
{
    SpotRange starts;
    Spot ends_by;
    const Occurrence *holds; /* one that it must contain, or NULL */
    Spot ends_after;
    int next_level; /* of the ancestor of `holds` to try next */
} SpotWindow;

/* A set of query nodes. */
typedef uint64 Members;

StaticAssertDecl(MAX_CONTEXT_NODES <= 64, "a set of nodes is one integer");

#define MEMBER(index) (UINT64CONST(1) << (index))
#define NO_MEMBER (-1)

/* A leap costs about as much as trying a few occurrences. */
#define FAILURES_PER_LEAP 8

/* An edge as one of its ends sees it. */
typedef struct Link
{
    int other;
    Axis axis; /* from this end to the other */
    Axis back;
    uint32 within;
} Link;

/* A query node while it is being solved. */
typedef struct Variable
{
    ContextCursor cursor;
    uint64 cost;       /* cursor_cost(), as of the last narrowing */
    List *links;       /* of Link */
    Occurrence *taken; /* valid while the search is below this node */
    uint32 failures;

    /* Its place in the spanning tree. */
    Members above;
    List *children;
    bool outcome_is_final;
} Variable;

typedef struct Solver
{
    Document *doc;
    Arena arena;
    Ruler ruler;
    int count;
    Variable *variables;
    Members placed;      /* in a spanning tree */
    bool reads_all_text; /* some cursor does, which outweighs listing any tag */
} Solver;

/* The window that allows everything. */
static SpotWindow
open_window(const Document *doc)
{
    return (SpotWindow){.starts = all_spots(doc), .ends_by = all_spots(doc).to};
}

/* Adds what one edge asks. The axis leads from the neighbour to the node. */
static void
narrow_window(SpotWindow *window, Ruler *ruler, Occurrence *neighbour, Axis axis, uint32 within)
{
    Assert(neighbour != NULL);
    Assert(axis == AXIS_ANCESTOR || axis == AXIS_DESCENDANT || axis == AXIS_FOLLOWING ||
           axis == AXIS_PRECEDING);

    Spot start = occurrence_start(neighbour);
    SpotRange *starts = &window->starts;

    if (axis == AXIS_DESCENDANT || axis == AXIS_FOLLOWING)
    {
        Spot end = occurrence_end(ruler->doc, neighbour);

        starts->from = Max(starts->from, axis == AXIS_DESCENDANT ? start + 1 : end);
        if (axis == AXIS_DESCENDANT)
            starts->to = Min(starts->to, end);
        *starts = near_after(ruler, start, within, *starts);
        return;
    }

    if (axis == AXIS_PRECEDING)
        window->ends_by = Min(window->ends_by, start);
    else
    {
        window->holds = neighbour;
        window->next_level = neighbour->level - 1;
        window->ends_after = Max(window->ends_after, start);
    }
    starts->to = Min(starts->to, start);
    *starts = near_before(ruler, start, within, *starts);
}

/* From the nearest upward. */
static Occurrence *
next_ancestor(SpotWindow *window, ContextCursor *cursor)
{
    Assert(window->holds != NULL);
    while (!cursor->label->is_word && window->next_level > 0)
    {
        NodeId node =
            ancestor_at_level(cursor->doc, occurrence_node(window->holds), window->next_level--);
        Spot spot = make_spot(id_pre(node), 0);

        if (spot < window->starts.from)
            break;
        if (spot >= window->starts.to || !tag_set_contains(&cursor->tags, id_tag(node)))
            continue;

        Occurrence *found = cursor_seek(cursor, (SpotRange){spot, spot + 1});

        if (found != NULL)
            return found;
    }
    return NULL;
}

static Occurrence *
next_in_order(SpotWindow *window, ContextCursor *cursor)
{
    Occurrence *found = cursor_seek(cursor, window->starts);

    if (found != NULL)
        window->starts.from = occurrence_start(found) + 1;
    return found;
}

/* Finding an end may read a block, so it is left alone where it cannot matter. */
static bool
ends_in_window(const SpotWindow *window, Document *doc, Occurrence *found)
{
    if (window->ends_by == all_spots(doc).to &&
        (window->holds == NULL || window->ends_after == occurrence_start(window->holds)))
        return true;

    Spot end = occurrence_end(doc, found);

    return end > window->ends_after && end <= window->ends_by;
}

/* Uses the window up, one occurrence at a time. NULL at the end. */
static Occurrence *
next_in_window(SpotWindow *window, ContextCursor *cursor)
{
    for (;;)
    {
        Occurrence *found =
            window->holds != NULL ? next_ancestor(window, cursor) : next_in_order(window, cursor);

        if (found == NULL || ends_in_window(window, cursor->doc, found))
            return found;
    }
}

/* Sets at least the blocks where the window holds one of the cursor's occurrences. */
static void
mark_window(SpotWindow window, ContextCursor *cursor, bool *blocks)
{
    const Document *doc = cursor->doc;

    if (window.holds != NULL)
    {
        for (Occurrence *found; (found = next_ancestor(&window, cursor)) != NULL;)
            blocks[document_block_index(doc, found->pre)] = true;
    }
    else if (window.starts.from < window.starts.to)
    {
        uint32 first = document_block_index(doc, spot_pre(window.starts.from));
        uint32 last = document_block_index(doc, spot_pre(window.starts.to - 1));

        if (first <= last)
            memset(blocks + first, true, last - first + 1);
    }
}

static Axis
opposite(Axis axis)
{
    if (axis == AXIS_ANCESTOR || axis == AXIS_DESCENDANT)
        return axis == AXIS_ANCESTOR ? AXIS_DESCENDANT : AXIS_ANCESTOR;
    return axis == AXIS_FOLLOWING ? AXIS_PRECEDING : AXIS_FOLLOWING;
}

static void
add_link(Solver *solver, int from, int to, Axis axis, uint32 within)
{
    Assert(from < solver->count && to < solver->count);

    Link *link = arena_alloc(&solver->arena, sizeof(Link));

    *link = (Link){to, axis, opposite(axis), within};
    solver->variables[from].links = lappend(solver->variables[from].links, link);
}

/* False if it is plain already that nothing matches. */
static bool
set_up(Solver *solver, const ContextGraph *graph, Document *doc)
{
    *solver = (Solver){.doc = doc,
                       .count = graph->node_count,
                       .variables = palloc0(graph->node_count * sizeof(Variable))};
    arena_init(&solver->arena, CurrentMemoryContext);
    ruler_init(&solver->ruler, doc, &solver->arena);

    for (int i = 0; i < graph->edge_count; i++)
    {
        const ContextEdge *edge = &graph->edges[i];

        /* No node lies on an axis of itself. */
        if (edge->from == edge->to)
            return false;
        add_link(solver, edge->from, edge->to, edge->axis, edge->within);
        add_link(solver, edge->to, edge->from, opposite(edge->axis), edge->within);
    }

    /* Words come first, since they decide what the tags' blocks are worth. */
    for (int i = 0; i < 2 * solver->count; i++)
    {
        const ContextNode *label = &graph->nodes[i % solver->count];
        Variable *variable = &solver->variables[i % solver->count];

        if (label->is_word != (i < solver->count))
            continue;
        cursor_open(&variable->cursor, doc, label,
                    solver->reads_all_text || doc->head.block_count < MIN_LEVEL_INDEX_BLOCKS,
                    &solver->arena);
        solver->reads_all_text |= cursor_reads_all_text(&variable->cursor);
        variable->cost = cursor_cost(&variable->cursor);
        if (variable->cost == 0)
            return false;
    }
    return true;
}

static int
cheapest_outside(const Solver *solver, Members excluded)
{
    int best = NO_MEMBER;

    for (int i = 0; i < solver->count; i++)
        if (!(excluded & MEMBER(i)) &&
            (best == NO_MEMBER || solver->variables[i].cost < solver->variables[best].cost))
            best = i;
    return best;
}

/* Where the link's other end may lie, if this end takes the occurrence. */
static SpotWindow
window_across(Solver *solver, const Link *link, Occurrence *occurrence)
{
    SpotWindow window = open_window(solver->doc);

    narrow_window(&window, &solver->ruler, occurrence, link->axis, link->within);
    return window;
}

/* Whether each link to one of these nodes can be satisfied, taken by itself. */
static bool
has_partners(Solver *solver, const Variable *variable, Occurrence *occurrence, Members among)
{
    for (int i = 0; i < list_length(variable->links); i++)
    {
        const Link *link = list_nth(variable->links, i);

        if (!(among & MEMBER(link->other)))
            continue;

        SpotWindow window = window_across(solver, link, occurrence);

        if (next_in_window(&window, &solver->variables[link->other].cursor) == NULL)
            return false;
    }
    return true;
}

/* Drops the occurrences that has_partners() rejects. False if none is left. */
static bool
drop_unpartnered(Solver *solver, Variable *variable, Members among)
{
    SpotWindow all = open_window(solver->doc);
    bool any_left = false;

    for (Occurrence *found; (found = next_in_window(&all, &variable->cursor)) != NULL;)
        if (has_partners(solver, variable, found, among))
            any_left = true;
        else
            occurrence_drop(found);
    return any_left;
}

/* Leaves the link's other end only the blocks that some occurrence of this end reaches. */
static void
narrow_neighbour(Solver *solver, Variable *variable, const Link *link)
{
    Variable *neighbour = &solver->variables[link->other];
    uint32 block_count = solver->doc->head.block_count;
    bool *reached = palloc0(block_count);
    SpotWindow all = open_window(solver->doc);

    for (Occurrence *found; (found = next_in_window(&all, &variable->cursor)) != NULL;)
        mark_window(window_across(solver, link, found), &neighbour->cursor, reached);
    for (uint32 i = 0; i < block_count; i++)
        neighbour->cursor.blocks[i] &= reached[i];
    neighbour->cost = cursor_cost(&neighbour->cursor);
    pfree(reached);
}

/* Takes only nodes of the target's own component. False if nothing matches. */
static bool
narrow(Solver *solver, int target, Members component)
{
    Assert(component & MEMBER(target));

    Members listed = 0;

    for (;;)
    {
        int index = cheapest_outside(solver, listed | ~component);
        Variable *variable = &solver->variables[index];

        if (variable->cost >= solver->variables[target].cost ||
            (variable->cost > FEW_BLOCKS(solver->doc->head.block_count) && !solver->reads_all_text))
            return true;
        if (!drop_unpartnered(solver, variable, listed))
            return false;
        listed |= MEMBER(index);
        for (int i = 0; i < list_length(variable->links); i++)
        {
            const Link *link = list_nth(variable->links, i);

            if (!(listed & MEMBER(link->other)))
                narrow_neighbour(solver, variable, link);
        }
    }
}

/* Adds to `known` all that is connected to this node. */
static Members
component_of(const Solver *solver, int index, Members known)
{
    const List *links = solver->variables[index].links;

    known |= MEMBER(index);
    for (int i = 0; i < list_length(links); i++)
    {
        const Link *link = list_nth(links, i);

        if (!(known & MEMBER(link->other)))
            known = component_of(solver, link->other, known);
    }
    return known;
}

/* An edge whose window runs to an end of the document comes after all others. */
static uint64
link_cost(const Solver *solver, const Link *link)
{
    bool is_open = axis_is_sideways(link->axis) && link->within == ANY_DISTANCE;

    return ((uint64) is_open << 63) | solver->variables[link->other].cost;
}

/* The cheapest link to a node that is in no spanning tree yet, or NULL. */
static const Link *
best_unplaced(const Solver *solver, const Variable *variable)
{
    const Link *best = NULL;

    for (int i = 0; i < list_length(variable->links); i++)
    {
        const Link *link = list_nth(variable->links, i);

        if (!(solver->placed & MEMBER(link->other)) &&
            (best == NULL || link_cost(solver, link) < link_cost(solver, best)))
            best = link;
    }
    return best;
}

/* Grows the spanning tree from this node down. Returns all the neighbours of that subtree. */
static Members
place(Solver *solver, int index, Members above)
{
    Assert(!(solver->placed & MEMBER(index)));

    Variable *variable = &solver->variables[index];
    Members neighbours = 0;

    solver->placed |= MEMBER(index);
    variable->above = above;
    for (const Link *link; (link = best_unplaced(solver, variable)) != NULL;)
    {
        variable->children = lappend(variable->children, &solver->variables[link->other]);
        neighbours |= place(solver, link->other, above | MEMBER(index));
    }

    /* So far `neighbours` is only of the nodes below. This node's own links shape its window. */
    variable->outcome_is_final = (neighbours & above) == 0;

    for (int i = 0; i < list_length(variable->links); i++)
        neighbours |= MEMBER(((const Link *) list_nth(variable->links, i))->other);
    return neighbours;
}

/* The outermost element above the occurrence that starts at or after the spot, or else itself. */
static Spot
outermost_from(Document *doc, const Occurrence *occurrence, Spot spot)
{
    Spot start = occurrence_start(occurrence);

    for (NodeId node = occurrence_node(occurrence); id_level(node) > 1;)
    {
        node = parent_of(doc, node);
        if (make_spot(id_pre(node), 0) < spot)
            break;
        start = make_spot(id_pre(node), 0);
    }
    return start;
}

/* A spot before which no occurrence, from this one on, has a partner across the link. */
static Spot
first_with_partner(Solver *solver, const Link *link, Occurrence *occurrence)
{
    ContextCursor *other = &solver->variables[link->other].cursor;
    Spot start = occurrence_start(occurrence);
    SpotRange all = all_spots(solver->doc);
    SpotRange later = {start + 1, all.to};
    const Occurrence *partner;

    if (link->axis == AXIS_DESCENDANT || link->axis == AXIS_FOLLOWING)
    {
        if ((partner = cursor_seek(other, later)) == NULL)
            return all.to;

        /* Whatever starts before this partner and reaches a later one also reaches this. */
        SpotRange between = {start, occurrence_start(partner)};

        if (link->axis == AXIS_DESCENDANT)
            between.from = outermost_from(solver->doc, partner, start);
        return near_before(&solver->ruler, between.to, link->within, between).from;
    }

    /* A partner of a later occurrence that starts before this one is near this one, or above it. */
    SpotRange earlier = near_before(&solver->ruler, start, link->within, (SpotRange){0, start});
    SpotWindow above = window_across(solver, link, occurrence);

    if (link->axis == AXIS_PRECEDING ? cursor_seek(other, earlier) != NULL
                                     : next_in_window(&above, other) != NULL)
        return start;
    partner = cursor_seek(other, (SpotRange){start, all.to});
    return partner == NULL ? all.to : Min(occurrence_start(partner) + 1, all.to);
}

/*
 * Drops the run of occurrences, from one that has failed, that some link alone rules out. That
 * holds whatever the other nodes take.
 */
static void
leap(Solver *solver, Variable *variable, Occurrence *failed)
{
    SpotRange run = {occurrence_start(failed), 0};

    for (int i = 0; i < list_length(variable->links) && run.to < all_spots(solver->doc).to; i++)
    {
        const Link *link = list_nth(variable->links, i);

        if (cursor_reads_all_text(&solver->variables[link->other].cursor))
            continue;

        Spot first = first_with_partner(solver, link, failed);

        run.to = Max(run.to, first);
    }
    cursor_drop_range(&variable->cursor, run);
}

static bool can_assign(Solver *solver, Variable *variable);

/* Whether all below the node in the spanning tree can be assigned, if it takes this occurrence. */
static bool
can_extend(Solver *solver, Variable *variable, Occurrence *occurrence)
{
    if (occurrence->is_proven)
        return true;

    variable->taken = occurrence;
    for (int i = 0; i < list_length(variable->children); i++)
        if (!can_assign(solver, list_nth(variable->children, i)))
        {
            if (variable->outcome_is_final)
                occurrence_drop(occurrence);
            if (skip_blocks && ++variable->failures % FAILURES_PER_LEAP == 0)
                leap(solver, variable, occurrence);
            return false;
        }
    occurrence->is_proven = variable->outcome_is_final;
    return true;
}

/* The same for the node itself, once all above it are assigned. */
static bool
can_assign(Solver *solver, Variable *variable)
{
    SpotWindow window = open_window(solver->doc);

    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    for (int i = 0; i < list_length(variable->links); i++)
    {
        const Link *link = list_nth(variable->links, i);

        if (variable->above & MEMBER(link->other))
            narrow_window(&window, &solver->ruler, solver->variables[link->other].taken, link->back,
                          link->within);
    }
    for (Occurrence *found; (found = next_in_window(&window, &variable->cursor)) != NULL;)
        if (can_extend(solver, variable, found))
            return true;
    return false;
}

/* A component without the target needs only one assignment. */
static bool
can_assign_the_rest(Solver *solver)
{
    for (int root; (root = cheapest_outside(solver, solver->placed)) != NO_MEMBER;)
    {
        place(solver, root, 0);
        if (!can_assign(solver, &solver->variables[root]))
            return false;
    }
    return true;
}

/* The target's occurrences that extend to a whole assignment, allocated in `memory`. */
static NodeSet
collect_matches(Solver *solver, Variable *target, MemoryContext memory)
{
    size_t room = 16;
    size_t count = 0;
    NodeId *nodes = MemoryContextAlloc(memory, room * sizeof(NodeId));
    SpotWindow rest = open_window(solver->doc);

    for (Occurrence *found; (found = next_in_window(&rest, &target->cursor)) != NULL;)
    {
        if (!can_extend(solver, target, found))
            continue;
        if (count == room)
        {
            room *= 2;
            nodes = repalloc_huge(nodes, room * sizeof(NodeId));
        }
        nodes[count++] = occurrence_node(found);

        /* The other words of a text node would only give it again. */
        rest.starts.from = make_spot(found->pre + 1, 0);
    }
    return (NodeSet){nodes, count};
}

static NodeSet
solve(const ContextGraph *graph, Document *doc, MemoryContext result_memory)
{
    Solver solver;
    NodeSet none = {NULL, 0};
    int target = graph->target;

    if (!set_up(&solver, graph, doc))
        return none;
    if (skip_blocks && !narrow(&solver, target, component_of(&solver, target, 0)))
        return none;
    place(&solver, target, 0);
    if (!can_assign_the_rest(&solver))
        return none;
    return collect_matches(&solver, &solver.variables[target], result_memory);
}

/* The solver keeps its lists to the end, so it runs in a context that is then deleted. */
NodeSet
context_evaluate(const ContextGraph *graph, Document *doc)
{
    Assert(graph->target >= 0 && graph->target < graph->node_count);

    MemoryContext scratch =
        AllocSetContextCreate(CurrentMemoryContext, "context query", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(scratch);
    NodeSet result = solve(graph, doc, caller);

    MemoryContextSwitchTo(caller);
    MemoryContextDelete(scratch);
    return result;
}
