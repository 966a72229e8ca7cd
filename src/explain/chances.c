/*
 * A finished plan does not say why a condition picks no rows. So while prelevel.explain() plans its
 * statement, a hook here puts the scan's own questions to each table, also to one that has no
 * index, and notes how far each path gets. It is installed by the first such call.
 */
#include "postgres.h"

#include "catalog/pg_am.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "rewrite/rewriteManip.h"
#include "tcop/tcopprot.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/typcache.h"

#include "explain/chances.h"
#include "explain/obstacles.h"
#include "explain/plan_calls.h"
#include "scan/barrier.h"
#include "scan/bitmap.h"
#include "scan/derived.h"
#include "scan/planning.h"
#include "scan/request.h"
#include "settings.h"
#include "store/catalog/catalog.h"

typedef struct Observer
{
    MemoryContext memory;
    List *chances;
} Observer;

/* A clause, or a part of one under its ANDs and ORs. */
typedef struct Part
{
    const ScanTarget *target;
    const RestrictInfo *whole; /* NULL for a condition that comes from no clause of the table's */
    Expr *expr;
    const BoolExpr *broken_or; /* around it, with another side that gives no condition */
} Part;

static Observer *observer;
static set_rel_pathlist_hook_type previous_pathlist;

static const char *
copy_of(const char *text)
{
    return text != NULL ? pstrdup(text) : NULL;
}

static void
add_chance(const ScanTarget *target, Expr *expr, Chance chance)
{
    MemoryContext caller = MemoryContextSwitchTo(observer->memory);
    ListCell *cell;

    chance.table = target->table;
    chance.attnum = target->attnum;
    chance.expr = (Node *) copyObject(expr);
    chance.obstacle = copy_of(chance.obstacle);
    chance.index_key = copy_of(chance.index_key);
    chance.missing.paths = list_copy(chance.missing.paths);
    foreach (cell, chance.missing.paths)
        lfirst(cell) = pstrdup(lfirst(cell));
    observer->chances =
        lappend(observer->chances, memcpy(palloc(sizeof(Chance)), &chance, sizeof(Chance)));
    MemoryContextSwitchTo(caller);
}

static bool
cannot_be_in_index(Node *node, void *rel)
{
    if (node == NULL)
        return false;
    if (IsA(node, Var))
        return ((Var *) node)->varno != (int) ((RelOptInfo *) rel)->relid ||
               ((Var *) node)->varattno <= 0;
    return IsA(node, Param) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
           IsA(node, Aggref) || IsA(node, WindowFunc) || IsA(node, PlaceHolderVar) ||
           expression_tree_walker(node, cannot_be_in_index, rel);
}

/* As CREATE INDEX takes it, or NULL if it cannot be indexed. */
static const char *
key_text(const ScanTarget *target, Node *key)
{
    if (count_path_calls(target, (Expr *) key) == 0 || cannot_be_in_index(key, target->rel) ||
        contain_mutable_functions(key) || expression_returns_set(key))
        return NULL;
    key = copyObject(key);
    ChangeVarNodes(key, (int) target->rel->relid, 1, 0);
    return psprintf(
        "(%s)",
        deparse_expression(key, deparse_context_for(get_rel_name(target->table), target->table),
                           false, false));
}

/* What a B-tree would have to hold to serve the clause, or NULL. */
static Node *
btree_key(const ScanTarget *target, Expr *clause)
{
    const ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) clause;
    bool is_any = IsA(clause, ScalarArrayOpExpr) && any->useOr;
    const List *args = is_any ? any->args : is_opclause(clause) ? ((OpExpr *) clause)->args : NIL;
    Node *key = IsA(clause, NullTest) ? (Node *) ((NullTest *) clause)->arg : NULL;

    for (int side = 0; list_length(args) == 2 && side < (is_any ? 1 : 2); side++)
        if (is_input(&(CallScope){target}, list_nth(args, 1 - side)))
            key = list_nth(args, side);
    if (key == NULL)
        return NULL;

    Oid family = lookup_type_cache(exprType(key), TYPECACHE_BTREE_OPFAMILY)->btree_opf;

    if (args == NIL)
        return OidIsValid(family) ? key : NULL;
    return op_in_opfamily(is_any ? any->opno : ((OpExpr *) clause)->opno, family) &&
                   exprInputCollation((Node *) clause) == exprCollation(key)
               ? key
               : NULL;
}

