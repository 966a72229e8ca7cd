/*
 * The input chooses a real shred and a path, and lists damage to do to the head, the parts and the
 * key parts, which may be packed or compressed. Reading, and making the keys, must then give some
 * answer, or report damage.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "index/document_keys.h"
#include "lib/exercise.h"
#include "lib/server.h"
#include "shred/shred.h"
#include "store/row/value_keys.h"
#include "tree/kernels.h"
#include "tree/packing.h"

#define MAX_PIECES 128
#define HEAD 0

typedef enum Form
{
    FORM_PLAIN,
    FORM_COMPRESSED, /* all but the head */
    FORM_PACKED      /* the head alone */
} Form;

typedef struct Shred
{
    Form form;
    int count;
    PartId ids[MAX_PIECES];
    Slice pieces[MAX_PIECES]; /* the head, the parts, and then the key parts */
} Shred;

typedef struct Choice
{
    uint8 shred;
    uint8 path;
    uint8 options;
} Choice;

#define OPTION_VECTORS 0x01
#define OPTION_STANDARD 0x02
#define OPTION_FIRST_NODE 0x04
#define OPTION_INDEXED 0x08
#define OPTION_KEYS 0x10

typedef struct Damage
{
    uint8 piece;
    uint8 kind;
    uint16 offset;
    uint32 value;
} Damage;

typedef struct Sink
{
    PartSink sink;
    Shred *shred;
    MemoryContext memory;
} Sink;

typedef struct Trial
{
    PartSource source;
    Choice choice;
    Shred shred;
    void *slots[SOURCE_SLOTS];
} Trial;

static const char *const path_texts[] = {
    "/",
    "/*",
    "//node()",
    "//@*",
    "//b/c",
    "/a/b/@x",
    "/*/*/*/node()",
    "//namespace::*",
    "//b/namespace::p/..",
    "//node()/..",
    "//@*/ancestor::*",
    "//c/ancestor-or-self::node()[2]",
    "//b/descendant::node()[2]",
    "//b/descendant-or-self::*/self::b",
    "//node()/following-sibling::*",
    "//node()/preceding-sibling::node()[1]",
    "//b[following-sibling::b[2]/@x = 1]",
    "//c/following::node()[1]",
    "//@x/following::b",
    "//c/preceding::node()",
    "//b[preceding::c[1]]",
    "//b[@x = 1][c]",
    "/a/*[parent::a][not(.//c) or * != '3']/node()[following-sibling::node()]",
    "/*/*/node()[parent::b or */@x > 1]/*[preceding-sibling::*]/@*",
    "//*[. = '3' or @x > 2]",
    "//b[. = //@x][last()]",
    "//b[count(.//node()) > 2]/text()",
    "(//comment() | //processing-instruction() | //text())[position() > 2]",
    "//node()[name() = 'p:c' or local-name() = 'u' or namespace-uri() = 'urn:d']",
    "//*[lang('en')][local-name() = 'b']",
    "count(/a/b) + count(//c) + count(/a/d/following-sibling::node())",
    "/a/b[30000] | /a/d/preceding-sibling::b[3000] | /a/*[last() - 1]",
    "/a/c | //comment() | /a/*[e] | /a/d/preceding::e[1]",
    "id('i j') | id(//b)",
    "sum(//@x) + number(//c) + string-length(/)",
    "translate(normalize-space(/), //@p:y, //p:c)",
    "concat(substring(//p:c, 2, 3), substring-after(/, //b), //@*[contains(., 'é')])"};

static const char indented_sample[] =
    "<a xmlns='urn:d' xmlns:p='urn:p'>\n <b x='1'>\n  <c>3</c>\n  <p:c p:y='2'/>\n </b>\n"
    " <b>\n  <c><![CDATA[4]]></c><!--n--><?u v?>\n </b>\n</a>";

static XPath *paths[lengthof(path_texts)][2];
static const KeyRules rules = {.words = true};
static Shred shreds[16];
static int shred_count;

static Slice read_part(PartSource *source, int slot, PartId part, const PartAddress *hint);

static PartAddress
keep_part(PartSink *part_sink, PartId part, Slice bytes)
{
    Sink *sink = (Sink *) part_sink;
    Shred *shred = sink->shred;
    StringInfoData compressed;

    if (shred->form == FORM_COMPRESSED)
    {
        initStringInfo(&compressed);
        compress_part(&compressed, part, bytes);
        bytes = (Slice){compressed.data, compressed.len};
    }

    char *copy = MemoryContextAlloc(sink->memory, bytes.size);

    if (shred->count == MAX_PIECES)
        elog(ERROR, "a sample has too many parts");
    shred->ids[shred->count] = part;
    shred->pieces[shred->count++] = (Slice){memcpy(copy, bytes.data, bytes.size), bytes.size};
    return (PartAddress){{0}};
}

