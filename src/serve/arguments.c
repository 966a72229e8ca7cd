#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "serve/arguments.h"
#include "xpath/text.h"

/* An error shows so many bytes on each side of its place. */
#define EXCERPT_REACH 40

static Slice
bytes_of(const struct varlena *value)
{
    return (Slice){VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value)};
}

Slice
utf8_of_text(const text *value)
{
    Slice bytes = bytes_of(value);

    if (GetDatabaseEncoding() == PG_UTF8)
        return bytes;

    const char *converted = pg_server_to_any(bytes.data, (int) bytes.size, PG_UTF8);

    return converted == bytes.data ? bytes : slice_of(converted);
}

text *
text_of_utf8(Slice utf8)
{
    if (utf8.size > MaxAllocSize - VARHDRSZ)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the result is longer than 1 GB"));
    if (GetDatabaseEncoding() != PG_UTF8)
    {
        const char *converted = pg_any_to_server(utf8.data, (int) utf8.size, PG_UTF8);

        if (converted != utf8.data)
            utf8 = slice_of(converted);
    }
    return cstring_to_text_with_len(utf8.data, (int) utf8.size);
}

bool
converts_to_utf8(Slice bytes)
{
    int encoding = GetDatabaseEncoding();

    if (encoding == PG_UTF8 || bytes.size == 0)
        return true;
    if (encoding == PG_SQL_ASCII)
        return pg_verify_mbstr(PG_UTF8, bytes.data, (int) bytes.size, true);

    Oid conversion = FindDefaultConversionProc(encoding, PG_UTF8);
    size_t room = bytes.size * MAX_CONVERSION_GROWTH + 1;

    if (!OidIsValid(conversion) || room > MaxAllocSize)
        return false;

    unsigned char *out = palloc(room);
    int done =
        pg_do_encoding_conversion_buf(conversion, encoding, PG_UTF8, (unsigned char *) bytes.data,
                                      (int) bytes.size, out, (int) room, true);

    pfree(out);
    return (size_t) done == bytes.size;
}

bool
is_namespace_argument(ArrayType *array)
{
    Datum *items;
    int count;

    if (ARR_NDIM(array) == 0)
        return true;
    if (ARR_NDIM(array) != 2 || ARR_DIMS(array)[1] != 2 || array_contains_nulls(array))
        return false;
    deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);
    for (int i = 0; i < count; i++)
        if (!converts_to_utf8(bytes_of(DatumGetTextPP(items[i]))))
            return false;
    return true;
}

char *
message_of_utf8(const char *utf8)
{
    char *message = pstrdup(utf8);

    if (GetDatabaseEncoding() == PG_UTF8 && pg_verifymbstr(message, (int) strlen(message), true))
        return message;
    for (char *c = message; *c != '\0'; c++)
        if (IS_HIGHBIT_SET(*c))
            *c = '?';
    return message;
}

void
read_namespace_argument(ArrayType *array, XPathOptions *options)
{
    Datum *items;
    int count;

    if (ARR_NDIM(array) == 0)
        return;
    if (ARR_NDIM(array) != 2 || ARR_DIMS(array)[1] != 2)
        ereport(ERROR, errcode(ERRCODE_DATA_EXCEPTION),
                errmsg("namespaces must be pairs of a prefix and a URI"),
                errhint("Write ARRAY[ARRAY['prefix', 'URI']]. An empty prefix sets the default "
                        "namespace."));
    if (array_contains_nulls(array))
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("a namespace's prefix or URI is null"));
    deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);

    NamespaceBinding *bindings = palloc(count / 2 * sizeof(NamespaceBinding));

    for (int i = 0; i < count; i += 2)
        bindings[i / 2] = (NamespaceBinding){utf8_of_text(DatumGetTextPP(items[i])),
                                             utf8_of_text(DatumGetTextPP(items[i + 1]))};
    options->namespaces = bindings;
    options->namespace_count = count / 2;
}

static size_t
character_start(Slice text, size_t position)
{
    while (position > 0 && position < text.size && ((uint8) text.data[position] & 0xC0) == 0x80)
        position--;
    return position;
}

/* On one line, in the server's encoding. */
static char *
excerpt(Slice text, size_t start, size_t end)
{
    char *line = text_to_cstring(text_of_utf8((Slice){text.data + start, end - start}));

    for (char *c = line; *c != '\0'; c++)
        if (is_xml_space(*c))
            *c = ' ';
    return line;
}

static int
display_width(const char *line)
{
    int width = 0;

    for (; *line != '\0'; line += pg_encoding_mblen(GetDatabaseEncoding(), line))
        width += Max(pg_dsplen(line), 0);
    return width;
}

void
report_text_error(const char *what, Slice text, const XPathError *error)
{
    size_t place = character_start(text, Min(error->position, text.size));
    size_t start = character_start(text, place - Min(place, EXCERPT_REACH));
    size_t end = character_start(text, Min(place + EXCERPT_REACH, text.size));
    char *before = psprintf("%s%s", start > 0 ? "..." : "", excerpt(text, start, place));

    ereport(ERROR, errcode(error->sqlstate),
            errmsg("invalid %s at character %zu: %s", what,
                   character_count((Slice){text.data, place}) + 1,
                   text_to_cstring(text_of_utf8(slice_of(error->message)))),
            errdetail("The %s reads:\n%s%s%s\n%*s^", what, before, excerpt(text, place, end),
                      end < text.size ? "..." : "", display_width(before), ""));
    pg_unreachable();
}

bool
argument_cache_matches(ArgumentCache *cache, MemoryContext parent, const Datum *values, int count)
{
    bool matches = cache->prepared != NULL;

    for (int i = 0; i < count && matches; i++)
        matches = slice_equal(bytes_of(PG_DETOAST_DATUM_PACKED(values[i])),
                              bytes_of(list_nth(cache->values, i)));
    if (matches)
        return true;

    cache->prepared = NULL;
    cache->values = NIL;
    if (cache->memory == NULL)
        cache->memory = AllocSetContextCreate(parent, "prelevel arguments", ALLOCSET_DEFAULT_SIZES);
    MemoryContextReset(cache->memory);

    MemoryContext caller = MemoryContextSwitchTo(cache->memory);

    for (int i = 0; i < count; i++)
        cache->values = lappend(cache->values, PG_DETOAST_DATUM_COPY(values[i]));
    MemoryContextSwitchTo(caller);
    return false;
}
