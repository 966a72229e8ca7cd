/*
 * Compiles a twig and matches it against a document, without listing its embeddings. The evaluator
 * finds the nodes for each step; this file decides which of them fit together.
 *
 * A pattern node's branches are the element steps in its predicates. They must lie from left to
 * right under its match. Where a branch ends is all that matters to those after it, so the best
 * place for it is the one that ends first. Each pattern node is therefore visited once, with the
 * sorted list of the nodes that may match it: it places one branch after another, and drops the
 * nodes that have no room. The next step of the main path is the rightmost branch, and takes every
 * place in the room that is left.
 *
 * While a pattern node has few matches, its branches are not listed. Each is sought in the room
 * that is left, and the search stops at the first fit, which is Chen's skipping by bounding
 * segments. Such searches may come to the same nodes again and again, so they give way to the lists
 * once they have cost as much.
 *
 * A list can be as long as the document, so each is freed once it has been used, and one that waits
 * for nested branches is parked as a bitmap.
 *
 * In an unordered twig a branch takes up no room. Most such twigs are simply run as XPath.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "pattern/twig.h"
#include "tree/navigate.h"
#include "xpath/evaluator.h"

#define NO_FIT PG_UINT32_MAX

/* What a single descendant edge can cost; see suits_xpath(). */
#define MAX_XPATH_WAYS MAX_LEVEL

/* A shorter list is not worth parking. */
#define MIN_PARKED_COUNT 16384

/* Starting a search costs about as much as scanning so many nodes. */
#define SEEK_COST 64

typedef struct TwigNode
{
    Step *step;     /* keeps only the predicates that have no order */
    List *as_path;  /* the step alone, for eval_steps() */
    List *branches; /* of TwigNode, from left to right */
} TwigNode;

struct Twig
{
    Evaluator *evaluator;
    List *main_path; /* of TwigNode */
    bool is_ordered;
    MemoryContext memory; /* of the lists of one match */

    /* If it is not ordered: */
    Evaluator *as_xpath;
    int descents; /* the most of any step, by count_descents() */
};

/* The pres [from, end) under a node that its branches so far leave free. */
typedef struct Room
{
    uint32 from;
    uint32 end;
} Room;

/* In document order. There are no rooms until something needs them. */
typedef struct Matches
{
    NodeId *nodes;
    Room *rooms;
    size_t count;
} Matches;

/* Matches while they wait. */
typedef struct ParkedMatches
{
    uint8 *pres;   /* a bit for each node of the document */
    uint32 *froms; /* of the rooms, if a branch has taken any */
    size_t count;
} ParkedMatches;

/* A node at which a whole branch matches. */
typedef struct BranchFit
{
    uint64 order; /* fit_order() */
    uint32 end;   /* on a descendant edge, the least among this fit and the later ones */
} BranchFit;

/* All the fits of one branch, sorted for earliest_end() to search. */
typedef struct BranchFits
{
    BranchFit *sorted;
    size_t count;
    bool by_level; /* on a child edge */
} BranchFits;

/*
 * Takes the branches out of an annotated step. The evaluator would search them anew from each
 * ancestor, but the step's probe still knows their values, and skips blocks by them.
 */
static TwigNode *
split_step(Step *step)
{
    TwigNode *node = palloc(sizeof(TwigNode));
    List *unordered = NIL;

    check_stack_depth();
    *node = (TwigNode){step, list_make1(step), NIL};
    for (int i = 0; i < list_length(step->predicates); i++)
    {
        Term *predicate = list_nth(step->predicates, i);
        Step *below = predicate->kind == TERM_PATH ? linitial(predicate->steps) : NULL;

        if (below != NULL && below->test.kind == TEST_ELEMENT)
            node->branches = lappend(node->branches, split_step(below));
        else
            unordered = lappend(unordered, predicate);
    }
    step->predicates = unordered;
    step->plain_count = list_length(unordered);
    return node;
}

/* The most descendant edges on any way down through the step's predicates. */
static int
count_descents(const Step *step)
{
    int most = 0;

    check_stack_depth();
    for (int i = 0; i < list_length(step->predicates); i++)
    {
        const Term *predicate = list_nth(step->predicates, i);

        if (predicate->kind != TERM_PATH)
            continue;

        const Step *below = linitial(predicate->steps);
        int descents = (below->axis == AXIS_DESCENDANT) + count_descents(below);

        most = Max(most, descents);
    }
    return most;
}

