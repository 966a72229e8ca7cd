/*
 * Conditions, and their translation into probes.
 *
 * A condition is a tree of ANDs and ORs, each of whose leaves says something of one path, such as
 * "it has a result with this text". recognize.c builds it from SQL clauses. Its paths and values
 * are "inputs": expressions that may not be known until the scan starts.
 *
 * condition_probe() compiles the paths, and asks xpath/probe.c what a document must then contain.
 * The planner calls it with only the constants known, for an estimate. The executor calls it with
 * all inputs known, for a search. A probe may let through too much, but never too little.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "scan/condition.h"
#include "serve/encoding.h"

/* The length that the planner assumes for any array that it cannot see. */
#define ASSUMED_ARRAY_LENGTH 10

#define SAMPLED_VALUES 32

/* A position in the two lists from which a condition is restored. */
typedef struct ShapeReader
{
    const List *shape;
    const List *exprs;
    int next_number;
    int next_expr;
} ShapeReader;

static Input
input_of(Expr *expr)
{
    if (expr == NULL || !IsA(expr, Const))
        return (Input){.expr = expr};
    return (Input){expr, true, ((Const *) expr)->constisnull, ((Const *) expr)->constvalue};
}

Condition *
condition_leaf(ConditionKind kind, Expr *path, Expr *namespaces, Expr *variables, Expr *value)
{
    Assert(kind != CONDITION_AND && kind != CONDITION_OR);
    Assert(path != NULL && namespaces != NULL);
    Assert(condition_has_value(kind) == (value != NULL));

    Condition *leaf = palloc0(sizeof(Condition));

    leaf->kind = kind;
    leaf->dialect = variables != NULL ? DIALECT_STANDARD : DIALECT_BUILTIN;
    leaf->path = input_of(path);
    leaf->namespaces = input_of(namespaces);
    leaf->variables = input_of(variables);
    leaf->value = input_of(value);
    return leaf;
}

Condition *
condition_combine(ConditionKind kind, List *operands)
{
    Assert(kind == CONDITION_AND || kind == CONDITION_OR);
    if (list_length(operands) <= 1)
        return operands == NIL ? NULL : linitial(operands);

    Condition *condition = palloc0(sizeof(Condition));

    condition->kind = kind;
    condition->operands = operands;
    return condition;
}

List *
condition_leaves(Condition *condition)
{
    List *leaves = NIL;
    ListCell *cell;

    check_stack_depth();
    if (condition->operands == NIL)
        return list_make1(condition);
    foreach (cell, condition->operands)
        leaves = list_concat(leaves, condition_leaves(lfirst(cell)));
    return leaves;
}

/* The order is that of the plan's custom_exprs, and read_condition() relies on it. */
List *
condition_inputs(Condition *condition)
{
    List *leaves = condition_leaves(condition);
    List *inputs = NIL;
    ListCell *cell;

    foreach (cell, leaves)
    {
        Condition *leaf = lfirst(cell);

        inputs = lappend(lappend(inputs, &leaf->path), &leaf->namespaces);
        if (leaf->dialect == DIALECT_STANDARD)
            inputs = lappend(inputs, &leaf->variables);
        if (condition_has_value(leaf->kind))
            inputs = lappend(inputs, &leaf->value);
    }
    return inputs;
}

/*
 * A plan is copied and sent to workers, so it can hold only nodes that the server knows. The shape
 * has three integers for each condition, in preorder: its kind, its dialect and its operand count.
 */
List *
condition_shape(const Condition *condition)
{
    List *shape =
        list_make3_int(condition->kind, condition->dialect, list_length(condition->operands));
    ListCell *cell;

    check_stack_depth();
    foreach (cell, condition->operands)
        shape = list_concat(shape, condition_shape(lfirst(cell)));
    return shape;
}