static bool
has_btree_on(const ScanTarget *target, Node *key)
{
    for (int i = 0; key != NULL && i < list_length(target->rel->indexlist); i++)
    {
        IndexOptInfo *index = list_nth(target->rel->indexlist, i);

        if (index->relam == BTREE_AM_OID && (index->indpred == NIL || index->predOK) &&
            match_index_to_operand(key, 0, index))
            return true;
    }
    return false;
}

/* Whatever the form, a B-tree on one side of a comparison serves it, with no change to the query.
 */
static void
note_obstacle(Part part, Expr *expr, ChanceKind kind, const char *obstacle)
{
    Node *key = part.whole != NULL && part.broken_or == NULL &&
                        restriction_is_securely_promotable(unconstify(RestrictInfo *, part.whole),
                                                           part.target->rel)
                    ? btree_key(part.target, part.expr)
                    : NULL;

    add_chance(part.target, expr,
               (Chance){kind, .obstacle = obstacle,
                        .index_key = key != NULL && !has_btree_on(part.target, key)
                                         ? key_text(part.target, key)
                                         : NULL});
}

static Condition *
recognize_part(Part part, Expr *expr)
{
    RestrictInfo clause = *part.whole;

    clause.clause = expr;
    return recognize_clause(part.target, &clause);
}

static bool
can_rule_out_rows(Condition *condition)
{
    Request request = condition != NULL ? request_for_estimate(condition) : (Request){0};

    return request.keys.probe != NULL || request.has_unknown_path;
}

/* The server joins the bitmaps of an OR's sides, if each has an index that can give one. */
static bool
other_sides_have_btrees(Part part)
{
    for (int i = 0; i < list_length(part.broken_or->args); i++)
    {
        Expr *side = list_nth(part.broken_or->args, i);

        if (!can_rule_out_rows(recognize_part(part, side)) &&
            !has_btree_on(part.target, btree_key(part.target, side)))
            return false;
    }
    return true;
}

static Chance
chance_with_keys(const KeyRequest *request, Oid index, StoreSettings settings)
{
    MissingKeys missing = missing_keys(request, index, settings);

    return (Chance){missing.is_useless                      ? CHANCE_NO_KEYS
                    : missing.words || missing.paths != NIL ? CHANCE_FEW_KEYS
                                                            : CHANCE_SEARCHABLE,
                    .missing = missing};
}

/* With the best of the column's indexes. */
static Chance
chance_in_indexes(const ScanTarget *target, Condition *leaf, const KeyRequest *request,
                  bool may_use_store)
{
    Chance best = {CHANCE_NO_INDEX,
                   .missing = missing_keys(request, InvalidOid, (StoreSettings){0})};
    ShreddedColumn column;
    ListCell *cell;

    if (may_use_store && find_shredded_column(target->table, target->attnum, &column) &&
        column.state == STORE_READY)
        best = chance_with_keys(request, InvalidOid, column.settings);
    foreach (cell, ordinary_indexes(target->root, target->rel, target->table))
    {
        const OrdinaryIndex *index = lfirst(cell);
        Oid oid = index->info->indexoid;

        if (index->target->attnum != target->attnum ||
            (index->info->indpred != NIL && !index->info->predOK))
            continue;

        Chance chance =
            condition_for_index(index, leaf) != NULL
                ? chance_with_keys(request, oid, settings_of_ordinary_index(oid, index->column))
                : (Chance){CHANCE_MAY_BE_NULL};

        if (chance.kind > best.kind)
            best = chance;
    }
    return best;
}

/* For a leaf whose probe looks at no value. */
static const char *
obstacle_of(Part part, Condition *leaf, const Request *request)
{
    const char *obstacle = obstacle_in_leaf(leaf, request);
    List *calls = path_calls_in(part.target, part.expr);

    for (int i = 0; obstacle == NULL && i < list_length(calls); i++)
        if (has_path(list_nth(calls, i), (Node *) leaf->path.expr))
            obstacle = obstacle_in_expression(part.target, part.expr, list_nth(calls, i));
    if (obstacle == NULL && part.whole == NULL && leaf->kind == CONDITION_EXISTS)
        return "no condition on the call's rows gives an index a value to look up";
    return obstacle;
}

