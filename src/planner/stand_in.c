/*
 * The pieces from which rewrite.c builds a call of a stand-in: the function's OID, and the constant
 * arguments that serve/call.h describes.
 *
 * A plan may be cached. So whatever it names is also recorded as a dependency, and the server plans
 * again when that stand-in or store is dropped or changed.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "planner/stand_in.h"
#include "serve/call.h"
#include "store/catalog/catalog.h"

bool
may_execute(Oid function)
{
    return function_aclcheck(function, GetUserId(), ACL_EXECUTE) == ACLCHECK_OK;
}

/* Only a superuser can declare a C function, so whoever owns the schema cannot plant one. */
Oid
find_own_function(const char *name)
{
    Oid schema = get_namespace_oid("prelevel", true);
    CatCList *candidates = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
    Oid function = InvalidOid;

    for (int i = 0; i < candidates->n_members; i++)
    {
        Form_pg_proc candidate = (Form_pg_proc) GETSTRUCT(&candidates->members[i]->tuple);

        if (candidate->pronamespace == schema && candidate->prolang == ClanguageId)
            function = candidate->oid;
    }
    ReleaseSysCacheList(candidates);
    return function;
}

bool
is_own_function(Oid function)
{
    const char *name = function >= FirstNormalObjectId ? get_func_name(function) : NULL;

    return name != NULL && find_own_function(name) == function;
}

/* The planner collected the dependencies before we added this call. */
static void
depend_on_function(PlannedStmt *stmt, Oid function)
{
    PlanInvalItem *item = makeNode(PlanInvalItem);

    item->cacheId = PROCOID;
    item->hashValue = GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(function));
    stmt->invalItems = lappend(stmt->invalItems, item);
}

Oid
find_stand_in(PlannedStmt *stmt, const char *name)
{
    Oid function = find_own_function(name);

    /* Those of version 0.1.0 are stable, and are not used until the extension is updated. */
    if (!OidIsValid(function) || func_volatile(function) != PROVOLATILE_IMMUTABLE ||
        !may_execute(function))
        return InvalidOid;
    if (stmt != NULL)
        depend_on_function(stmt, function);
    return function;
}

Const *
integer_constant(int value)
{
    return makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(value), false, true);
}

Const *
function_constant(Oid function)
{
    return makeConst(REGPROCOID, -1, InvalidOid, sizeof(Oid), ObjectIdGetDatum(function), false,
                     true);
}

static Const *
array_constant(Oid type, Oid collation, ArrayType *array)
{
    return makeConst(type, -1, collation, -1, PointerGetDatum(array), false, false);
}

/* The plan names tables and columns, and not stores: the call site finds those when it runs. */
List *
site_arguments(PlannedStmt *stmt, const Origins *origins, int flags)
{
    int count = list_length(origins->columns);
    Datum *tables = palloc(count * sizeof(Datum));
    Datum *names = palloc(count * sizeof(Datum));
    Const *mark = integer_constant(flags | (origins->has_others ? CALL_QUIET : 0) |
                                   (origins->has_parameter ? CALL_PARAMETER : 0));

    for (int i = 0; i < count; i++)
    {
        const ShreddedColumn *column = list_nth(origins->columns, i);
        const char *name = get_attname(column->table, column->attnum, false);

        tables[i] = ObjectIdGetDatum(column->table);
        names[i] = DirectFunctionCall1(namein, CStringGetDatum(name));
        if (column->state == STORE_READY)
            stmt->relationOids = lappend_oid(stmt->relationOids, column->store);
    }
    mark->consttypmod = STAND_IN_MARK;

    ArrayType *table_array =
        construct_array(tables, count, REGCLASSOID, sizeof(Oid), true, TYPALIGN_INT);
    ArrayType *name_array =
        construct_array(names, count, NAMEOID, NAMEDATALEN, false, TYPALIGN_CHAR);

    return list_make3(array_constant(REGCLASSARRAYOID, InvalidOid, table_array),
                      array_constant(NAMEARRAYOID, C_COLLATION_OID, name_array), mark);
}

Const *
no_namespaces(void)
{
    return array_constant(TEXTARRAYOID, DEFAULT_COLLATION_OID, construct_empty_array(TEXTOID));
}
