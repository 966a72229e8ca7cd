/*
 * The SQL function match(), which finds a tree pattern in one document.
 *
 * pattern/twig.c does the matching. This file reads the arguments, and keeps the compiled pattern
 * for as long as the call site is given the same text and namespaces.
 */
#include "postgres.h"

#include "api/call.h"
#include "api/nodes.h"
#include "pattern/twig.h"
#include "serve/encoding.h"
#include "serve/text_error.h"

enum
{
    ARG_DOCUMENT,
    ARG_PATTERN,
    ARG_ORDERED,
    ARG_NAMESPACES
};

/* Each is compiled when it is first asked for. */
typedef struct Twigs
{
    Twig *ordered;
    Twig *unordered;
} Twigs;

static Twig *
compile(FunctionCallInfo fcinfo)
{
    Slice pattern = utf8_of_text(PG_GETARG_TEXT_PP(ARG_PATTERN));
    XPathOptions options = {.dialect = DIALECT_STANDARD};
    XPathError error;

    read_namespace_argument(PG_GETARG_ARRAYTYPE_P(ARG_NAMESPACES), &options);

    Twig *twig = twig_compile(pattern, PG_GETARG_BOOL(ARG_ORDERED), &options, &error);

    if (twig == NULL)
        report_text_error("pattern", pattern, &error);
    return twig;
}

/* `ordered` may change from row to row without making the cache miss. */
static Twig *
twig_of(FunctionCallInfo fcinfo, ArgumentCache *cache)
{
    Datum values[] = {PG_GETARG_DATUM(ARG_PATTERN), PG_GETARG_DATUM(ARG_NAMESPACES)};

    if (!argument_cache_matches(cache, fcinfo->flinfo->fn_mcxt, values, lengthof(values)))
        cache->prepared = MemoryContextAllocZero(cache->memory, sizeof(Twigs));

    Twigs *twigs = cache->prepared;
    Twig **twig = PG_GETARG_BOOL(ARG_ORDERED) ? &twigs->ordered : &twigs->unordered;

    if (*twig == NULL)
    {
        MemoryContext caller = MemoryContextSwitchTo(cache->memory);

        *twig = compile(fcinfo);
        MemoryContextSwitchTo(caller);
    }
    return *twig;
}

static Datum
match_body(FunctionCallInfo fcinfo, Call *call, Document *doc)
{
    return return_nodes(fcinfo, doc, twig_match(twig_of(fcinfo, &call->arguments), doc),
                        UNNUMBERED);
}

PG_FUNCTION_INFO_V1(prelevel_match);
Datum
prelevel_match(PG_FUNCTION_ARGS)
{
    return call_with_document(fcinfo, match_body);
}
