/*
 * A call site's way from a value to its document. The planner hook has named the shredded columns
 * that the value may come from, if there are any. site_init() reads that list once. site_open()
 * then looks each value up in those columns' stores, and otherwise has it shredded in memory. A
 * packed fragment needs neither.
 *
 * When neither gives a document, the caller runs site_cast() and the built-in. It ends with
 * report_fallback(), which does what prelevel.on_fallback asks. The stand-ins, XMLTABLE and
 * prelevel's own functions all go through here.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "catalog/objectaccess.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"
#include "utils/xml.h"

#include "serve/fragment.h"
#include "serve/site.h"
#include "settings.h"
#include "shred/plain.h"
#include "store/catalog/access.h"

/* After so many values in a row that the built-in had to parse again, a site tries fewer. */
#define FAILURES_ALLOWED 3
#define MAX_VALUES_PASSED 64

#define MAX_REASONS_NOTED 64

/* A reason may quote a path, and each row may bring another. So only the first few are noted. */
static bool
is_news(CallSite *site, const char *reason)
{
    ListCell *cell;

    foreach (cell, site->reported)
        if (strcmp(lfirst(cell), reason) == 0)
            return false;
    if (list_length(site->reported) < MAX_REASONS_NOTED)
    {
        MemoryContext caller = MemoryContextSwitchTo(site->memory);

        site->reported = lappend(site->reported, pstrdup(reason));
        MemoryContextSwitchTo(caller);
    }
    return true;
}

void
report_fallback(CallSite *site, const Fallback *fallback)
{
    if (fallback->reason == NULL || prelevel_on_fallback == FALLBACK_SILENT ||
        (prelevel_on_fallback == FALLBACK_NOTICE && !is_news(site, fallback->reason)))
        return;

    const char *table = get_rel_name(fallback->table);

    ereport(prelevel_on_fallback == FALLBACK_ERROR ? ERROR : NOTICE,
            errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("prelevel had to parse a value of %s: %s",
                   quote_qualified_identifier(table, fallback->column), fallback->reason),
            fallback->hint ? errhint("%s", fallback->hint) : 0);
}

/*
 * Anyone may see the counts of the values that come from no one column. So they do not say whether
 * such a value was found in a store, which would tell what a hidden row holds.
 */
void
site_count(CallSite *site, bool by_builtin)
{
    const ColumnSet *origins = &site->origins;
    bool has_column = origins->count == 1 || (origins->count > 1 && !(site->flags & CALL_QUIET));

    if (unlikely(site->counter == NULL || site->counted_column != origins->latest))
    {
        const SiteColumn *column = has_column ? &origins->columns[origins->latest] : NULL;

        site->counter = has_column
                            ? counter_of(column->table, get_attnum(column->table, column->name))
                            : counter_of(InvalidOid, InvalidAttrNumber);
        site->counted_column = origins->latest;
    }

    /* Without parsing, a value of the caller's choice is answered only if some store has it. */
    if (unlikely(!prelevel_in_memory) && (site->flags & CALL_QUIET) &&
        (!has_column || site->unserved != NULL))
        by_builtin = true;
    if (!has_column)
        count_activity(site->counter, by_builtin ? ACTIVITY_BUILTIN : ACTIVITY_IN_MEMORY);
    else if (likely(!by_builtin && site->unserved == NULL))
        count_activity(site->counter, ACTIVITY_SERVED);
    else
    {
        count_activity(site->counter, by_builtin ? ACTIVITY_BUILTIN : ACTIVITY_IN_MEMORY);
        if (site->unserved != NULL)
            counter_set_reason(site->counter, site->unserved);
    }
    site->unserved = NULL;
}

void
require_execute(Oid function)
{
    AclResult result = function_aclcheck(function, GetUserId(), ACL_EXECUTE);

    if (result != ACLCHECK_OK)
        aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
    InvokeFunctionExecuteHook(function);
}

/* One of the three constants that call.h describes. */
static Datum
site_argument(const FuncExpr *call, int index)
{
    int first = list_length(call->args) - SITE_ARGUMENTS;

    return list_nth_node(Const, call->args, first + index)->constvalue;
}

