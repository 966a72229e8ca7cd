/*
 * Finds the extension's own objects by name, and runs its internal statements. No OID is kept here,
 * since the extension can be dropped and created again under a running session.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_am.h"
#include "catalog/pg_authid.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "commands/event_trigger.h"
#include "miscadmin.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "store/catalog/extension.h"

static int own_changes;

Oid
extension_schema(void)
{
    return get_namespace_oid(EXTENSION_NAME, true);
}

/* Anyone may make a schema of our name where we are absent, but only a superuser a C function. */
static Oid
find_trigger_function(const char *name)
{
    oidvector *no_arguments = buildoidvector(NULL, 0);
    HeapTuple tuple =
        SearchSysCache3(PROCNAMEARGSNSP, CStringGetDatum(name), PointerGetDatum(no_arguments),
                        ObjectIdGetDatum(extension_schema()));

    pfree(no_arguments);
    if (!HeapTupleIsValid(tuple))
        return InvalidOid;

    Form_pg_proc function = (Form_pg_proc) GETSTRUCT(tuple);
    Oid oid = function->prolang == ClanguageId ? function->oid : InvalidOid;

    ReleaseSysCache(tuple);
    return oid;
}

Oid
row_trigger_function(void)
{
    return find_trigger_function("_row_changed");
}

Oid
truncate_trigger_function(void)
{
    return find_trigger_function("_table_truncated");
}

bool
stores_can_be_built(void)
{
    return SearchSysCacheExists3(CLAAMNAMENSP, ObjectIdGetDatum(GIN_AM_OID),
                                 CStringGetDatum("_row_ops"), ObjectIdGetDatum(extension_schema()));
}

bool
read_class(Oid relation, FormData_pg_class *class)
{
    HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));

    if (!HeapTupleIsValid(tuple))
        return false;
    memcpy(class, GETSTRUCT(tuple), CLASS_TUPLE_SIZE);
    ReleaseSysCache(tuple);
    return true;
}

/* Before PostgreSQL 16, even the role that initdb made can cease to be a superuser. */
static Oid
find_superuser(void)
{
    Oid role = BOOTSTRAP_SUPERUSERID;

    if (superuser_arg(role))
        return role;

    Relation catalog = table_open(AuthIdRelationId, AccessShareLock);
    SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
    HeapTuple tuple;

    while (role == BOOTSTRAP_SUPERUSERID && (tuple = systable_getnext(scan)))
        if (((Form_pg_authid) GETSTRUCT(tuple))->rolsuper)
            role = ((Form_pg_authid) GETSTRUCT(tuple))->oid;
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return role;
}

SavedUser
begin_own_change(void)
{
    SavedUser saved;

    GetUserIdAndSecContext(&saved.user, &saved.context);
    SetUserIdAndSecContext(find_superuser(), saved.context | SECURITY_LOCAL_USERID_CHANGE);
    own_changes++;
    return saved;
}

void
end_own_change(SavedUser saved)
{
    Assert(own_changes > 0);
    own_changes--;
    SetUserIdAndSecContext(saved.user, saved.context);
}

bool
change_is_our_own(void)
{
    return own_changes > 0;
}

void
forget_own_changes(void)
{
    own_changes = 0;
}

void
set_for_now(const char *setting, const char *value)
{
    set_config_option(setting, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

void
run_internal_ddl(const char *sql)
{
    SavedUser saved = begin_own_change();
    int level = NewGUCNestLevel();

    set_for_now("search_path", "pg_catalog, pg_temp");
    set_for_now("default_tablespace", "");
    set_for_now("temp_tablespaces", "");
    PushCopiedSnapshot(GetTransactionSnapshot());

    RawStmt *parsed = linitial_node(RawStmt, raw_parser(sql, RAW_PARSE_DEFAULT));
    Query *query = parse_analyze_fixedparams(parsed, sql, NULL, 0, NULL);
    PlannedStmt *statement = makeNode(PlannedStmt);

    Assert(query->commandType == CMD_UTILITY);
    statement->commandType = CMD_UTILITY;
    statement->utilityStmt = query->utilityStmt;

    /* We may be inside another command, whose event triggers would be told of this one. */
    EventTriggerInhibitCommandCollection();
    standard_ProcessUtility(statement, sql, false, PROCESS_UTILITY_SUBCOMMAND, NULL, NULL,
                            None_Receiver, NULL);
    EventTriggerUndoInhibitCommandCollection();
    CommandCounterIncrement();
    PopActiveSnapshot();
    AtEOXact_GUC(true, level);
    end_own_change(saved);
}
