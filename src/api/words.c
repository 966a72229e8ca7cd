/*
 * The SQL function has_words(). A node holds the words of the text below it, and an attribute those
 * of its value. The scan picks rows for it through the keys of words; see scan/request.c.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "api/call.h"
#include "format/words.h"
#include "serve/encoding.h"
#include "tree/navigate.h"

enum
{
    ARG_DOCUMENT,
    ARG_WORDS,
    ARG_PATH,
    ARG_NAMESPACES
};

typedef struct WantedWord
{
    uint32 hash;
    Slice folded;
    size_t found_in; /* the last node that held it, counted from 1 */
} WantedWord;

/* In the order of their hashes. */
typedef struct WantedWords
{
    WantedWord *items;
    size_t count;
} WantedWords;

static int
compare_hashes(const void *a, const void *b)
{
    uint32 left = ((const WantedWord *) a)->hash;
    uint32 right = ((const WantedWord *) b)->hash;

    return (left > right) - (left < right);
}

static WantedWords
read_words(Slice text)
{
    WantedWords wanted = {0};
    Slice word;

    for (Slice rest = text; next_word(&rest, &word);)
        wanted.count++;
    wanted.items = palloc_extended(wanted.count * sizeof(WantedWord), MCXT_ALLOC_HUGE);
    for (size_t i = 0; next_word(&text, &word); i++)
        wanted.items[i] = (WantedWord){word_hash(word), fold_word(word)};
    qsort(wanted.items, wanted.count, sizeof(WantedWord), compare_hashes);
    return wanted;
}

/* Returns how many of the wanted words this node had not shown before. */
static size_t
note_word(WantedWords wanted, Slice word, size_t node_number)
{
    uint32 hash = word_hash(word);
    size_t low = 0;
    size_t news = 0;

    for (size_t high = wanted.count; low < high;)
    {
        size_t middle = (low + high) / 2;

        if (wanted.items[middle].hash < hash)
            low = middle + 1;
        else
            high = middle;
    }
    for (WantedWord *at = wanted.items + low; at < wanted.items + wanted.count && at->hash == hash;
         at++)
    {
        if (at->found_in == node_number || !word_matches(word, at->folded))
            continue;
        at->found_in = node_number;
        news++;
    }
    return news;
}

static bool
holds_all(Document *doc, NodeId node, uint32 end, size_t node_number, WantedWords wanted,
          Arena *arena)
{
    size_t missing = wanted.count;
    ArenaMark mark = arena_mark(arena);

    for (uint32 pre = id_pre(node); pre < end && missing > 0; pre++)
    {
        NodeId below = document_node(doc, pre);

        if (!tag_is_text(id_tag(below)) && !(below == node && tag_is_attribute(id_tag(node))))
            continue;
        CHECK_FOR_INTERRUPTS();
        for (Slice text = peek_string_value(doc, below, arena), word;
             missing > 0 && next_word(&text, &word);)
            missing -= note_word(wanted, word, node_number);
        arena_release(arena, mark);
    }
    return missing == 0;
}

/* Where an element lacks a word, so does all the text in it. */
static Datum
has_words_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    const QueryPath *path =
        query_path(&call->arguments, fcinfo->flinfo->fn_mcxt,
                   (QueryArguments){PG_GETARG_DATUM(ARG_PATH), PG_GETARG_DATUM(ARG_NAMESPACES),
                                    no_variables()});
    WantedWords wanted = read_words(utf8_of_text(PG_GETARG_TEXT_PP(ARG_WORDS)));
    uint32 ruled_out = 0;
    XPathValue value;

    if (xpath_type(path->path) != VALUE_NODES)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("the path does not select nodes"),
                errhint("has_words() looks for the words in the nodes that its path selects."));
    evaluator_bind(path->evaluator, doc);
    (void) evaluate(path->evaluator, DOCUMENT_NODE, ALL_NODES, &value);
    for (size_t i = 0; i < value.set.count && wanted.count > 0; i++)
    {
        NodeId node = value.set.nodes[i];

        if (tag_is_namespace(id_tag(node)) ||
            (id_pre(node) < ruled_out && !tag_is_attribute(id_tag(node))))
            continue;

        uint32 end = subtree_end(doc, node);

        if (holds_all(doc, node, end, i + 1, wanted, &call->scratch))
            PG_RETURN_BOOL(true);
        ruled_out = Max(ruled_out, end);
    }
    PG_RETURN_BOOL(false);
}

PG_FUNCTION_INFO_V1(prelevel_has_words);
Datum
prelevel_has_words(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, has_words_body);
}
