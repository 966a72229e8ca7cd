/*
 * Makes bitmaps from ordinary indexes. The planner matches an index only to an operator, so each
 * condition becomes a clause with ours. The server's own create_index_paths() then runs once more,
 * on the table's clauses with these added, and brings in partial indexes, other columns and ORs.
 * Meanwhile the indexes are costed by our estimates, and every row by the calls that it needs.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/gin.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/index_selfuncs.h"
#include "utils/lsyscache.h"

#include "index/gin_class.h"
#include "planner/stand_in.h"
#include "scan/bitmap.h"
#include "scan/gin_scan.h"
#include "scan/strictness.h"
#include "store/catalog/extension.h"

/* How many times a value on disk is taken to have been compressed. */
#define ASSUMED_COMPRESSION 3

/* To parse a kilobyte costs this many times as much as to evaluate a path on it. */
#define PARSING_FACTOR 15

/* A clause with our operator. */
typedef struct IndexClauseNote
{
    const Expr *clause;
    IndexSearch search;
} IndexClauseNote;

/* Those of the table that is being planned. The cost function has no other way to get them. */
static List *notes;

/* An estimate may run a stable function, and so plan another query in the middle of this one. */
#define WITH_OWN_NOTES(statement)                                                                  \
    do                                                                                             \
    {                                                                                              \
        List *outer_notes = notes;                                                                 \
                                                                                                   \
        notes = NIL;                                                                               \
        PG_TRY();                                                                                  \
        {                                                                                          \
            statement;                                                                             \
        }                                                                                          \
        PG_FINALLY();                                                                              \
        {                                                                                          \
            notes = outer_notes;                                                                   \
        }                                                                                          \
        PG_END_TRY();                                                                              \
    } while (0)

static Oid
request_operator(const IndexOptInfo *info, int i)
{
    Oid type = info->opcintype[i];
    Oid operator= info->opfamily[i] >= FirstNormalObjectId && info->indexkeys[i]> 0
        ? get_opfamily_member(info->opfamily[i], type, INTERNALOID, REQUEST_STRATEGY)
        : InvalidOid;

    return OidIsValid(operator) && is_own_function(get_opcode(operator)) &&
           may_execute(get_opcode(operator))
        ?
        operator: InvalidOid;
}

List *
ordinary_indexes(PlannerInfo *root, RelOptInfo *rel, Oid table)
{
    List *indexes = NIL;
    ListCell *cell;

    foreach (cell, rel->indexlist)
    {
        IndexOptInfo *info = lfirst(cell);

        for (int i = 0; info->relam == GIN_AM_OID && !info->hypothetical && i < info->nkeycolumns;
             i++)
        {
            Oid operator= request_operator(info, i);

            if (!OidIsValid(operator))
                continue;

            OrdinaryIndex *index = palloc(sizeof(OrdinaryIndex));

            *index = (OrdinaryIndex){info, i + 1, operator,
                                     scan_target(root, rel, table, (AttrNumber) info->indexkeys[i],
                                                 info->opcintype[i] != XMLOID)};
            indexes = lappend(indexes, index);
        }
    }
    return indexes;
}

static double
average_document_bytes(const ScanTarget *target)
{
    FormData_pg_class table = {0};
    FormData_pg_class toast = {0};

    if (read_class(target->table, &table) && OidIsValid(table.reltoastrelid))
        (void) read_class(table.reltoastrelid, &toast);

    double bytes =
        ((double) target->rel->pages + toast.relpages) * BLCKSZ / Max(target->rel->tuples, 1);

    return toast.relpages > 0 ? bytes * ASSUMED_COMPRESSION : bytes;
}

