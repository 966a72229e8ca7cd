/*
 * SQL does not see a node's string value, but what a function makes of it: xpath() escapes it, and
 * gives markup for an element. So a constant is unescaped before it is looked up, and a value of
 * the index is written as the function would write it before a formula is tried on it.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/float.h"

#include "scan/goals.h"
#include "scan/shapes.h"
#include "scan/trial.h"
#include "serve/encoding.h"
#include "tree/serialize.h"

typedef struct FormulaGoal
{
    Goal goal;
    Reader reader;
    Trial *trial;
    bool wants_array; /* of one element */
} FormulaGoal;

static Goal
goal_for(const Condition *leaf)
{
    return (Goal){.sees_markup = leaf->reader == READER_XPATH, .conversion = leaf->conversion};
}

static Probe *
probe_for(PathFrom from, Goal goal)
{
    return goal_probe(from, memcpy(palloc(sizeof(Goal)), &goal, sizeof(Goal)));
}

/* Undoes what xpath() does to a string, or to a text or attribute node. */
static Slice
unescape(Slice escaped)
{
    static const struct
    {
        const char *reference;
        char character;
    } escapes[] = {{"&amp;", '&'}, {"&lt;", '<'}, {"&gt;", '>'}, {"&#x0d;", '\r'}};
    char *plain = palloc(escaped.size + 1);
    size_t size = 0;

    for (size_t at = 0; at < escaped.size; at++, size++)
    {
        plain[size] = escaped.data[at];
        if (plain[size] != '&')
            continue;
        for (size_t i = 0; i < lengthof(escapes); i++)
        {
            Slice reference = slice_of(escapes[i].reference);

            if (slice_starts_with(slice_from(escaped, at), reference))
            {
                plain[size] = escapes[i].character;
                at += reference.size - 1;
                break;
            }
        }
    }
    return (Slice){plain, size};
}

/* Whether this is the server's spelling of exactly one UTF-8 string. */
static bool
has_one_reading(Slice value)
{
    int encoding = GetDatabaseEncoding();

    /* The other multibyte encodings write some distinct characters alike. */
    if (encoding != PG_UTF8 && pg_encoding_max_length(encoding) > 1 &&
        (size_t) pg_mbstrlen_with_len(value.data, (int) value.size) != value.size)
        return false;
    return converts_to_utf8(value);
}

/* As much of the text as is the same in SQL and in the document. */
static Slice
start_in_common(Slice text, Reader reader)
{
    size_t size = 0;

    while (size < text.size &&
           !(GetDatabaseEncoding() != PG_UTF8 && IS_HIGHBIT_SET(text.data[size])) &&
           !(reader == READER_XPATH && (text.data[size] == '&' || text.data[size] == '<')))
        size++;
    return (Slice){text.data, size};
}

/* The built-ins hand on UTF-8 whatever the server's encoding, and our own functions convert it. */
static Bound
bound_on_string_value(Bound written, Reader reader)
{
    if (written.kind == BOUND_PREFIX)
    {
        written.text = start_in_common(written.text, reader);
        return written.text.size > 0 ? written : (Bound){BOUND_NONE};
    }
    if (written.kind != BOUND_EQUAL || reader == READER_XMLTABLE || reader == READER_XML2)
        return written;
    if (reader == READER_OWN)
        return has_one_reading(written.text)
                   ? (Bound){BOUND_EQUAL, utf8_of_text(cstring_to_text_with_len(
                                              written.text.data, (int) written.text.size))}
                   : (Bound){BOUND_NONE};

    /* Only markup has a bare '<', and markup is not the node's string value. */
    return memchr(written.text.data, '<', written.text.size) == NULL
               ? (Bound){BOUND_EQUAL, unescape(written.text)}
               : (Bound){BOUND_NONE};
}

/* XMLTABLE writes a boolean as the column's type wants it, so nothing is known of that. */
static bool
result_is_predictable(PathFrom from, const Condition *leaf)
{
    return leaf->reader != READER_XMLTABLE || xpath_type(from.path) != VALUE_BOOLEAN;
}

Probe *
value_probe(PathFrom from, const Condition *leaf, const text *value)
{
    Goal goal = goal_for(leaf);

    goal.bound = bound_on_string_value((Bound){BOUND_EQUAL, slice_of_varlena(value)}, leaf->reader);
    return result_is_predictable(from, leaf) ? probe_for(from, goal) : NULL;
}