Twig *
twig_compile(Slice text, bool is_ordered, const XPathOptions *options, XPathError *error)
{
    Assert(options->dialect == DIALECT_STANDARD);

    List *steps = parse_twig(text, options, error);

    if (steps == NIL)
        return NULL;

    Twig *twig = palloc0(sizeof(Twig));
    XPath *path = palloc0(sizeof(XPath));

    path->dialect = options->dialect;
    path->root = make_path(make_term(TERM_ROOT, VALUE_NODES, NIL), steps);

    /* No rewrites: the steps must keep the pattern's shape, and its predicates their order. */
    annotate_path(path);
    twig->evaluator = evaluator_create(path);
    twig->is_ordered = is_ordered;
    twig->memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel matches", ALLOCSET_DEFAULT_SIZES);
    for (int i = 0; i < list_length(steps); i++)
    {
        int descents = count_descents(list_nth(steps, i));

        twig->descents = Max(twig->descents, descents);
        twig->main_path = lappend(twig->main_path, split_step(list_nth(steps, i)));
    }
    if (is_ordered)
        return twig;

    const XPath *plain = xpath_compile(text, options, error);

    if (plain == NULL)
        return NULL;
    twig->as_xpath = evaluator_create(plain);
    return twig;
}

static void *
allocate(const Twig *twig, size_t count, size_t item_size)
{
    return MemoryContextAllocHuge(twig->memory, count * item_size);
}

static void
free_matches(Matches matches)
{
    pfree(matches.nodes);
    if (matches.rooms != NULL)
        pfree(matches.rooms);
}

static Matches
matches_of(const Twig *twig, NodeSet set)
{
    Matches matches = {allocate(twig, set.count, sizeof(NodeId)), NULL, set.count};

    if (set.count > 0)
        memcpy(matches.nodes, set.nodes, set.count * sizeof(NodeId));
    return matches;
}

/* The nodes below the matches that pass the step's tests, wherever they lie. */
static Matches
find_below(const Twig *twig, const TwigNode *node, Matches above)
{
    Evaluator *ev = twig->evaluator;
    NodeSet context = {above.nodes, above.count};
    Matches found = matches_of(twig, eval_steps(ev, node->as_path, context, ALL_NODES));

    arena_release(&ev->scratch, ev->scratch_start);
    return found;
}

/* A room starts as the whole subtree below its node. */
static void
measure_rooms(const Twig *twig, Matches *matches)
{
    if (matches->rooms != NULL)
        return;
    matches->rooms = allocate(twig, matches->count, sizeof(Room));
    for (size_t i = 0; i < matches->count; i++)
    {
        NodeId node = matches->nodes[i];

        CHECK_FOR_INTERRUPTS();
        matches->rooms[i] = (Room){id_pre(node) + 1, subtree_end(twig->evaluator->doc, node)};
    }
}

/* Frees the matches. */
static ParkedMatches
park(const Twig *twig, Matches matches)
{
    size_t size = twig->evaluator->doc->head.node_count / 8 + 1;
    ParkedMatches parked = {memset(allocate(twig, size, 1), 0, size), NULL, matches.count};

    if (twig->is_ordered && matches.rooms != NULL)
        parked.froms = allocate(twig, matches.count, sizeof(uint32));
    for (size_t i = 0; i < matches.count; i++)
    {
        uint32 pre = id_pre(matches.nodes[i]);

        parked.pres[pre / 8] |= 1 << pre % 8;
        if (parked.froms != NULL)
            parked.froms[i] = matches.rooms[i].from;
    }
    free_matches(matches);
    return parked;
}

static Matches
unpark(const Twig *twig, ParkedMatches parked)
{
    Document *doc = twig->evaluator->doc;
    Matches matches = {allocate(twig, parked.count, sizeof(NodeId)), NULL, 0};

    for (uint32 pre = 0; pre < doc->head.node_count && matches.count < parked.count; pre++)
        if (parked.pres[pre / 8] >> pre % 8 & 1)
            matches.nodes[matches.count++] = document_node(doc, pre);
    pfree(parked.pres);
    if (parked.froms == NULL)
        return matches;
    measure_rooms(twig, &matches);
    for (size_t i = 0; i < matches.count; i++)
        matches.rooms[i].from = parked.froms[i];
    pfree(parked.froms);
    return matches;
}

