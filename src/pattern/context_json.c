/*
 * Checks the JSON argument of context_query(), and makes a ContextGraph of it. For example:
 *
 *   {"target": "s", "nodes": {"s": "speech", "w": {"word": "love"}},
 *    "edges": [{"from": "s", "axis": "descendant", "to": "w", "within": 20}]}
 *
 * No error is raised here. Each function returns false, or NULL, once it has recorded a problem.
 * The argument `place` says where in the JSON its item lies, for the message.
 */
#include "postgres.h"

#include "format/words.h"
#include "pattern/context_json.h"

typedef struct Reader
{
    ContextGraph *graph;
    const XPathOptions *options;
    JsonProblem *problem;
    Slice names[MAX_CONTEXT_NODES]; /* of the graph's nodes, by index */
} Reader;

static char *
string_of(Slice slice)
{
    return pnstrdup(slice.data, slice.size);
}

static bool
refuse_as(Reader *reader, int sqlstate, const char *place, const char *message)
{
    *reader->problem = (JsonProblem){sqlstate, place, message};
    return false;
}

static bool
refuse(Reader *reader, const char *place, const char *message)
{
    return refuse_as(reader, ERRCODE_INVALID_PARAMETER_VALUE, place, message);
}

static char *
place_of(const char *object_place, const char *key)
{
    return psprintf("%s.%s", object_place, key);
}

static bool
check_kind(Reader *reader, const JsonItem *item, const char *place, JsonItemKind kind)
{
    static const char *const expectations[] = {[ITEM_OBJECT] = "expected an object",
                                               [ITEM_ARRAY] = "expected an array",
                                               [ITEM_STRING] = "expected a string"};

    return item->kind == kind || refuse(reader, place, expectations[kind]);
}

static bool
check_count(Reader *reader, const JsonItem *item, const char *what, int limit)
{
    return list_length(item->members) <= limit ||
           refuse_as(reader, ERRCODE_PROGRAM_LIMIT_EXCEEDED, what,
                     psprintf("more than %d %s", limit, what));
}

/* The keys end with NULL, and so many of the first are required. Absent members stay NULL. */
static bool
read_members(Reader *reader, const JsonItem *object, const char *place, const char *const *keys,
             int required, const JsonItem **members)
{
    ListCell *cell;

    if (!check_kind(reader, object, place, ITEM_OBJECT))
        return false;
    foreach (cell, object->members)
    {
        const JsonItem *member = lfirst(cell);
        int i = 0;

        while (keys[i] != NULL && !slice_equal(member->key, slice_of(keys[i])))
            i++;
        if (keys[i] == NULL)
            return refuse(reader, place, psprintf("unknown key \"%s\"", string_of(member->key)));
        members[i] = member;
    }
    for (int i = 0; i < required; i++)
        if (members[i] == NULL)
            return refuse(reader, place, psprintf("missing key \"%s\"", keys[i]));
    return true;
}

static bool
read_word(Reader *reader, const JsonItem *object, const char *place, ContextNode *node)
{
    static const char *const keys[] = {"word", NULL};
    const char *word_place = place_of(place, "word");
    const JsonItem *item = NULL;

    if (!read_members(reader, object, place, keys, 1, &item) ||
        !check_kind(reader, item, word_place, ITEM_STRING))
        return false;

    Slice rest = item->text;
    Slice word;

    if (!next_word(&rest, &word) || word.size != item->text.size)
        return refuse(reader, word_place,
                      psprintf("\"%s\" is not exactly one word", string_of(item->text)));
    node->is_word = true;
    node->word = fold_word(word);
    return true;
}

/* XPath's parser reads the name, so that prefixes and "*" mean what they do in a path. */
static bool
read_tag(Reader *reader, Slice name, const char *place, ContextNode *node)
{
    XPathError error;
    const Step *step = parse_lone_test(AXIS_DESCENDANT, name, reader->options, &error);

    if (step == NULL && error.sqlstate != ERRCODE_SYNTAX_ERROR)
        return refuse_as(reader, error.sqlstate, place, error.message);
    if (step == NULL || step->test.kind != TEST_ELEMENT)
        return refuse(reader, place, psprintf("\"%s\" is not an element name", string_of(name)));
    node->test = step->test;
    return true;
}

