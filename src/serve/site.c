/*
 * A call site's way from a value to its document. The planner hook has named the shredded columns
 * that the value may come from. site_init() reads that list once, and site_open() then looks each
 * value up in those columns' stores.
 *
 * When no store has the value, the caller runs site_cast() and the built-in, and then
 * report_fallback(), which does what prelevel.on_fallback asks. The stand-ins, XMLTABLE and
 * prelevel's own functions all go through here.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/parallel.h"
#include "catalog/objectaccess.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/xml.h"

#include "serve/site.h"
#include "settings.h"
#include "store/catalog/access.h"

/*
 * The accounts of a site with several columns, in lookups. Each value earns a little, so that a
 * site which has given up finds out when the rows come a table at a time again.
 */
#define FIRST_CREDIT 16
#define CREDIT_PER_VALUE 0.03
#define PARSED_BYTES_PER_LOOKUP 128
#define DECOMPRESSED_BYTES_PER_LOOKUP 2048

void
report_fallback(const Fallback *fallback)
{
    if (fallback->reason == NULL || prelevel_on_fallback == FALLBACK_SILENT)
        return;

    const char *table = get_rel_name(fallback->table);

    ereport(prelevel_on_fallback == FALLBACK_ERROR ? ERROR : NOTICE,
            errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("prelevel had to parse a value of %s: %s",
                   quote_qualified_identifier(table, fallback->column), fallback->reason),
            fallback->hint ? errhint("%s", fallback->hint) : 0);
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

    site->flags = DatumGetInt32(site_argument(call, 2));
    site->column_count = ARR_DIMS(tables)[0];
    Assert(site->column_count > 0);
    site->latest = 0;
    site->is_surveyed = false;
    site->next_to_try = 0;
    site->credit = FIRST_CREDIT;
    site->columns = palloc(site->column_count * sizeof(SiteColumn));
    for (int i = 0; i < site->column_count; i++)
    {
        Oid table = table_ids[i];
        const char *name = NameStr(names[i]);

        site->columns[i] = (SiteColumn){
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
                errhint("Call the built-in function; the planner does the rest."));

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
    for (int i = 0; i < site->column_count; i++)
    {
        if (!may_read_whole_column(GetOuterUserId(), site->columns[i].table, site->columns[i].name))
            return false;
    }
    return true;
}

Fallback
site_fallback(const CallSite *site, const char *reason, const char *hint)
{
    const SiteColumn *column = &site->columns[site->latest];

    return (Fallback){site_reports(site) ? reason : NULL, hint, column->table, column->name};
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
    int index = site->latest;

    do
    {
        const SiteColumn *column = &site->columns[index];
        LookupResult result = store_open_document(column->lookup, value, stored);

        if (likely(result == LOOKUP_FOUND))
        {
            site->latest = index;
            return true;
        }
        if (fallback != NULL && failure_rank(result) > best_rank && site_reports(site))
        {
            best_rank = failure_rank(result);
            *fallback = explain_failure(column, result, stored);
        }
        CHECK_FOR_INTERRUPTS();
        index = (index + 1) % site->column_count;
    } while (index != site->latest);
    return false;
}

/* The executor holds a table open if it has set up a scan of it, and we hold it once more. */
static void
survey_columns(CallSite *site)
{
    for (int i = 0; i < site->column_count; i++)
    {
        Relation table = RelationIdGetRelation(site->columns[i].table);

        if (!RelationIsValid(table))
            continue;
        site->columns[i].is_read = table->rd_refcnt > 1 || IsParallelWorker();
        site->columns[i].toast_table = table->rd_rel->reltoastrelid;
        RelationClose(table);
    }
    site->is_surveyed = true;
}

/* A value that is stored out of line names its table. */
static bool
try_toasting_table(CallSite *site, Datum value, StoredDocument *stored)
{
    varatt_external pointer;

    VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(value));
    for (int i = 0; i < site->column_count; i++)
    {
        int index = (site->latest + i) % site->column_count;

        if (site->columns[index].toast_table == pointer.va_toastrelid &&
            store_open_document(site->columns[index].lookup, value, stored) == LOOKUP_FOUND)
        {
            site->latest = index;
            return true;
        }
    }
    return false;
}

/* The column of the last document, and then as many others as the credit pays for. */
static bool
try_likely_columns(CallSite *site, Datum value, StoredDocument *stored)
{
    double size = (double) toast_raw_datum_size(value);
    double cost =
        1 +
        (VARATT_IS_COMPRESSED(DatumGetPointer(value)) ? size / DECOMPRESSED_BYTES_PER_LOOKUP : 0);
    double saving = 2 + size / PARSED_BYTES_PER_LOOKUP;

    site->credit =
        Min(site->credit + saving * CREDIT_PER_VALUE, FIRST_CREDIT + cost * site->column_count);
    for (int step = 0; step <= site->column_count && site->credit >= cost; step++)
    {
        int index = step == 0 ? site->latest : site->next_to_try;

        if (step > 0)
            site->next_to_try = (index + 1) % site->column_count;
        if (!site->columns[index].is_read || (step > 0 && index == site->latest))
            continue;
        site->credit -= cost;
        if (store_open_document(site->columns[index].lookup, value, stored) == LOOKUP_FOUND)
        {
            site->credit += saving;
            site->latest = index;
            return true;
        }
    }
    return false;
}

/*
 * Above a sort or a join, the rows of many partitions come in any order, and to try each store
 * would cost more than a parse. So a value that is not found soon is shredded in memory. Only
 * someone who has asked to hear of fallbacks gets the full search.
 */
bool
site_open(CallSite *site, Datum value, StoredDocument *stored, Fallback *fallback)
{
    Assert(site->latest >= 0 && site->latest < site->column_count);
    if (fallback != NULL)
        fallback->reason = NULL;
    if (!prelevel_enable)
        return false;
    if (site->column_count == 1 || prelevel_on_fallback != FALLBACK_SILENT)
        return try_every_column(site, value, stored, fallback);
    if (unlikely(!site->is_surveyed))
        survey_columns(site);
    if (VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
        return try_toasting_table(site, value, stored);
    return try_likely_columns(site, value, stored) ||
           store_shred_document(site->columns[site->latest].lookup, value, stored);
}

Datum
site_cast(const CallSite *site, Datum value)
{
    if (!(site->flags & CALL_CASTS))
        return value;
    if (site->flags & CALL_CAST_FUNCTION)
        return DirectFunctionCall1(texttoxml, value);

    XmlOptionType option =
        site->flags & CALL_PARSE_DOCUMENT ? XMLOPTION_DOCUMENT : XMLOPTION_CONTENT;

    return PointerGetDatum(
        xmlparse(DatumGetTextPP(value), option, (site->flags & CALL_PRESERVE_WHITESPACE) != 0));
}
