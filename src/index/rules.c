/*
 * Reads the options index_paths, namespaces and words, which a store's index and an ordinary one
 * share. After a failure the scanner is at the end of the text, so the parser ends by itself.
 *
 *   path       = ("/" | "//") steps
 *   steps      = step {("/" | "//") step}
 *   step       = ["@"] name {"[" ("." | ["." ("/" | "//")] steps) "=" string "]"}
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/reloptions.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "mb/pg_wchar.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "index/rules.h"
#include "util/escape.h"
#include "xpath/scanner.h"

typedef struct ClassOptions
{
    int32 vl_len_;
    int paths; /* offsets of strings */
    int namespaces;
    bool words;
} ClassOptions;

typedef struct PathParser
{
    Scanner scanner;
    bool checks_prefixes;
    List *prefixes; /* those declared, as C strings in UTF-8 */
    int step_count;
} PathParser;

typedef struct KnownRules
{
    const char *paths;
    KeyRules rules;
} KnownRules;

static List *known_rules;

static List *parse_steps(PathParser *parser, bool is_descendant, bool is_predicate);

static void
refuse(Scanner *scanner, const char *what)
{
    scanner_fail(scanner, scanner->at, ERRCODE_SYNTAX_ERROR, "an indexed path cannot have %s",
                 what);
}

static bool
take_slashes(Scanner *scanner, bool *is_descendant)
{
    *is_descendant = take_symbol(scanner, "//");
    return *is_descendant || take_symbol(scanner, "/");
}

static void
check_prefix(PathParser *parser, QualifiedName name)
{
    if (!parser->checks_prefixes || name.prefix.size == 0 ||
        slice_equal(name.prefix, LITERAL_SLICE("*")) ||
        slice_equal(name.prefix, LITERAL_SLICE("xml")))
        return;
    for (int i = 0; i < list_length(parser->prefixes); i++)
        if (slice_equal(name.prefix, slice_of(list_nth(parser->prefixes, i))))
            return;
    scanner_fail(&parser->scanner, name.position, ERRCODE_SYNTAX_ERROR,
                 "the prefix \"%.*s\" is not among the namespaces", (int) name.prefix.size,
                 name.prefix.data);
}

static ListedPredicate *
parse_predicate(PathParser *parser)
{
    Scanner *scanner = &parser->scanner;
    ListedPredicate *predicate = palloc0(sizeof(ListedPredicate));
    bool is_descendant = false;

    predicate->value = EMPTY_SLICE;
    if (take_numeral(&(Scanner){scanner->text, scanner->at, scanner->error}, false, &(Slice){0}))
        refuse(scanner, "positions");
    if (scanner_sees(scanner, ".."))
        refuse(scanner, "\"..\"");
    if (!take_symbol(scanner, ".") || take_slashes(scanner, &is_descendant))
        predicate->steps = parse_steps(parser, is_descendant, true);
    if (!take_symbol(scanner, "="))
        scanner_fail_expecting(scanner, "\"=\", since a predicate compares a path with a string");
    if (!take_literal(scanner, &predicate->value))
        scanner_fail_expecting(scanner, "a string in quotes");
    expect_symbol(scanner, "]");
    return predicate;
}

static ListedStep *
parse_step(PathParser *parser, bool is_descendant, bool is_predicate)
{
    Scanner *scanner = &parser->scanner;
    ListedStep *step = palloc(sizeof(ListedStep));
    QualifiedName name = {EMPTY_SLICE, EMPTY_SLICE};

    if (++parser->step_count > MAX_LISTED_STEPS)
        scanner_fail(scanner, scanner->at, ERRCODE_STATEMENT_TOO_COMPLEX,
                     "the path has more than %d steps", MAX_LISTED_STEPS);
    *step = (ListedStep){is_descendant, take_symbol(scanner, "@")};
    if (!take_name(scanner, &name))
        scanner_fail_expecting(scanner, "a name or \"*\"");
    else if (scanner_sees(scanner, "::") || scanner_sees(scanner, "("))
        scanner_fail(scanner, name.position, ERRCODE_SYNTAX_ERROR, "an indexed path cannot have %s",
                     scanner_sees(scanner, "(")
                         ? "functions or node types; an element stands for its text"
                         : "named axes");
    check_prefix(parser, name);
    step->has_name = !slice_equal(name.local, LITERAL_SLICE("*"));
    step->name = name.local;
    step->hash = name_hash(name.local, step->is_attribute);
    if (is_predicate && scanner_sees(scanner, "["))
        refuse(scanner, "a predicate inside another");
    while (take_symbol(scanner, "["))
        step->predicates = lappend(step->predicates, parse_predicate(parser));
    return step;
}