/* The column names stay in the plan's constant, which outlives the site. */
void
site_init_from_call(CallSite *site, const FuncExpr *call)
{
    Assert(is_stand_in_call((const Node *) call));

    ArrayType *tables = DatumGetArrayTypeP(site_argument(call, 0));
    const Oid *table_ids = (const Oid *) ARR_DATA_PTR(tables);
    const NameData *names =
        (const NameData *) ARR_DATA_PTR(DatumGetArrayTypeP(site_argument(call, 1)));

    *site = (CallSite){.flags = DatumGetInt32(site_argument(call, 2)),
                       .origins = column_set_create(ARR_NDIM(tables) ? ARR_DIMS(tables)[0] : 0),
                       .memory = CurrentMemoryContext};
    parsed_holder_init(&site->parsed, site->memory);
    for (int i = 0; i < site->origins.count; i++)
    {
        Oid table = table_ids[i];
        const char *name = NameStr(names[i]);

        site->origins.columns[i] = (SiteColumn){
            table, name, .lookup = store_lookup_create(table, get_attnum(table, name))};
    }
    if (site->flags & CALL_CAST_FUNCTION)
        require_execute(F_XML);
}

void
site_init(CallSite *site, FunctionCallInfo fcinfo)
{
    if (!is_stand_in_call(fcinfo->flinfo->fn_expr))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("this function is internal to prelevel"),
                errhint("Call PostgreSQL's own function, such as xpath(). The planner puts this "
                        "one in its place."));

    MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);

    site_init_from_call(site, (const FuncExpr *) fcinfo->flinfo->fn_expr);
    MemoryContextSwitchTo(caller);
}

/*
 * A policy or a view evaluates paths on values that it hides, and a writer could ask whether a
 * hidden row has the value of its choice. The report goes to the client, so the role that counts is
 * the one outside any SECURITY DEFINER function.
 */
static bool
site_reports(const CallSite *site)
{
    if (prelevel_on_fallback == FALLBACK_SILENT || (site->flags & CALL_QUIET))
        return false;
    for (int i = 0; i < site->origins.count; i++)
    {
        if (!may_read_whole_column(GetOuterUserId(), site->origins.columns[i].table,
                                   site->origins.columns[i].name))
            return false;
    }
    return true;
}

/* If the value is in no store, that is the reason to give, whatever happened next. */
Fallback
site_fallback(CallSite *site, const char *reason, const char *hint)
{
    site->has_failed = site->was_parsed;
    site->unserved = reason;
    if (site->was_parsed)
        return site->missed;
    if (site->origins.count == 0)
        return (Fallback){0};

    const SiteColumn *column = &site->origins.columns[site->origins.latest];

    return (Fallback){site_reports(site) ? reason : NULL, hint, column->table, column->name};
}

Fallback
site_refusal(CallSite *site, const char *reason, const char *hint)
{
    site->was_parsed = site->is_cast = false;
    return site_fallback(site, reason, hint);
}

/* When several stores lack a value, the one with the highest rank explains it best. */
static int
failure_rank(LookupResult result)
{
    switch (result)
    {
        case LOOKUP_NOT_HELD:
            return 4;
        case LOOKUP_NOT_SHREDDED:
            return 3;
        case LOOKUP_NOT_READY:
            return 2;
        default:
            return 1;
    }
}

/* A column that has been unshredded since the plan was made is nothing to report. */
static Fallback
explain_failure(const SiteColumn *column, LookupResult result, const StoredDocument *stored)
{
    Assert(result != LOOKUP_FOUND);
    if (result == LOOKUP_NOT_SHREDDED)
        return (Fallback){0};
    return (Fallback){lookup_failure_reason(column->lookup, result, stored),
                      lookup_failure_hint(column->lookup, result), column->table, column->name};
}

/* Any store that has the value will do, since equal fingerprints mean equal text. */
static bool
try_every_column(CallSite *site, Datum value, StoredDocument *stored, Fallback *fallback)
{
    int best_rank = 0;
    int index = site->origins.latest;

    do
    {
        const SiteColumn *column = &site->origins.columns[index];
        LookupResult result = store_open_document(column->lookup, value, stored);

        if (likely(result == LOOKUP_FOUND))
        {
            site->origins.latest = index;
            if (fallback != NULL)
                fallback->reason = NULL;
            return true;
        }
        site->is_refused |= result == LOOKUP_NOT_HELD;
        if (fallback != NULL && failure_rank(result) > best_rank && site_reports(site))
        {
            best_rank = failure_rank(result);
            *fallback = explain_failure(column, result, stored);
        }
        CHECK_FOR_INTERRUPTS();
        index = (index + 1) % site->origins.count;
    } while (index != site->origins.latest);
    return false;
}

