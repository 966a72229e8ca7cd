/*
 * The utility hook and the two event triggers, which do the same before and after a command. The
 * hook sees every command, but only once the library is loaded. The event triggers load it, so DDL
 * is followed in any session; they do not fire for VACUUM and CLUSTER.
 *
 * A few statements concern us by themselves: VACUUM, and those that a script may aim at a store.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/index.h"
#include "commands/event_trigger.h"
#include "commands/extension.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/lsyscache.h"

#include "store/admin/changes.h"
#include "store/admin/reconcile.h"
#include "store/admin/utility.h"
#include "store/admin/vacuum.h"
#include "store/catalog/extension.h"
#include "store/catalog/secret.h"
#include "store/relation/relation.h"
#include "store/value_index/value_batch.h"

static ProcessUtility_hook_type previous_utility;

static bool
is_internal_relation(Oid relation)
{
    StoreName name;

    if (get_rel_relkind(relation) == RELKIND_INDEX)
        relation = IndexGetRelation(relation, true);
    return OidIsValid(relation) &&
           (read_store_name(relation, &name) ||
            relation == get_relname_relid(SECRET_RELATION, extension_schema()));
}

/* The relation of ours that a REFRESH would empty, or whose record a COMMENT would replace. */
static Oid
threatened_relation(const Node *statement)
{
    const RangeVar *name = NULL;

    if (IsA(statement, RefreshMatViewStmt))
        name = ((const RefreshMatViewStmt *) statement)->relation;
    else if (IsA(statement, CommentStmt))
    {
        const CommentStmt *comment = (const CommentStmt *) statement;

        if (comment->objtype == OBJECT_MATVIEW || comment->objtype == OBJECT_TABLE ||
            comment->objtype == OBJECT_INDEX)
            name = makeRangeVarFromNameList(castNode(List, comment->object));
    }
    if (!name || creating_extension || IsBinaryUpgrade || !OidIsValid(row_trigger_function()))
        return InvalidOid;

    Oid relation = RangeVarGetRelid(name, NoLock, true);

    return is_internal_relation(relation) ? relation : InvalidOid;
}

/* An event trigger can only refuse. The hook lets a script that sweeps the database go on. */
static bool
protect_relation(const Node *statement, int level)
{
    Oid relation = threatened_relation(statement);

    if (!OidIsValid(relation))
        return false;
    ereport(level, errcode(ERRCODE_WRONG_OBJECT_TYPE),
            level >= ERROR ? errmsg("cannot change \"%s\"", get_rel_name(relation))
                           : errmsg("skipping \"%s\"", get_rel_name(relation)),
            errdetail("It is internal to prelevel, which keeps it up to date."));
    return true;
}

static bool
may_grant_on_stores(const GrantStmt *statement)
{
    ListCell *cell;

    if (!statement->is_grant || statement->objtype != OBJECT_TABLE)
        return false;
    foreach (cell, statement->objects)
    {
        if (statement->targtype == ACL_TARGET_ALL_IN_SCHEMA
                ? strcmp(strVal(lfirst(cell)), EXTENSION_NAME) == 0
                : is_internal_relation(RangeVarGetRelid(lfirst_node(RangeVar, cell), NoLock, true)))
            return true;
    }
    return false;
}

/* Without its schema's name the extension finds no store, and would leave a gap in their upkeep. */
static void
refuse_renamed_schema(const Node *statement)
{
    const RenameStmt *rename = (const RenameStmt *) statement;

    if (IsA(statement, RenameStmt) && rename->renameType == OBJECT_SCHEMA &&
        strcmp(rename->subname, EXTENSION_NAME) == 0 && OidIsValid(row_trigger_function()))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot rename schema \"%s\"", EXTENSION_NAME),
                errdetail("The extension finds its objects by that name."));
}

static void
before_command(const Node *statement)
{
    refuse_renamed_schema(statement);
    command_starts(statement);
}

static void
after_command(const Node *statement)
{
    ListCell *cell;

    command_ends();
    if (IsA(statement, GrantStmt) && OidIsValid(row_trigger_function()) &&
        may_grant_on_stores((const GrantStmt *) statement))
    {
        CommandCounterIncrement();
        foreach (cell, stores_of_table(InvalidOid))
            revoke_grants(((const StoreName *) lfirst(cell))->store);
        revoke_grants(get_relname_relid(SECRET_RELATION, extension_schema()));
    }
}

static void
run_utility(PlannedStmt *planned, const char *text, bool is_read_only,
            ProcessUtilityContext context, ParamListInfo parameters, QueryEnvironment *environment,
            DestReceiver *receiver, QueryCompletion *completion)
{
    ProcessUtility_hook_type run = previous_utility ? previous_utility : standard_ProcessUtility;
    const Node *statement = planned->utilityStmt;

    /* A ROLLBACK runs in a transaction that may have failed. */
    if (IsA(statement, TransactionStmt) || context == PROCESS_UTILITY_SUBCOMMAND)
    {
        run(planned, text, is_read_only, context, parameters, environment, receiver, completion);
        return;
    }
    value_batch_flush();
    if (protect_relation(statement, NOTICE))
        return;

    /* DEALLOCATE and DISCARD can free their own statement. */
    const Node *kept = IsA(statement, GrantStmt) || IsA(statement, VacuumStmt) ? statement : NULL;

    before_command(statement);
    enter_command();
    PG_TRY();
    {
        run(planned, text, is_read_only, context, parameters, environment, receiver, completion);
        if (kept)
            after_command(kept);
        else
            command_ends();
    }
    PG_FINALLY();
    {
        leave_command();
    }
    PG_END_TRY();
    if (kept && IsA(kept, VacuumStmt) && OidIsValid(row_trigger_function()))
        vacuum_stores((const VacuumStmt *) kept);
}

/* The SQL objects of version 0.1.0 call it for two other events too. */
PG_FUNCTION_INFO_V1(prelevel_schema_changed);
Datum
prelevel_schema_changed(PG_FUNCTION_ARGS)
{
    if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
        ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
                errmsg("this function can only be called as an event trigger"));

    const EventTriggerData *call = (const EventTriggerData *) fcinfo->context;
    bool has_ended = strcmp(call->event, "ddl_command_end") == 0;

    if (IsBinaryUpgrade)
    {
        /* The restore creates event triggers last, and then makes them members of the extension. */
        if (has_ended && IsA(call->parsetree, AlterExtensionContentsStmt))
            adopt_restored_triggers();
    }
    else if (has_ended)
        after_command(call->parsetree);
    else if (strcmp(call->event, "ddl_command_start") == 0)
    {
        protect_relation(call->parsetree, ERROR);
        before_command(call->parsetree);
    }
    PG_RETURN_VOID();
}

void
utility_init(void)
{
    previous_utility = ProcessUtility_hook;
    ProcessUtility_hook = run_utility;
}