static Condition *
read_condition(ShapeReader *reader)
{
    ConditionKind kind = list_nth_int(reader->shape, reader->next_number++);
    Dialect dialect = list_nth_int(reader->shape, reader->next_number++);
    int count = list_nth_int(reader->shape, reader->next_number++);
    List *operands = NIL;

    check_stack_depth();
    for (int i = 0; i < count; i++)
        operands = lappend(operands, read_condition(reader));
    if (operands != NIL)
        return condition_combine(kind, operands);

    Expr *path = list_nth(reader->exprs, reader->next_expr++);
    Expr *namespaces = list_nth(reader->exprs, reader->next_expr++);
    Expr *variables =
        dialect == DIALECT_STANDARD ? list_nth(reader->exprs, reader->next_expr++) : NULL;
    Expr *value = condition_has_value(kind) ? list_nth(reader->exprs, reader->next_expr++) : NULL;

    return condition_leaf(kind, path, namespaces, variables, value);
}

Condition *
condition_restore(const List *shape, const List *exprs)
{
    ShapeReader reader = {.shape = shape, .exprs = exprs};
    Condition *condition = read_condition(&reader);

    Assert(reader.next_number == list_length(shape) && reader.next_expr == list_length(exprs));
    return condition;
}

static bool
path_is_known(const Condition *leaf)
{
    return leaf->path.is_known && leaf->namespaces.is_known &&
           (leaf->dialect == DIALECT_BUILTIN || leaf->variables.is_known);
}

static bool
path_is_null(const Condition *leaf)
{
    return leaf->path.is_null || leaf->namespaces.is_null || leaf->variables.is_null;
}

const XPath *
condition_path(Condition *leaf)
{
    Assert(leaf->operands == NIL);
    if (!path_is_known(leaf) || path_is_null(leaf))
        return NULL;
    if (leaf->dialect == DIALECT_STANDARD)
    {
        QueryArguments arguments = {leaf->path.datum, leaf->namespaces.datum,
                                    leaf->variables.datum};
        const QueryPath *query =
            query_path_if_valid(&leaf->standard_path, GetMemoryChunkContext(leaf), arguments);

        return query != NULL ? query->path : NULL;
    }
    if (leaf->builtin_path.memory == NULL)
        path_cache_init(&leaf->builtin_path, GetMemoryChunkContext(leaf));
    path_cache_fill(&leaf->builtin_path, DatumGetTextPP(leaf->path.datum),
                    DatumGetArrayTypeP(leaf->namespaces.datum));
    return leaf->builtin_path.path;
}

/*
 * Any probe is right for a condition that no row meets, so this asks for one arbitrary key. The
 * search still returns the rows that the store does not hold and the built-in may read.
 */