/* On a child edge, the fits under one parent are a run in the order by level and then pre. */
static inline uint64
fit_order(bool by_level, int level, uint32 pre)
{
    return by_level ? (uint64) level << 32 | pre : pre;
}

/* Nodes of one level do not nest, so among them the first to start is the first to end. */
static void
sort_by_level(Matches matches, BranchFit *fits)
{
    size_t starts[MAX_LEVEL + 2] = {0};

    for (size_t i = 0; i < matches.count; i++)
        starts[id_level(matches.nodes[i]) + 1]++;
    for (int level = 1; level <= MAX_LEVEL; level++)
        starts[level] += starts[level - 1];
    for (size_t i = 0; i < matches.count; i++)
    {
        NodeId node = matches.nodes[i];

        CHECK_FOR_INTERRUPTS();
        fits[starts[id_level(node)]++] =
            (BranchFit){fit_order(true, id_level(node), id_pre(node)), matches.rooms[i].end};
    }
}

/* Descendants nest, so a fit that starts later may end sooner. */
static void
take_suffix_minima(Matches matches, BranchFit *fits)
{
    uint32 least = NO_FIT;

    for (size_t i = matches.count; i-- > 0;)
    {
        CHECK_FOR_INTERRUPTS();
        least = Min(least, matches.rooms[i].end);
        fits[i] = (BranchFit){id_pre(matches.nodes[i]), least};
    }
}

/* Frees the matches. */
static BranchFits
list_fits(const Twig *twig, Matches matches, Axis edge)
{
    Assert(edge == AXIS_CHILD || edge == AXIS_DESCENDANT);
    measure_rooms(twig, &matches);

    BranchFit *fits = allocate(twig, matches.count, sizeof(BranchFit));

    if (edge == AXIS_CHILD)
        sort_by_level(matches, fits);
    else
        take_suffix_minima(matches, fits);
    free_matches(matches);
    return (BranchFits){fits, matches.count, edge == AXIS_CHILD};
}

/*
 * The least end of a fit in the parent's room, or NO_FIT. The first fit there has it, by the way
 * that list_fits() made them.
 */
static uint32
earliest_end(const BranchFits *fits, NodeId parent, Room room)
{
    uint64 first = fit_order(fits->by_level, id_level(parent) + 1, room.from);
    uint64 beyond = fit_order(fits->by_level, id_level(parent) + 1, room.end);
    size_t low = 0;
    size_t high = fits->count;

    while (low < high)
    {
        size_t middle = low + (high - low) / 2;

        if (fits->sorted[middle].order < first)
            low = middle + 1;
        else
            high = middle;
    }
    return low < fits->count && fits->sorted[low].order < beyond ? fits->sorted[low].end : NO_FIT;
}

/* Puts the branch at its best fit under each match, and drops the matches that have none. */
static void
place_branch(Matches *matches, const BranchFits *fits, bool takes_room)
{
    Assert(matches->rooms != NULL);

    size_t kept = 0;

    for (size_t i = 0; i < matches->count; i++)
    {
        uint32 end = earliest_end(fits, matches->nodes[i], matches->rooms[i]);

        CHECK_FOR_INTERRUPTS();
        if (end == NO_FIT)
            continue;
        if (takes_room)
            matches->rooms[i].from = end;
        matches->nodes[kept] = matches->nodes[i];
        matches->rooms[kept++] = matches->rooms[i];
    }
    matches->count = kept;
}

/* What the searches for one pattern node may cost, in nodes scanned. Negative if they are too many.
 */
static int64
seek_budget(const Twig *twig, Matches matches)
{
    int64 node_count = twig->evaluator->doc->head.node_count;

    if (!skip_blocks || (int64) (matches.count - 1) * 4 * SEEK_COST > node_count)
        return -1;
    return 2 * node_count + 8 * SEEK_COST;
}

static bool seek_branches(const Twig *twig, const TwigNode *node, NodeId match, Room *room,
                          int64 *budget);

