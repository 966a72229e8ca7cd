/*
 * The second stage of loading: converts a stream's bytes to UTF-8 with iconv.
 *
 * The encoding is the one that the first bytes show, or else the one that the caller gave, or else
 * the declared one, or else UTF-8. The loader passes each result of decoder_next() to libxml2,
 * which so never has to recode. Lines and columns are counted here only to say where a bad byte is.
 */
#include "postgres.h"

#include <iconv.h>

#include "load/decoder.h"
#include "shred/shred.h"
#include "xpath/functions.h"

#define PIECE_SIZE (64 * 1024)
#define NO_CONVERTER ((iconv_t) -1) /* NOLINT(performance-no-int-to-ptr) */

struct Decoder
{
    ByteStream *bytes;
    iconv_t converter;
    const char *encoding;
    const char *evidence; /* completes "The encoding was taken from ..." */
    bool is_started;
    bool after_return; /* the last piece ended in CR, so an LF next belongs to it */
    int64 line;
    int64 column; /* characters before the next one on its line */
    MemoryContextCallback closing;
    size_t raw_size; /* not yet converted, such as a character that a piece cut in two */
    char raw[PIECE_SIZE];
    char text[4 * PIECE_SIZE];
};

typedef struct EncodingMark
{
    Slice bytes;
    const char *encoding;
} EncodingMark;

/* Byte order marks, and the wide spellings of "<". One that starts another comes after it. */
static const EncodingMark marks[] = {
    {{"\xEF\xBB\xBF", 3}, "UTF-8"},    {{"\xFF\xFE\0\0", 4}, "UTF-32LE"},
    {{"\0\0\xFE\xFF", 4}, "UTF-32BE"}, {{"\xFF\xFE", 2}, "UTF-16LE"},
    {{"\xFE\xFF", 2}, "UTF-16BE"},     {{"<\0\0\0", 4}, "UTF-32LE"},
    {{"\0\0\0<", 4}, "UTF-32BE"}};

static const char *
evident_encoding(Slice start)
{
    for (size_t i = 0; i < lengthof(marks); i++)
        if (slice_starts_with(start, marks[i].bytes))
            return marks[i].encoding;

    /* XML starts with an ASCII character, and never holds a zero. */
    if (start.size >= 2 && (start.data[0] == '\0') != (start.data[1] == '\0'))
        return start.data[0] == '\0' ? "UTF-16BE" : "UTF-16LE";
    return NULL;
}

static const char *
declared_encoding(Slice start)
{
    XmlDeclaration declaration;

    if (!read_declaration(slice_after_spaces(start), &declaration) ||
        declaration.encoding.size == 0)
        return NULL;

    char *name = pnstrdup(declaration.encoding.data, declaration.encoding.size);

    /* We have just read it a byte at a time, so the text is not wide, whatever it says. */
    static const char *const wide_names[] = {"UTF-16", "UTF16", "UTF-32", "UCS-", "Unicode"};

    for (size_t i = 0; i < lengthof(wide_names); i++)
        if (pg_strncasecmp(name, wide_names[i], strlen(wide_names[i])) == 0)
            return NULL;
    return name;
}

/* Under these names iconv reads a backslash as a yen sign, and lacks what Windows writes. */
static const char *
name_for_iconv(const char *encoding)
{
    static const char *const shift_jis_names[] = {"Shift_JIS", "Shift-JIS", "SJIS",
                                                  "x-sjis",    "MS_Kanji",  "csShiftJIS"};

    for (size_t i = 0; i < lengthof(shift_jis_names); i++)
        if (pg_strcasecmp(encoding, shift_jis_names[i]) == 0)
            return "CP932";
    return encoding;
}

static void
choose_encoding(Decoder *decoder, const char *given)
{
    Slice start = {decoder->raw, decoder->raw_size};
    const char *evident = evident_encoding(start);
    const char *declared = evident || given ? NULL : declared_encoding(start);

    decoder->encoding = evident ? evident : given ? given : declared ? declared : "UTF-8";
    decoder->evidence = evident    ? "its first bytes"
                        : given    ? "the argument \"encoding\""
                        : declared ? "its XML declaration"
                                   : "XML's default, as the input marks no other";

    /* A slash would pass options to iconv, such as one that drops bad bytes. */
    if (decoder->encoding[0] != '\0' && strchr(decoder->encoding, '/') == NULL)
        decoder->converter = iconv_open("UTF-8", name_for_iconv(decoder->encoding));
    if (decoder->converter == NO_CONVERTER)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("unknown encoding \"%s\"", decoder->encoding),
                errdetail("The encoding was taken from %s.", decoder->evidence),
                errhint("Name the real one, as in encoding => 'windows-1252'."));
}