/* The planner has locked the index. */
bool
estimate_in_index(const void *source, const KeyRequest *request, SearchEstimate *estimate)
{
    const OrdinaryIndex *own = source;
    Relation relation = index_open(own->info->indexoid, NoLock);
    KeyIndex index = key_index_of(relation, own->column);
    KeyPlan *plan = plan_keys(request, key_rules_of_index(relation, own->column));
    bool is_of_use = plan != NULL || request->probe == NULL;

    if (is_of_use)
    {
        KeyQuery every = query_for_every_value();

        /* The index's own count would tell how many hidden values are NULL. */
        double documents =
            request->seeks_only ? own->target->rel->tuples : count_keys(&index, &every).entries;

        *estimate = estimate_key_plan(&index, (IndexSize){documents, documents}, plan, request);
        estimate->document_bytes = average_document_bytes(own->target) * PARSING_FACTOR;

        /* The rows that are NULL, or that a partial index leaves out, match nothing. */
        estimate->documents = Max(documents, own->target->rel->tuples);
    }
    index_close(relation, NoLock);
    return is_of_use;
}

static bool
column_may_be_null(const ScanTarget *target)
{
    Relation table = table_open(target->table, NoLock);
    bool may_be_null = !has_no_nulls(TupleDescAttr(RelationGetDescr(table), target->attnum - 1));

    table_close(table, NoLock);
    return may_be_null;
}

/* A scan that finds nothing to search for gives every row but those, and so must not need them. */
static Condition *
without_null_values(Condition *condition)
{
    List *kept = NIL;

    if (condition->kind != CONDITION_AND && condition->kind != CONDITION_OR)
    {
        for (int i = 0; i < list_length(condition->formulas); i++)
            if (formula_rejects_null(list_nth(condition->formulas, i)))
                return condition;
        return condition->formulas == NIL ? condition : NULL;
    }
    for (int i = 0; i < list_length(condition->operands); i++)
    {
        Condition *operand = without_null_values(list_nth(condition->operands, i));

        if (operand != NULL)
            kept = lappend(kept, operand);
        else if (condition->kind == CONDITION_OR)
            return NULL;
    }
    return condition_combine(condition->kind, kept);
}

Condition *
condition_for_index(const OrdinaryIndex *index, Condition *condition)
{
    if (condition != NULL && column_may_be_null(index->target))
        condition = without_null_values(condition);
    return condition != NULL && list_length(condition_inputs(condition)) < FUNC_MAX_ARGS ? condition
                                                                                         : NULL;
}

/* NULL if the role may not use it. */
static Expr *
make_clause(const IndexSearch *search)
{
    const OrdinaryIndex *index = search->index;
    int i = index->column - 1;
    Expr *column = copyObject(list_nth_node(TargetEntry, index->info->indextlist, i)->expr);
    Expr *request =
        request_expression(index->info->indexoid, index->column, search->plan->condition);
    Oid collation = index->info->indexcollations[i];

    if (request == NULL)
        return NULL;
    if (exprType((Node *) column) != index->info->opcintype[i])
        column = (Expr *) makeRelabelType(column, index->info->opcintype[i], -1, collation,
                                          COERCE_IMPLICIT_CAST);

    IndexClauseNote *note = palloc(sizeof(IndexClauseNote));

    *note = (IndexClauseNote){
        make_opclause(index->operator, BOOLOID, false, column, request, InvalidOid, collation),
        *search};
    notes = lappend(notes, note);
    return unconstify(Expr *, note->clause);
}

static const IndexSearch *
search_of_clause(const IndexClause *clause)
{
    for (int i = 0; i < list_length(notes); i++)
        if (((const IndexClauseNote *) list_nth(notes, i))->clause == clause->rinfo->clause)
            return &((const IndexClauseNote *) list_nth(notes, i))->search;
    return NULL;
}

/*
 * In the place of GIN's amcostestimate, which does the other columns. The server matches a clause
 * to each index of its column, but it has the keys of one, so it is taken out of the others' paths.
 */
static void
estimate_index_cost(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup,
                    Cost *total, Selectivity *selectivity, double *correlation, double *pages)
{
    IndexPath others = *path;
    List *matched = path->indexclauses;
    List *searches = NIL;

    others.indexclauses = path->indexclauses = NIL;
    for (int i = 0; i < list_length(matched); i++)
    {
        IndexClause *clause = list_nth(matched, i);
        const IndexSearch *search = search_of_clause(clause);

        if (search == NULL)
            others.indexclauses = lappend(others.indexclauses, clause);
        else if (search->index->info == path->indexinfo &&
                 search->index->column == clause->indexcol + 1)
            searches = lappend(searches, search->plan);
        else
            continue;
        path->indexclauses = lappend(path->indexclauses, clause);
    }
    *startup = *total = *correlation = *pages = 0;
    *selectivity = 1;
    if (others.indexclauses != NIL || searches == NIL)
        gincostestimate(root, &others, loop_count, startup, total, selectivity, correlation, pages);
    for (int i = 0; i < list_length(searches); i++)
    {
        const SearchPlan *search = list_nth(searches, i);

        *total += cost_of_lookups(search, loop_count);
        *selectivity *= Min(search->estimate.candidates / Max(path->indexinfo->rel->tuples, 1), 1);
        *pages += search->estimate.seeks;
    }
}

