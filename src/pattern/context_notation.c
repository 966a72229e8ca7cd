/*
 * Parses the text argument of context_search(), and runs the result.
 *
 * context_from_notation() reads this grammar into a graph, with a descendant edge from each element
 * to what is written inside it:
 *
 *   query    chain
 *   chain    term { "within." N ".of" term }
 *   term     "(" name ":" { chain | "..." } ")"  |  "(" chain ")"  |  words
 *
 * A term stands for its first node. After a failure the descent goes on with node 0.
 *
 * within.N.of has no direction, and a graph's edge must have one. Two distinct nodes lie on exactly
 * one of the four axes, so context_search() unites the results of every choice of axes.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "format/words.h"
#include "pattern/context_notation.h"
#include "xpath/scanner.h"

#define NO_PARENT (-1)
#define ELLIPSIS LITERAL_SLICE("...")
#define WITHIN LITERAL_SLICE("within.")

/* A node has an edge from its parent, and at most one from the word or term before it. */
StaticAssertDecl(2 * MAX_CONTEXT_NODES <= MAX_CONTEXT_EDGES, "the nodes must run out first");

typedef struct NotationParser
{
    Scanner scanner;
    const XPathOptions *options;
    ContextSearch *search;
    bool has_target;
    int nesting;
} NotationParser;

/* The union while it is gathered. `graph` is a copy, whose open axes are set in turn. */
typedef struct Union
{
    const ContextSearch *search;
    Document *doc;
    ContextGraph graph;
    MemoryContext scratch;
    NodeId *nodes;
    size_t count;
} Union;

static int parse_chain(NotationParser *parser, int parent);

static bool
has_failed(const NotationParser *parser)
{
    return parser->scanner.error->message != NULL;
}

static void
add_edge(NotationParser *parser, ContextEdge edge)
{
    ContextGraph *graph = &parser->search->graph;

    Assert(has_failed(parser) || graph->edge_count < MAX_CONTEXT_EDGES);
    if (!has_failed(parser))
        graph->edges[graph->edge_count++] = edge;
}

/* Returns the node's index. `position` is where in the text to report a failure. */
static int
add_node(NotationParser *parser, ContextNode node, int parent, size_t position)
{
    ContextGraph *graph = &parser->search->graph;

    if (graph->node_count == MAX_CONTEXT_NODES)
    {
        scanner_fail(&parser->scanner, position, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                     "more than %d tags and words", MAX_CONTEXT_NODES);
        return 0;
    }
    graph->nodes[graph->node_count] = node;
    if (parent != NO_PARENT)
        add_edge(parser, (ContextEdge){parent, graph->node_count, AXIS_DESCENDANT, ANY_DISTANCE});
    return graph->node_count++;
}

/* Up to white space, a parenthesis, a colon or an ellipsis. */
static Slice
peek_token(const Scanner *scanner)
{
    Slice rest = slice_from(scanner->text, scanner->at);
    size_t size = 0;

    while (size < rest.size && !is_xml_space(rest.data[size]) && !strchr("():", rest.data[size]) &&
           !slice_starts_with(slice_from(rest, size), ELLIPSIS))
        size++;
    return (Slice){rest.data, size};
}

static void
skip_token(Scanner *scanner, Slice token)
{
    scanner->at += token.size;
    while (scanner->at < scanner->text.size && is_xml_space(scanner->text.data[scanner->at]))
        scanner->at++;
}

static bool
sees_proximity(const Scanner *scanner)
{
    Slice token = peek_token(scanner);

    /* In any case, or WITHIN.3.OF would pass for a phrase of three words. */
    return word_matches((Slice){token.data, Min(token.size, WITHIN.size)}, WITHIN);
}

static bool
sees_words(const Scanner *scanner)
{
    return peek_token(scanner).size > 0 && !sees_proximity(scanner);
}

/* Punctuation may part words, as in "o'er". At either end it would be an operator that we lack. */
static bool
is_made_of_words(Slice token)
{
    Slice rest = token;
    Slice word;

    if (!next_word(&rest, &word) || word.data != token.data)
        return false;
    for (Slice next; next_word(&rest, &next);)
        word = next;
    return word.data + word.size == token.data + token.size;
}

