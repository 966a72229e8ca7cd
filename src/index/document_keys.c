/*
 * Gives a document's nodes their keys, for a store and for an ordinary index.
 *
 * The walk goes through the nodes in order, and keeps for each level what the nodes below it need:
 * their share of a place, and how far each listed path has got. The second is a set of steps, as in
 * an automaton, so a path with several "//" costs no more than another.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "format/words.h"
#include "index/document_keys.h"
#include "tree/navigate.h"

/* An open element, or the document node. */
typedef struct Level
{
    uint32 name;
    Place below; /* of a child, but for its name and depth */
} Level;

/* Bit i stands for the first i steps of a listed path. */
typedef struct Progress
{
    uint64 here;  /* they lead to this node */
    uint64 above; /* they lead to it or to an ancestor */
} Progress;

/* What a node's key is made of. */
typedef struct NodeValue
{
    bool is_opaque;
    bool is_cdata;
    Slice text; /* valid until the document is next read */
} NodeValue;

struct KeyWalk
{
    Document *doc;
    const KeyRules *rules;
    size_t max_text_size;
    uint32 next_block;
    Arena scratch;
    Progress *progress; /* by level, and then by path */
    Level levels[MAX_LEVEL + 1];
};

static NodeId
node_or_end(Document *doc, uint32 pre)
{
    return pre < doc->head.node_count ? document_node(doc, pre) : DOCUMENT_NODE;
}

static const NameEntry *
name_entry(const Document *doc, Tag tag)
{
    NameClass class = tag_is_element(tag) ? NAMES_ELEMENT : NAMES_ATTRIBUTE;
    uint32 index = tag - class_tags[class].first;

    if (index >= doc->head.name_counts[class])
        report_damage("a node has an unknown name");
    return &doc->names[class][index];
}

/* Where sections are nodes of their own, a path may ask for one of those that the store joined. */
static NodeValue
value_of(KeyWalk *walk, NodeId node)
{
    Document *doc = walk->doc;
    NodeValue opaque = {.is_opaque = true};

    if (tag_is_attribute(id_tag(node)))
        return name_entry(doc, id_tag(node))->flags & NAME_HAS_REFERENCES
                   ? opaque
                   : (NodeValue){.text = peek_string_value(doc, node, &walk->scratch)};

    NodeId child = node;

    do
        child = node_or_end(doc, id_pre(child) + 1);
    while (tag_is_attached(id_tag(child)));
    if (id_level(child) <= id_level(node))
        return (NodeValue){.text = EMPTY_SLICE};

    bool is_cdata = id_tag(child) == TAG_CDATA;

    if (!tag_is_text(id_tag(child)) || (is_cdata && (doc->head.flags & DOC_HAS_JOINED_CDATA)) ||
        id_level(node_or_end(doc, id_pre(child) + 1)) > id_level(node))
        return opaque;
    return (NodeValue){false, is_cdata, peek_string_value(doc, child, &walk->scratch)};
}

static void
add_node_key(KeyWalk *walk, NodeId node, Place place, KeySet *keys)
{
    NodeValue value = value_of(walk, node);
    KeyBuffer key;

    if (value.is_opaque)
        make_class_key(&key, place, KEY_OPAQUE);
    else
        make_value_key(&key, place, value.text, value.is_cdata, walk->max_text_size);
    key_set_add(keys, key_in(&key));
}

static void
add_word_keys(KeyWalk *walk, NodeId node, Place place, KeySet *keys)
{
    Slice text = peek_string_value(walk->doc, node, &walk->scratch);
    KeyBuffer key;

    for (Slice word; next_word(&text, &word);)
    {
        make_word_key(&key, place, word_hash(word));
        key_set_add(keys, key_in(&key));
    }
}

static bool
has_name_of(const KeyWalk *walk, NodeId node, const ListedStep *step)
{
    Tag tag = id_tag(node);

    return (step->is_attribute ? tag_is_attribute(tag) : tag_is_element(tag)) &&
           (!step->has_name || name_entry(walk->doc, tag)->hash == step->hash);
}

/*
 * Whether the predicate's steps from `index` on lead to its value. An opaque value may equal
 * anything here too, so a query that compares one of its text nodes implies the predicate. So does
 * any node that a second "//" would have to search for, which keeps the cost linear.
 */
