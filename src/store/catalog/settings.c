/*
 * A store's settings in their three spellings: as a trigger's arguments, which say what is wanted;
 * as the options of the value index, which say what was built; and as arguments of shred().
 *
 * Paths are only text here. The planner inspects every table, and must not fail on a bad one.
 */
#include "postgres.h"

#include "catalog/pg_attribute.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "store/catalog/settings.h"

/* The catalog spells an index's options in the same way. */
#define WORDS_ARGUMENT "words"
#define PATHS_LABEL "index_paths="
#define NAMESPACES_LABEL "namespaces="

static List *known_strings;

/* Equal strings get the same address. */
static const char *
lasting_string(const char *string)
{
    if (!string)
        return NULL;
    for (int i = 0; i < list_length(known_strings); i++)
        if (strcmp(list_nth(known_strings, i), string) == 0)
            return list_nth(known_strings, i);

    MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

    known_strings = lappend(known_strings, pstrdup(string));
    MemoryContextSwitchTo(caller);
    return llast(known_strings);
}

StoreSettings
make_settings(bool words, const char *paths, const char *namespaces)
{
    return (StoreSettings){words, lasting_string(paths), paths ? lasting_string(namespaces) : NULL};
}

bool
same_paths(StoreSettings a, StoreSettings b)
{
    return a.paths == b.paths && a.namespaces == b.namespaces;
}

bool
same_settings(StoreSettings a, StoreSettings b)
{
    return a.words == b.words && same_paths(a, b);
}

StoreSettings
changed_settings(StoreSettings settings, const SettingsChange *change)
{
    StoreSettings changed = change->sets_paths ? change->to : settings;

    changed.words = change->sets_words ? change->to.words : settings.words;
    return changed;
}

bool
change_alters(StoreSettings settings, const SettingsChange *change)
{
    return !same_settings(settings, changed_settings(settings, change));
}

List *
settings_as_trigger_arguments(StoreSettings settings)
{
    List *arguments = settings.words ? list_make1(pstrdup(WORDS_ARGUMENT)) : NIL;

    if (settings.paths)
        arguments = lappend(arguments, psprintf(PATHS_LABEL "%s", settings.paths));
    if (settings.namespaces)
        arguments = lappend(arguments, psprintf(NAMESPACES_LABEL "%s", settings.namespaces));
    return arguments;
}

/* What follows the label in the first string that starts with it, or NULL. */
static const char *
labelled(const List *strings, const char *label)
{
    for (int i = 0; i < list_length(strings); i++)
        if (strncmp(list_nth(strings, i), label, strlen(label)) == 0)
            return (const char *) list_nth(strings, i) + strlen(label);
    return NULL;
}

StoreSettings
settings_of_trigger_arguments(const List *arguments)
{
    return make_settings(arguments != NIL && strcmp(linitial(arguments), WORDS_ARGUMENT) == 0,
                         labelled(arguments, PATHS_LABEL), labelled(arguments, NAMESPACES_LABEL));
}

static char *
paths_as_sql(StoreSettings settings, const char *sign)
{
    StringInfoData sql;

    initStringInfo(&sql);
    if (settings.paths)
        appendStringInfo(&sql, ", index_paths %s %s", sign, quote_literal_cstr(settings.paths));
    if (settings.namespaces)
        appendStringInfo(&sql, ", namespaces %s %s", sign, quote_literal_cstr(settings.namespaces));
    return sql.data;
}

char *
settings_as_index_options(StoreSettings settings)
{
    return psprintf("words = %s%s", settings.words ? "true" : "false", paths_as_sql(settings, "="));
}

/* Unlike get_attoptions(), this allows for an index that has just been dropped. */
static List *
options_of_index(Oid index)
{
    HeapTuple tuple = SearchSysCacheAttNum(index, 1);
    List *options = NIL;
    Datum *items;
    int count = 0;
    bool is_null;

    if (!HeapTupleIsValid(tuple))
        return NIL;

    Datum array = SysCacheGetAttr(ATTNUM, tuple, Anum_pg_attribute_attoptions, &is_null);

    if (!is_null)
        deconstruct_array(DatumGetArrayTypeP(array), TEXTOID, -1, false, TYPALIGN_INT, &items, NULL,
                          &count);
    for (int i = 0; i < count; i++)
        options = lappend(options, TextDatumGetCString(items[i]));
    ReleaseSysCache(tuple);
    return options;
}

StoreSettings
settings_of_index(Oid index, bool words)
{
    List *options = options_of_index(index);

    return make_settings(words, labelled(options, PATHS_LABEL),
                         labelled(options, NAMESPACES_LABEL));
}

char *
settings_as_call_arguments(StoreSettings settings)
{
    return psprintf("%s%s", settings.words ? ", words => true" : "", paths_as_sql(settings, "=>"));
}
