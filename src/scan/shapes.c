/*
 * The few fast cases beside the general one. The first half finds the bound of a formula, which
 * turns a walk over all values into a seek. The second finds what a formula of a whole array, such
 * as xpath(...)::text LIKE '%a%', says of one element.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "scan/formula.h"
#include "scan/shapes.h"

/* Each start of the text is looked up. */
#define MAX_JOINED_SIZE 128

/* Case folding looks at no letter across these. */
#define ARRAY_PUNCTUATION "{},\"\\"
#define PLAIN_SEPARATORS " ,;|/-\t\n"

/* A call or an operator with a constant, which stands second unless `is_commuted`. */
typedef struct WithConstant
{
    Oid function;
    Oid operator;
    Expr *other;
    const Const *constant;
    bool is_commuted;
    bool compares_bytes;
} WithConstant;

static bool
is_subject(Expr *expr)
{
    expr = strip_relabels(expr);
    return IsA(expr, Param) && ((Param *) expr)->paramid == SUBJECT_PARAMETER;
}

static bool
take_apart(Expr *expr, WithConstant *parts)
{
    const OpExpr *op = IsA(expr, OpExpr) ? (OpExpr *) expr : NULL;
    const FuncExpr *call = IsA(expr, FuncExpr) ? (FuncExpr *) expr : NULL;
    List *args = op != NULL ? op->args : call != NULL ? call->args : NIL;

    if (list_length(args) != 2)
        return false;

    Oid collation = exprInputCollation((Node *) expr);
    bool is_commuted = IsA(linitial(args), Const);

    *parts = (WithConstant){op != NULL ? op->opfuncid : ((FuncExpr *) expr)->funcid,
                            op != NULL ? op->opno : InvalidOid,
                            strip_relabels(list_nth(args, is_commuted)),
                            list_nth(args, !is_commuted),
                            is_commuted,
                            OidIsValid(collation) && get_collation_isdeterministic(collation)};
    return IsA(parts->constant, Const) && !parts->constant->constisnull;
}

static Slice
text_in(const Const *constant)
{
    return slice_of_varlena(DatumGetTextPP(constant->constvalue));
}

static Slice
start_without(Slice text, const char *characters)
{
    size_t size = 0;

    while (size < text.size && strchr(characters, text.data[size]) == NULL)
        size++;
    return (Slice){text.data, size};
}

/* The argument of a cast, or of the input function that XMLTABLE calls. Otherwise NULL. */
static Expr *
cast_from(Expr *expr)
{
    if (IsA(expr, CoerceViaIO))
        return strip_relabels(((CoerceViaIO *) expr)->arg);
    return IsA(expr, FuncExpr) && ((FuncExpr *) expr)->funcformat != COERCE_EXPLICIT_CALL &&
                   ((FuncExpr *) expr)->funcformat != COERCE_SQL_SYNTAX
               ? strip_relabels(linitial(((FuncExpr *) expr)->args))
               : NULL;
}

/* A cast to varchar(n) can only cut the end off. */
static bool
is_start_of_subject(Expr *expr)
{
    if (!IsA(expr, FuncExpr))
        return false;

    Oid function = ((FuncExpr *) expr)->funcid;
    Expr *argument = cast_from(expr);

    if (function == F_VARCHARIN && argument != NULL)
        argument = cast_from(argument);
    return (function == F_VARCHARIN || function == F_VARCHAR_VARCHAR_INT4_BOOL) &&
           argument != NULL && is_subject(argument);
}

static Bound
text_bound(const WithConstant *parts)
{
    bool is_whole = is_subject(parts->other);

    if (!parts->compares_bytes || (!is_whole && !is_start_of_subject(parts->other)))
        return (Bound){BOUND_NONE};
    if (parts->function == F_TEXTEQ)
        return (Bound){is_whole ? BOUND_EQUAL : BOUND_PREFIX, text_in(parts->constant)};
    if (parts->function == F_TEXTLIKE && !parts->is_commuted)
        return (Bound){BOUND_PREFIX, start_without(text_in(parts->constant), "%_\\")};
    if (parts->function == F_STARTS_WITH && !parts->is_commuted)
        return (Bound){BOUND_PREFIX, text_in(parts->constant)};
    return (Bound){BOUND_NONE};
}

