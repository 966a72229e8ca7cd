#include "postgres.h"

#include "shred/prolog.h"

static bool
take_spaces(Slice *rest)
{
    size_t size = rest->size;

    *rest = slice_after_spaces(*rest);
    return rest->size < size;
}

static bool
take_word(Slice *rest, const char *word)
{
    if (!slice_starts_with(*rest, slice_of(word)))
        return false;
    *rest = slice_from(*rest, strlen(word));
    return true;
}

/* Takes nothing unless all of ` name = "value"` is there. */
static Slice
take_setting(Slice *text, const char *name)
{
    Slice rest = *text;

    if (!take_spaces(&rest) || !take_word(&rest, name))
        return EMPTY_SLICE;
    take_spaces(&rest);
    if (!take_word(&rest, "="))
        return EMPTY_SLICE;
    take_spaces(&rest);

    bool apostrophes = take_word(&rest, "'");

    if (!apostrophes && !take_word(&rest, "\""))
        return EMPTY_SLICE;

    Slice value = {rest.data, 0};

    while (value.size < rest.size && rest.data[value.size] != (apostrophes ? '\'' : '"'))
        if (IS_HIGHBIT_SET(rest.data[value.size++]))
            return EMPTY_SLICE;
    if (value.size == 0 || value.size == rest.size)
        return EMPTY_SLICE;
    *text = slice_from(rest, value.size + 1);
    return value;
}

bool
read_declaration(Slice xml, XmlDeclaration *declaration)
{
    Slice rest = xml;

    *declaration = (XmlDeclaration){0, EMPTY_SLICE, EMPTY_SLICE, EMPTY_SLICE};
    if (!take_word(&rest, "<?xml") || rest.size == 0 || !is_xml_space(rest.data[0]))
        return true;

    declaration->version = take_setting(&rest, "version");
    declaration->encoding = take_setting(&rest, "encoding");
    declaration->standalone = take_setting(&rest, "standalone");
    take_spaces(&rest);
    if (declaration->version.size == 0 || !take_word(&rest, "?>"))
        return false;
    declaration->size = xml.size - rest.size;
    return declaration->standalone.size == 0 ||
           slice_equal(declaration->standalone, LITERAL_SLICE("yes")) ||
           slice_equal(declaration->standalone, LITERAL_SLICE("no"));
}