/* As earliest_end(), by a search. The result means nothing once the budget is negative. */
static uint32
seek_earliest_end(const Twig *twig, const TwigNode *branch, NodeId parent, Room room, int64 *budget)
{
    Evaluator *ev = twig->evaluator;
    uint32 best = NO_FIT;

    check_stack_depth();
    while (room.from < room.end && *budget >= 0)
    {
        NodeSet next = eval_step_within(ev, branch->step, parent, room.from, room.end, 1);
        NodeId node = next.count > 0 ? next.nodes[0] : NO_NODE;

        CHECK_FOR_INTERRUPTS();
        arena_release(&ev->scratch, ev->scratch_start);
        *budget -= SEEK_COST + (int64) (Min(id_pre(node), room.end) - room.from);
        if (node == NO_NODE)
            break;

        Room inner = {id_pre(node) + 1, subtree_end(ev->doc, node)};

        room.from = branch->step->axis == AXIS_CHILD ? inner.end : inner.from;

        /* Only a fit inside this one can end sooner. */
        if (seek_branches(twig, branch, node, &inner, budget))
        {
            best = room.end = inner.end;
            if (!twig->is_ordered)
                break;
        }
    }
    return best;
}

/* Whether all the node's branches fit under the match. They take their share of its room. */
static bool
seek_branches(const Twig *twig, const TwigNode *node, NodeId match, Room *room, int64 *budget)
{
    for (int i = 0; i < list_length(node->branches); i++)
    {
        uint32 end = seek_earliest_end(twig, list_nth(node->branches, i), match, *room, budget);

        if (end == NO_FIT)
            return false;
        if (twig->is_ordered)
            room->from = end;
    }
    return true;
}

/* As place_branches(). False, with the same matches, if the searches cost too much. */
static bool
place_by_seeking(const Twig *twig, const TwigNode *node, Matches *matches)
{
    int64 budget = seek_budget(twig, *matches);

    if (budget < 0)
        return false;
    measure_rooms(twig, matches);

    Matches kept = {allocate(twig, matches->count, sizeof(NodeId)),
                    allocate(twig, matches->count, sizeof(Room)), 0};

    for (size_t i = 0; i < matches->count && budget >= 0; i++)
    {
        kept.nodes[kept.count] = matches->nodes[i];
        kept.rooms[kept.count] = matches->rooms[i];
        kept.count +=
            seek_branches(twig, node, matches->nodes[i], &kept.rooms[kept.count], &budget);
    }
    free_matches(budget < 0 ? kept : *matches);
    if (budget >= 0)
        *matches = kept;
    return budget >= 0;
}

/* Keeps the nodes under which all the node's branches fit. */
static Matches
place_branches(const Twig *twig, const TwigNode *node, Matches matches)
{
    size_t bitmap_words = twig->evaluator->doc->head.node_count / 64;

    check_stack_depth();
    if (node->branches == NIL || matches.count == 0 || place_by_seeking(twig, node, &matches))
        return matches;
    for (int i = 0; i < list_length(node->branches) && matches.count > 0; i++)
    {
        const TwigNode *branch = list_nth(node->branches, i);
        Matches below = find_below(twig, branch, matches);

        if (branch->branches != NIL && matches.count >= Max(MIN_PARKED_COUNT, bitmap_words))
        {
            ParkedMatches parked = park(twig, matches);

            below = place_branches(twig, branch, below);
            matches = unpark(twig, parked);
        }
        else
            below = place_branches(twig, branch, below);

        BranchFits fits = list_fits(twig, below, branch->step->axis);

        measure_rooms(twig, &matches);
        place_branch(&matches, &fits, twig->is_ordered);
        pfree(fits.sorted);
    }
    return matches;
}

/* The rooms of the matches that are open at some pre, outermost first. */
typedef struct OpenMatches
{
    int count;
    Room rooms[MAX_LEVEL + 1];
} OpenMatches;

/* Forgets the matches that have ended before this pre. */
static inline void
close_matches(OpenMatches *open, uint32 pre)
{
    while (open->count > 0 && open->rooms[open->count - 1].end <= pre)
        open->count--;
}