static void
close_decoder(void *arg)
{
    Decoder *decoder = arg;

    if (decoder->converter != NO_CONVERTER)
        iconv_close(decoder->converter);
}

static void
fill(Decoder *decoder)
{
    decoder->raw_size += byte_stream_read(decoder->bytes, decoder->raw + decoder->raw_size,
                                          sizeof(decoder->raw) - decoder->raw_size);
}

Decoder *
decoder_create(ByteStream *bytes, const char *encoding)
{
    Decoder *decoder = palloc0(sizeof(Decoder));

    decoder->bytes = bytes;
    decoder->converter = NO_CONVERTER;
    decoder->line = 1;
    decoder->closing = (MemoryContextCallback){.func = close_decoder, .arg = decoder};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, &decoder->closing);
    fill(decoder);
    choose_encoding(decoder, encoding);
    return decoder;
}

/* libxml2's push parser would leave the line ends of a CDATA section as they are. */
static size_t
normalize_line_ends(Decoder *decoder, size_t size)
{
    char *text = decoder->text;
    size_t kept = 0;

    if (!decoder->after_return && memchr(text, '\r', size) == NULL)
        return size;
    for (size_t i = 0; i < size; i++)
    {
        char c = text[i];

        if (c != '\n' || !decoder->after_return)
            text[kept++] = (char) (c == '\r' ? '\n' : c);
        decoder->after_return = c == '\r';
    }
    return kept;
}

/*
 * The declaration may name the old encoding, which libxml2 would obey. Also drops a byte order
 * mark.
 */
static Slice
blank_declaration(char *text, size_t size)
{
    Slice whole = {text, size};
    XmlDeclaration declaration;

    if (slice_starts_with(whole, UTF8_BOM))
        whole = slice_from(whole, UTF8_BOM.size);

    size_t start = slice_after_spaces(whole).data - text;

    if (read_declaration(slice_after_spaces(whole), &declaration))
        for (size_t i = start; i < start + declaration.size; i++)
            text[i] = (char) (text[i] == '\n' ? '\n' : ' ');
    return whole;
}

static void
count_lines(Decoder *decoder, Slice text)
{
    for (const char *end; (end = memchr(text.data, '\n', text.size)) != NULL;)
    {
        decoder->line++;
        decoder->column = 0;
        text = slice_from(text, end + 1 - text.data);
    }
    decoder->column += (int64) character_count(text);
}

/* Returns whether the bytes that are left cannot be decoded, even with more after them. */
static bool
convert(Decoder *decoder, size_t *size)
{
    Assert(decoder->converter != NO_CONVERTER);

    char *in = decoder->raw;
    char *out = decoder->text;
    size_t room = sizeof(decoder->text);
    bool is_last = decoder->raw_size < sizeof(decoder->raw);
    bool failed = iconv(decoder->converter, &in, &decoder->raw_size, &out, &room) == (size_t) -1 &&
                  (errno == EILSEQ || (errno == EINVAL && is_last));

    memmove(decoder->raw, in, decoder->raw_size);
    *size = out - decoder->text;
    return failed;
}

Slice
decoder_next(Decoder *decoder)
{
    Slice text = EMPTY_SLICE;

    for (fill(decoder); text.size == 0 && decoder->raw_size > 0; fill(decoder))
    {
        size_t size;
        bool failed = convert(decoder, &size);

        size = normalize_line_ends(decoder, size);
        text = decoder->is_started ? (Slice){decoder->text, size}
                                   : blank_declaration(decoder->text, size);
        decoder->is_started = true;
        count_lines(decoder, text);
        if (failed)
            ereport(ERROR, errcode(ERRCODE_CHARACTER_NOT_IN_REPERTOIRE),
                    errmsg("byte 0x%02X at line %lld, column %lld is not valid in encoding %s",
                           (uint8) decoder->raw[0], (long long) decoder->line,
                           (long long) decoder->column + 1, decoder->encoding),
                    errdetail("The encoding was taken from %s.", decoder->evidence),
                    errhint("Name the real one, as in encoding => 'windows-1252'."));
    }
    return text;
}