/* Words side by side are a phrase. */
static int
parse_words(NotationParser *parser, int parent)
{
    Scanner *scanner = &parser->scanner;
    int first = parser->search->graph.node_count;

    while (sees_words(scanner))
    {
        Slice token = peek_token(scanner);
        size_t position = scanner->at;

        skip_token(scanner, token);
        if (!is_made_of_words(token))
            scanner_fail(scanner, position, ERRCODE_SYNTAX_ERROR,
                         "a word must start and end with a letter or a digit");
        for (Slice word; !has_failed(parser) && next_word(&token, &word);)
        {
            int node = add_node(parser, (ContextNode){.is_word = true, .word = fold_word(word)},
                                parent, position);

            if (node > first)
                add_edge(parser, (ContextEdge){node - 1, node, AXIS_FOLLOWING, 1});
        }
    }
    return has_failed(parser) ? 0 : first;
}

/* Takes a name and its colon, if they are there. In "(a:b)", a is a tag and b a word. */
static bool
take_tag(Scanner *scanner, Slice *tag)
{
    Scanner ahead = *scanner;
    QualifiedName name;

    if (!take_name(&ahead, &name))
        return false;

    const char *start = scanner->text.data + scanner->at;

    if (take_symbol(&ahead, ":"))
    {
        *tag = (Slice){start, name.local.data + name.local.size - start};
        *scanner = ahead;
        return true;
    }
    if (name.prefix.size == 0)
        return false;
    *tag = name.prefix;
    scanner->at += name.prefix.size + 1;
    return true;
}

/* The notation writes AUTHOR for <author>. */
static int
add_element(NotationParser *parser, Slice tag, int parent)
{
    size_t position = tag.data - parser->scanner.text.data;
    XPathError error;
    const Step *step = parse_lone_test(AXIS_DESCENDANT, tag, parser->options, &error);

    if (step == NULL)
    {
        scanner_fail(&parser->scanner, position + error.position, error.sqlstate, "%s",
                     error.message);
        return 0;
    }

    ContextNode node = {.test = step->test};

    if (node.test.has_local)
    {
        node.test.local = fold_word(node.test.local);
        node.test.ignores_case = true;
    }
    return add_node(parser, node, parent, position);
}

static bool
take_target_mark(NotationParser *parser, int element)
{
    size_t position = parser->scanner.at;

    if (!take_symbol(&parser->scanner, "..."))
        return false;
    if (parser->has_target)
        scanner_fail(&parser->scanner, position, ERRCODE_SYNTAX_ERROR,
                     "only one \"...\" may mark the target");
    parser->has_target = true;
    parser->search->graph.target = element;
    return true;
}

/* Words without parentheses of their own are all that the element holds. */
static void
parse_content(NotationParser *parser, int element)
{
    Scanner *scanner = &parser->scanner;
    ContextSearch *search = parser->search;

    for (int parts = 0; scanner->at < scanner->text.size && !scanner_sees(scanner, ")");)
    {
        if (take_target_mark(parser, element))
            continue;

        size_t position = scanner->at;
        bool starts_bare = sees_words(scanner);
        int proximities = search->proximity_count;
        int first = parse_chain(parser, element);
        ContextNode *node = &search->graph.nodes[element];

        if (starts_bare && search->proximity_count == proximities)
            node->sole_words = search->graph.node_count - first;
        if (++parts > 1 && node->sole_words > 0)
            scanner_fail(scanner, position, ERRCODE_SYNTAX_ERROR,
                         "words beside other terms need parentheses");
    }
}

static int
parse_term(NotationParser *parser, int parent)
{
    Scanner *scanner = &parser->scanner;
    Slice tag;
    int node;

    check_stack_depth();
    if (sees_words(scanner))
        return parse_words(parser, parent);
    if (parser->nesting == MAX_PATH_NESTING)
        scanner_fail(scanner, scanner->at, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                     "parentheses nest more than %d deep", MAX_PATH_NESTING);
    if (!take_symbol(scanner, "("))
    {
        scanner_fail_expecting(scanner, "a word or \"(\"");
        return 0;
    }
    parser->nesting++;
    if (take_tag(scanner, &tag))
    {
        node = add_element(parser, tag, parent);
        parse_content(parser, node);
    }
    else
        node = parse_chain(parser, parent);
    parser->nesting--;
    expect_symbol(scanner, ")");
    return node;
}