static void
keep_key_part(void *sink, PartId part, uint32 first_pre, Slice bytes)
{
    keep_part(sink, part, bytes);
}

static void
add_shred(const char *xml, ShredMode mode, size_t head_room, Form form)
{
    Shred *shred = &shreds[shred_count++];
    Sink sink = {{keep_part, head_room}, shred, CurrentMemoryContext};

    *shred = (Shred){form, .count = 1};

    Shredded shredded = shred_xml(slice_of(xml), mode, &sink.sink);

    if (shredded.problem != SHRED_OK)
        elog(ERROR, "a sample was refused");
    shred->pieces[HEAD] = shredded.head;
    if (shred->count == 1)
        return;

    Trial trial = {.source.read = read_part, .shred = *shred};
    Document doc;

    document_open(&doc, shredded.head, &trial.source);
    make_key_parts(&doc, 1, &rules, keep_key_part, &sink);
}

static void
add_packed(const char *xml, bool compresses)
{
    StringInfoData packed;
    Document doc;

    initStringInfo(&packed);
    compression_succeeds = compresses;
    if (shred_column_value_in_memory(slice_of(xml), false, &doc) != SHRED_OK ||
        !pack_document(&doc, &packed))
        elog(ERROR, "a sample was not packed");
    compression_succeeds = true;
    shreds[shred_count++] = (Shred){FORM_PACKED, 1, .pieces = {{packed.data, packed.len}}};
}

/* Several blocks, several chunks of text and of values, and subtrees that cross blocks. */
static const char *
large_sample(int sections)
{
    StringInfoData xml;

    initStringInfo(&xml);
    appendStringInfoString(&xml, "<a xmlns:p='urn:p' xml:lang='en'>");
    for (int section = 0; section < sections; section++)
    {
        appendStringInfo(&xml, "<b p:y='é%03000d'><d>", section);
        for (int i = 0; i < 70; i++)
            appendStringInfo(&xml, "<b x='%d'><c>%d</c>%045d<!--n--></b>", i, section, i);
        appendStringInfoString(&xml, "</d><p:c>é</p:c></b>");
    }
    appendStringInfoString(&xml, "</a>");
    return xml.data;
}

/* Just enough blocks for a Level index. */
static const char *
indexed_sample(void)
{
    StringInfoData xml;

    initStringInfo(&xml);
    appendStringInfoString(&xml, "<a><b><e/></b>");
    for (int i = 0; i < MIN_LEVEL_INDEX_BLOCKS * PART_SIZE / BLOCK_BYTES_PER_NODE / 2; i++)
        appendStringInfoString(&xml, "<b><c/></b>");
    appendStringInfoString(&xml, "<d/><!--n--></a>");
    return xml.data;
}

void
fuzz_setup(void)
{
    add_shred(plain_sample, SHRED_AS_BUILTIN, PART_SIZE, FORM_PLAIN);
    add_shred(plain_sample, SHRED_AS_BUILTIN, sizeof(DocumentHead), FORM_PLAIN);
    add_shred(dtd_sample, SHRED_AS_BUILTIN, PART_SIZE, FORM_PLAIN);
    add_shred(dtd_sample, SHRED_EXPANDED, sizeof(DocumentHead), FORM_PLAIN);
    add_shred(large_sample(3), SHRED_AS_BUILTIN, PART_SIZE, FORM_PLAIN);
    add_shred(large_sample(16), SHRED_AS_BUILTIN, sizeof(DocumentHead), FORM_PLAIN);
    add_shred(large_sample(16), SHRED_AS_BUILTIN, sizeof(DocumentHead), FORM_COMPRESSED);
    add_packed(plain_sample, false);
    add_packed(indented_sample, false);
    add_packed(large_sample(1), false);
    add_packed(large_sample(1), true);
    add_shred(indexed_sample(), SHRED_AS_BUILTIN, sizeof(DocumentHead), FORM_PLAIN);
    for (size_t i = 0; i < lengthof(path_texts); i++)
    {
        paths[i][false] = compile_sample_path(slice_of(path_texts[i]), DIALECT_BUILTIN);
        paths[i][true] = compile_sample_path(slice_of(path_texts[i]), DIALECT_STANDARD);
        if (!paths[i][true])
            elog(ERROR, "the path %s was refused", path_texts[i]);
    }
}

static const char *
prefetch_part(const PartAddress *hint, uint32 start, uint32 size)
{
    volatile PartAddress address pg_attribute_unused() = *hint;
    static const char nowhere[PART_SIZE];

    return nowhere;
}

static RowData *
row_data_of(const Shred *shred, int piece)
{
    Slice bytes = shred->pieces[piece];
    RowData *data = palloc(sizeof(RowData) + bytes.size);

    *data = (RowData){0, FORMAT_VERSION, kind_of_part(shred->ids[piece]),
                      shred->form == FORM_COMPRESSED};
    SET_VARSIZE(data, sizeof(RowData) + bytes.size);
    memcpy(data + 1, bytes.data, bytes.size);
    return data;
}