static void
note_leaf(Part part, Condition *leaf)
{
    Request request = request_for_estimate(leaf);

    /* Words that are not yet known will need the keys of words all the same. */
    if (leaf->kind == CONDITION_WORDS && request.has_unknown_path)
        request.keys.probe = word_probe(LITERAL_SLICE("word"), PLACE_TEXT_WORDS);

    bool looks_at_value = request.has_unknown_path || probe_looks_at_value(request.keys.probe);
    const char *obstacle = looks_at_value ? NULL : obstacle_of(part, leaf, &request);

    if (obstacle != NULL)
    {
        note_obstacle(part, leaf->path.expr,
                      request.keys.probe != NULL ? CHANCE_HINDERED : CHANCE_NO_PROBE, obstacle);
        return;
    }

    Chance chance = chance_in_indexes(part.target, leaf, &request.keys, part.broken_or == NULL);

    if (part.broken_or != NULL && !other_sides_have_btrees(part))
        chance = (Chance){CHANCE_HINDERED,
                          .obstacle = "another side of the OR has no index, so every row is read"};
    else if (part.broken_or != NULL && chance.kind == CHANCE_NO_INDEX)
        chance = (Chance){CHANCE_HINDERED, .wants_gin = true, .missing = chance.missing,
                          .obstacle = "only an ordinary index can serve one side of an OR"};
    chance.looks_at_value = looks_at_value;
    add_chance(part.target, leaf->path.expr, chance);
}

/*
 * The columns of an XMLTABLE are noted with its rows, since their paths start there. That a call
 * has rows comes before what is asked of them, and says less, so the operands are taken from the
 * end.
 */
static void
note_condition(Part part, Condition *condition)
{
    check_stack_depth();
    if (condition != NULL && condition->path.expr != NULL)
        note_leaf(part, condition);
    else if (condition != NULL)
        for (int i = list_length(condition->operands) - 1; i >= 0; i--)
            note_condition(part, list_nth(condition->operands, i));
}

static void
note_part(Part part)
{
    Condition *condition = recognize_part(part, part.expr);
    ListCell *cell;

    check_stack_depth();
    if (is_andclause(part.expr) || is_orclause(part.expr))
    {
        const BoolExpr *connective = (BoolExpr *) part.expr;

        if (connective->boolop == OR_EXPR && part.broken_or == NULL &&
            !can_rule_out_rows(condition))
            part.broken_or = connective;
        foreach (cell, connective->args)
            note_part((Part){part.target, part.whole, lfirst(cell), part.broken_or});
        return;
    }
    note_condition(part, condition);
    foreach (cell, path_calls_in(part.target, part.expr))
        note_obstacle(part, lfirst(cell), CHANCE_HINDERED,
                      obstacle_in_clause(part.target, part.expr, lfirst(cell)));
}

static void
note_clause(const ScanTarget *target, RestrictInfo *clause)
{
    if (count_path_calls(target, clause->clause) == 0)
        return;
    if (prelevel_search_under_row_security ||
        restriction_is_securely_promotable(clause, target->rel))
        note_part((Part){target, clause, clause->clause});
    else
        add_chance(target, clause->clause, (Chance){CHANCE_GUARDED});
}

static bool
has_path_call(const ScanTarget *target, Expr *expr)
{
    return count_path_calls(target, expr) > 0;
}

static void
note_joins(const ScanTarget *target)
{
    ListCell *cell;

    foreach (cell, movable_join_clauses(target, has_path_call))
        note_clause(target, lfirst(cell));
}

static bool
is_outer_joined(const PlannerInfo *root, int relid)
{
    for (int i = 0; i < list_length(root->join_info_list); i++)
    {
        const SpecialJoinInfo *join = list_nth(root->join_info_list, i);

        if (join->jointype != JOIN_SEMI && bms_is_member(relid, join->syn_righthand))
            return true;
    }
    return false;
}

