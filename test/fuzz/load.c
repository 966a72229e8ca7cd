/*
 * The loader reads what libxml2 reads, and gives well-formed rows or a clear error. Its rows stay
 * the same wherever the pieces end, when the stream is repeated, and under repair. Frames and
 * libxml2's contexts are tiny here.
 *
 * The first byte chooses the options and the padding, and the rest is the stream.
 */
#include "postgres.h"

#include <libxml/parser.h>

#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/xml.h"

#include "lib/server.h"
#include "load/dtd_file.h"
#include "load/loader.h"
#include "serve/encoding.h"
#include "store/write/progress.h"
#include "util/escape.h"
#include "util/libxml_guard.h"

/* Where the decoder's first piece ends. */
#define PIECE_END (15 * 1024)

typedef struct Load
{
    ByteSource source;
    Slice input;
    LoadOptions options;
    StringInfoData rows;
} Load;

static const SplitPath *splits[4];

/* What the loader needs of the server, and of the folders that no target has. */

bool
dtd_file_find(const char *document, const char *name, char path[MAXPGPATH])
{
    abort();
}

char *
dtd_file_read(const char *path, StringInfo text)
{
    abort();
}

void
progress_begin(Progress *progress, Phase phase, Oid table, int64 total)
{
}

void
progress_report(Progress *progress, int64 done, int64 documents)
{
}

void
progress_end(void)
{
}

char *
message_of_utf8(const char *utf8)
{
    return pstrdup(utf8);
}

text *
text_of_utf8(Slice utf8)
{
    text *value = palloc(VARHDRSZ + utf8.size);

    SET_VARSIZE(value, VARHDRSZ + utf8.size);
    memcpy(VARDATA(value), utf8.data, utf8.size);
    return value;
}

xmltype *
xmlparse(text *data, XmlOptionType option, bool keeps_spaces)
{
    return (xmltype *) data;
}

/* A pipe gives what it has, which may be little. */
static size_t
read_little(ByteSource *source, char *out, size_t room)
{
    Slice rest = slice_from(((Load *) source)->input, source->position);
    size_t size = Min(Min(room, rest.size), 1 + (size_t) source->position);

    memcpy(out, rest.data, size);
    return size;
}

/* The text of the root element as libxml2 alone reads it, or NULL if it objects. */
static char *
root_text(Slice xml, bool is_strict)
{
    LibxmlGuard guard;

    libxml_guard_enter(&guard);

    xmlDocPtr document = xmlReadMemory(xml.data, (int) xml.size, NULL, NULL, XML_PARSE_NOENT);
    xmlChar *content = xmlNodeGetContent(xmlDocGetRootElement(document));
    char *result = content && !(is_strict && guard.warned) ? pstrdup((char *) content) : NULL;

    libxml_guard_leave(&guard);
    xmlFree(content);
    xmlFreeDoc(document);
    return result;
}

static void
load_all(void *arg)
{
    Load *load = arg;
    ByteStream *bytes = byte_stream_create(&load->source);

    byte_stream_format(bytes);

    Loader *loader = loader_create(bytes, load->options);

    for (text *row; (row = loader_next(loader)) != NULL;)
    {
        if (root_text(slice_of_varlena(row), false) == NULL)
            elog(ERROR, "a row is not well-formed");
        append_slice(&load->rows, slice_of_varlena(row));
        appendStringInfoChar(&load->rows, '\0');
    }
}

/* False if the input is refused. */
static bool
try_load(Slice input, LoadOptions options, Slice *rows)
{
    static const int refusals[] = {
        ERRCODE_INVALID_XML_DOCUMENT,    ERRCODE_PROGRAM_LIMIT_EXCEEDED,
        ERRCODE_DATA_CORRUPTED,          ERRCODE_CHARACTER_NOT_IN_REPERTOIRE,
        ERRCODE_INVALID_PARAMETER_VALUE, ERRCODE_QUERY_CANCELED};
    Load load = {{read_little, "the input"}, input, options};

    initStringInfo(&load.rows);

    bool succeeded = run_tolerating_any(refusals, lengthof(refusals), load_all, &load);

    *rows = (Slice){load.rows.data, load.rows.len};
    return succeeded;
}

static void
require_rows(Slice input, LoadOptions options, Slice expected, const char *change)
{
    Slice rows;

    if (!try_load(input, options, &rows) || !slice_equal(rows, expected))
        elog(ERROR, "the rows change with %s", change);
}

static Slice
joined(Slice first, Slice second)
{
    StringInfoData both;

    initStringInfo(&both);
    append_slice(&both, first);
    append_slice(&both, second);
    return (Slice){both.data, both.len};
}

static bool
has_word(Slice text, const char *word)
{
    return memmem(text.data, text.size, word, strlen(word)) != NULL;
}

/* Only for what we mean to read as libxml2 does: no other encoding, and nothing external. */
static void
compare_with_libxml2(Slice stream)
{
    if (!is_valid_text(stream) || has_word(stream, "<?xml") || has_word(stream, "SYSTEM") ||
        has_word(stream, "PUBLIC"))
        return;

    const char *expected = root_text(stream, true);
    Slice rows;

    if (expected == NULL)
        return;
    if (!try_load(stream, (LoadOptions){0}, &rows))
        elog(ERROR, "a document that libxml2 reads is refused");
    if (!has_word(stream, "&#") && strcmp(root_text(slice_of(rows.data), false), expected) != 0)
        elog(ERROR, "libxml2 reads another text");
}

void
fuzz_setup(void)
{
    XPathError error;

    splits[1] = split_path_parse(LITERAL_SLICE("/*/*"), &error);
    splits[2] = split_path_parse(LITERAL_SLICE("//a"), &error);
    splits[3] = split_path_parse(LITERAL_SLICE("/*/*/*"), &error);
}

void
fuzz_input(Slice input)
{
    if (input.size < 2)
        return;

    uint8 choice = input.data[0];
    LoadOptions options = {
        .split = splits[choice & 3], .repairs = choice & 4, .has_ancestors = choice & 8};
    Slice stream = slice_from(input, 1);
    Slice rows;

    compare_with_libxml2(stream);
    if (!try_load(stream, options, &rows) || options.repairs || rows.size > 100000)
        return;
    options.repairs = true;
    require_rows(stream, options, rows, "repair");
    options.repairs = false;

    /* A stream without a mark of its own would be read in the encoding of what is before it. */
    if (!slice_starts_with(stream, LITERAL_SLICE("<?xml ")) ||
        memchr(stream.data, '\0', stream.size) != NULL)
        return;

    /* A byte order mark at the end would count for the copy. Each has one of these bytes. */
    if (!memchr(stream.data, 0xFE, stream.size) && !memchr(stream.data, 0xBB, stream.size))
        require_rows(joined(stream, stream), options, joined(rows, rows), "a second copy");

    size_t padding = PIECE_END - stream.size * (choice >> 4) / 16 % PIECE_END;

    require_rows(joined((Slice){memset(palloc(padding), ' ', padding), padding}, stream), options,
                 rows, "padding");
}
