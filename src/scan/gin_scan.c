/*
 * The half of the ordinary operator classes that reads.
 *
 * A plan has the clause "doc @@ _request(condition, inputs...)". The call only notes the inputs,
 * and the operator is always true, since the user's own clauses stay in the filter. The work is
 * done when GIN asks for the query's keys: our own reader lists them, and GIN then finds their
 * rows. So heap-only updates, the pending list and other columns of the index are the server's
 * business.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/gin.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "storage/predicate.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "activity/counters.h"
#include "index/estimate.h"
#include "index/gin_class.h"
#include "index/key_search.h"
#include "planner/stand_in.h"
#include "scan/explain.h"
#include "scan/gin_scan.h"
#include "scan/request.h"

/* A listed key with its share of a set, and how many more keys may be tried for each. */
#define BYTES_PER_KEY 96
#define TRIES_PER_KEY 32

/*
 * GIN looks at each entry for each row. So where there are many, the keys of one place become a
 * single entry, though GIN then passes over all the keys between them.
 */
#define MAX_PLAIN_ENTRIES 128
#define MAX_PLAIN_KEYS 4

/* The marked values are candidates whatever the other groups say. */
#define MARKS_GROUP 0
#define MAX_GROUPS 32

/* A call site of _request(), in fn_extra. */
typedef struct IndexRequest
{
    Oid index;
    int column;
    Condition *condition;
    List *inputs;
} IndexRequest;

/* A row must have a key of each group. */
typedef struct QueryEntry
{
    int group;
    int count;
    const Datum *keys; /* in order */
} QueryEntry;

typedef struct GinQuery
{
    KeyIndex index;
    List *entries;
    int group_count;
} GinQuery;

/* A _condition is the text that EXPLAIN shows, a zero byte, and a list of nodes as text. */
Expr *
request_expression(Oid index, int column, Condition *condition)
{
    Oid function = find_own_function("_request");
    StringInfoData bytes;

    if (!OidIsValid(function) || !may_execute(function))
        return NULL;
    initStringInfo(&bytes);
    appendStringInfoString(&bytes, describe_constant_condition(condition));
    appendStringInfoChar(&bytes, '\0');
    appendStringInfoString(&bytes,
                           nodeToString(list_make3(list_make1_oid(index), list_make1_int(column),
                                                   condition_shape(condition))));

    Const *whole = makeConst(
        get_func_rettype(find_own_function("_condition_in")), -1, InvalidOid, -1,
        PointerGetDatum(cstring_to_text_with_len(bytes.data, bytes.len + 1)), false, false);

    return (Expr *) makeFuncExpr(function, INTERNALOID,
                                 lcons(whole, copyObject(condition_expressions(condition))),
                                 InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

PG_FUNCTION_INFO_V1(prelevel_condition_in);
Datum
prelevel_condition_in(PG_FUNCTION_ARGS)
{
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("cannot accept a value of type prelevel._condition"));
}

PG_FUNCTION_INFO_V1(prelevel_condition_out);
Datum
prelevel_condition_out(PG_FUNCTION_ARGS)
{
    PG_RETURN_CSTRING(TextDatumGetCString(PG_GETARG_DATUM(0)));
}

static IndexRequest *
create_request(FunctionCallInfo fcinfo)
{
    const FuncExpr *call = (const FuncExpr *) fcinfo->flinfo->fn_expr;

    if (call == NULL || !IsA(call, FuncExpr) || !IsA(linitial(call->args), Const) ||
        PG_ARGISNULL(0))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("this function is internal to prelevel"),
                errhint("Write an ordinary XPath condition. The planner uses the index for it."));

    MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
    const char *description = VARDATA_ANY(PG_GETARG_TEXT_PP(0));
    List *parts = stringToNode(description + strlen(description) + 1);
    IndexRequest *request = palloc(sizeof(IndexRequest));

    *request = (IndexRequest){linitial_oid(linitial(parts)), linitial_int(lsecond(parts)),
                              condition_restore(lthird(parts), list_copy_tail(call->args, 1))};
    request->inputs = condition_inputs(request->condition);
    MemoryContextSwitchTo(caller);
    return request;
}