static bool
read_node(Reader *reader, const JsonItem *item)
{
    Assert(reader->graph->node_count < MAX_CONTEXT_NODES);

    const char *place = place_of("nodes", string_of(item->key));
    int number = reader->graph->node_count++;
    ContextNode *node = &reader->graph->nodes[number];

    reader->names[number] = item->key;
    if (item->kind == ITEM_STRING)
        return read_tag(reader, item->text, place, node);
    if (item->kind == ITEM_OBJECT)
        return read_word(reader, item, place, node);
    return refuse(reader, place, "expected an element name or {\"word\": ...}");
}

static bool
read_nodes(Reader *reader, const JsonItem *nodes)
{
    ListCell *cell;

    if (!check_kind(reader, nodes, "nodes", ITEM_OBJECT) ||
        !check_count(reader, nodes, "nodes", MAX_CONTEXT_NODES))
        return false;
    foreach (cell, nodes->members)
        if (!read_node(reader, lfirst(cell)))
            return false;
    return true;
}

/* Finds a node by its name. The nodes must have been read. */
static bool
read_reference(Reader *reader, const JsonItem *item, const char *place, int *node)
{
    if (!check_kind(reader, item, place, ITEM_STRING))
        return false;
    for (*node = 0; *node < reader->graph->node_count; (*node)++)
        if (slice_equal(reader->names[*node], item->text))
            return true;
    return refuse(reader, place, psprintf("unknown node \"%s\"", string_of(item->text)));
}

static bool
read_axis(Reader *reader, const JsonItem *item, const char *place, Axis *axis)
{
    if (!check_kind(reader, item, place, ITEM_STRING))
        return false;
    if (axis_from_name(item->text, axis) && (*axis == AXIS_ANCESTOR || *axis == AXIS_DESCENDANT ||
                                             *axis == AXIS_FOLLOWING || *axis == AXIS_PRECEDING))
        return true;
    return refuse(reader, place,
                  psprintf("unknown axis \"%s\", expected ancestor, descendant, following or "
                           "preceding",
                           string_of(item->text)));
}

static bool
read_within(Reader *reader, const JsonItem *item, const char *place, uint32 *within)
{
    Slice rest = item->text;

    return (item->kind == ITEM_NUMBER && take_distance(&rest, within) && rest.size == 0) ||
           refuse(reader, place, "expected a whole number of at least 1");
}

static bool
read_edge(Reader *reader, const JsonItem *item)
{
    Assert(reader->graph->edge_count < MAX_CONTEXT_EDGES);
    static const char *const keys[] = {"from", "axis", "to", "within", NULL};
    const JsonItem *members[4] = {0};
    const char *place = psprintf("edges[%d]", reader->graph->edge_count);
    ContextEdge *edge = &reader->graph->edges[reader->graph->edge_count++];

    edge->within = ANY_DISTANCE;
    return read_members(reader, item, place, keys, 3, members) &&
           read_reference(reader, members[0], place_of(place, keys[0]), &edge->from) &&
           read_axis(reader, members[1], place_of(place, keys[1]), &edge->axis) &&
           read_reference(reader, members[2], place_of(place, keys[2]), &edge->to) &&
           (members[3] == NULL ||
            read_within(reader, members[3], place_of(place, keys[3]), &edge->within));
}

static bool
read_edges(Reader *reader, const JsonItem *edges)
{
    ListCell *cell;

    if (!check_kind(reader, edges, "edges", ITEM_ARRAY) ||
        !check_count(reader, edges, "edges", MAX_CONTEXT_EDGES))
        return false;
    foreach (cell, edges->members)
        if (!read_edge(reader, lfirst(cell)))
            return false;
    return true;
}

ContextGraph *
context_from_json(const JsonItem *query, const XPathOptions *options, JsonProblem *problem)
{
    static const char *const keys[] = {"target", "nodes", "edges", NULL};
    const JsonItem *members[3] = {0};
    Reader reader = {palloc0(sizeof(ContextGraph)), options, problem};

    if (read_members(&reader, query, "the top level", keys, 2, members) &&
        read_nodes(&reader, members[1]) &&
        read_reference(&reader, members[0], keys[0], &reader.graph->target) &&
        (members[2] == NULL || read_edges(&reader, members[2])))
        return reader.graph;
    return NULL;
}
