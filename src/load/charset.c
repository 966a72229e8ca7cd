/*
 * The encodings of the WHATWG Encoding standard, on top of iconv.
 *
 * Files hold what their writer's system meant by a label, which is mostly the Windows superset that
 * the standard names. iconv has those tables, but composes letters with their marks, and lacks some
 * characters. So it is asked about one character at a time, and its corrected answers are kept.
 * UTF-8 is only checked, UTF-16 is converted here, and the rest pass through iconv as a stream.
 */
#include "postgres.h"

#include <iconv.h>

#include "mb/pg_wchar.h"
#include "port/pg_bitutils.h"
#include "port/pg_bswap.h"

#include "load/charset.h"
#include "util/escape.h"

#define NO_CONVERTER ((iconv_t) -1) /* NOLINT(performance-no-int-to-ptr) */
#define MAX_CHARACTER_SIZE 4

/* TSCII makes four characters of one byte. */
#define MAX_GROWTH 12

typedef enum Reading
{
    READ_UTF8, /* the first three need no iconv */
    READ_UTF16LE,
    READ_UTF16BE,
    READ_STREAM,
    READ_SINGLE_BYTES,
    READ_CHARACTERS,
    READ_BIG5,
    READ_EUC_JP
} Reading;

typedef struct Encoding
{
    const char *name; /* for iconv */
    Reading reading;
    const char *labels; /* in lower case, without punctuation, and with a space on each side */
    const char *second; /* for iconv, for the characters that the first gets wrong */
} Encoding;

/* Those of the standard's labels that are not here mean the same to iconv. */
static const Encoding encodings[] = {
    {"UTF-8", READ_UTF8, " utf8 unicode11utf8 unicode20utf8 xunicode20utf8 "},
    {"UTF-16LE", READ_UTF16LE, " utf16le unicodefeff "},
    {"UTF-16BE", READ_UTF16BE, " utf16be unicodefffe "},
    {"CP874", READ_SINGLE_BYTES, " windows874 cp874 dos874 iso885911 tis620 "},
    {"CP1250", READ_SINGLE_BYTES, " windows1250 cp1250 xcp1250 "},
    {"CP1251", READ_SINGLE_BYTES, " windows1251 cp1251 xcp1251 "},
    {"CP1252", READ_SINGLE_BYTES,
     " windows1252 cp1252 xcp1252 ansix341968 ascii usascii cp819 ibm819 csisolatin1 iso88591"
     " iso885911987 isoir100 l1 latin1 "},
    {"CP1253", READ_SINGLE_BYTES, " windows1253 cp1253 xcp1253 "},
    {"CP1254", READ_SINGLE_BYTES,
     " windows1254 cp1254 xcp1254 csisolatin5 iso88599 iso885991989 isoir148 l5 latin5 "},
    {"CP1255", READ_SINGLE_BYTES, " windows1255 cp1255 xcp1255 mshebr "},
    {"CP1256", READ_SINGLE_BYTES, " xcp1256 "},
    {"CP1257", READ_SINGLE_BYTES, " windows1257 cp1257 xcp1257 "},
    {"CP1258", READ_SINGLE_BYTES, " windows1258 cp1258 xcp1258 "},
    {"ISO-8859-6", READ_SINGLE_BYTES, " csiso88596e csiso88596i iso88596e iso88596i "},
    {"ISO-8859-7", READ_SINGLE_BYTES, " suneugreek "},
    {"ISO-8859-8", READ_SINGLE_BYTES,
     " csiso88598e csiso88598i iso88598e iso88598i visual logical "},
    {"ISO-8859-15", READ_SINGLE_BYTES, " csisolatin9 l9 "},
    {"KOI8-R", READ_SINGLE_BYTES, " koi koi8 koi8r "},
    {"KOI8-U", READ_SINGLE_BYTES, " koi8u koi8ru "},
    {"MACINTOSH", READ_SINGLE_BYTES, " macintosh csmacintosh mac xmacroman "},
    {"MACCYRILLIC", READ_SINGLE_BYTES, " xmaccyrillic xmacukrainian "},
    {"GB18030", READ_CHARACTERS,
     " gb18030 gbk xgbk gb2312 gb231280 csgb2312 chinese csiso58gb231280 isoir58 euccn cp936 "},
    {"CP949", READ_CHARACTERS,
     " euckr cseuckr korean ksc5601 ksc56011987 ksc56011989 csksc56011987 isoir149 windows949 "},
    {"CP932", READ_CHARACTERS, " shiftjis csshiftjis sjis xsjis mskanji ms932 windows31j "},
    {"CP950", READ_BIG5, " big5 big5hkscs cnbig5 csbig5 xxbig5 ", "BIG5-HKSCS"},
    {"EUC-JP", READ_EUC_JP, " eucjp xeucjp cseucpkdfmtjapanese ", "CP932"},
    {"ISO-2022-JP-2", READ_STREAM, " iso2022jp csiso2022jp "}};

