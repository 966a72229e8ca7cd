/*
 * Lists the XPath calls of a finished plan, whether or not the planner hook has rewritten them. For
 * each it finds the columns that the document comes from, and whether a scan of one of their tables
 * uses the call's path to pick its rows.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "explain/plan_calls.h"
#include "planner/plan_walk.h"
#include "planner/stand_in.h"
#include "scan/executor.h"
#include "scan/plan.h"
#include "serve/call.h"
#include "serve/xml2.h"

#define NONE (-1)

/* The positions of a function's arguments. A stand-in has those of its built-in. */
typedef struct Signature
{
    const char *name;
    CallKind kind;
    int document;
    int path;
    int namespaces;
} Signature;

static const Signature signatures[] = {{"xpath", KIND_ARRAY, 1, 0, 2},
                                       {"xpath_exists", KIND_EXISTS, 1, 0, 2},
                                       {"xmlexists", KIND_EXISTS, 1, 0, NONE},
                                       {"query", KIND_OWN, 0, 1, 2},
                                       {"query_text", KIND_OWN, 0, 1, 2},
                                       {"query_xml", KIND_OWN, 0, 1, 2},
                                       {"query_first", KIND_OWN, 0, 1, 2},
                                       {"query_count", KIND_OWN, 0, 1, 2},
                                       {"query_exists", KIND_OWN, 0, 1, 2},
                                       {"has_words", KIND_OWN, 0, 2, 3},
                                       {"match", KIND_OWN, 0, 1, 3},
                                       {"context_query", KIND_OWN, 0, 1, NONE},
                                       {"context_search", KIND_OWN, 0, 1, NONE}};

typedef struct Collector
{
    Tracer *tracer;
    Plan *plan;
    List *calls;
} Collector;

static bool
find_path(Node *node, void *path)
{
    if (node != NULL && IsA(node, Query))
        return query_tree_walker((Query *) node, find_path, path, 0);
    return node != NULL && ((equal(node, path) && exprLocation(node) == exprLocation(path)) ||
                            expression_tree_walker(node, find_path, path));
}

bool
has_path(Node *whole, Node *path)
{
    return find_path(whole, path);
}

static void
add_call(Collector *collector, PlanCall call, Node *document)
{
    call.origins = trace_origins(collector->tracer, (PlanExpr){collector->plan, &document});
    collector->calls = lappend(collector->calls, memcpy(palloc(sizeof(call)), &call, sizeof(call)));
}

static Node *
namespaces_of(const Signature *signature, const List *args)
{
    if (signature->namespaces == NONE && signature->kind == KIND_OWN)
        return NULL;
    return signature->namespaces == NONE || signature->namespaces >= list_length(args)
               ? (Node *) no_namespaces()
               : list_nth(args, signature->namespaces);
}

static void
collect_function(Collector *collector, const FuncExpr *function)
{
    const List *args = function->args;
    const char *name = get_func_name(function->funcid);
    bool is_stand_in = is_stand_in_call((const Node *) function);
    bool is_own = !is_stand_in && is_own_function(function->funcid);

    if (name == NULL || list_length(args) < 2)
        return;
    if (is_stand_in ? strncmp(name, "_xml2", strlen("_xml2")) == 0
                    : xml2_stand_in(function->funcid) != NULL)
    {
        if (is_stand_in)
            name = get_func_name(
                DatumGetObjectId(list_nth_node(Const, args, XML2_ARGUMENTS)->constvalue));
        add_call(collector,
                 (PlanCall){name, KIND_XML2, lsecond(args), (Node *) no_namespaces(),
                            .is_rewritten = is_stand_in},
                 linitial(args));
        return;
    }
    if (is_own ? exprType(linitial(args)) != XMLOID
               : !is_stand_in && function->funcid >= FirstNormalObjectId)
        return;
    for (size_t i = 0; i < lengthof(signatures); i++)
    {
        const Signature *signature = &signatures[i];

        /* A stand-in's name is the built-in's after an underscore. */
        if (is_own == (signature->kind == KIND_OWN) && signature->path < list_length(args) &&
            strcmp(is_stand_in ? name + 1 : name, signature->name) == 0)
            add_call(collector,
                     (PlanCall){is_own ? psprintf("prelevel.%s", name) : signature->name,
                                signature->kind, list_nth(args, signature->path),
                                namespaces_of(signature, args),
                                .is_rewritten = is_stand_in || is_own},
                     list_nth(args, signature->document));
    }
}

