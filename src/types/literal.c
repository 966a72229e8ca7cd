/*
 * The tokens from which the input functions of our SQL types read their text forms.
 *
 * An input function calls literal_start(), asks for each token in turn, and ends with
 * literal_finish(). Where the server wants soft errors, a rejection returns instead of raising one.
 * The function then runs to its end on made-up values, and so needs no check after each token.
 */
#include "postgres.h"

#include "types/literal.h"

void
literal_reject(Literal *literal, const char *detail)
{
    if (literal->is_rejected)
        return;
    literal->is_rejected = true;
    errsave(literal->error_context, errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
            errmsg("invalid input for type %s: \"%s\"", literal->type, literal->text),
            errdetail_internal("%s", detail), errhint("The form is %s.", literal->form));
}

void
binary_reject(const char *type, const char *detail)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
            errmsg("invalid binary input for type %s", type), errdetail_internal("%s", detail));
}

/* All that was read is ASCII, so bytes count as characters. */
static void
report_expected(Literal *literal, const char *what)
{
    literal_reject(literal, psprintf("Expected %s at character %d.", what,
                                     (int) (literal->next - literal->text) + 1));
}

static void
skip_space(Literal *literal)
{
    while (is_xml_space(*literal->next))
        literal->next++;
}

bool
literal_accept(Literal *literal, const char *token)
{
    size_t size = strlen(token);

    skip_space(literal);
    if (strncmp(literal->next, token, size) != 0)
        return false;
    literal->next += size;
    return true;
}

void
literal_expect(Literal *literal, const char *token)
{
    if (!literal_accept(literal, token))
        report_expected(literal, psprintf("\"%s\"", token));
}

bool
literal_at_integer(Literal *literal)
{
    skip_space(literal);

    char first = literal->next[*literal->next == '-' ? 1 : 0];

    return first >= '0' && first <= '9';
}

int64
literal_integer(Literal *literal, const char *field, int64 min, int64 max)
{
    Assert(min <= max);
    if (!literal_at_integer(literal))
    {
        report_expected(literal, psprintf("the %s", field));
        return min;
    }

    char *end;

    errno = 0;

    long long value = strtoll(literal->next, &end, 10);

    if (errno != 0 || value < min || value > max)
    {
        literal_reject(literal, psprintf("The %s must be from %lld to %lld.", field,
                                         (long long) min, (long long) max));
        return min;
    }
    literal->next = end;
    return value;
}

NodeKind
literal_kind(Literal *literal)
{
    skip_space(literal);

    Slice word = {literal->next, strspn(literal->next, "abcdefghijklmnopqrstuvwxyz-")};
    NodeKind kind;

    if (!kind_from_name(word, &kind))
    {
        report_expected(literal, "document, element, attribute, text, comment, "
                                 "processing-instruction or namespace");
        return KIND_DOCUMENT;
    }
    literal->next += word.size;
    return kind;
}

void
literal_finish(Literal *literal)
{
    skip_space(literal);
    if (*literal->next != '\0')
        report_expected(literal, "the end");
}