static void
use_our_costs(const OrdinaryIndex *index, bool uses)
{
    index->info->amcostestimate = uses ? estimate_index_cost : gincostestimate;
}

static Path *
make_joined_bitmap(const IndexSearch *search)
{
    const OrdinaryIndex *index = search->index;
    PlannerInfo *root = index->target->root;
    Relids outer = search->plan->param_info->ppi_req_outer;
    Expr *clause = make_clause(search);

    if (clause == NULL || (index->info->indpred != NIL && !index->info->predOK))
        return NULL;

    IndexClause *matched = makeNode(IndexClause);

    matched->rinfo = make_simple_restrictinfo(root, clause);
    matched->indexquals = list_make1(matched->rinfo);
    matched->indexcol = (AttrNumber) (index->column - 1);
    use_our_costs(index, true);

    IndexPath *path =
        create_index_path(root, index->info, list_make1(matched), NIL, NIL, NIL,
                          ForwardScanDirection, false, outer, loop_count(root, outer), false);

    use_our_costs(index, false);
    return &path->path;
}

Path *
joined_bitmap(const IndexSearch *search)
{
    Path *volatile bitmap = NULL;

    WITH_OWN_NOTES(bitmap = make_joined_bitmap(search));
    return bitmap;
}

/* Clauses with our operator that follow from some of the table's, for each index that has keys. */
static List *
clauses_for_arm(const List *indexes, List *clauses, SearchPlan **weighed)
{
    List *made = NIL;

    for (int i = 0; i < list_length(indexes); i++)
    {
        IndexSearch search = {list_nth(indexes, i)};
        Expr *clause = NULL;

        search.plan = recognize_search_in(search.index->target, clauses);
        if (search.plan != NULL &&
            (search.plan->condition = condition_for_index(search.index, search.plan->condition)) !=
                NULL &&
            estimate_search(search.plan, estimate_in_index, search.index, false))
            clause = make_clause(&search);
        if (clause == NULL)
            continue;
        made = lappend(made, clause);
        *weighed = *weighed != NULL ? *weighed : search.plan;
    }
    return made;
}

/* The same OR, with our clauses beside the user's in each arm. NULL if no arm has any. */
static Expr *
or_with_our_clauses(const List *indexes, const RestrictInfo *whole, SearchPlan **weighed)
{
    const List *arms = ((const BoolExpr *) whole->orclause)->args;
    List *extended = NIL;
    bool has_ours = false;

    for (int i = 0; i < list_length(arms); i++)
    {
        Node *arm = list_nth(arms, i);
        List *clauses = is_andclause(arm) ? ((BoolExpr *) arm)->args : list_make1(arm);
        List *ours = clauses_for_arm(indexes, clauses, weighed);

        has_ours |= ours != NIL;
        for (int j = 0; j < list_length(clauses); j++)
        {
            const RestrictInfo *clause = list_nth(clauses, j);
            Expr *nested = clause->orclause ? or_with_our_clauses(indexes, clause, weighed) : NULL;

            has_ours |= nested != NULL;
            ours = lappend(ours, nested != NULL ? nested : clause->clause);
        }
        extended = lappend(extended, make_ands_explicit(ours));
    }
    return has_ours ? make_orclause(extended) : NULL;
}

static bool
is_searched(const List *searches, const RestrictInfo *clause)
{
    for (int i = 0; i < list_length(searches); i++)
        if (list_member_ptr(((const IndexSearch *) list_nth(searches, i))->plan->searched, clause))
            return true;
    return false;
}