static bool
is_integer_type(Oid type)
{
    return type == INT2OID || type == INT4OID || type == INT8OID;
}

static bool
is_number_type(Oid type)
{
    return is_integer_type(type) || type == NUMERICOID || type == FLOAT4OID || type == FLOAT8OID;
}

/* Whether this is the subject as a number, rounded no more than a key's number is. */
static bool
is_number_of_subject(Expr *expr)
{
    Oid type = exprType((Node *) expr);
    Expr *argument = cast_from(expr);

    if (!is_number_type(type) || argument == NULL)
        return false;
    if (IsA(expr, CoerceViaIO))
        return is_subject(argument) && !is_number_type(exprType((Node *) argument));
    return list_length(((FuncExpr *) expr)->args) == 1 &&
           (is_integer_type(exprType((Node *) argument)) || type == FLOAT8OID) &&
           is_number_of_subject(argument);
}

static Bound
number_bound(const WithConstant *parts)
{
    if (!OidIsValid(parts->operator) || !is_number_type(parts->constant->consttype) ||
        !is_number_of_subject(parts->other))
        return (Bound){BOUND_NONE};

    const char *symbol = get_opname(parts->operator);
    bool is_less = strcmp(symbol, "<") == 0 || strcmp(symbol, "<=") == 0;
    bool is_greater = strcmp(symbol, ">") == 0 || strcmp(symbol, ">=") == 0;
    Oid output;
    bool is_varlena;

    getTypeOutputInfo(parts->constant->consttype, &output, &is_varlena);

    /* How a float is written depends on a setting. */
    Datum value = parts->constant->constvalue;
    double number = parts->constant->consttype == FLOAT8OID ? DatumGetFloat8(value)
                    : parts->constant->consttype == FLOAT4OID
                        ? DatumGetFloat4(value)
                        : strtod(OidOutputFunctionCall(output, value), NULL);

    if (isnan(number) || (!is_less && !is_greater && strcmp(symbol, "=") != 0))
        return (Bound){BOUND_NONE};
    return (Bound){BOUND_NUMBERS_OR_TEXT,
                   .low = (parts->is_commuted ? is_greater : is_less) ? -INFINITY : number,
                   .high = (parts->is_commuted ? is_less : is_greater) ? INFINITY : number};
}

static Bound
narrower(Bound a, Bound b)
{
    if (a.kind == BOUND_NUMBERS_OR_TEXT && b.kind == BOUND_NUMBERS_OR_TEXT)
        return (Bound){a.kind, .low = Max(a.low, b.low), .high = Min(a.high, b.high)};
    return a.kind == BOUND_NONE || b.kind == BOUND_EQUAL ? b : a;
}

Bound
bound_of_formulas(const List *exprs)
{
    Bound bound = {BOUND_NONE};
    WithConstant parts;

    for (int i = 0; i < list_length(exprs); i++)
        if (take_apart(list_nth(exprs, i), &parts))
            bound = narrower(narrower(bound, text_bound(&parts)), number_bound(&parts));
    return bound;
}

/* The array, if this is the subject's elements as one text. An array literal has no separator. */
static Expr *
joined_array(Expr *expr, const Const **separator)
{
    Expr *array = IsA(expr, CoerceViaIO) ? ((CoerceViaIO *) expr)->arg : NULL;

    *separator = NULL;
    if (IsA(expr, FuncExpr) && ((FuncExpr *) expr)->funcid == F_ARRAY_TO_STRING_ANYARRAY_TEXT)
    {
        *separator = lsecond(((FuncExpr *) expr)->args);
        if (IsA(*separator, Const) && !(*separator)->constisnull)
            array = linitial(((FuncExpr *) expr)->args);
    }
    return array != NULL && is_subject(strip_array_casts(array, true)) ? array : NULL;
}

static List *
first_element_of_literal(Slice literal)
{
    StringInfoData element;
    bool is_quoted = false;

    initStringInfo(&element);
    for (size_t i = 1; i < literal.size; i++)
    {
        char character = literal.data[i];

        if (!is_quoted && (character == ',' || character == '}'))
            break;
        if (character == '"')
            is_quoted = !is_quoted;
        else if (character != '\\' || ++i < literal.size)
            appendStringInfoChar(&element, literal.data[i]);
    }
    return list_make1(cstring_to_text_with_len(element.data, element.len));
}

