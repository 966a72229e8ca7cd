/*
 * Compiles a condition's paths, and asks xpath/probe.c what a document must then contain. The
 * planner does so with only the constants known, for an estimate. The executor does so with all
 * inputs known, for a search. A probe may let through too much, but never too little.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "format/words.h"
#include "pattern/twig.h"
#include "scan/goals.h"
#include "scan/request.h"
#include "serve/context_argument.h"
#include "serve/encoding.h"

/* The length that the planner assumes for any array that it cannot see. */
#define ASSUMED_ARRAY_LENGTH 10

#define SAMPLED_VALUES 32

#define INVALID_ARGUMENTS "the path, its namespaces or its variables are not valid"

static Probe *probe_of(Condition *condition, const Location *context, Request *request);

static bool
path_is_known(const Condition *leaf)
{
    return leaf->path.is_known && leaf->namespaces.is_known &&
           (leaf->variables.expr == NULL || leaf->variables.is_known);
}

static bool
path_is_null(const Condition *leaf)
{
    return leaf->path.is_null || leaf->namespaces.is_null || leaf->variables.is_null;
}

const XPath *
condition_path(Condition *leaf)
{
    if (!path_is_known(leaf) || path_is_null(leaf) || leaf->kind >= CONDITION_PATTERN)
        return NULL;
    if (leaf->reader == READER_OWN)
    {
        QueryArguments arguments = {leaf->path.datum, leaf->namespaces.datum,
                                    leaf->variables.expr ? leaf->variables.datum : no_variables()};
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
array_probe(PathFrom from, const Condition *leaf, const Request *request)
{
    ArrayType *array = DatumGetArrayTypeP(leaf->value.datum);
    bool needs_all = leaf->kind == CONDITION_ALL_VALUES;
    List *probes = NIL;
    Datum *values;
    bool *nulls;
    int count;

    deconstruct_array(array, ARR_ELEMTYPE(array), -1, false, TYPALIGN_INT, &values, &nulls, &count);
    if (count > request->max_values && !needs_all)
        return NULL;

    int sampled = request->is_estimate || needs_all ? Min(count, SAMPLED_VALUES) : count;

    for (int i = 0; i < sampled; i++)
    {
        int at = (int) ((int64) i * count / sampled);

        CHECK_FOR_INTERRUPTS();
        if (!nulls[at])
            probes = lappend(probes, value_probe(from, leaf, DatumGetTextPP(values[at])));
    }
    return fold_sample(probes, needs_all, sampled, count);
}

/* For estimates: as many probes as there will probably be values. */
static Probe *
unknown_value_probe(PathFrom from, const Condition *leaf)
{
    const Expr *expr = leaf->value.expr;
    List *probes = NIL;
    int count = 1;

    if (leaf->kind == CONDITION_ANY_VALUE)
        count = IsA(expr, ArrayExpr) ? list_length(((const ArrayExpr *) expr)->elements)
                                     : ASSUMED_ARRAY_LENGTH;
    for (int i = 0; i < Min(count, SAMPLED_VALUES); i++)
        probes = lappend(probes, guessed_probe(from, leaf, GUESS_ONE_VALUE));
    return fold_sample(probes, leaf->kind == CONDITION_ALL_VALUES, list_length(probes), count);
}

/* Whether the words are in text or in attributes is known only if the path says so. */
static Probe *
words_probe(PathFrom from, const text *words, Request *request)
{
    const Location *end;
    Probe *probe = result_probe(from, &end);
    bool has_word = false;

    if (xpath_type(from.path) != VALUE_NODES || !converts_to_utf8(slice_of_varlena(words)))
    {
        request->refusal = INVALID_ARGUMENTS;
        return NULL;
    }
    for (Slice rest = utf8_of_text(words), word; next_word(&rest, &word); has_word = true)
    {
        Probe *in_text = word_probe(word, PLACE_TEXT_WORDS);
        Probe *in_attribute = word_probe(word, PLACE_ATTRIBUTE_WORDS);

        CHECK_FOR_INTERRUPTS();
        probe = probe_and(probe, end->kind == AT_ANY_NODE    ? probe_or(in_text, in_attribute)
                                 : end->kind == AT_ATTRIBUTE ? in_attribute
                                                             : in_text);
    }
    return has_word ? probe : nothing_probe();
}

static Probe *
graph_probe(const ContextGraph *graph)
{
    Probe *probe = NULL;

    for (int i = 0; i < graph->node_count; i++)
    {
        const ContextNode *node = &graph->nodes[i];

        probe = probe_and(probe, node->is_word ? word_probe(node->word, PLACE_TEXT_WORDS)
                                               : location_probe(location_after(
                                                     document_location(),
                                                     make_step(AXIS_DESCENDANT, node->test))));
    }
    return probe;
}

/* Whatever matches a pattern in order is also found by it as a path. */
static Probe *
pattern_probe(const Condition *leaf, Request *request)
{
    ArrayType *namespaces = DatumGetArrayTypeP(leaf->namespaces.datum);
    struct varlena *query = PG_DETOAST_DATUM(leaf->path.datum);
    XPathOptions options = {.dialect = DIALECT_STANDARD};
    const ContextSearch *search = NULL;
    List *steps = NIL;

    if (is_namespace_argument(namespaces))
    {
        read_namespace_argument(namespaces, &options);
        if (leaf->kind != CONDITION_PATTERN)
            search =
                context_argument_if_valid(query, leaf->kind == CONDITION_CONTEXT_QUERY, &options);
        else if (converts_to_utf8(slice_of_varlena(query)))
            steps = parse_twig(utf8_of_text(query), &options, &(XPathError){0});
    }
    if (search != NULL)
        return graph_probe(&search->graph);
    if (steps == NIL)
    {
        request->refusal = INVALID_ARGUMENTS;
        return NULL;
    }

    XPath path = {DIALECT_STANDARD, make_path(make_term(TERM_ROOT, VALUE_NODES, NIL), steps)};

    return result_probe((PathFrom){&path, document_location()}, NULL);
}

static Probe *
exists_probe(PathFrom from, Condition *leaf, Request *request)
{
    if (leaf->conversion != VALUE_NODES)
        return NULL;

    const Location *row;
    Probe *probe = result_probe(from, &row);

    return leaf->operands != NIL
               ? probe_and(probe, probe_of(linitial(leaf->operands), row, request))
               : probe;
}

static bool
formulas_are_known(const Condition *leaf)
{
    for (int i = 0; i < list_length(leaf->formulas); i++)
    {
        const List *inputs = ((const Formula *) list_nth(leaf->formulas, i))->inputs;

        for (int j = 0; j < list_length(inputs); j++)
            if (!((const Input *) list_nth(inputs, j))->is_known)
                return false;
    }
    return true;
}

/* A guard may keep a row from the call, and give NULL. XMLTABLE has no rows then. */
static Probe *
formulas_probe(PathFrom from, const Condition *leaf, Request *request)
{
    bool fails_on_null = false;
    Probe *probe = NULL;

    if (formulas_are_known(leaf))
        probe = formula_probe(from, leaf, &fails_on_null);
    else if (request->is_estimate)
        probe = guessed_probe(from, leaf,
                              leaf->kind == CONDITION_NODE_FORMULA ? GUESS_NOTHING : GUESS_A_TEST);
    request->may_avoid_call |= !fails_on_null && leaf->reader != READER_XMLTABLE;
    return probe;
}

static Probe *
path_probe(PathFrom from, Condition *leaf, Request *request)
{
    if (leaf->kind == CONDITION_EXISTS)
        return exists_probe(from, leaf, request);
    if (leaf->kind == CONDITION_TRUE)
        return truth_probe(from);
    if (leaf->formulas != NIL)
        return formulas_probe(from, leaf, request);
    if (!leaf->value.is_known && leaf->kind == CONDITION_WORDS)
    {
        request->has_unknown_path = true;
        return NULL;
    }
    if (!leaf->value.is_known)
        return request->is_estimate ? unknown_value_probe(from, leaf) : NULL;
    if (leaf->value.is_null)
        return nothing_probe();
    if (leaf->kind == CONDITION_WORDS)
        return words_probe(from, DatumGetTextPP(leaf->value.datum), request);
    if (leaf->kind == CONDITION_VALUE)
        return value_probe(from, leaf, DatumGetTextPP(leaf->value.datum));
    return array_probe(from, leaf, request);
}

/*
 * Returns NULL if the leaf rules nothing out, and notes in the request what else the caller needs.
 * A NULL path gives NULL, which a formula may let pass, and makes XMLTABLE fail.
 */
static Probe *
leaf_probe(Condition *leaf, const Location *context, Request *request)
{
    request->keys.readers |= (int) leaf->reader;
    request->keys.seeks_only |= leaf->is_guarded;
    request->may_avoid_call |=
        leaf->formulas != NIL && (path_is_null(leaf) || !path_is_known(leaf));
    if (path_is_null(leaf))
        return leaf->formulas != NIL || leaf->reader == READER_XMLTABLE ? NULL : nothing_probe();
    if (!path_is_known(leaf))
    {
        request->has_unknown_path = true;
        return NULL;
    }
    if (leaf->kind >= CONDITION_PATTERN)
        return pattern_probe(leaf, request);

    const XPath *path = condition_path(leaf);

    if (path == NULL)
    {
        request->refusal =
            leaf->reader == READER_OWN ? INVALID_ARGUMENTS : leaf->builtin_path.refusal;
        return NULL;
    }
    return path_probe((PathFrom){path, leaf->reader == READER_XML2       ? root_element_location()
                                       : leaf->reader == READER_XMLTABLE ? context
                                                                         : document_location()},
                      leaf, request);
}

static Probe *
probe_of(Condition *condition, const Location *context, Request *request)
{
    List *probes = NIL;

    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (condition->kind != CONDITION_AND && condition->kind != CONDITION_OR)
        return leaf_probe(condition, context, request);
    for (int i = 0; i < list_length(condition->operands); i++)
        probes = lappend(probes, probe_of(list_nth(condition->operands, i), context, request));
    return fold_probes(probes, condition->kind == CONDITION_AND);
}

/* Whether it holds only where a call of xpath() or XMLTABLE has succeeded, if none is avoided. */
static bool
needs_builtin_reader(const Condition *condition)
{
    bool needs_all = condition->kind == CONDITION_OR;

    check_stack_depth();
    if (condition->kind != CONDITION_AND && !needs_all)
        return condition->reader == READER_XPATH || condition->reader == READER_XMLTABLE;
    for (int i = 0; i < list_length(condition->operands); i++)
        if (needs_builtin_reader(list_nth(condition->operands, i)) != needs_all)
            return !needs_all;
    return needs_all;
}

static Request
make_request(Condition *condition, Request request)
{
    Probe *probe = probe_of(condition, document_location(), &request);

    /* Otherwise the scan would pass over the values on which the call can only fail. */
    if (probe == NULL && request.may_avoid_call && !request.is_estimate && request.refusal == NULL)
        request.refusal = "the conditions can hold for a row that lacks the node";
    if (!request.may_avoid_call && needs_builtin_reader(condition))
        request.keys.readers |= NEEDS_BUILTIN_READER;
    request.keys.probe = probe;
    return request;
}

Request
request_for_search(Condition *condition, int max_values)
{
    return make_request(condition, (Request){.max_values = max_values});
}

Request
request_for_estimate(Condition *condition)
{
    return make_request(condition, (Request){.is_estimate = true, .max_values = ALL_VALUES});
}
