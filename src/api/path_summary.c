/*
 * Lists the distinct element and attribute paths of one value, such as /book/@id, with the number
 * of nodes on each. path_summary.sql adds them up over a column.
 *
 * Prefixes can be chosen only when the whole column has been seen. So a path is returned as a
 * template with a gap for each prefix, together with the URIs that belong in the gaps.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "api/call.h"
#include "api/nodes.h"
#include "serve/encoding.h"
#include "shred/shred.h"
#include "util/escape.h"

PG_FUNCTION_INFO_V1(prelevel_value_paths);

/*
 * A path, as its last name and the path before that. Hash table entries never move, so the parent's
 * address identifies it. The prefix is no part of it, since two may stand for one URI.
 */
typedef struct NamePath
{
    const struct NamePath *parent; /* NULL at the top */
    Slice local;
    Slice uri;
    bool is_attribute;
} NamePath;

typedef struct PathCount
{
    NamePath key;
    Slice prefix; /* the first that its last step was written with */
    int64 nodes;
} PathCount;

static uint32
hash_path(const void *key, Size size)
{
    const NamePath *path = key;
    uint32 name = hash_combine(slice_hash(path->local), slice_hash(path->uri));

    return hash_combine(name, hash_bytes_uint32((uint32) (uintptr_t) path->parent));
}

static int
paths_differ(const void *left, const void *right, Size size)
{
    const NamePath *a = left;
    const NamePath *b = right;

    return a->parent != b->parent || a->is_attribute != b->is_attribute ||
           !slice_equal(a->local, b->local) || !slice_equal(a->uri, b->uri);
}

/* One pass in preorder. The table's strings point into the document. */
static HTAB *
count_paths(Document *doc)
{
    HASHCTL control = {.keysize = sizeof(NamePath),
                       .entrysize = sizeof(PathCount),
                       .hash = hash_path,
                       .match = paths_differ,
                       .hcxt = CurrentMemoryContext};
    HTAB *paths = hash_create("prelevel paths", 32, &control,
                              HASH_ELEM | HASH_FUNCTION | HASH_COMPARE | HASH_CONTEXT);

    /* By level, the path of the element that is open just above it. */
    const NamePath *parent_at[MAX_LEVEL + 2] = {0};

    for (uint32 pre = 0; pre < doc->head.node_count; pre++)
    {
        NodeId id = document_node(doc, pre);
        Tag tag = id_tag(id);

        CHECK_FOR_INTERRUPTS();
        if (!tag_is_element(tag) && !tag_is_attribute(tag))
            continue;

        NodeName name = document_name(doc, tag);

        /* An undeclared prefix is just a part of the name. */
        if (name.uri.size == 0)
            name = (NodeName){.local = name.qualified, .prefix = EMPTY_SLICE, .uri = EMPTY_SLICE};

        NamePath key = {parent_at[id_level(id)], name.local, name.uri, tag_is_attribute(tag)};
        bool is_known;
        PathCount *path = hash_search(paths, &key, HASH_ENTER, &is_known);

        if (!is_known || path->prefix.size == 0)
            path->prefix = name.prefix;
        path->nodes = is_known ? path->nodes + 1 : 1;
        parent_at[id_level(id) + 1] = &path->key;
    }
    return paths;
}

/* Leaves a %s for each prefix, which format() fills in: no XML name has a percent sign. */
static void
write_path(const NamePath *path, StringInfo template, ArrayBuildState *uris)
{
    if (path->parent != NULL)
        write_path(path->parent, template, uris);
    appendStringInfoString(template, path->is_attribute ? "/@" : "/");
    if (path->uri.size > 0)
    {
        appendStringInfoString(template, "%s:");
        accumArrayResult(uris, PointerGetDatum(text_of_utf8(path->uri)), false, TEXTOID,
                         CurrentMemoryContext);
    }

    /* A name with an undeclared prefix cannot be written as a name test. */
    if (memchr(path->local.data, ':', path->local.size) == NULL)
        append_slice(template, path->local);
    else
        appendStringInfo(template, "*[name() = \"%s\"]",
                         pnstrdup(path->local.data, path->local.size));
}

static void
put_path(ReturnSetInfo *rows, const PathCount *path)
{
    ArrayBuildState *uris = initArrayResult(TEXTOID, CurrentMemoryContext, false);
    StringInfoData template;

    initStringInfo(&template);
    write_path(&path->key, &template, uris);

    Datum values[] = {PointerGetDatum(text_of_utf8((Slice){template.data, template.len})),
                      makeArrayResult(uris, CurrentMemoryContext),
                      PointerGetDatum(text_of_utf8(path->prefix)), Int64GetDatum(path->nodes)};
    bool nulls[] = {false, false, path->prefix.size == 0, false};

    tuplestore_putvalues(rows->setResult, rows->setDesc, values, nulls);
}

/* Does not use `call`, which is NULL for a value that no store holds. */
static Datum
list_paths(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    ReturnSetInfo *rows = begin_rows(fcinfo);
    HTAB *paths = count_paths(doc);
    MemoryContext row_memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel path row", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(row_memory);
    HASH_SEQ_STATUS scan;

    hash_seq_init(&scan, paths);
    for (const PathCount *path = hash_seq_search(&scan); path; path = hash_seq_search(&scan))
    {
        CHECK_FOR_INTERRUPTS();
        put_path(rows, path);
        MemoryContextReset(row_memory);
    }
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(row_memory);
    hash_destroy(paths);
    return (Datum) 0;
}

/* A value that cannot be shredded has no paths, so that one bad row does not end the survey. */
static Datum
parse_and_list_paths(PG_FUNCTION_ARGS)
{
    MemoryContext memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel document", ALLOCSET_DEFAULT_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    const text *value = PG_GETARG_TEXT_PP(0);
    Slice xml = slice_of_varlena(value);
    Document doc;

    if (shred_any_in_memory(xml, &doc).problem == SHRED_OK)
        list_paths(fcinfo, NULL, &doc);
    else
        begin_rows(fcinfo);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(memory);
    return (Datum) 0;
}

Datum
prelevel_value_paths(PG_FUNCTION_ARGS)
{
    return call_with_store(fcinfo, list_paths, parse_and_list_paths);
}