/* On a descendant edge any open match will do, so each inherits the best of those around it. */
static void
open_match(OpenMatches *open, NodeId node, Room room, Axis edge)
{
    close_matches(open, id_pre(node));
    if (open->count == lengthof(open->rooms))
        report_damage("elements nest deeper than their levels");
    if (edge == AXIS_DESCENDANT && open->count > 0)
        room.from = Min(room.from, open->rooms[open->count - 1].from);
    open->rooms[open->count++] = room;
}

/* Keeps the nodes that lie in the room of a match above them. */
static Matches
keep_in_rooms(Matches found, Matches above, Axis edge)
{
    Assert(above.rooms != NULL);

    OpenMatches open;
    size_t next = 0;
    size_t kept = 0;

    open.count = 0;
    for (size_t i = 0; i < found.count; i++)
    {
        NodeId node = found.nodes[i];

        CHECK_FOR_INTERRUPTS();
        for (; next < above.count && above.nodes[next] < node; next++)
            open_match(&open, above.nodes[next], above.rooms[next], edge);
        close_matches(&open, id_pre(node));

        /* A node on a child edge has its parent among the matches, and that is innermost. */
        if (open.count > 0 && open.rooms[open.count - 1].from <= id_pre(node))
            found.nodes[kept++] = node;
    }
    found.count = kept;
    return found;
}

/* The nodes that pass the step's tests and lie in the room of a match above them. */
static Matches
find_in_rooms(const Twig *twig, const TwigNode *node, Matches above)
{
    Evaluator *ev = twig->evaluator;
    int64 budget = seek_budget(twig, above);
    NodeList found = {.arena = &ev->scratch};

    for (size_t i = 0; i < above.count && budget >= 0; i++)
        budget -= above.rooms[i].end - above.rooms[i].from;
    if (budget < 0)
        return keep_in_rooms(find_below(twig, node, above), above, node->step->axis);
    for (size_t i = 0; i < above.count; i++)
        node_list_add_set(&found,
                          eval_step_within(ev, node->step, above.nodes[i], above.rooms[i].from,
                                           above.rooms[i].end, ALL_NODES));

    Matches matches = matches_of(twig, node_list_sort(&found));

    arena_release(&ev->scratch, ev->scratch_start);
    return matches;
}

/* Walks down the main path. The result lies in the twig's memory. */
static NodeSet
match_by_steps(const Twig *twig)
{
    MemoryContextReset(twig->memory);

    Matches matches = matches_of(twig, (NodeSet){&(NodeId){DOCUMENT_NODE}, 1});

    for (int i = 0; i < list_length(twig->main_path); i++)
    {
        const TwigNode *node = list_nth(twig->main_path, i);

        /* Matches without rooms have no branches to come after. */
        bool comes_after =
            twig->is_ordered && matches.rooms != NULL && node->step->test.kind == TEST_ELEMENT;
        Matches found =
            comes_after ? find_in_rooms(twig, node, matches) : find_below(twig, node, matches);

        free_matches(matches);
        matches = place_branches(twig, node, found);
    }
    return (NodeSet){matches.nodes, matches.count};
}

/*
 * XPath stops at a predicate's first match, but tries it anew from each ancestor. Below k
 * descendant edges, it may come to one node in as many ways as there are to choose k of its
 * ancestors.
 */
static bool
suits_xpath(const Twig *twig, const Document *doc)
{
    int depth = 0;
    int ways = 1;

    if (twig->descents <= 1)
        return true;
    for (uint32 i = 0; i < doc->head.block_count; i++)
        depth = Max(depth, doc->directory[i].max_level);
    for (int k = 0; k < twig->descents && ways <= MAX_XPATH_WAYS; k++)
        ways = ways * (depth - k) / (k + 1);
    return ways <= MAX_XPATH_WAYS;
}

NodeSet
twig_match(Twig *twig, Document *doc)
{
    XPathValue value;

    if (twig->is_ordered || !suits_xpath(twig, doc))
    {
        evaluator_bind(twig->evaluator, doc);
        return match_by_steps(twig);
    }
    evaluator_bind(twig->as_xpath, doc);

    const char *declined = evaluate(twig->as_xpath, DOCUMENT_NODE, ALL_NODES, &value);

    if (declined != NULL)
        elog(ERROR, "the standard dialect declined a pattern: %s", declined);
    return value.set;
}