/* The cases in which derived_conditions() passes over an XMLTABLE or a function in FROM. */
static void
note_row_sources(const ScanTarget *target)
{
    const PlannerInfo *root = target->root;

    for (int relid = -1; (relid = bms_next_member(target->rel->lateral_referencers, relid)) >= 0;)
    {
        const RangeTblEntry *entry = root->simple_rte_array[relid];
        Expr *source =
            entry->rtekind == RTE_TABLEFUNC ? (Expr *) entry->tablefunc : (Expr *) entry->functions;

        if (is_outer_joined(root, relid))
            add_chance(target, source,
                       (Chance){CHANCE_HINDERED,
                                .obstacle = "the join keeps a row of the table even if the call "
                                            "finds nothing in it, so every row is read"});
        else if (target->rel->baserestrict_min_security < root->qual_security_level &&
                 !prelevel_search_under_row_security)
            add_chance(target, source, (Chance){CHANCE_GUARDED});
    }
}

/* Our indexes give no order, but a B-tree on the sort key does. */
static void
note_ordering(const ScanTarget *target)
{
    const Query *query = target->root->parse;

    if (query->sortClause == NIL || query->limitCount == NULL || query->hasAggs ||
        query->groupClause != NIL)
        return;

    SortGroupClause *order = linitial(query->sortClause);
    Node *key = get_sortgroupclause_expr(order, query->targetList);
    const char *text = key_text(target, key);
    bool is_descending = false;

    if (count_path_calls(target, (Expr *) key) == 0 || cannot_be_in_index(key, target->rel) ||
        expression_returns_set(key))
        return;
    (void) get_equality_op_for_ordering_op(order->sortop, &is_descending);
    add_chance(
        target, (Expr *) key,
        (Chance){CHANCE_ORDERING, .index_key = text != NULL && order->nulls_first != is_descending
                                                   ? psprintf("%s NULLS FIRST", text)
                                                   : text});
}

static void
note_column(const ScanTarget *target, bool is_parent)
{
    ListCell *cell;

    note_ordering(target);
    if (is_parent)
        return;
    foreach (cell, target->rel->baserestrictinfo)
        note_clause(target, lfirst(cell));
    note_joins(target);
    foreach (cell, list_concat(derived_conditions(target), conditions_above_barrier(target)))
        note_condition((Part){target}, lfirst(cell));
    note_row_sources(target);
}

static void
observe_table(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (previous_pathlist != NULL)
        previous_pathlist(root, rel, index, entry);
    if (entry->rtekind != RTE_RELATION || IS_DUMMY_REL(rel))
        return;
    for (AttrNumber attnum = 1; attnum <= rel->max_attr; attnum++)
    {
        Oid declared = get_atttype(entry->relid, attnum);
        Oid type = OidIsValid(declared) ? getBaseType(declared) : InvalidOid;

        if (type == XMLOID || type == TEXTOID || type == VARCHAROID)
            note_column(scan_target(root, rel, entry->relid, attnum, type != XMLOID), entry->inh);
    }
}

/* Once installed the hook stays, since a library that is loaded while planning may chain to it. */
static void
observe_if_asked(PlannerInfo *root, RelOptInfo *rel, Index index, RangeTblEntry *entry)
{
    if (observer != NULL)
        observe_table(root, rel, index, entry);
    else if (previous_pathlist != NULL)
        previous_pathlist(root, rel, index, entry);
}

PlannedStmt *
plan_with_chances(Query *query, const char *text, List **chances)
{
    static bool is_installed;
    Observer own = {CurrentMemoryContext, *chances};
    Observer *outer = observer;
    PlannedStmt *volatile stmt = NULL;

    if (!is_installed)
    {
        previous_pathlist = set_rel_pathlist_hook;
        set_rel_pathlist_hook = observe_if_asked;
        is_installed = true;
    }
    observer = &own;
    PG_TRY();
    {
        stmt = pg_plan_query(query, text, CURSOR_OPT_PARALLEL_OK, NULL);
    }
    PG_FINALLY();
    {
        observer = outer;
    }
    PG_END_TRY();
    *chances = own.chances;
    return stmt;
}