static List *
parse_steps(PathParser *parser, bool is_descendant, bool is_predicate)
{
    List *steps = NIL;

    do
    {
        if (steps != NIL && ((const ListedStep *) llast(steps))->is_attribute)
            refuse(&parser->scanner, "steps below an attribute");
        steps = lappend(steps, parse_step(parser, is_descendant, is_predicate));
    } while (take_slashes(&parser->scanner, &is_descendant));
    return steps;
}

/* One spelling of the steps, from which a qualified path gets its place. */
static void
spell_steps(StringInfo out, const List *steps)
{
    for (int i = 0; i < list_length(steps); i++)
    {
        const ListedStep *step = list_nth(steps, i);

        appendStringInfo(out, "%s%s", step->is_descendant ? "//" : "/",
                         step->is_attribute ? "@" : "");
        append_slice(out, step->name);
        for (int j = 0; j < list_length(step->predicates); j++)
        {
            const ListedPredicate *predicate = list_nth(step->predicates, j);

            appendStringInfoChar(out, '[');
            spell_steps(out, predicate->steps);
            appendStringInfo(out, "=%zu:", predicate->value.size);
            append_slice(out, predicate->value);
        }
    }
}

static char *
in_server_encoding(const char *utf8)
{
    return pg_any_to_server(utf8, (int) strlen(utf8), PG_UTF8);
}

static void
report_bad_path(const char *utf8, const XPathError *error)
{
    int character = 1;

    for (size_t i = 0; i < error->position; i++)
        character += ((uint8) utf8[i] & 0xC0) != 0x80;
    ereport(ERROR, errcode(error->sqlstate),
            errmsg("invalid path \"%s\" in index_paths at character %d: %s",
                   in_server_encoding(utf8), character, in_server_encoding(error->message)),
            errhint("A path has names, \"*\", \"/\", \"//\", a last attribute, and predicates such "
                    "as [code/@system = \"a\"]."));
}

static ListedPath *
parse_listed_path(PathParser *parser, const char *utf8)
{
    Scanner *scanner = &parser->scanner;
    ListedPath *path = palloc0(sizeof(ListedPath));
    XPathError error;
    StringInfoData spelled;
    bool is_descendant;

    scanner_init(scanner, slice_of(utf8), &error);
    parser->step_count = 0;
    if (!take_slashes(scanner, &is_descendant))
        scanner_fail_expecting(scanner, "\"/\" or \"//\"");
    path->steps = parse_steps(parser, is_descendant, false);
    if (scanner->at < scanner->text.size)
        scanner_fail_expecting(scanner, "\"/\", \"[\" or the end of the path");
    if (error.message != NULL)
        report_bad_path(utf8, &error);

    initStringInfo(&spelled);
    spell_steps(&spelled, path->steps);
    path->is_qualified = memchr(spelled.data, '[', spelled.len) != NULL;
    path->place = place_of_qualified_path(
        hash_bytes_extended((const unsigned char *) spelled.data, spelled.len, 0));
    return path;
}

/* The elements as C strings in UTF-8. The array has `dimensions`, unless it is empty. */
static List *
read_literal(const char *option, const char *literal, int dimensions)
{
    ArrayType *array = DatumGetArrayTypeP(
        OidInputFunctionCall(F_ARRAY_IN, unconstify(char *, literal), TEXTOID, -1));
    List *strings = NIL;
    Datum *items;
    int count;

    if (ARR_NDIM(array) > 0 && (ARR_NDIM(array) != dimensions || array_contains_nulls(array) ||
                                (dimensions == 2 && ARR_DIMS(array)[1] != 2)))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s must be a list of %s, without nulls", option,
                       dimensions == 1 ? "paths" : "pairs of a prefix and a URI"));
    deconstruct_array(array, TEXTOID, -1, false, TYPALIGN_INT, &items, NULL, &count);
    for (int i = 0; i < count; i++)
    {
        char *string = TextDatumGetCString(items[i]);

        strings = lappend(strings, pg_server_to_any(string, (int) strlen(string), PG_UTF8));
    }
    return strings;
}