/* Each read frees what the slot held, so that ASan sees a part used after its time. */
static Slice
read_part(PartSource *source, int slot, PartId part, const PartAddress *hint)
{
    Trial *trial = (Trial *) source;
    volatile PartAddress address pg_attribute_unused() = hint ? *hint : (PartAddress){{0}};

    if (trial->slots[slot])
        pfree(trial->slots[slot]);
    trial->slots[slot] = NULL;
    for (int i = HEAD + 1; i < trial->shred.count; i++)
    {
        if (trial->shred.ids[i] != part)
            continue;

        Slice copy = slice_copy(part_bytes(row_data_of(&trial->shred, i)));

        trial->slots[slot] = unconstify(char *, copy.data);
        return copy;
    }
    report_damage("a part is missing");
}

/* An index that was built from the damaged blocks, and finds them all. */
static void
find_names(PartSource *source, const BlockWindow *window, BlockFound found, void *arg)
{
    const Shred *shred = &((Trial *) source)->shred;

    for (int i = HEAD + 1; i < shred->count; i++)
    {
        if (PART_SECTION(shred->ids[i]) != SECTION_BLOCKS)
            continue;

        Slice block = part_bytes(row_data_of(shred, i));

        if (block.size >= sizeof(BlockHeader))
            found(arg, ((const BlockHeader *) block.data)->first_pre);
    }
}

static bool
find_values(PartSource *source, const struct Probe *leaf, uint32 max_blocks, BlockFound found,
            void *arg)
{
    find_names(source, NULL, found, arg);
    return true;
}

static void
do_damage(Shred *shred, Damage damage)
{
    Slice *piece = &shred->pieces[damage.piece % shred->count];

    if (piece->size == 0)
        return;

    size_t offset = damage.offset % piece->size;
    size_t room = piece->size - offset;

    *piece = slice_copy(*piece);

    char *at = unconstify(char *, piece->data) + offset;

    switch (damage.kind % 8)
    {
        case 0:
            *piece = slice_copy((Slice){piece->data, offset});
            break;
        case 1:
            memset(at, (uint8) damage.value, Min(room, damage.value >> 8));
            break;
        case 2:
            *at = (char) (*at + (damage.value % 2 ? 1 : -1));
            break;
        default:
            memcpy(at, &damage.value, Min(room, 1U << damage.kind % 3));
    }
}

/* As an index would get them: from the key parts, and by a walk over the document. */
static void
read_keys(const Shred *shred, Document *doc)
{
    KeySet keys;

    key_set_init(&keys);
    for (int i = HEAD + 1; i < shred->count; i++)
        if (kind_of_part(shred->ids[i]) == ROW_KEY_PART)
            add_row_keys(row_data_of(shred, i), &rules, &keys);
    for (KeyWalk *walk = key_walk_begin(doc, &rules, MAX_SHORT_TEXT_SIZE);
         key_walk_next_block(walk, &keys);)
        continue;
    key_set_order(&keys);
}

static void
read_document(void *arg)
{
    Trial *trial = arg;
    uint8 options = trial->choice.options;
    const XPath *path = paths[trial->choice.path % lengthof(paths)][!!(options & OPTION_STANDARD)];
    Slice head = slice_copy(trial->shred.pieces[HEAD]);
    Document doc;

    kernels_choose(options & OPTION_VECTORS);
    if (trial->shred.form == FORM_PACKED)
        head = unpack_document(unpacker_create(CurrentMemoryContext), head);
    document_open(&doc, head, trial->shred.count > 1 ? &trial->source : NULL);
    if (options & OPTION_KEYS)
        read_keys(&trial->shred, &doc);
    else if (path)
        exercise_path(path, &doc, options & OPTION_FIRST_NODE ? 1 : ALL_NODES);
}

void
fuzz_input(Slice input)
{
    Trial trial = {.source.read = read_part};
    bool is_damaged = false;
    Damage damage;

    if (input.size < sizeof(Choice))
        return;
    memcpy(&trial.choice, input.data, sizeof(Choice));
    trial.shred = shreds[trial.choice.shred % shred_count];
    if (trial.choice.options & OPTION_INDEXED)
        trial.source = (PartSource){.read = read_part,
                                    .prefetch = prefetch_part,
                                    .find_names = find_names,
                                    .find_values = find_values};
    for (size_t at = sizeof(Choice); at + sizeof(Damage) <= input.size; at += sizeof(Damage))
    {
        memcpy(&damage, input.data + at, sizeof(Damage));
        do_damage(&trial.shred, damage);
        is_damaged = true;
    }
    run_tolerating(is_damaged ? ERRCODE_DATA_CORRUPTED : ERRCODE_SUCCESSFUL_COMPLETION,
                   read_document, &trial);
}