/* Where the standard's tables and iconv's differ. */
static const struct
{
    const char *encoding;
    const char *bytes;
    pg_wchar code;
} corrections[] = {
    {"CP1255", "\xCA", 0x05BA},    {"KOI8-U", "\xAE", 0x045E},      {"KOI8-U", "\xBE", 0x040E},
    {"MACINTOSH", "\xC6", 0x2206}, {"MACINTOSH", "\xF0", 0xF8FF},   {"MACCYRILLIC", "\xFF", 0x20AC},
    {"GB18030", "\x80", 0x20AC},   {"GB18030", "\xA3\xA0", 0x3000}, {"CP932", "\x80", 0x0080},
    {"CP950", "\xC6\xCF", 0x5EF4}, {"CP950", "\xC6\xD3", 0x65E0},   {"CP950", "\xC6\xD5", 0x7676},
    {"CP950", "\xC6\xD7", 0x96B6}, {"CP950", "\xC6\xDE", 0x3003},   {"CP950", "\xC6\xDF", 0x4EDD},
    {"CP950", "\xF9\xFE", 0xFFED}};

/* In UTF-8. Four characters of Big5 are a letter and a mark, which also fit. */
typedef struct Character
{
    int8 size; /* or one of the next three */
    char bytes[MAX_CHARACTER_SIZE];
} Character;

#define NOT_ASKED 0
#define INVALID (-1)
#define INCOMPLETE (-2)

#define PAIR_COUNT (128 * 256)

struct Charset
{
    const Encoding *encoding;
    iconv_t first;
    iconv_t second;
    MemoryContextCallback closing;
    Character singles[128];
    Character *pairs;   /* NULL until an encoding has had any */
    Character long_one; /* the last of more than two bytes */
};

static void
close_converters(void *arg)
{
    Charset *charset = arg;

    if (charset->first != NO_CONVERTER)
        iconv_close(charset->first);
    if (charset->second != NO_CONVERTER)
        iconv_close(charset->second);
    charset->first = charset->second = NO_CONVERTER;
}

Charset *
charset_create(void)
{
    Charset *charset = palloc0(sizeof(Charset));

    charset->first = charset->second = NO_CONVERTER;
    charset->closing = (MemoryContextCallback){.func = close_converters, .arg = charset};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, &charset->closing);
    return charset;
}

static const Encoding *
find_encoding(const char *label)
{
    char word[32] = " ";
    size_t size = 1;

    for (; *label != '\0' && size < sizeof(word) - 2; label++)
        if (strchr("-_.: ", *label) == NULL)
            word[size++] = (char) pg_ascii_tolower(*label);
    word[size] = ' ';
    for (size_t i = 0; i < lengthof(encodings); i++)
        if (strstr(encodings[i].labels, word) != NULL)
            return &encodings[i];
    return NULL;
}

bool
charset_choose(Charset *charset, const char *label)
{
    static const Encoding other = {.reading = READ_STREAM};
    const Encoding *known = find_encoding(label);

    if (known != NULL && known == charset->encoding && known->reading != READ_STREAM)
        return true;
    charset->encoding = known ? known : &other;
    if (charset->encoding->reading < READ_STREAM)
        return true;

    /* A slash would pass options to iconv, such as one that drops bad bytes. */
    if (label[0] == '\0' || strchr(label, '/') != NULL)
        return false;

    /* Opened before the last is closed, so that iconv need not load the same module again. */
    iconv_t first = iconv_open("UTF-8", known ? known->name : label);

    close_converters(charset);
    charset->first = first;
    memset(charset->singles, 0, sizeof(charset->singles));
    if (charset->pairs != NULL)
        memset(charset->pairs, 0, PAIR_COUNT * sizeof(Character));
    if (charset->encoding->second != NULL &&
        (charset->second = iconv_open("UTF-8", charset->encoding->second)) == NO_CONVERTER)
        return false;
    return first != NO_CONVERTER;
}

