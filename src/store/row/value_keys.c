/*
 * The entries of a store's rows in the value index, and the operator class that extracts them.
 *
 * A key part is a KeyPartHeader and then keys in order. Each is written as two bytes, the size of
 * what it shares with the one before and the size of the rest, and then that rest.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "index/document_keys.h"
#include "index/marks.h"
#include "store/row/value_keys.h"
#include "tree/packing.h"

typedef struct KeyPartHeader
{
    int64 document;
    uint32 key_count;
    uint32 unused;
} KeyPartHeader;

StaticAssertDecl(sizeof(KeyPartHeader) == 16, "stored layout");

/* The first byte of the tail of a key at PLACE_ROWS. */
#define EVERY_ANCHOR LITERAL_SLICE("a")
#define ONE_DOCUMENT LITERAL_SLICE("d")
#define EVERY_KEY_PART LITERAL_SLICE("k")

typedef struct KeyPartMaker
{
    KeyPartMade made;
    void *arg;
    uint32 part_count;
    uint32 first_pre;
    size_t size;
    union
    {
        KeyPartHeader header;
        char bytes[PART_SIZE];
    };
} KeyPartMaker;

static Slice
make_row_key(KeyBuffer *key, Slice kind, const int64 *document)
{
    make_key(key, PLACE_ROWS, kind);
    if (document != NULL)
        append_to_key(key, (Slice){(const char *) &(uint64){pg_hton64(*document)}, sizeof(uint64)});
    return key_in(key);
}

KeyQuery
query_for_anchors(void)
{
    return query_for_key(make_row_key(palloc(sizeof(KeyBuffer)), EVERY_ANCHOR, NULL));
}

KeyQuery
query_for_key_parts(void)
{
    return query_for_key(make_row_key(palloc(sizeof(KeyBuffer)), EVERY_KEY_PART, NULL));
}

KeyQuery
query_for_key_parts_of(int64 document)
{
    return query_for_key(make_row_key(palloc(sizeof(KeyBuffer)), ONE_DOCUMENT, &document));
}

static void
finish_key_part(KeyPartMaker *maker)
{
    if (maker->header.key_count > 0)
        maker->made(maker->arg, PART_ID(KEY_SECTION, maker->part_count++), maker->first_pre,
                    (Slice){maker->bytes, maker->size});
    maker->header.key_count = 0;
    maker->size = sizeof(KeyPartHeader);
}

static void
write_keys(KeyPartMaker *maker, const KeySet *keys)
{
    uint32 *order = key_set_order(keys);
    Slice last = EMPTY_SLICE;

    for (uint32 i = 0; i < keys->count; i++)
    {
        Slice key = key_at(keys, order[i]);
        size_t shared = 0;

        if (maker->size + 2 + key.size > PART_SIZE)
            finish_key_part(maker);
        while (maker->header.key_count > 0 && shared < Min(key.size, last.size) &&
               key.data[shared] == last.data[shared])
            shared++;
        maker->bytes[maker->size++] = (char) shared;
        maker->bytes[maker->size++] = (char) (key.size - shared);
        memcpy(maker->bytes + maker->size, key.data + shared, key.size - shared);
        maker->size += key.size - shared;
        maker->header.key_count++;
        last = key;
    }
    finish_key_part(maker);
    pfree(order);
}

void
make_key_parts(Document *doc, int64 document, const KeyRules *rules, KeyPartMade made, void *arg)
{
    KeyPartMaker maker = {made, arg, .size = sizeof(KeyPartHeader), .header = {document}};
    KeyWalk *walk = key_walk_begin(doc, rules, MAX_SHORT_TEXT_SIZE);
    KeySet keys;

    key_set_init(&keys);
    for (uint32 block = 0; key_walk_next_block(walk, &keys); block++)
    {
        maker.first_pre = doc->directory[block].first_pre;
        write_keys(&maker, &keys);
        key_set_clear(&keys);
    }
}

static const KeyPartHeader *
key_part_header(Slice bytes)
{
    if (bytes.size < sizeof(KeyPartHeader))
        report_damage("a list of keys is cut short");
    return (const KeyPartHeader *) bytes.data;
}