/* The first element ends where a separator follows, or with the text. */
static List *
possible_first_elements(Slice joined, Slice separator)
{
    List *elements = NIL;

    if (joined.size > MAX_JOINED_SIZE)
        return NIL;
    for (size_t size = 0; size < joined.size; size += pg_mblen(joined.data + size))
        if (slice_starts_with(slice_from(joined, size), separator))
            elements = lappend(elements, cstring_to_text_with_len(joined.data, (int) size));
    return lappend(elements, cstring_to_text_with_len(joined.data, (int) joined.size));
}

/* The output function of xml drops a line feed at the start of a value. */
static List *
with_line_feeds(List *elements)
{
    for (int i = 0, count = list_length(elements); i < count; i++)
        elements = lappend(
            elements, cstring_to_text(psprintf("\n%s", text_to_cstring(list_nth(elements, i)))));
    return elements;
}

/* The longest run of a pattern that must lie within one element. */
static Slice
longest_piece(Slice pattern, const char *between_elements)
{
    const char *stops = psprintf("%%_\\%s", between_elements);
    Slice longest = EMPTY_SLICE;

    while (pattern.size > 0)
    {
        Slice piece = start_without(pattern, stops);

        if (piece.size > longest.size)
            longest = piece;
        pattern = slice_from(pattern, Min(piece.size + 1, pattern.size));
    }
    return longest;
}

/* The same LIKE, of one element and one piece of the pattern. */
static Expr *
like_for_element(const OpExpr *like, const WithConstant *parts)
{
    FuncExpr *folding = NULL;
    Expr *joined = parts->other;
    const Const *separator;

    if (IsA(joined, FuncExpr) && (((FuncExpr *) joined)->funcid == F_LOWER_TEXT ||
                                  ((FuncExpr *) joined)->funcid == F_UPPER_TEXT))
    {
        folding = copyObject((FuncExpr *) joined);
        joined = strip_relabels(linitial(folding->args));
    }
    if (joined_array(joined, &separator) == NULL)
        return NULL;

    const char *between =
        separator ? TextDatumGetCString(separator->constvalue) : ARRAY_PUNCTUATION;
    Slice piece = longest_piece(text_in(parts->constant), between);

    if (piece.size == 0 ||
        (separator && (*between == '\0' || strspn(between, PLAIN_SEPARATORS) < strlen(between))))
        return NULL;

    OpExpr *copy = copyObject(unconstify(OpExpr *, like));
    Const *pattern = lsecond(copy->args);
    Expr *element = formula_parameter(SUBJECT_PARAMETER, (Expr *) pattern);

    pattern->constvalue = CStringGetTextDatum(psprintf("%%%.*s%%", (int) piece.size, piece.data));
    if (folding != NULL)
        folding->args = list_make1(element);
    copy->args = list_make2(folding != NULL ? (Expr *) folding : element, pattern);
    return (Expr *) copy;
}

ElementShape
shape_of_array_formula(Expr *expr)
{
    const Const *separator;
    WithConstant parts;

    if (IsA(expr, ScalarArrayOpExpr))
    {
        const ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) expr;

        return (ElementShape){any->useOr && IsA(linitial(any->args), Const) &&
                              is_subject(strip_array_casts(lsecond(any->args), false))};
    }
    if (!IsA(expr, OpExpr) || !take_apart(expr, &parts) || !parts.compares_bytes)
        return (ElementShape){0};

    Expr *array = parts.function == F_TEXTEQ ? joined_array(parts.other, &separator) : NULL;

    if (array != NULL)
    {
        List *values = separator
                           ? possible_first_elements(text_in(parts.constant), text_in(separator))
                           : first_element_of_literal(text_in(parts.constant));

        return (ElementShape){
            .values = exprType((Node *) array) == XMLARRAYOID ? with_line_feeds(values) : values};
    }
    if ((parts.function == F_TEXTLIKE || parts.function == F_TEXTICLIKE) && !parts.is_commuted)
        return (ElementShape){.formula = like_for_element((OpExpr *) expr, &parts)};
    return (ElementShape){0};
}