static bool
leads_to_value(KeyWalk *walk, NodeId node, const ListedPredicate *predicate, int index,
               bool has_descended)
{
    if (index == list_length(predicate->steps))
    {
        ArenaMark mark = arena_mark(&walk->scratch);
        NodeValue value = value_of(walk, node);
        bool may_equal = value.is_opaque || slice_equal(value.text, predicate->value);

        arena_release(&walk->scratch, mark);
        return may_equal;
    }

    const ListedStep *step = list_nth(predicate->steps, index);

    if (step->is_descendant && has_descended)
        return true;
    for (NodeId next = node_or_end(walk->doc, id_pre(node) + 1); id_level(next) > id_level(node);)
    {
        CHECK_FOR_INTERRUPTS();
        if (step->is_attribute && !step->is_descendant && !tag_is_attached(id_tag(next)))
            break;
        if (has_name_of(walk, next, step) &&
            leads_to_value(walk, next, predicate, index + 1, has_descended || step->is_descendant))
            return true;
        next = node_or_end(walk->doc,
                           step->is_descendant ? id_pre(next) + 1 : subtree_end(walk->doc, next));
    }
    return false;
}

static bool
passes_step(KeyWalk *walk, NodeId node, const ListedStep *step)
{
    if (!has_name_of(walk, node, step))
        return false;
    for (int i = 0; i < list_length(step->predicates); i++)
        if (!leads_to_value(walk, node, list_nth(step->predicates, i), 0, false))
            return false;
    return true;
}

/* Notes how far the path has got at this node, and returns whether it ends here. */
static bool
advance(KeyWalk *walk, NodeId node, int index)
{
    const ListedPath *path = list_nth(walk->rules->paths, index);
    size_t path_count = list_length(walk->rules->paths);
    Progress *own = &walk->progress[id_level(node) * path_count + index];
    Progress parent = *(own - path_count);
    uint64 here = 0;

    for (int i = 0; i < list_length(path->steps); i++)
    {
        const ListedStep *step = list_nth(path->steps, i);

        if ((((step->is_descendant ? parent.above : parent.here) >> i) & 1) &&
            passes_step(walk, node, step))
            here |= UINT64CONST(2) << i;
    }
    *own = (Progress){here, here | parent.above};
    return (here >> list_length(path->steps)) & 1;
}

static void
add_keys_of_named_node(KeyWalk *walk, NodeId node, KeySet *keys)
{
    const Level *parent = &walk->levels[id_level(node) - 1];
    uint32 name = name_entry(walk->doc, id_tag(node))->hash;
    bool is_listed = !walk->rules->lists_paths;

    for (int i = 0; i < list_length(walk->rules->paths); i++)
    {
        const ListedPath *path = list_nth(walk->rules->paths, i);

        if (!advance(walk, node, i))
            continue;
        if (path->is_qualified)
            add_node_key(walk, node, path->place, keys);
        else
            is_listed = true;
    }
    if (is_listed)
        add_node_key(walk, node,
                     place_of_name(name) | place_of_depth(id_level(node)) | parent->below, keys);
    walk->levels[id_level(node)] =
        (Level){name, place_of_parent(name) | place_of_grandparent(parent->name) |
                          place_of_ancestor(name) | (parent->below & PLACE_ANCESTORS_MASK)};
}

KeyWalk *
key_walk_begin(Document *doc, const KeyRules *rules, size_t max_text_size)
{
    KeyWalk *walk = palloc0(sizeof(KeyWalk));
    size_t path_count = list_length(rules->paths);

    walk->doc = doc;
    walk->rules = rules;
    walk->max_text_size = max_text_size;
    arena_init(&walk->scratch, CurrentMemoryContext);
    walk->progress = palloc0((MAX_LEVEL + 1) * path_count * sizeof(Progress));
    for (size_t i = 0; i < path_count; i++)
        walk->progress[i] = (Progress){1, 1};
    return walk;
}

bool
key_walk_next_block(KeyWalk *walk, KeySet *keys)
{
    Document *doc = walk->doc;

    if (walk->next_block == doc->head.block_count)
        return false;

    const NodeBlock *block = document_block(doc, walk->next_block++);
    uint32 end = block->first_pre + block->count;
    ArenaMark mark = arena_mark(&walk->scratch);

    CHECK_FOR_INTERRUPTS();
    for (uint32 pre = block->first_pre; pre < end; pre++)
    {
        NodeId node = document_node(doc, pre);
        Tag tag = id_tag(node);

        if (id_level(node) > 0 && (tag_is_element(tag) || tag_is_attribute(tag)))
            add_keys_of_named_node(walk, node, keys);
        if (walk->rules->words && (tag_is_text(tag) || tag_is_attribute(tag)))
            add_word_keys(walk, node, tag_is_text(tag) ? PLACE_TEXT_WORDS : PLACE_ATTRIBUTE_WORDS,
                          keys);
        arena_release(&walk->scratch, mark);
    }
    return true;
}
