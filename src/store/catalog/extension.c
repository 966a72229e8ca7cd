/*
 * Finds the extension's own objects by name, and runs its internal statements. No OID is kept here,
 * since the extension can be dropped and created again under a running session.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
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

#define ROW_TRIGGER_FUNCTION "_row_changed"
#define MAX_INTERNAL_ARGUMENTS 4

Oid
extension_schema(void)
{
    return get_namespace_oid(EXTENSION_NAME, true);
}

/* Zeroed if there is none. Only the exact signature counts, so an overload cannot stand in. */
static FormData_pg_proc
find_function(const char *name, int count, const Oid *types)
{
    FormData_pg_proc function = {0};
    oidvector *signature = buildoidvector(types, count);
    HeapTuple tuple =
        SearchSysCache3(PROCNAMEARGSNSP, CStringGetDatum(name), PointerGetDatum(signature),
                        ObjectIdGetDatum(extension_schema()));

    if (HeapTupleIsValid(tuple))
    {
        memcpy(&function, GETSTRUCT(tuple), offsetof(FormData_pg_proc, proargtypes));
        ReleaseSysCache(tuple);
    }
    pfree(signature);
    return function;
}

/* Anyone may make a schema of our name where we are absent, but only a superuser a C function. */
static Oid
find_trigger_function(const char *name)
{
    FormData_pg_proc function = find_function(name, 0, NULL);

    return function.prolang == ClanguageId ? function.oid : InvalidOid;
}

Oid
row_trigger_function(void)
{
    return find_trigger_function(ROW_TRIGGER_FUNCTION);
}

Oid
truncate_trigger_function(void)
{
    return find_trigger_function("_table_truncated");
}

Oid
row_data_type(void)
{
    return GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum("_row_data"),
                           ObjectIdGetDatum(extension_schema()));
}

/* The owner of a member, because pg_upgrade keeps that, and not the owner of the extension. */
SavedUser
become_extension_owner(void)
{
    FormData_pg_proc member = find_function(ROW_TRIGGER_FUNCTION, 0, NULL);
    SavedUser saved;

    if (member.prolang != ClanguageId)
        elog(ERROR, "function prelevel.%s is missing", ROW_TRIGGER_FUNCTION);
    GetUserIdAndSecContext(&saved.user, &saved.context);
    SetUserIdAndSecContext(member.proowner, saved.context | SECURITY_LOCAL_USERID_CHANGE);
    return saved;
}

void
restore_user(SavedUser saved)
{
    SetUserIdAndSecContext(saved.user, saved.context);
}

Datum
call_internal(const char *name, int count, const Oid *types, const Datum *arguments)
{
    LOCAL_FCINFO(call, MAX_INTERNAL_ARGUMENTS);
    Oid oid = find_function(name, count, types).oid;
    FmgrInfo function;

    Assert(count <= MAX_INTERNAL_ARGUMENTS);
    if (!OidIsValid(oid))
        elog(ERROR, "function prelevel.%s is missing", name);
    fmgr_info(oid, &function);
    InitFunctionCallInfoData(*call, &function, (short) count, InvalidOid, NULL, NULL);
    for (int i = 0; i < count; i++)
        call->args[i] = (NullableDatum){arguments[i], false};

    SavedUser saved = become_extension_owner();
    Datum result = FunctionCallInvoke(call);

    restore_user(saved);
    if (call->isnull)
        elog(ERROR, "function prelevel.%s returned NULL", name);
    return result;
}

void
set_for_now(const char *setting, const char *value)
{
    set_config_option(setting, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

void
run_internal_ddl(const char *sql)
{
    SavedUser saved = become_extension_owner();
    int level = NewGUCNestLevel();

    set_for_now("search_path", "pg_catalog, pg_temp");
    set_for_now("default_tablespace", "");
    set_for_now("temp_tablespaces", "");
    PushActiveSnapshot(GetTransactionSnapshot());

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
    restore_user(saved);
}
