/* The id() function. */
#include "postgres.h"

#include "miscadmin.h"

#include "tree/content.h"
#include "tree/navigate.h"
#include "xpath/evaluator.h"
#include "xpath/quirks.h"

#define BATCH_SIZE 64

static StringIndex *
index_ids(Evaluator *ev)
{
    Document *doc = ev->doc;
    NodeScan scan = {.doc = doc,
                     .test = {class_tags[NAMES_ATTRIBUTE], 0, MAX_LEVEL, 0},
                     .next = 1,
                     .end = doc->head.node_count};
    NodeList ids = {.arena = &ev->scratch};
    NodeId batch[BATCH_SIZE];

    for (size_t count; (count = node_scan_next(&scan, batch, BATCH_SIZE)) > 0;)
        for (size_t i = 0; i < count; i++)
            if (document_name(doc, id_tag(batch[i])).flags & NAME_IS_ID)
                node_list_add(&ids, batch[i]);
    return string_index_build(doc, node_list_set(&ids), &ev->known, &ev->scratch);
}

static void
add_elements(Evaluator *ev, Slice tokens, NodeList *elements)
{
    for (size_t end = 0; end < tokens.size;)
    {
        size_t start = end;

        while (end < tokens.size && is_xml_space(tokens.data[end]))
            end++;

        /* libxml2 takes leading white space to be part of the first token. */
        if (start > 0 || !mimics_libxml(ev))
            start = end;
        while (end < tokens.size && !is_xml_space(tokens.data[end]))
            end++;

        NodeId id =
            string_index_find(ev->ids, (Slice){tokens.data + start, end - start}, &ev->scratch);

        if (id != NO_NODE && !is_xml_space(tokens.data[end - 1]))
            node_list_add(elements, parent_of(ev->doc, id));
    }
}

/* The strings of nested elements can be many times the document, so each is given back in turn. */
static void
add_elements_of_each(Evaluator *ev, NodeSet set, NodeList *elements)
{
    for (size_t i = 0; i < set.count; i++)
    {
        ArenaMark mark = arena_mark(&ev->scratch);
        size_t capacity = elements->capacity;

        CHECK_FOR_INTERRUPTS();
        add_elements(ev, string_value(ev->doc, set.nodes[i], &ev->scratch), elements);

        /* The list's own memory must stay, when it has grown past the mark. */
        if (elements->capacity == capacity)
            arena_release(&ev->scratch, mark);
        if (elements->count > 2 * string_index_count(ev->ids))
            node_list_sort(elements);
    }
}

NodeSet
eval_id(Evaluator *ev, const Term *argument, const Focus *focus)
{
    NodeList elements = {.arena = &ev->scratch};

    if (mimics_libxml(ev))
        decline(ev, id_quirk(ev->doc));
    if (ev->ids == NULL)
        ev->ids = index_ids(ev);
    if (string_index_count(ev->ids) == 0)
        return NO_NODES;

    if (argument->type != VALUE_NODES)
        add_elements(ev, eval_string(ev, argument, focus), &elements);
    else
        add_elements_of_each(ev, eval_nodes(ev, argument, focus, ALL_NODES), &elements);
    return node_list_sort(&elements);
}
