/*
 * Vacuums a table's stores after the table, as the server does its TOAST table. A store belongs to
 * a superuser, so the server would skip it; here the right to vacuum the table is enough.
 *
 * A VACUUM of the whole database also drops the stores that a command had to leave behind. VACUUM
 * FULL needs nothing from this file: it rewrites the table, and reconcile() then builds the store.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "store/admin/vacuum.h"
#include "store/catalog/record.h"
#include "store/relation/relation.h"

static DefElem *
find_option(const VacuumStmt *statement, const char *name)
{
    DefElem *found = NULL;
    ListCell *cell;

    foreach (cell, statement->options)
        if (strcmp(lfirst_node(DefElem, cell)->defname, name) == 0)
            found = lfirst(cell);
    return found;
}

/* The server has accepted the statement, so each option is of its type. */
static bool
option_is_on(const VacuumStmt *statement, const char *name, bool otherwise)
{
    DefElem *option = find_option(statement, name);

    return option ? defGetBoolean(option) : otherwise;
}

static VacOptValue
index_cleanup_of(const VacuumStmt *statement, const StdRdOptions *settings)
{
    DefElem *option = find_option(statement, "index_cleanup");

    if (option && (!option->arg || pg_strcasecmp(defGetString(option), "auto") == 0))
        return VACOPTVALUE_AUTO;
    if (option)
        return defGetBoolean(option) ? VACOPTVALUE_ENABLED : VACOPTVALUE_DISABLED;
    if (!settings || settings->vacuum_index_cleanup == STDRD_OPTION_VACUUM_INDEX_CLEANUP_AUTO)
        return VACOPTVALUE_AUTO;
    return settings->vacuum_index_cleanup == STDRD_OPTION_VACUUM_INDEX_CLEANUP_ON
               ? VACOPTVALUE_ENABLED
               : VACOPTVALUE_DISABLED;
}

static VacuumParams
parameters_for(const VacuumStmt *statement, Relation store)
{
    const StdRdOptions *settings = (const StdRdOptions *) store->rd_options;
    int age = option_is_on(statement, "freeze", false) ? 0 : -1;
    bool truncates = option_is_on(statement, "truncate", truncates_by_default(settings));
    VacuumParams parameters = {.options = VACOPT_VACUUM,
                               .freeze_min_age = age,
                               .freeze_table_age = age,
                               .multixact_freeze_min_age = age,
                               .multixact_freeze_table_age = age,
                               .log_min_duration = -1,
                               .index_cleanup = index_cleanup_of(statement, settings),
                               .truncate = truncates ? VACOPTVALUE_ENABLED : VACOPTVALUE_DISABLED,
                               .nworkers = -1};

    if (option_is_on(statement, "verbose", false))
        parameters.options |= VACOPT_VERBOSE;
    if (option_is_on(statement, "disable_page_skipping", false))
        parameters.options |= VACOPT_DISABLE_PAGE_SKIPPING;
    return parameters;
}

/* As the server does, so that other vacuums ignore our snapshot. The commit clears the flag. */
static void
announce_vacuum(void)
{
    LWLockAcquire(ProcArrayLock, LW_EXCLUSIVE);
    MyProc->statusFlags |= PROC_IN_VACUUM;
    ProcGlobal->statusFlags[MyProc->pgxactoff] = MyProc->statusFlags;
    LWLockRelease(ProcArrayLock);
}

static void
vacuum_store(const VacuumStmt *statement, Oid oid)
{
    if (!option_is_on(statement, "skip_locked", false))
        LockRelationOid(oid, ShareUpdateExclusiveLock);
    else if (!ConditionalLockRelationOid(oid, ShareUpdateExclusiveLock))
        return;

    Relation store = try_relation_open(oid, NoLock);

    if (!store)
        return;

    VacuumParams parameters = parameters_for(statement, store);

    announce_vacuum();
    PushActiveSnapshot(GetTransactionSnapshot());
    vacuum_cost_begin();
    PG_TRY();
    {
        table_relation_vacuum(store, &parameters, GetAccessStrategy(BAS_VACUUM));
    }
    PG_FINALLY();
    {
        vacuum_cost_end();
    }
    PG_END_TRY();
    PopActiveSnapshot();
    relation_close(store, NoLock);
}

static bool
is_left_over(const StoreName *name)
{
    StoreRecord record;

    read_record(name, &record);
    return record.stage == STAGE_RETIRED || !OidIsValid(get_atttype(name->table, name->attnum));
}

static void
drop_leftover(const StoreName *name)
{
    if (!ConditionalLockRelationOid(name->store, AccessExclusiveLock) ||
        get_rel_relkind(name->store) == '\0')
        return;
    PushActiveSnapshot(GetTransactionSnapshot());
    drop_store(name->table, name->store);
    PopActiveSnapshot();
}

/* The StoreNames of the tables that the statement names, and of the children that it takes. */
static List *
named_stores(const VacuumStmt *statement)
{
    List *names = NIL;
    ListCell *cell;
    ListCell *member;

    foreach (cell, statement->rels)
    {
        const RangeVar *name = lfirst_node(VacuumRelation, cell)->relation;
        Oid table = RangeVarGetRelid(name, NoLock, true);

        if (OidIsValid(table) && vacuum_takes_children(name, table))
        {
            foreach (member, find_all_inheritors(table, NoLock, NULL))
                names = list_concat(names, stores_of_table(lfirst_oid(member)));
        }
        else if (OidIsValid(table))
            names = list_concat(names, stores_of_table(table));
    }
    return names;
}

static void
treat_store(const VacuumStmt *statement, const StoreName *name)
{
    bool is_sweep = statement->rels == NIL;

    if (get_rel_relkind(name->store) == '\0')
        return;
    if (is_left_over(name))
        drop_leftover(name);

    /* The server's own sweep has taken the stores that the role may vacuum. */
    else if (!option_is_on(statement, "full", false) && may_vacuum(name->table) &&
             !(is_sweep && may_vacuum(name->store)))
        vacuum_store(statement, name->store);
}

void
vacuum_stores(const VacuumStmt *statement)
{
    if (!statement->is_vacuumcmd || !option_is_on(statement, "process_main", true) ||
        option_is_on(statement, "only_database_stats", false))
        return;

    MemoryContext caller = MemoryContextSwitchTo(PortalContext);
    List *names = statement->rels == NIL ? stores_of_table(InvalidOid) : named_stores(statement);
    ListCell *cell;

    MemoryContextSwitchTo(caller);
    Assert(!ActiveSnapshotSet());
    foreach (cell, names)
    {
        treat_store(statement, lfirst(cell));
        CommitTransactionCommand();
        StartTransactionCommand();
    }
}
