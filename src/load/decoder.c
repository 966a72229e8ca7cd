/*
 * The third stage of loading: finds each document's encoding, and converts the bytes to UTF-8.
 *
 * The encoding is the one that the first bytes show, or else the one that the caller gave, or else
 * the declared one, or else UTF-8. Only the framer can tell where a document starts, and it needs
 * converted text for that. So a piece ends before any "mark", that is, bytes that look like a byte
 * order mark or a declaration, and the framer says whether they lie between documents.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "load/charset.h"
#include "load/decoder.h"
#include "shred/shred.h"

#define PIECE_SIZE (16 * 1024)

/* So much is kept unconverted until more is read, so that a mark's declaration is there whole. */
#define LOOKAHEAD 1024

#define ENCODING_HINT "Name the real one, as in encoding => 'windows-1252'."

typedef struct EncodingMark
{
    Slice bytes;
    size_t key; /* the offset of a byte that is rare elsewhere */
    const char *encoding;
    size_t unit;
} EncodingMark;

/* One that starts another comes after it. */
static const EncodingMark marks[] = {{{"<?xml", 5}, 1, NULL, 1},
                                     {{"\xEF\xBB\xBF", 3}, 0, "UTF-8", 1},
                                     {{"\xFF\xFE\0\0", 4}, 1, "UTF-32LE", 4},
                                     {{"\0\0\xFE\xFF", 4}, 2, "UTF-32BE", 4},
                                     {{"\xFF\xFE", 2}, 1, "UTF-16LE", 2},
                                     {{"\xFE\xFF", 2}, 0, "UTF-16BE", 2},
                                     {{"<\0\0\0?", 5}, 4, "UTF-32LE", 4},
                                     {{"\0\0\0<\0\0\0?", 8}, 7, "UTF-32BE", 4},
                                     {{"<\0?\0", 4}, 2, "UTF-16LE", 2},
                                     {{"\0<\0?", 4}, 3, "UTF-16BE", 2}};

struct Decoder
{
    ByteStream *bytes;
    const char *given;
    bool keeps_surrogates;
    Charset *charset;
    char encoding[64];
    const char *evidence; /* completes "The encoding was taken from ..." */
    size_t unit;          /* in bytes; a mark starts at a multiple of it */
    bool is_at_mark;
    bool is_exhausted; /* the stream */
    bool after_return; /* the last piece ended in CR, so an LF next belongs to it */
    Slice raw;         /* not yet converted */
    char buffer[PIECE_SIZE];
};

static void
fill(Decoder *decoder)
{
    size_t size = decoder->raw.size;

    if (decoder->is_exhausted || size >= (size_t) 2 * LOOKAHEAD)
        return;
    memmove(decoder->buffer, decoder->raw.data, size);
    size += byte_stream_read(decoder->bytes, decoder->buffer + size, PIECE_SIZE - size);
    decoder->raw = (Slice){decoder->buffer, size};
    decoder->is_exhausted = size < PIECE_SIZE;
}

static EncodingMark
evident_encoding(Slice start)
{
    for (size_t i = 0; i < lengthof(marks); i++)
        if (slice_starts_with(start, marks[i].bytes))
            return marks[i];

    /* XML starts with an ASCII character, and never holds a zero. */
    if (start.size >= 4 && memcmp(start.data + 1, "\0\0\0", 3) == 0)
        return (EncodingMark){.encoding = "UTF-32LE", .unit = 4};
    if (start.size >= 4 && memcmp(start.data, "\0\0\0", 3) == 0)
        return (EncodingMark){.encoding = "UTF-32BE", .unit = 4};
    if (start.size >= 2 && (start.data[0] == '\0') != (start.data[1] == '\0'))
        return (EncodingMark){.encoding = start.data[0] ? "UTF-16LE" : "UTF-16BE", .unit = 2};
    return (EncodingMark){.unit = 1};
}

static Slice
declared_encoding(Slice start)
{
    /* We have just read it a byte at a time, so the text is not wide, whatever it says. */
    static const char *const wide_names[] = {"UTF-16",  "UTF16",     "UTF-32",       "UCS-",
                                             "Unicode", "csUnicode", "ISO-10646-UCS"};
    XmlDeclaration declaration;

    /* One that lacks only its version still counts, as it does in the files of a DTD. */
    read_declaration(start, &declaration);
    for (size_t i = 0; i < lengthof(wide_names); i++)
        if (declaration.encoding.size >= strlen(wide_names[i]) &&
            pg_strncasecmp(declaration.encoding.data, wide_names[i], strlen(wide_names[i])) == 0)
            return EMPTY_SLICE;
    return declaration.encoding;
}

static bool
choose_encoding(Decoder *decoder)
{
    EncodingMark evident = evident_encoding(decoder->raw);
    Slice declared = declared_encoding(decoder->raw);
    Slice label = evident.encoding    ? slice_of(evident.encoding)
                  : decoder->given    ? slice_of(decoder->given)
                  : declared.size > 0 ? declared
                                      : LITERAL_SLICE("UTF-8");

    decoder->unit = evident.unit;
    decoder->evidence = evident.encoding    ? "its first bytes"
                        : decoder->given    ? "the argument \"encoding\""
                        : declared.size > 0 ? "its XML declaration"
                                            : "XML's default, since the input declares no other";

    /* It may appear in a message. */
    label.size = Min(label.size, sizeof(decoder->encoding) - 1);
    for (size_t i = 0; i < label.size; i++)
        decoder->encoding[i] = (char) (IS_HIGHBIT_SET(label.data[i]) ? '?' : label.data[i]);
    decoder->encoding[label.size] = '\0';
    return charset_choose(decoder->charset, decoder->encoding);
}