static Character
character_of(pg_wchar code)
{
    Character character = {0};

    unicode_to_utf8(code, (unsigned char *) character.bytes);
    character.size = (int8) pg_utf_mblen((unsigned char *) character.bytes);
    return character;
}

static Character
ask_iconv(iconv_t converter, Slice bytes)
{
    Character character = {0};
    char *in = unconstify(char *, bytes.data);
    char *out = character.bytes;
    size_t room = sizeof(character.bytes);

    if (iconv(converter, &in, &bytes.size, &out, &room) == (size_t) -1)
        return (Character){errno == EINVAL ? INCOMPLETE : INVALID};
    iconv(converter, NULL, NULL, &out, &room);
    character.size = (int8) (out > character.bytes ? out - character.bytes : INVALID);
    return character;
}

static bool
is_private_use(Character character)
{
    return character.size == 3 && utf8_to_unicode((unsigned char *) character.bytes) >= 0xE000 &&
           utf8_to_unicode((unsigned char *) character.bytes) <= 0xF8FF;
}

static bool
is_jis_byte(uint8 byte)
{
    return byte >= 0xA1 && byte <= 0xFE;
}

/* The standard gives EUC-JP the table of Shift_JIS, with the rows that NEC and IBM added. */
static Character
ask_as_shift_jis(iconv_t converter, uint8 row, uint8 cell)
{
    int place = (row - 0xA1) * 94 + cell - 0xA1;
    int lead = place / 188;
    int trail = place % 188;
    const char bytes[] = {(char) (lead + (lead < 0x1F ? 0x81 : 0xC1)),
                          (char) (trail + (trail < 0x3F ? 0x40 : 0x41))};

    return ask_iconv(converter, (Slice){bytes, sizeof(bytes)});
}

static Character
look_up(const Charset *charset, Slice bytes)
{
    Reading reading = charset->encoding->reading;
    uint8 lead = bytes.data[0];

    for (size_t i = 0; i < lengthof(corrections); i++)
        if (slice_equal(bytes, slice_of(corrections[i].bytes)) &&
            strcmp(charset->encoding->name, corrections[i].encoding) == 0)
            return character_of(corrections[i].code);
    if (reading == READ_EUC_JP && is_jis_byte(lead) && bytes.size == 1)
        return (Character){INCOMPLETE};
    if (reading == READ_EUC_JP && is_jis_byte(lead) && is_jis_byte(bytes.data[1]))
        return ask_as_shift_jis(charset->second, lead, bytes.data[1]);

    Character character = ask_iconv(charset->first, bytes);

    if (reading == READ_SINGLE_BYTES && character.size == INVALID && lead < 0xA0)
        return character_of(lead);
    if (reading == READ_BIG5 && (character.size == INVALID || is_private_use(character)))
    {
        Character hong_kong = ask_iconv(charset->second, bytes);

        return hong_kong.size == INVALID ? character : hong_kong;
    }
    return character;
}

/* Characters of more than two bytes are rare, and are not kept. */
static inline const Character *
recall(Charset *charset, Slice bytes)
{
    int lead = (uint8) bytes.data[0] - 128;

    if (bytes.size > 2)
    {
        charset->long_one = look_up(charset, bytes);
        return &charset->long_one;
    }
    if (bytes.size == 2 && charset->pairs == NULL)
        charset->pairs = palloc0(PAIR_COUNT * sizeof(Character));

    Character *kept = bytes.size == 1 ? &charset->singles[lead]
                                      : &charset->pairs[lead * 256 + (uint8) bytes.data[1]];

    if (kept->size == NOT_ASKED)
        *kept = look_up(charset, bytes);
    return kept;
}

/* Copies eight bytes, and returns how many of the first are ASCII. */
static inline size_t
copy_ascii(const char *in, char *out)
{
    uint64 word;

    memcpy(&word, in, sizeof(word));
    memcpy(out, &word, sizeof(word));
    word = pg_hton64(word) & UINT64CONST(0x8080808080808080);
    return word == 0 ? sizeof(word) : (size_t) (63 - pg_leftmost_one_pos64(word)) / 8;
}