Probe *
guessed_probe(PathFrom from, const Condition *leaf, Guess guess)
{
    Goal goal = goal_for(leaf);

    goal.guess = guess;
    return probe_for(from, goal);
}

static Slice
number_as_written(Reader reader, double number)
{
    Arena arena;

    if (reader == READER_XPATH)
        return slice_of(float8out_internal(number));
    arena_init(&arena, CurrentMemoryContext);
    return number_to_string(number, reader == READER_OWN ? DIALECT_STANDARD : DIALECT_BUILTIN,
                            &arena);
}

static NullableDatum
result_as_written(Reader reader, const XPathValue *result)
{
    if (reader == READER_XML2 && result->type == VALUE_NUMBER)
        return (NullableDatum){Float4GetDatum((float4) result->number), isnan(result->number)};

    Slice string = result->type == VALUE_STRING   ? result->string
                   : result->type == VALUE_NUMBER ? number_as_written(reader, result->number)
                                                  : slice_of(result->boolean ? "true" : "false");

    if (reader == READER_XPATH)
    {
        StringInfoData escaped;

        initStringInfo(&escaped);
        append_escaped(&escaped, string);
        string = (Slice){escaped.data, escaped.len};
    }
    return (NullableDatum){
        PointerGetDatum(cstring_to_text_with_len(string.data, (int) string.size))};
}

static bool
result_passes(void *arg, const XPathValue *result)
{
    const FormulaGoal *own = arg;

    if (result->type == VALUE_STRING && GetDatabaseEncoding() != PG_UTF8 &&
        start_in_common(result->string, READER_OWN).size < result->string.size)
        return true;

    MemoryContext caller = MemoryContextSwitchTo(trial_memory(own->trial));
    NullableDatum subject = result_as_written(own->reader, result);

    if (own->wants_array)
        subject.value =
            PointerGetDatum(construct_array(&subject.value, 1, XMLOID, -1, false, TYPALIGN_INT));
    MemoryContextSwitchTo(caller);
    return trial_passes(own->trial, subject);
}

static Probe *
trial_probe(PathFrom from, const Condition *leaf, Trial *trial, Bound bound, bool wants_array)
{
    FormulaGoal *own = palloc(sizeof(FormulaGoal));

    *own = (FormulaGoal){goal_for(leaf), leaf->reader, trial, wants_array};
    own->goal.bound = bound_on_string_value(bound, leaf->reader);
    own->goal.passes = result_passes;
    own->goal.arg = own;
    return goal_probe(from, &own->goal);
}

/* The formula fails on an empty array. */
static Probe *
array_formula_probe(PathFrom from, const Condition *leaf, Trial *trial, Expr *formula)
{
    ElementShape shape = shape_of_array_formula(formula);

    if (shape.tries_each || shape.formula != NULL)
        return trial_probe(from, leaf,
                           shape.tries_each ? trial : trial_begin(list_make1(shape.formula)),
                           (Bound){BOUND_NONE}, shape.tries_each);
    if (shape.values == NIL)
        return result_probe(from, NULL);

    Probe *probe = value_probe(from, leaf, linitial(shape.values));

    for (int i = 1; i < list_length(shape.values); i++)
        probe = probe_or(probe, value_probe(from, leaf, list_nth(shape.values, i)));
    return probe;
}

/* The index cannot list the rows that lack a node, so the formulas must fail on those. */
Probe *
formula_probe(PathFrom from, const Condition *leaf, bool *fails_on_null)
{
    List *exprs = NIL;

    for (int i = 0; i < list_length(leaf->formulas); i++)
    {
        Expr *folded = fold_formula(list_nth(leaf->formulas, i));

        if (folded == NULL)
            return NULL;
        exprs = lappend(exprs, folded);
    }

    Trial *trial = trial_begin(exprs);

    *fails_on_null = !trial_passes(trial, (NullableDatum){.isnull = true});
    if (!*fails_on_null || !result_is_predictable(from, leaf))
        return NULL;
    if (leaf->kind == CONDITION_FORMULA)
        return trial_probe(from, leaf, trial, bound_of_formulas(exprs), false);
    if (trial_subject_type(trial) == XMLARRAYOID &&
        trial_passes(trial, (NullableDatum){PointerGetDatum(construct_empty_array(XMLOID))}))
        return NULL;
    if (leaf->kind == CONDITION_NODE_FORMULA)
        return leaf->conversion == VALUE_NODES ? result_probe(from, NULL) : NULL;
    return array_formula_probe(from, leaf, trial, linitial(exprs));
}