/* Only someone who has asked to hear of fallbacks gets a full search of many columns. */
bool
site_open_stored(CallSite *site, Datum value, StoredDocument *stored, Fallback *fallback)
{
    site->was_parsed = site->is_cast = false;
    site->is_refused = false;
    if (fallback != NULL)
        fallback->reason = NULL;
    if (!prelevel_enable || site->origins.count == 0)
        return false;

    bool is_found = site->origins.count == 1 || prelevel_on_fallback != FALLBACK_SILENT
                        ? try_every_column(site, value, stored, fallback)
                        : open_in_likely_column(&site->origins, value, stored);

    site->unserved = is_found ? NULL
                     : site->is_refused
                         ? "the store cannot hold the value"
                         : "the value is not in the store, or the store is not ready";
    return is_found;
}

/* A parse that the built-in has to repeat is a loss, so a run of those makes the site hold back. */
static bool
is_worth_parsing(CallSite *site)
{
    if (site->values_to_pass > 0)
    {
        site->values_to_pass--;
        return false;
    }
    site->failures = site->has_failed ? Min(site->failures + 1, MAX_VALUES_PASSED) : 0;
    site->has_failed = false;
    site->values_to_pass = site->failures > FAILURES_ALLOWED ? site->failures : 0;
    return true;
}

static bool
open_parsed(CallSite *site, const ParsedValue *parsed, StoredDocument *stored)
{
    if (parsed->shredded.problem != SHRED_OK)
    {
        site->has_failed = true;
        parsed_let_go(&site->parsed);
        return false;
    }
    site->was_parsed = true;
    stored_document_init(stored);
    document_open(&stored->document, parsed->shredded.head, parsed->source);
    return true;
}

static bool
open_anywhere(CallSite *site, Datum value, ShredMode mode, StoredDocument *stored,
              Fallback *fallback)
{
    if (site_open_stored(site, value, stored, fallback))
        return true;
    if (!prelevel_enable || site->is_refused)
        return false;

    const ParsedValue *parsed = prelevel_in_memory ? parsed_recall(&site->parsed, value) : NULL;

    if (parsed == NULL && (site->flags & CALL_PARAMETER) && open_in_recent_column(value, stored))
        return true;
    if (parsed == NULL && prelevel_in_memory &&
        (mode != SHRED_IF_PLAIN || toast_raw_datum_size(value) <= MAX_PLAIN_SIZE) &&
        is_worth_parsing(site))
        parsed = parsed_value(&site->parsed, value, mode);
    return parsed != NULL && open_parsed(site, parsed, stored);
}

static inline bool
takes_as_fragment(const CallSite *site, Datum value)
{
    return (site->flags & CALL_TAKES_FRAGMENTS) && is_packed_fragment(value);
}

bool
site_open(CallSite *site, Datum value, StoredDocument *stored, Fallback *fallback)
{
    if (takes_as_fragment(site, value))
    {
        site->was_parsed = site->is_cast = false;
        fallback->reason = NULL;
        if (prelevel_enable)
            open_packed_fragment(value, stored);
        return prelevel_enable;
    }

    bool is_open = open_anywhere(site, value, SHRED_IF_QUIET, stored, fallback);

    site->missed = *fallback;
    if (is_open && !(stored->document.head.flags & DOC_PASSES_CASTS))
    {
        (void) site_cast(site, value);
        site->is_cast = true;
    }
    return is_open;
}

void
site_close(CallSite *site, StoredDocument *stored)
{
    store_close_document(stored);
    parsed_let_go(&site->parsed);
}

/* If libxml2 would have to read the value, it may as well do so for the built-in. */
bool
site_passes_casts(CallSite *site, Datum value)
{
    StoredDocument stored;

    if (!open_anywhere(site, value, SHRED_IF_PLAIN, &stored, NULL))
        return false;

    bool passes = (stored.document.head.flags & DOC_PASSES_CASTS) != 0;

    site->has_failed = !passes;
    site_close(site, &stored);
    return passes;
}

Datum
site_cast_quickly(CallSite *site, Datum value)
{
    if (takes_as_fragment(site, value))
        return packed_fragment_text(value);
    if (!(site->flags & CALL_CASTS) || site_passes_casts(site, value))
        return value;
    return site_cast(site, value);
}

Datum
site_cast(const CallSite *site, Datum value)
{
    if (takes_as_fragment(site, value))
        return packed_fragment_text(value);
    if (!(site->flags & CALL_CASTS) || (site->is_cast && prelevel_enable))
        return value;
    if (site->flags & CALL_CAST_FUNCTION)
        return DirectFunctionCall1(texttoxml, value);

    XmlOptionType option =
        site->flags & CALL_PARSE_DOCUMENT ? XMLOPTION_DOCUMENT : XMLOPTION_CONTENT;

    return PointerGetDatum(
        xmlparse(DatumGetTextPP(value), option, (site->flags & CALL_PRESERVE_WHITESPACE) != 0));
}