/* Takes within.N.of, and returns N. */
static uint32
parse_proximity(Scanner *scanner)
{
    Slice token = peek_token(scanner);
    Slice rest = slice_from(token, WITHIN.size);
    uint32 within;

    if (take_distance(&rest, &within) && word_matches(rest, LITERAL_SLICE(".of")))
        skip_token(scanner, token);
    else
        scanner_fail_expecting(scanner, "within.N.of, with a whole number N of at least 1");
    return within;
}

/* Each within.N.of joins the terms beside it. Its edge's axis is a placeholder until the search. */
static int
parse_chain(NotationParser *parser, int parent)
{
    ContextSearch *search = parser->search;
    int first = parse_term(parser, parent);

    for (int left = first; sees_proximity(&parser->scanner);)
    {
        size_t position = parser->scanner.at;
        uint32 within = parse_proximity(&parser->scanner);
        int right = parse_term(parser, parent);

        if (search->proximity_count == MAX_PROXIMITIES)
            scanner_fail(&parser->scanner, position, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                         "more than %d uses of within.N.of", MAX_PROXIMITIES);
        else
            search->proximities[search->proximity_count++] = search->graph.edge_count;
        add_edge(parser, (ContextEdge){left, right, AXIS_FOLLOWING, within});
        left = right;
    }
    return first;
}

ContextSearch *
context_from_notation(Slice text, const XPathOptions *options, XPathError *error)
{
    NotationParser parser = {.options = options, .search = palloc0(sizeof(ContextSearch))};

    scanner_init(&parser.scanner, text, error);
    parse_chain(&parser, NO_PARENT);
    if (parser.scanner.at < text.size)
        scanner_fail_expecting(&parser.scanner, "within.N.of or the end of the query");
    return has_failed(&parser) ? NULL : parser.search;
}

/* Evaluates the graph as it is now, and merges the result in. NO_NODE sorts after every node. */
static void
add_matches(Union *all)
{
    MemoryContext caller = MemoryContextSwitchTo(all->scratch);
    NodeSet more = context_evaluate(&all->graph, all->doc);
    NodeId *merged = MemoryContextAllocHuge(caller, (all->count + more.count) * sizeof(NodeId));
    size_t count = 0;

    for (size_t i = 0, j = 0; i < all->count || j < more.count;)
    {
        NodeId left = i < all->count ? all->nodes[i] : NO_NODE;
        NodeId right = j < more.count ? more.nodes[j] : NO_NODE;

        merged[count++] = Min(left, right);
        i += left <= right;
        j += right <= left;
    }
    if (all->nodes != NULL)
        pfree(all->nodes);
    all->nodes = merged;
    all->count = count;
    MemoryContextSwitchTo(caller);
    MemoryContextReset(all->scratch);
    CHECK_FOR_INTERRUPTS();
}

/* Tries every axis for each open edge after the first `chosen`. */
static void
choose_axes(Union *all, int chosen)
{
    static const Axis axes[] = {AXIS_FOLLOWING, AXIS_PRECEDING, AXIS_DESCENDANT, AXIS_ANCESTOR};

    if (chosen == all->search->proximity_count)
    {
        add_matches(all);
        return;
    }

    ContextEdge *edge = &all->graph.edges[all->search->proximities[chosen]];

    for (size_t i = 0; i < lengthof(axes); i++)
    {
        /* Nothing lies inside a word. */
        if ((axes[i] == AXIS_DESCENDANT && all->graph.nodes[edge->from].is_word) ||
            (axes[i] == AXIS_ANCESTOR && all->graph.nodes[edge->to].is_word))
            continue;
        edge->axis = axes[i];
        choose_axes(all, chosen + 1);
    }
}

NodeSet
context_search(const ContextSearch *search, Document *doc)
{
    if (search->proximity_count == 0)
        return context_evaluate(&search->graph, doc);

    Union all = {search, doc, search->graph,
                 AllocSetContextCreate(CurrentMemoryContext, "prelevel context search",
                                       ALLOCSET_DEFAULT_SIZES)};

    choose_axes(&all, 0);
    MemoryContextDelete(all.scratch);
    return (NodeSet){all.nodes, all.count};
}