Decoder *
decoder_create(ByteStream *bytes, const char *encoding, bool keeps_surrogates)
{
    Decoder *decoder = palloc0(sizeof(Decoder));

    decoder->bytes = bytes;
    decoder->given = encoding;
    decoder->keeps_surrogates = keeps_surrogates;
    decoder->charset = charset_create();
    decoder->raw = EMPTY_SLICE;
    decoder->is_at_mark = true;
    return decoder;
}

bool
decoder_is_at_mark(const Decoder *decoder)
{
    return decoder->is_at_mark;
}

/* Where the first mark from "first" on starts, or "end" if that is less. */
static size_t
find_mark(const Decoder *decoder, size_t first, size_t end)
{
    Slice raw = decoder->raw;

    for (const EncodingMark *mark = marks; mark < marks + lengthof(marks); mark++)
        for (size_t at = first; at < end && at + mark->key < raw.size; at++)
        {
            const char *key = memchr(raw.data + at + mark->key, mark->bytes.data[mark->key],
                                     Min(end, raw.size - mark->key) - at);

            if (key == NULL)
                break;
            at = key - mark->key - raw.data;
            if (slice_starts_with(slice_from(raw, at), mark->bytes) && at % decoder->unit == 0)
                end = at;
        }
    return end;
}

/* The size of the surrogate that comes next, or 0. Java writes them in UTF-8 too. */
static size_t
read_surrogate(const Decoder *decoder, pg_wchar *code)
{
    const uint8 *raw = (const uint8 *) decoder->raw.data;
    size_t size = decoder->unit == 2 ? 2 : 3;

    *code = 0;
    if (decoder->raw.size < size)
        return 0;
    if (strcmp(decoder->encoding, "UTF-16LE") == 0)
        *code = raw[1] << 8 | raw[0];
    else if (strcmp(decoder->encoding, "UTF-16BE") == 0)
        *code = raw[0] << 8 | raw[1];
    else if (pg_strcasecmp(decoder->encoding, "UTF-8") == 0 && raw[0] == 0xED &&
             (raw[1] & 0xC0) == 0x80 && (raw[2] & 0xC0) == 0x80)
        *code = utf8_to_unicode(raw);
    return *code >= 0xD800 && *code <= 0xDFFF ? size : 0;
}

static void
pass_bad_bytes(Decoder *decoder, StringInfo text, Location location)
{
    pg_wchar code;
    size_t size = read_surrogate(decoder, &code);
    uint8 utf8[4];

    if (size == 0 || !decoder->keeps_surrogates)
    {
        location = location_after(location, (Slice){text->data, text->len});
        ereport(ERROR, errcode(ERRCODE_CHARACTER_NOT_IN_REPERTOIRE),
                errmsg("cannot load %s: byte 0x%02X at " LOCATION_FORMAT
                       " is not valid in encoding %s",
                       byte_stream_source(decoder->bytes)->name, (uint8) decoder->raw.data[0],
                       LOCATION_ARGUMENTS(location), decoder->encoding),
                errdetail("The encoding was taken from %s.", decoder->evidence),
                errhint("%s", size > 0 ? CHARACTER_HINT : ENCODING_HINT));
    }
    appendBinaryStringInfo(text, (const char *) unicode_to_utf8(code, utf8), 3);
    decoder->raw = slice_from(decoder->raw, size);
}

/* Takes at least one byte. Bad bytes are an error only once the text before them has been used. */
static void
convert_piece(Decoder *decoder, StringInfo text, Location location)
{
    Slice raw = decoder->raw;
    size_t limit = raw.size - (decoder->is_exhausted ? 0 : LOOKAHEAD);
    size_t end = 0;
    Slice piece;
    bool is_valid;

    /* What looks like a mark may start inside a character. */
    do
    {
        end = find_mark(decoder, end + 1, limit);
        piece = (Slice){raw.data, end};
        is_valid = charset_convert(decoder->charset, &piece, text);
    } while (piece.size == end && is_valid && end < limit);

    decoder->raw = slice_from(raw, end - piece.size);
    if (piece.size == end)
        pass_bad_bytes(decoder, text, location);
    decoder->is_at_mark = find_mark(decoder, 0, 1) == 0;
    if (decoder->raw.size == 0)
        charset_finish(decoder->charset, text);
}

/* libxml2's push parser would leave the line ends of a CDATA section as they are. */
static void
normalize_line_ends(Decoder *decoder, StringInfo text, int start)
{
    char *data = text->data;
    int kept = start;
    bool after_return = decoder->after_return;

    if (!after_return && memchr(data + start, '\r', text->len - start) == NULL)
        return;
    for (int i = start, end = text->len; i < end; i++)
    {
        char c = data[i];

        if (c != '\n' || !after_return)
            data[kept++] = (char) (c == '\r' ? '\n' : c);
        after_return = c == '\r';
    }
    decoder->after_return = after_return;
    data[text->len = kept] = '\0';
}

bool
decoder_next(Decoder *decoder, bool is_between_documents, StringInfo text, Location location)
{
    int start = text->len;

    while (text->len == start)
    {
        CHECK_FOR_INTERRUPTS();
        fill(decoder);
        if (is_between_documents && decoder->is_at_mark && !choose_encoding(decoder))
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg_at(byte_stream_source(decoder->bytes)->name,
                              location_after(location, (Slice){text->data, text->len}),
                              psprintf("unknown encoding \"%s\"", decoder->encoding)),
                    errdetail("The encoding was taken from %s.", decoder->evidence),
                    errhint(ENCODING_HINT));
        if (decoder->raw.size == 0)
            return false;
        convert_piece(decoder, text, location);
        normalize_line_ends(decoder, text, start);
    }
    return true;
}