static Probe *
nothing_probe(void)
{
    Probe *probe = palloc0(sizeof(Probe));

    probe->kind = PROBE_KEYS;
    probe->label = "false";
    return probe;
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

/*
 * For a result that SQL compares with this text. Where the text does not tell the string value, the
 * probe asks only that the path has a result.
 */
static Probe *
value_probe(const XPath *path, Dialect dialect, Datum datum)
{
    const text *value = DatumGetTextPP(datum);
    Slice written = slice_of_varlena(value);

    if (dialect == DIALECT_STANDARD)
        return has_one_reading(written) ? xpath_probe(path, GOAL_VALUE, utf8_of_text(value))
                                        : xpath_probe(path, GOAL_ANY_RESULT, EMPTY_SLICE);

    /* Only markup has a bare '<', and markup is not the node's string value. */
    if (memchr(written.data, '<', written.size) != NULL)
        return xpath_probe(path, GOAL_ANY_RESULT, EMPTY_SLICE);
    return xpath_probe(path, GOAL_VALUE, unescape(written));
}

/* The AND or the OR of the probes. An empty AND rules out nothing, and an empty OR everything. */
static Probe *
fold_probes(const List *probes, bool needs_all)
{
    if (probes == NIL)
        return needs_all ? NULL : nothing_probe();

    Probe *probe = linitial(probes);

    for (int i = 1; i < list_length(probes); i++)
        probe = (needs_all ? probe_and : probe_or)(probe, list_nth(probes, i));
    return probe;
}

/* Of a list, from the probes of some of its values. An AND may leave out what it likes. */
static Probe *
fold_sample(const List *probes, bool needs_all, int sampled, int count)
{
    Probe *probe = fold_probes(probes, needs_all);

    if (probe != NULL && probe->kind == PROBE_OR && !needs_all && sampled < count)
        probe->unlisted = (double) list_length(probe->operands) * (count - sampled) / sampled;
    return probe;
}

/* A NULL equals nothing, so it needs no probe. */
static Probe *
array_probe(const XPath *path, const Condition *leaf, const ConditionProbe *outcome)
{
    ArrayType *array = DatumGetArrayTypeP(leaf->value.datum);
    bool needs_all = leaf->kind == CONDITION_ALL_VALUES;
    List *probes = NIL;
    Datum *values;
    bool *nulls;
    int count;

    deconstruct_array(array, ARR_ELEMTYPE(array), -1, false, TYPALIGN_INT, &values, &nulls, &count);
    if (count > outcome->max_values && !needs_all)
        return NULL;

    int sampled = outcome->is_estimate || needs_all ? Min(count, SAMPLED_VALUES) : count;

    for (int i = 0; i < sampled; i++)
    {
        int at = (int) ((int64) i * count / sampled);

        CHECK_FOR_INTERRUPTS();
        if (!nulls[at])
            probes = lappend(probes, value_probe(path, leaf->dialect, values[at]));
    }
    return fold_sample(probes, needs_all, sampled, count);
}

/* For estimates: as many probes as there will probably be values. */
static Probe *
unknown_value_probe(const XPath *path, const Condition *leaf)
{
    Assert(condition_has_value(leaf->kind) && !leaf->value.is_known);

    const Expr *expr = leaf->value.expr;
    List *probes = NIL;
    int count = 1;

    if (leaf->kind == CONDITION_ANY_VALUE)
        count = IsA(expr, ArrayExpr) ? list_length(((const ArrayExpr *) expr)->elements)
                                     : ASSUMED_ARRAY_LENGTH;
    for (int i = 0; i < Min(count, SAMPLED_VALUES); i++)
        probes = lappend(probes, xpath_probe(path, GOAL_SOME_VALUE, EMPTY_SLICE));
    return fold_sample(probes, leaf->kind == CONDITION_ALL_VALUES, list_length(probes), count);
}

/*
 * Returns NULL if the leaf rules nothing out, and notes in the outcome what else the caller needs.
 */
static Probe *
leaf_probe(Condition *leaf, ConditionProbe *outcome)
{
    const XPath *path = condition_path(leaf);

    outcome->has_standard_path |= leaf->dialect == DIALECT_STANDARD;
    if (path_is_null(leaf))
        return nothing_probe();
    if (path == NULL)
    {
        if (path_is_known(leaf))
            outcome->refusal = leaf->dialect == DIALECT_BUILTIN
                                   ? leaf->builtin_path.refusal
                                   : "the path, its namespaces or its variables are not valid";
        else
            outcome->has_unknown_path = true;
        return NULL;
    }
    if (leaf->kind == CONDITION_EXISTS)
        return xpath_probe(path, GOAL_ANY_RESULT, EMPTY_SLICE);
    if (leaf->kind == CONDITION_TRUE)
        return xpath_probe(path, GOAL_TRUE, EMPTY_SLICE);
    if (!leaf->value.is_known)
        return outcome->is_estimate ? unknown_value_probe(path, leaf) : NULL;
    if (leaf->value.is_null)
        return nothing_probe();
    if (leaf->kind == CONDITION_VALUE)
        return value_probe(path, leaf->dialect, leaf->value.datum);
    return array_probe(path, leaf, outcome);
}

static Probe *
probe_of(Condition *condition, ConditionProbe *outcome)
{
    List *probes = NIL;
    ListCell *cell;

    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (condition->operands == NIL)
        return leaf_probe(condition, outcome);
    foreach (cell, condition->operands)
        probes = lappend(probes, probe_of(lfirst(cell), outcome));
    return fold_probes(probes, condition->kind == CONDITION_AND);
}

ConditionProbe
condition_probe(Condition *condition, int max_values)
{
    ConditionProbe outcome = {.max_values = max_values};

    outcome.probe = probe_of(condition, &outcome);
    return outcome;
}

ConditionProbe
condition_estimated_probe(Condition *condition)
{
    ConditionProbe outcome = {.is_estimate = true, .max_values = ALL_VALUES};

    outcome.probe = probe_of(condition, &outcome);
    return outcome;
}