/* The values last as long as any key of an index scan does: until the next rescan. */
PG_FUNCTION_INFO_V1(prelevel_request);
Datum
prelevel_request(PG_FUNCTION_ARGS)
{
    if (fcinfo->flinfo->fn_extra == NULL)
        fcinfo->flinfo->fn_extra = create_request(fcinfo);

    IndexRequest *request = fcinfo->flinfo->fn_extra;

    for (int i = 0; i < list_length(request->inputs); i++)
    {
        Input *input = list_nth(request->inputs, i);

        input->is_known = true;
        input->is_null = PG_ARGISNULL(i + 1);
        input->datum = PG_GETARG_DATUM(i + 1);
    }
    PG_RETURN_POINTER(request);
}

PG_FUNCTION_INFO_V1(prelevel_may_satisfy);
Datum
prelevel_may_satisfy(PG_FUNCTION_ARGS)
{
    PG_RETURN_BOOL(true);
}

static int64
most_keys(void)
{
    return (int64) work_mem * 1024 / BYTES_PER_KEY;
}

/* Adds keys of which each document that satisfies the plan has one. */
static bool
list_plan_keys(KeyIndex *index, KeyPlan *plan, int64 *budget, KeySet *keys)
{
    check_stack_depth();
    if (plan->kind == PLAN_KEYS)
        return list_keys(index, &plan->query, budget, (uint32) Min(most_keys(), PG_INT32_MAX),
                         keys);
    if (plan->kind == PLAN_AND)
        return list_plan_keys(index, cheapest_operand(index, plan), budget, keys);
    for (int i = 0; i < list_length(plan->operands); i++)
        if (!list_plan_keys(index, list_nth(plan->operands, i), budget, keys))
            return false;
    return true;
}

static void
add_entry(GinQuery *query, const Datum *keys, int count)
{
    QueryEntry *entry = palloc(sizeof(QueryEntry));

    *entry = (QueryEntry){query->group_count, count, keys};
    query->entries = lappend(query->entries, entry);
}

static Slice
key_of_datum(Datum key)
{
    return slice_of_varlena(DatumGetPointer(key));
}

/* Returns how many keys the group has. */
static int32
add_listed_group(GinQuery *query, KeySet *keys)
{
    int32 count;
    const Datum *sorted = key_set_datums(keys, &count);

    for (int start = 0, end = 0; start < count; start = end)
    {
        while (end < count &&
               key_place(key_of_datum(sorted[end])) == key_place(key_of_datum(sorted[start])))
            end++;
        if (end - start > MAX_PLAIN_KEYS && count > MAX_PLAIN_ENTRIES)
            add_entry(query, sorted + start, end - start);
        else
            for (int i = start; i < end; i++)
                add_entry(query, sorted + i, 1);
    }
    query->group_count++;
    return count;
}

/* The same, or -1 if the keys are too many to make a group. */
static int32
add_group(GinQuery *query, KeyPlan *plan)
{
    int64 budget = most_keys() * TRIES_PER_KEY;
    KeySet keys;

    key_set_init(&keys);
    return list_plan_keys(&query->index, plan, &budget, &keys) ? add_listed_group(query, &keys)
                                                               : -1;
}

/* For a few keys that the scan cannot do without, however many pending entries have them. */
static void
add_query_group(GinQuery *query, KeyQuery wanted)
{
    KeySet keys;

    key_set_init(&keys);
    (void) list_keys(&query->index, &wanted, &(int64){PG_INT64_MAX}, PG_UINT32_MAX, &keys);
    (void) add_listed_group(query, &keys);
}

/* False if the plan rules out nothing after all. */
static bool
add_plan_groups(GinQuery *query, KeyPlan *plan)
{
    KeyPlan *first = plan->kind == PLAN_AND ? cheapest_operand(&query->index, plan) : plan;
    int32 count = add_group(query, first);

    for (int i = 0; count > 0 && plan->kind == PLAN_AND && i < list_length(plan->operands) &&
                    query->group_count < MAX_GROUPS;
         i++)
    {
        KeyPlan *operand = list_nth(plan->operands, i);

        if (operand != first &&
            operand_pays(&query->index, operand, entries_of_plan(&query->index, first)))
            (void) add_group(query, operand);
    }
    return count >= 0;
}