static List *
parse_listed_paths(PathParser *parser, const char *literal)
{
    List *texts = read_literal("index_paths", literal, 1);
    List *paths = NIL;

    if (list_length(texts) > MAX_LISTED_PATHS)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("index_paths has more than %d paths", MAX_LISTED_PATHS),
                errhint("With \"//\" or \"*\", one path can stand for several."));
    for (int i = 0; i < list_length(texts); i++)
        paths = lappend(paths, parse_listed_path(parser, list_nth(texts, i)));
    return paths;
}

void
check_listed_paths(const char *paths, const char *namespaces)
{
    List *pairs = namespaces != NULL ? read_literal("namespaces", namespaces, 2) : NIL;
    PathParser parser = {.checks_prefixes = true};

    for (int i = 0; i < list_length(pairs); i += 2)
        parser.prefixes = lappend(parser.prefixes, list_nth(pairs, i));
    if (paths != NULL)
        (void) parse_listed_paths(&parser, paths);
}

const KeyRules *
key_rules(const char *paths, bool words)
{
    static const KeyRules every_node[] = {{.words = false}, {.words = true}};

    if (paths == NULL)
        return &every_node[words];
    for (int i = 0; i < list_length(known_rules); i++)
    {
        const KnownRules *known = list_nth(known_rules, i);

        if (known->rules.words == words && strcmp(known->paths, paths) == 0)
            return &known->rules;
    }

    /* Under the caller's context until it is complete, so that an error frees it. */
    MemoryContext memory =
        AllocSetContextCreate(CurrentMemoryContext, "prelevel key rules", ALLOCSET_SMALL_SIZES);
    MemoryContext caller = MemoryContextSwitchTo(memory);
    KnownRules *known = palloc(sizeof(KnownRules));

    *known = (KnownRules){
        pstrdup(paths),
        {words, true, parse_listed_paths(&(PathParser){.checks_prefixes = false}, paths)}};
    MemoryContextSwitchTo(TopMemoryContext);
    known_rules = lappend(known_rules, known);
    MemoryContextSetParent(memory, TopMemoryContext);
    MemoryContextSwitchTo(caller);
    return &known->rules;
}

static const char *
string_option(const ClassOptions *options, int offset)
{
    return offset > 0 ? (const char *) options + offset : NULL;
}

static const KeyRules *
rules_in(const ClassOptions *options)
{
    return key_rules(string_option(options, options->paths), options->words);
}

static const ClassOptions *
options_of_index(Relation index, int column)
{
    return (const ClassOptions *) RelationGetIndexAttOptions(index, false)[column - 1];
}

const KeyRules *
key_rules_of_index(Relation index, int column)
{
    return rules_in(options_of_index(index, column));
}

char *
listed_paths_of_index(Relation index, int column)
{
    const ClassOptions *options = options_of_index(index, column);

    return options->paths > 0 ? pstrdup(string_option(options, options->paths)) : NULL;
}

const KeyRules *
key_rules_of_call(FunctionCallInfo fcinfo)
{
    return rules_in((const ClassOptions *) PG_GET_OPCLASS_OPTIONS());
}

static void
validate_options(void *parsed, relopt_value *values, int count)
{
    const ClassOptions *options = parsed;

    check_listed_paths(string_option(options, options->paths),
                       string_option(options, options->namespaces));
}

PG_FUNCTION_INFO_V1(prelevel_key_options);
Datum
prelevel_key_options(PG_FUNCTION_ARGS)
{
    local_relopts *options = (local_relopts *) PG_GETARG_POINTER(0);

    init_local_reloptions(options, sizeof(ClassOptions));
    add_local_string_reloption(options, "index_paths", "The paths whose values are indexed.", NULL,
                               NULL, NULL, offsetof(ClassOptions, paths));
    add_local_string_reloption(options, "namespaces", "The prefixes of index_paths.", NULL, NULL,
                               NULL, offsetof(ClassOptions, namespaces));
    add_local_bool_reloption(options, "words", "Whether words are indexed.", false,
                             offsetof(ClassOptions, words));
    register_reloptions_validator(options, validate_options);
    PG_RETURN_VOID();
}