/* An OR keeps its level of security, since it has the user's own operators too. */
static List *
added_clauses(const List *indexes, const List *searches, SearchPlan **weighed)
{
    const ScanTarget *target = ((const OrdinaryIndex *) linitial(indexes))->target;
    List *added = NIL;
    ListCell *cell;

    foreach (cell, searches)
    {
        Expr *clause = make_clause(lfirst(cell));

        if (clause != NULL)
            added = lappend(added, make_simple_restrictinfo(target->root, clause));
    }
    foreach (cell, target->rel->baserestrictinfo)
    {
        const RestrictInfo *clause = lfirst(cell);
        Expr *extended = clause->orclause != NULL && !is_searched(searches, clause)
                             ? or_with_our_clauses(indexes, clause, weighed)
                             : NULL;

        if (extended != NULL)
            added = lappend(
                added, make_secured_restrictinfo(target->root, extended, clause->security_level));
    }
    return added;
}

static bool
uses_our_clause(const Path *bitmap)
{
    const List *parts = IsA(bitmap, BitmapAndPath)  ? ((const BitmapAndPath *) bitmap)->bitmapquals
                        : IsA(bitmap, BitmapOrPath) ? ((const BitmapOrPath *) bitmap)->bitmapquals
                                                    : NIL;

    for (int i = 0;
         IsA(bitmap, IndexPath) && i < list_length(((const IndexPath *) bitmap)->indexclauses); i++)
        if (search_of_clause(list_nth(((const IndexPath *) bitmap)->indexclauses, i)) != NULL)
            return true;
    for (int i = 0; i < list_length(parts); i++)
        if (uses_our_clause(list_nth(parts, i)))
            return true;
    return false;
}

/* The plan paths that the server makes with the added clauses. The table is left as it was. */
static List *
index_paths_with(PlannerInfo *root, RelOptInfo *rel, List *added, Cost calls_per_row)
{
    RelOptInfo before = *rel;
    List *own_clauses = NIL;
    ListCell *cell;
    ListCell *clauses;

    foreach (cell, rel->indexlist)
    {
        IndexOptInfo *info = lfirst(cell);

        own_clauses = lappend(own_clauses, info->indrestrictinfo);
        info->indrestrictinfo = list_concat_copy(info->indrestrictinfo, added);
    }
    rel->baserestrictinfo = list_concat_copy(rel->baserestrictinfo, added);
    rel->baserestrictcost.per_tuple += calls_per_row;
    rel->pathlist = rel->partial_pathlist = rel->joininfo = NIL;
    rel->has_eclass_joins = rel->consider_parallel = false;
    create_index_paths(root, rel);

    List *paths = rel->pathlist;

    before.ppilist = rel->ppilist;
    *rel = before;
    forboth (cell, rel->indexlist, clauses, own_clauses)
        ((IndexOptInfo *) lfirst(cell))->indrestrictinfo = lfirst(clauses);
    return paths;
}

static Path *
make_unjoined_bitmap(const List *indexes, const List *searches, SearchPlan **weighed)
{
    const ScanTarget *target = ((const OrdinaryIndex *) linitial(indexes))->target;
    Path *bitmap = NULL;
    ListCell *cell;

    *weighed = searches != NIL ? ((const IndexSearch *) linitial(searches))->plan : NULL;

    List *added = added_clauses(indexes, searches, weighed);

    if (added == NIL)
        return NULL;
    foreach (cell, indexes)
        use_our_costs(lfirst(cell), true);
    foreach (cell, index_paths_with(target->root, target->rel, added, (*weighed)->call_cost))
        if (IsA(lfirst(cell), BitmapHeapPath) &&
            uses_our_clause(((BitmapHeapPath *) lfirst(cell))->bitmapqual))
            bitmap = ((BitmapHeapPath *) lfirst(cell))->bitmapqual;
    foreach (cell, indexes)
        use_our_costs(lfirst(cell), false);
    return bitmap;
}

Path *
unjoined_bitmap(const List *indexes, const List *searches, SearchPlan **weighed)
{
    Path *volatile bitmap = NULL;

    WITH_OWN_NOTES(bitmap = make_unjoined_bitmap(indexes, searches, weighed));
    return bitmap;
}