/* The keys that are yet to be written cannot be listed, so a serializable scan locks them all. */
static bool
plan_gin_query(const IndexRequest *request, Relation index, GinQuery *query)
{
    KeyQuery later = query_for_later_versions();
    KeySet unused;

    *query = (GinQuery){key_index_of(index, request->column)};
    if (ActiveSnapshotSet())
        PredicateLockRelation(index, GetActiveSnapshot());
    key_set_init(&unused);
    if (!list_keys(&query->index, &later, &(int64){0}, 0, &unused))
        return false;

    Request asked = request_for_search(request->condition, (int) Min(most_keys(), ALL_VALUES));
    KeyPlan *plan = asked.refusal == NULL
                        ? plan_keys(&asked.keys, key_rules_of_index(index, request->column))
                        : NULL;

    add_query_group(query, query_for_marks(asked.keys.readers));
    if (plan == NULL || !add_plan_groups(query, plan))
        add_query_group(query, query_for_every_value());
    return true;
}

/* GIN's extractQuery. Each entry's extra data is its QueryEntry, and the GinQuery follows them. */
PG_FUNCTION_INFO_V1(prelevel_request_keys);
Datum
prelevel_request_keys(PG_FUNCTION_ARGS)
{
    const IndexRequest *request = (const IndexRequest *) PG_GETARG_POINTER(0);
    Relation index = index_open(request->index, AccessShareLock);
    GinQuery *query = palloc(sizeof(GinQuery));

    if (!plan_gin_query(request, index, query))
        *(int32 *) PG_GETARG_POINTER(6) = GIN_SEARCH_MODE_ALL;
    count_activity(
        counter_of(index->rd_index->indrelid, index->rd_index->indkey.values[request->column - 1]),
        ACTIVITY_SEARCH);
    index_close(index, AccessShareLock);

    int count = list_length(query->entries);
    Datum *keys = palloc(count * sizeof(Datum));
    bool *is_partial = palloc(count * sizeof(bool));
    Pointer *extra = (Pointer *) palloc((count + 1) * sizeof(Pointer));

    for (int i = 0; i < count; i++)
    {
        QueryEntry *entry = list_nth(query->entries, i);

        keys[i] = entry->keys[0];
        is_partial[i] = entry->count > 1;
        extra[i] = (Pointer) entry;
    }
    extra[count] = (Pointer) query;
    *(int32 *) PG_GETARG_POINTER(1) = count;
    *(bool **) PG_GETARG_POINTER(3) = is_partial;
    *(Pointer **) PG_GETARG_POINTER(4) = extra;
    PG_RETURN_POINTER(keys);
}

/* GIN's comparePartial: 0 for one of the entry's keys, and above 0 past the last of them. */
PG_FUNCTION_INFO_V1(prelevel_key_is_listed);
Datum
prelevel_key_is_listed(PG_FUNCTION_ARGS)
{
    Slice key = key_of_datum(PG_GETARG_DATUM(1));
    const QueryEntry *entry = (const QueryEntry *) PG_GETARG_POINTER(3);
    int low = 0;

    for (int high = entry->count; low < high;)
    {
        int middle = (low + high) / 2;
        int order = slice_compare(key_of_datum(entry->keys[middle]), key);

        if (order == 0)
            PG_RETURN_INT32(0);
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    PG_RETURN_INT32(low == entry->count ? 1 : -1);
}

/* GIN's triConsistent. Whatever may match is checked by the filter, so "maybe" says enough. */
PG_FUNCTION_INFO_V1(prelevel_keys_suffice);
Datum
prelevel_keys_suffice(PG_FUNCTION_ARGS)
{
    const GinTernaryValue *has = (const GinTernaryValue *) PG_GETARG_POINTER(0);
    int32 count = PG_GETARG_INT32(3);
    const Pointer *extra = (const Pointer *) PG_GETARG_POINTER(4);
    uint64 wanted = (UINT64CONST(1) << ((const GinQuery *) extra[count])->group_count) - 1;
    uint64 found = 0;

    for (int i = 0; i < count; i++)
        if (has[i] != GIN_FALSE)
            found |= UINT64CONST(1) << ((const QueryEntry *) extra[i])->group;
    if (found & (1 << MARKS_GROUP))
        PG_RETURN_GIN_TERNARY_VALUE(GIN_MAYBE);
    PG_RETURN_GIN_TERNARY_VALUE((found | 1 << MARKS_GROUP) >= wanted ? GIN_MAYBE : GIN_FALSE);
}
