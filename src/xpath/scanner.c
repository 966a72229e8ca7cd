/*
 * Splits XPath text into tokens, for the parsers of paths, tree patterns and context queries.
 *
 * What a token is depends on where it stands: "div" may be a name or an operator, and so may "*".
 * So there is no stream of tokens. A parser asks for the kind that it could use next, and looks
 * ahead by copying the Scanner.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "xpath/scanner.h"

/* Gives '\0' beyond the end, so that no caller needs a bounds check. */
static char
char_at(const Scanner *scanner, size_t position)
{
    return (char) (position < scanner->text.size ? scanner->text.data[position] : '\0');
}

static bool
is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* No other token has characters beyond ASCII, so all of them count as letters. */
static bool
starts_name(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || IS_HIGHBIT_SET(c);
}

static bool
continues_name(char c)
{
    return starts_name(c) || is_digit(c) || c == '-' || c == '.';
}

/* Takes the text up to `end` as a token, and the white space after it. */
static Slice
take_until(Scanner *scanner, size_t end)
{
    Assert(scanner->at <= end && end <= scanner->text.size);

    Slice token = {scanner->text.data + scanner->at, end - scanner->at};

    for (scanner->at = end; is_xml_space(char_at(scanner, scanner->at));)
        scanner->at++;
    return token;
}

void
scanner_init(Scanner *scanner, Slice text, XPathError *error)
{
    *scanner = (Scanner){text, 0, error};
    *error = (XPathError){0};
    take_until(scanner, 0);
}

void
scanner_fail(Scanner *scanner, size_t position, int sqlstate, const char *format, ...)
{
    scanner->at = scanner->text.size;
    if (scanner->error->message != NULL)
        return;

    StringInfoData message;
    int missing = 0;

    initStringInfo(&message);
    do
    {
        va_list arguments;

        enlargeStringInfo(&message, missing);
        va_start(arguments, format);
        missing = appendStringInfoVA(&message, format, arguments);
        va_end(arguments);
    } while (missing > 0);
    *scanner->error = (XPathError){sqlstate, message.data, position};
}

void
scanner_fail_expecting(Scanner *scanner, const char *expected)
{
    scanner_fail(scanner, scanner->at, ERRCODE_SYNTAX_ERROR, "expected %s", expected);
}

bool
scanner_sees(const Scanner *scanner, const char *symbol)
{
    return slice_starts_with(slice_from(scanner->text, scanner->at), slice_of(symbol)) &&
           !(starts_name(symbol[0]) &&
             continues_name(char_at(scanner, scanner->at + strlen(symbol))));
}

bool
scanner_sees_name(const Scanner *scanner)
{
    return starts_name(char_at(scanner, scanner->at)) || char_at(scanner, scanner->at) == '*';
}

bool
take_symbol(Scanner *scanner, const char *symbol)
{
    if (!scanner_sees(scanner, symbol))
        return false;
    take_until(scanner, scanner->at + strlen(symbol));
    return true;
}

void
expect_symbol(Scanner *scanner, const char *symbol)
{
    if (!take_symbol(scanner, symbol))
        scanner_fail(scanner, scanner->at, ERRCODE_SYNTAX_ERROR, "expected \"%s\"", symbol);
}

/* The end of the "*" or colonless name at `start`, or `start` if there is none. */
static size_t
name_part_end(const Scanner *scanner, size_t start)
{
    size_t end = start;

    if (char_at(scanner, start) == '*')
        return start + 1;
    if (starts_name(char_at(scanner, start)))
        while (continues_name(char_at(scanner, end)))
            end++;
    return end;
}

bool
take_name(Scanner *scanner, QualifiedName *name)
{
    size_t end = name_part_end(scanner, scanner->at);

    if (end == scanner->at)
        return false;
    name->position = scanner->at;
    name->prefix = EMPTY_SLICE;

    /* The colons of "child::x" start no local name, so they are left alone. */
    if (char_at(scanner, end) == ':' && name_part_end(scanner, end + 1) > end + 1)
    {
        name->prefix = (Slice){scanner->text.data + scanner->at, end - scanner->at};
        scanner->at = end + 1;
        end = name_part_end(scanner, scanner->at);
    }
    name->local = take_until(scanner, end);
    return true;
}

bool
take_literal(Scanner *scanner, Slice *literal)
{
    char quote = char_at(scanner, scanner->at);

    if (quote != '"' && quote != '\'')
        return false;

    Slice rest = slice_from(scanner->text, scanner->at + 1);
    const char *end = memchr(rest.data, quote, rest.size);

    *literal = end ? (Slice){rest.data, end - rest.data} : EMPTY_SLICE;
    if (end == NULL)
        scanner_fail(scanner, scanner->at, ERRCODE_SYNTAX_ERROR, "unterminated string");
    else
        take_until(scanner, scanner->at + literal->size + 2);
    return true;
}

static size_t
digits_end(const Scanner *scanner, size_t position)
{
    while (is_digit(char_at(scanner, position)))
        position++;
    return position;
}

bool
take_numeral(Scanner *scanner, bool allow_exponent, Slice *numeral)
{
    size_t end = digits_end(scanner, scanner->at);

    if (char_at(scanner, end) == '.' && (end > scanner->at || is_digit(char_at(scanner, end + 1))))
        end = digits_end(scanner, end + 1);
    if (end == scanner->at)
        return false;
    if (allow_exponent && (char_at(scanner, end) == 'e' || char_at(scanner, end) == 'E'))
    {
        char sign = char_at(scanner, end + 1);

        end = digits_end(scanner, end + (sign == '+' || sign == '-' ? 2 : 1));
    }
    *numeral = take_until(scanner, end);
    return true;
}