/* XMLNAMESPACES as the array that xpath() takes. */
static Node *
namespaces_of_xmltable(const TableFunc *table)
{
    int count = list_length(table->ns_uris);
    Datum *items = palloc(2 * count * sizeof(Datum));

    for (int i = 0; i < count; i++)
    {
        String *prefix = list_nth(table->ns_names, i);
        const Const *uri = list_nth(table->ns_uris, i);

        if (prefix == NULL || !IsA(uri, Const) || uri->constisnull)
            return NULL;
        items[2 * i] = CStringGetTextDatum(strVal(prefix));
        items[2 * i + 1] = uri->constvalue;
    }

    Const *array = no_namespaces();

    array->constvalue = PointerGetDatum(construct_md_array(
        items, NULL, 2, (int[]){count, 2}, (int[]){1, 1}, TEXTOID, -1, false, TYPALIGN_INT));
    return (Node *) array;
}

static bool
collect_calls(Node *node, void *collector)
{
    if (node == NULL)
        return false;

    const TableFunc *table = (const TableFunc *) node;

    if (IsA(node, FuncExpr))
        collect_function(collector, (const FuncExpr *) node);
    else if (IsA(node, TableFunc) && is_xmltable(table))
        add_call(collector,
                 (PlanCall){"xmltable", KIND_XMLTABLE, table->rowexpr,
                            namespaces_of_xmltable(table), table->colexprs,
                            is_stand_in_call(table->docexpr)},
                 table->docexpr);
    return expression_tree_walker(node, collect_calls, collector);
}

static bool
find_equal(Node *node, void *wanted)
{
    return node != NULL &&
           (equal(node, wanted) || expression_tree_walker(node, find_equal, wanted));
}

bool
has_equal(Node *whole, Node *part)
{
    return find_equal(whole, part);
}

/* The planner has locked the index. */
static void
note_expression_index(PlanCall *call, Oid oid)
{
    Relation index = index_open(oid, NoLock);

    if (find_equal((Node *) RelationGetIndexExpressions(index), call->path))
        call->expression_index = oid;
    index_close(index, NoLock);
}

static bool
reads_source(const Plan *scan, const PlanCall *call)
{
    for (int i = 0; i < list_length(call->origins.sources); i++)
        if (list_nth_node(Var, call->origins.sources, i)->varno ==
            (int) ((const Scan *) scan)->scanrelid)
            return true;
    return false;
}

static void
note_scan(PlanCall *call, const Plan *plan)
{
    const CustomScan *own = (const CustomScan *) plan;
    const BitmapIndexScan *bitmap = (const BitmapIndexScan *) plan;

    if (IsA(plan, CustomScan) && own->methods == &store_scan_methods && reads_source(plan, call))
        call->is_searched |=
            has_path((Node *) condition_expressions(read_scan_plan(own).condition), call->path);
    else if (IsA(plan, IndexScan) && reads_source(plan, call))
        note_expression_index(call, ((const IndexScan *) plan)->indexid);
    else if (IsA(plan, BitmapIndexScan) && reads_source(plan, call))
    {
        call->is_searched |= has_path((Node *) bitmap->indexqual, call->path);
        note_expression_index(call, bitmap->indexid);
    }
}

List *
calls_of_plan(PlannedStmt *stmt)
{
    List *nodes = all_plan_nodes(stmt);
    Collector collector = {tracer_create(stmt, nodes)};
    ListCell *node;
    ListCell *call;

    foreach (node, nodes)
    {
        collector.plan = lfirst(node);
        walk_plan_expressions(stmt, collector.plan, collect_calls, &collector);
    }
    foreach (call, collector.calls)
        foreach (node, nodes)
            note_scan(lfirst(call), lfirst(node));
    return collector.calls;
}
