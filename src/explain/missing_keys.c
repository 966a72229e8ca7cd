/*
 * Compares the keys that an index has for a probe with those that a full index would have. Where
 * they differ, it works out the entries of index_paths, or the option words, that are needed.
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "explain/missing_keys.h"
#include "serve/encoding.h"
#include "xpath/scanner.h"

bool
probe_looks_at_value(const Probe *probe)
{
    check_stack_depth();
    if (probe == NULL || probe_is_leaf(probe))
        return probe != NULL && (probe->kind != PROBE_NODE || !filter_is_open(&probe->filter));
    for (int i = 0; i < list_length(probe->operands); i++)
        if (probe_looks_at_value(list_nth(probe->operands, i)))
            return true;
    return false;
}

StoreSettings
settings_of_ordinary_index(Oid index, int column)
{
    List *options = untransformRelOptions(get_attoptions(index, (int16) column));
    StoreSettings settings = {0};

    for (int i = 0; i < list_length(options); i++)
    {
        DefElem *option = list_nth(options, i);

        if (strcmp(option->defname, "words") == 0)
            (void) parse_bool(defGetString(option), &settings.words);
        else if (strcmp(option->defname, "index_paths") == 0)
            settings.paths = defGetString(option);
        else if (strcmp(option->defname, "namespaces") == 0)
            settings.namespaces = defGetString(option);
    }
    return make_settings(settings.words, settings.paths, settings.namespaces);
}

/* A test of local-name() may ask for any text, and a name may not exist in the server's encoding.
 */
static const char *
listed_name(const Location *location)
{
    const NodeTest *test = sole_name(location);
    QualifiedName name = {EMPTY_SLICE, EMPTY_SLICE};
    XPathError error;
    Scanner scanner;

    if (test == NULL)
        return "*";

    const char *text = message_of_utf8(slice_copy_terminated(test->local).data);

    scanner_init(&scanner, slice_of(text), &error);
    return take_name(&scanner, &name) && slice_equal(name.local, test->local) ? text : "*";
}

/* It starts with "//" at the first place, going up, where the parent is not known. */
static const char *
listed_path(const Location *location)
{
    const char *path = "";

    for (int steps = 1; location->kind != AT_DOCUMENT; steps++, location = location->above)
    {
        const Location *above = location->above;

        path = psprintf("/%s%s%s", location->kind == AT_ATTRIBUTE ? "@" : "", listed_name(location),
                        path);
        if (!location->is_child || above == NULL || steps == MAX_LISTED_STEPS ||
            (above->kind != AT_ELEMENT && above->kind != AT_DOCUMENT))
            return psprintf("/%s", path);
    }
    return path;
}

static bool
has_text(const List *texts, const char *text)
{
    for (int i = 0; i < list_length(texts); i++)
        if (strcmp(list_nth(texts, i), text) == 0)
            return true;
    return false;
}

/* Beside a value, the nodes that merely have to exist are not worth their keys. */
static void
collect_missing(MissingKeys *missing, const Probe *probe, const KeyRules *rules)
{
    bool only_values = probe->kind == PROBE_AND && probe_looks_at_value(probe);

    check_stack_depth();
    if (probe->kind == PROBE_WORD)
        missing->words = !rules->words;
    else if (probe->kind == PROBE_NODE && query_for_leaf(probe, rules) == NULL)
    {
        char *path = pstrdup(listed_path(probe->location));

        if (!has_text(missing->paths, path))
            missing->paths = lappend(missing->paths, path);
    }
    for (int i = 0; i < list_length(probe->operands); i++)
        if (!only_values || probe_looks_at_value(list_nth(probe->operands, i)))
            collect_missing(missing, list_nth(probe->operands, i), rules);
}

static int
count_value_lookups(const KeyPlan *plan)
{
    int count = plan != NULL && plan->kind == PLAN_KEYS && !plan->asks_only_for_node;

    check_stack_depth();
    for (int i = 0; plan != NULL && i < list_length(plan->operands); i++)
        count += count_value_lookups(list_nth(plan->operands, i));
    return count;
}

MissingKeys
missing_keys(const KeyRequest *request, Oid index, StoreSettings settings)
{
    const KeyRules *rules = key_rules(settings.paths, settings.words);
    const KeyPlan *plan = plan_keys(request, rules);
    int lookups = count_value_lookups(plan);
    MissingKeys missing = {index, settings};

    if (request->probe == NULL ||
        (plan != NULL && lookups >= count_value_lookups(plan_keys(request, key_rules(NULL, true)))))
        return missing;
    missing.is_useless = lookups == 0;
    collect_missing(&missing, request->probe, rules);
    return missing;
}

bool
add_missing_keys(StoreSettings *settings, const MissingKeys *missing)
{
    settings->words |= missing->words;
    if (missing->paths == NIL || settings->paths == NULL)
        return true;

    ArrayType *old = DatumGetArrayTypeP(
        OidInputFunctionCall(F_ARRAY_IN, unconstify(char *, settings->paths), TEXTOID, -1));
    ArrayBuildState *array = initArrayResult(TEXTOID, CurrentMemoryContext, false);
    List *paths = NIL;
    Datum *items;
    int count;

    deconstruct_array(old, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);
    for (int i = 0; i < count; i++)
        paths = lappend(paths, TextDatumGetCString(items[i]));
    for (int i = 0; i < list_length(missing->paths); i++)
        if (!has_text(paths, list_nth(missing->paths, i)))
            paths = lappend(paths, list_nth(missing->paths, i));
    for (int i = 0; i < list_length(paths); i++)
        accumArrayResult(array, CStringGetTextDatum(list_nth(paths, i)), false, TEXTOID,
                         CurrentMemoryContext);
    settings->paths =
        OidOutputFunctionCall(F_ARRAY_OUT, makeArrayResult(array, CurrentMemoryContext));
    return list_length(paths) <= MAX_LISTED_PATHS;
}