static bool
convert_characters(Charset *charset, Slice *bytes, char **end)
{
    Slice rest = *bytes;
    char *out = *end;
    const Character *character = NULL;

    while (rest.size > 0)
    {
        size_t size = 1;

        if (IS_HIGHBIT_SET(rest.data[0]))
        {
            while ((character = recall(charset, (Slice){rest.data, size}))->size == INCOMPLETE &&
                   size < Min(rest.size, MAX_CHARACTER_SIZE))
                size++;
            if (character->size < 0)
                break;
            memcpy(out, character->bytes, MAX_CHARACTER_SIZE);
            out += character->size;
        }
        else if (rest.size >= sizeof(uint64))
            out += size = copy_ascii(rest.data, out);
        else
            *out++ = rest.data[0];
        rest = slice_from(rest, size);
    }
    *bytes = rest;
    *end = out;
    return rest.size == 0 || (character->size == INCOMPLETE && rest.size < MAX_CHARACTER_SIZE);
}

/* Windows writes much of it, and iconv takes several times as long. */
static bool
convert_utf16(Slice *bytes, char **end, bool is_big_endian)
{
    const uint8 *in = (const uint8 *) bytes->data;
    const uint8 *last = in + bytes->size;
    uint8 *out = (uint8 *) *end;
    int high = is_big_endian ? 0 : 1;

    for (; last - in >= 2; in += 2)
    {
        pg_wchar code = in[high] << 8 | in[1 - high];

        if (code < 0x80)
        {
            *out++ = code;
            continue;
        }
        if (is_utf16_surrogate_first(code) || is_utf16_surrogate_second(code))
        {
            pg_wchar second = last - in >= 4 ? in[2 + high] << 8 | in[3 - high] : 0;

            if (!is_utf16_surrogate_first(code) || !is_utf16_surrogate_second(second))
                break;
            code = surrogate_pair_to_codepoint(code, second);
            in += 2;
        }
        out += pg_utf_mblen(unicode_to_utf8(code, out));
    }
    *bytes = (Slice){(const char *) in, last - in};
    *end = (char *) out;
    return bytes->size < 4;
}

static bool
convert_stream(const Charset *charset, Slice *bytes, char **end)
{
    char *in = unconstify(char *, bytes->data);
    size_t room = MAX_GROWTH * (bytes->size + 1);
    bool failed = iconv(charset->first, &in, &bytes->size, end, &room) == (size_t) -1;

    bytes->data = in;
    return !failed || errno != EILSEQ;
}

/* The server's check stops at a zero, which is for a later stage to refuse or to mend. */
static bool
check_utf8(Slice *bytes, StringInfo out)
{
    size_t size = 0;

    while (size < bytes->size)
    {
        size += pg_encoding_verifymbstr(PG_UTF8, bytes->data + size, (int) (bytes->size - size));
        if (size == bytes->size || bytes->data[size] != '\0')
            break;
        size++;
    }
    append_slice(out, (Slice){bytes->data, size});
    *bytes = slice_from(*bytes, size);
    return bytes->size == 0 || bytes->size < (size_t) pg_utf_mblen((const uint8 *) bytes->data);
}

static char *
make_room(StringInfo out, size_t input_size)
{
    enlargeStringInfo(out, (int) (MAX_GROWTH * (input_size + 1)));
    return out->data + out->len;
}

static void
end_at(StringInfo out, char *end)
{
    *end = '\0';
    out->len = (int) (end - out->data);
}

bool
charset_convert(Charset *charset, Slice *bytes, StringInfo out)
{
    Reading reading = charset->encoding->reading;

    if (reading == READ_UTF8)
        return check_utf8(bytes, out);

    char *end = make_room(out, bytes->size);
    bool is_valid = reading < READ_STREAM    ? convert_utf16(bytes, &end, reading == READ_UTF16BE)
                    : reading == READ_STREAM ? convert_stream(charset, bytes, &end)
                                             : convert_characters(charset, bytes, &end);

    end_at(out, end);
    return is_valid;
}

void
charset_finish(Charset *charset, StringInfo out)
{
    if (charset->encoding->reading != READ_STREAM)
        return;

    char *end = make_room(out, 0);
    size_t room = MAX_GROWTH;

    iconv(charset->first, NULL, NULL, &end, &room);
    end_at(out, end);
}