static void
add_listed_keys(Slice bytes, KeySet *keys)
{
    const KeyPartHeader *header = key_part_header(bytes);
    Slice rest = slice_from(bytes, sizeof(KeyPartHeader));
    KeyBuffer key;

    key_set_add(keys, make_row_key(&key, EVERY_KEY_PART, NULL));
    key_set_add(keys, make_row_key(&key, ONE_DOCUMENT, &header->document));
    key.size = 0;
    for (uint32 i = 0; i < header->key_count; i++)
    {
        size_t shared = rest.size >= 2 ? (uint8) rest.data[0] : 0;
        size_t own = rest.size >= 2 ? (uint8) rest.data[1] : 0;

        if (shared > key.size || 2 + own > rest.size || shared + own < PLACE_SIZE ||
            shared + own > MAX_KEY_SIZE)
            report_damage("a list of keys is cut short");
        key.size = shared;
        append_to_key(&key, (Slice){rest.data + 2, own});
        key_set_add(keys, key_in(&key));
        rest = slice_from(rest, 2 + own);
    }
}

static void
add_document_keys(Slice head, const KeyRules *rules, KeySet *keys)
{
    Document doc;

    document_open(&doc, head, NULL);
    for (KeyWalk *walk = key_walk_begin(&doc, rules, MAX_WHOLE_VALUE_SIZE);
         key_walk_next_block(walk, keys);)
        continue;
}

/* One row after another mostly has the same names. */
static void
add_packed_keys(Slice packed, const KeyRules *rules, KeySet *keys)
{
    static Unpacker *unpacker;

    if (unpacker == NULL)
        unpacker = unpacker_create(TopMemoryContext);
    add_document_keys(unpack_document(unpacker, packed), rules, keys);
}

static void
add_anchor_keys(const RowData *data, const KeyRules *rules, KeySet *keys)
{
    Slice content = anchor_content(data);
    ShredProblem problem = ((const AnchorHeader *) (data + 1))->problem;
    DocumentHead outline = problem == SHRED_OK ? anchor_outline(data) : (DocumentHead){0};
    KeyBuffer key;

    key_set_add(keys, make_row_key(&key, EVERY_ANCHOR, NULL));
    add_mark(keys, problem, &outline);
    if (data->kind == ROW_PACKED_ANCHOR)
        add_packed_keys(content, rules, keys);
    else if (data->kind == ROW_PLAIN_ANCHOR && problem == SHRED_OK)
        add_document_keys(content, rules, keys);
}

void
add_row_keys(const RowData *data, const KeyRules *rules, KeySet *keys)
{
    if (data->kind == ROW_KEY_PART)
        add_listed_keys(part_bytes(data), keys);
    else if (data->kind == ROW_BODY)
        add_packed_keys(row_data_bytes(data), rules, keys);
    else if (data->kind < ROW_BODY)
        add_anchor_keys(data, rules, keys);
}

/* GIN's extractValue. */
PG_FUNCTION_INFO_V1(prelevel_row_keys);
Datum
prelevel_row_keys(PG_FUNCTION_ARGS)
{
    const RowData *data = row_data_argument(PG_GETARG_DATUM(0));
    KeySet keys;

    key_set_init(&keys);
    if (data->format == FORMAT_VERSION)
        add_row_keys(data, key_rules_of_call(fcinfo), &keys);
    PG_RETURN_POINTER(key_set_datums(&keys, (int32 *) PG_GETARG_POINTER(1)));
}

/* A store of format 1 has an index on this. Nobody reads it, but REINDEX must succeed. */
PG_FUNCTION_INFO_V1(prelevel_value_keys);
Datum
prelevel_value_keys(PG_FUNCTION_ARGS)
{
    PG_RETURN_NULL();
}

/* GIN demands the functions of a scan, though the class has no operator that could start one. */
PG_FUNCTION_INFO_V1(prelevel_refuse_scan);
Datum
prelevel_refuse_scan(PG_FUNCTION_ARGS)
{
    elog(ERROR, "the server cannot scan the value index of a store");
}
