/*
 * shred(), reshred(), their concurrent forms, and unshred(). Each checks ownership, locks the table
 * and its partitions, changes the triggers, and leaves the stores to store/write.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "catalog/objectaddress.h"
#include "catalog/partition.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "commands/dbcommands.h"
#include "commands/tablecmds.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "parser/parse_relation.h"
#include "storage/lmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "index/rules.h"
#include "store/catalog/access.h"
#include "store/catalog/definition.h"
#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"
#include "store/relation/lock_room.h"
#include "store/write/build.h"
#include "store/write/concurrent_build.h"

/* The paths become options of an index, in a catalog row that must fit on a page. */
#define MAX_PATHS_SIZE (BLCKSZ - 1024)

static List *
preloaded_libraries(const char *setting)
{
    List *libraries = NIL;

    SplitDirectoriesString(pstrdup(GetConfigOption(setting, false, false)), ',', &libraries);
    return libraries;
}

static bool
includes_our_library(List *libraries)
{
    ListCell *cell;

    foreach (cell, libraries)
    {
        const char *separator = last_dir_separator(lfirst(cell));
        const char *file = separator ? separator + 1 : lfirst(cell);

        if (strcmp(file, EXTENSION_NAME) == 0 || strcmp(file, EXTENSION_NAME DLSUFFIX) == 0)
            return true;
    }
    return false;
}

/* Queries use a store only if the library is loaded before they are planned. */
static void
advise_on_preloading(void)
{
    List *libraries = preloaded_libraries("session_preload_libraries");
    const char *kept = "";
    ListCell *cell;

    if (includes_our_library(libraries) ||
        includes_our_library(preloaded_libraries("shared_preload_libraries")))
        return;
    foreach (cell, libraries)
        kept = psprintf("%s%s, ", kept, quote_literal_cstr(lfirst(cell)));
    ereport(NOTICE, errmsg("queries will not use the store until the library is preloaded"),
            errhint("As a superuser, run this, and then reconnect: "
                    "ALTER DATABASE %s SET session_preload_libraries = %s'%s';",
                    quote_identifier(get_database_name(MyDatabaseId)), kept, EXTENSION_NAME));
}

typedef enum BuildMode
{
    BUILD_IF_NEEDED,
    BUILD_ANEW,
    BUILD_LATER /* only the triggers, for a concurrent build */
} BuildMode;

/* As a literal. NULL also in the functions of version 0.1.0, which lack the argument. */
static char *
array_argument(FunctionCallInfo fcinfo, int n)
{
    return n < PG_NARGS() && !PG_ARGISNULL(n)
               ? OidOutputFunctionCall(F_ARRAY_OUT, PG_GETARG_DATUM(n))
               : NULL;
}

/* Without index_paths, reshred() keeps the paths, and the others index every value. */
static SettingsChange
read_settings(FunctionCallInfo fcinfo, BuildMode mode)
{
    const char *paths = array_argument(fcinfo, 3);
    const char *namespaces = array_argument(fcinfo, 4);
    SettingsChange change = {.sets_words = !PG_ARGISNULL(2),
                             .sets_paths = paths || mode != BUILD_ANEW};

    check_listed_paths(paths, namespaces);
    if (namespaces && strcmp(namespaces, "{}") == 0)
        namespaces = NULL;
    if (paths && strlen(paths) + (namespaces ? strlen(namespaces) : 0) > MAX_PATHS_SIZE)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("index_paths and namespaces are longer than %d bytes", MAX_PATHS_SIZE),
                errhint("With \"//\" or \"*\", one path can stand for several."));

    /* This is how reshred() gets back to the default. */
    if (paths && (strcmp(paths, "{//*,//@*}") == 0 || strcmp(paths, "{//@*,//*}") == 0))
        paths = NULL;
    change.to = make_settings(change.sets_words && PG_GETARG_BOOL(2), paths, namespaces);
    return change;
}

/* The first check keeps a stranger from queueing for the lock, and so from blocking writers. */
static Relation
open_own_table(const char *command, Oid oid, LOCKMODE lock)
{
    PreventCommandIfReadOnly(command);
    check_ownership(oid);

    Relation table = relation_open(oid, lock);

    check_ownership(oid);
    refuse_other_temp(table);
    return table;
}

static AttrNumber
find_column(Relation table, const char *name)
{
    int attnum = attnameAttNum(table, name, false);

    if (attnum == InvalidAttrNumber)
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
                errmsg("column \"%s\" of relation \"%s\" does not exist", name,
                       RelationGetRelationName(table)),
                errhint("Give the column's name as it is stored, without double quotes."));
    return (AttrNumber) attnum;
}

static const char *
hint_for_kind(char relkind)
{
    switch (relkind)
    {
        case RELKIND_VIEW:
            return "Shred the table that the view reads. Queries on the view then use its store.";
        case RELKIND_FOREIGN_TABLE:
            return "Shred the table on the remote server.";
        case RELKIND_RELATION:
            return "Change the table's access method to heap.";
        default:
            return "Copy the XML into a table, and shred that.";
    }
}

static void
check_table(Relation table)
{
    if (!table_can_be_shredded(table->rd_rel) || RelationGetRelid(table) < FirstNormalObjectId)
        ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
                errmsg("cannot shred \"%s\"", RelationGetRelationName(table)),
                errdetail("Only ordinary and partitioned heap tables can be shredded."),
                errhint("%s", hint_for_kind(table->rd_rel->relkind)));
}

static void
check_column(Relation table, AttrNumber attnum)
{
    Oid type = attnumTypeId(table, attnum);
    KeyColumns key;
    Oid constraint;

    if (!type_can_be_shredded(type))
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("cannot shred column \"%s\" of type %s",
                       NameStr(*attnumAttName(table, attnum)), format_type_be(type)),
                errhint("Choose a column of type xml, text or varchar, or of a domain over one."));
    if (is_virtual_column(TupleDescAttr(RelationGetDescr(table), attnum - 1)))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot shred virtual generated column \"%s\"",
                       NameStr(*attnumAttName(table, attnum))),
                errhint("Shred the column that it is computed from, or make it STORED."));

    /* Partitions may have keys where their parent has none, and each is checked in its turn. */
    if (table->rd_rel->relkind != RELKIND_PARTITIONED_TABLE &&
        !choose_key(RelationGetRelid(table), &key))
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("table \"%s\" has no primary key", RelationGetRelationName(table)),
                get_primary_key_attnos(RelationGetRelid(table), true, &constraint)
                    ? errdetail("A key WITHOUT OVERLAPS cannot be used.")
                    : 0,
                errhint("Add one with ALTER TABLE ... ADD PRIMARY KEY. "
                        "A unique index on NOT NULL columns will do too."));
}

/* A dump has only the parent's trigger, so a partition's copy must not come to differ from it. */
static void
check_partition_settings(Relation root, const char *name, const SettingsChange *change)
{
    Oid oid = RelationGetRelid(root);

    if (!row_trigger_is_inherited(oid, name))
        return;

    StoreSettings old = settings_in_triggers(oid, find_column(root, name));
    bool alters_words = changed_settings(old, change).words != old.words;

    if (change_alters(old, change))
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("cannot change the %s of partition \"%s\" alone",
                       alters_words ? "word index" : "list of indexed paths",
                       RelationGetRelationName(root)),
                errhint("Change it for table \"%s\", or call reshred without \"%s\".",
                        get_rel_name(get_partition_parent(oid, true)),
                        alters_words ? "words" : "index_paths"));
}

/* The table, then all its partitions. Children by plain inheritance are shredded one by one. */
static List *
lock_partition_tree(Relation table, LOCKMODE lock)
{
    if (table->rd_rel->relkind != RELKIND_PARTITIONED_TABLE)
        return list_make1_oid(RelationGetRelid(table));
    return find_all_inheritors(RelationGetRelid(table), lock, NULL);
}

static bool
needs_build(const ShreddedColumn *column, const SettingsChange *change, BuildMode mode)
{
    return mode == BUILD_ANEW || column->state != STORE_READY ||
           change_alters(column->settings, change);
}

/* False if there was nothing to do. */
static bool
shred_one(Oid oid, const char *name, const SettingsChange *change, BuildMode mode)
{
    Relation table = relation_open(oid, NoLock);
    AttrNumber attnum = find_column(table, name);
    ShreddedColumn column;

    inspect_column(oid, attnum, &column);

    bool changed = ensure_row_trigger(table, attnum, changed_settings(column.settings, change)) ||
                   change_alters(column.settings, change);

    change_settings_in_triggers(oid, attnum, change);
    if (table->rd_rel->relkind == RELKIND_RELATION)
    {
        changed |= ensure_truncate_trigger(table);
        inspect_column(oid, attnum, &column);
        changed |= needs_build(&column, change, mode);
        if (changed && mode != BUILD_LATER)
        {
            /* A statement that is still writing the table may have queued no events for the store.
             */
            CheckTableNotInUse(table, "shred");
            build_store(table, &column);
        }
    }
    relation_close(table, NoLock);
    return changed;
}

/* Checks the whole tree before any of it is built. */
static void
check_tree(const List *tree, const char *name, const SettingsChange *change, BuildMode mode)
{
    int new_stores = 0;
    int old_stores = 0;
    ListCell *cell;

    foreach (cell, tree)
    {
        Relation table = relation_open(lfirst_oid(cell), NoLock);
        ShreddedColumn column;

        /* A foreign partition has its store on its own server. */
        if (table->rd_rel->relkind != RELKIND_FOREIGN_TABLE)
        {
            check_table(table);
            check_column(table, find_column(table, name));
        }
        inspect_column(lfirst_oid(cell), find_column(table, name), &column);
        if (table->rd_rel->relkind == RELKIND_RELATION && needs_build(&column, change, mode))
        {
            new_stores++;
            old_stores += OidIsValid(column.store);
        }
        relation_close(table, NoLock);
    }
    if (mode != BUILD_LATER && !locks_suffice_for(new_stores, old_stores))
        ereport(
            ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("cannot build the stores of %d partitions in one transaction", new_stores),
            errdetail("That would take more locks than max_locks_per_transaction allows."),
            errhint("To build one at a time, CALL prelevel.%s_concurrently(%s%s).",
                    mode == BUILD_ANEW ? "reshred" : "shred",
                    column_as_arguments(linitial_oid(tree), get_attnum(linitial_oid(tree), name)),
                    mode == BUILD_ANEW ? "" : settings_as_call_arguments(change->to)));
}

/* Closes the table. */
static bool
shred_tree(Relation root, const char *name, const SettingsChange *change, BuildMode mode)
{
    List *tree = lock_partition_tree(root, ShareRowExclusiveLock);
    bool changed = false;
    ListCell *cell;

    check_table(root);
    check_partition_settings(root, name, change);
    relation_close(root, NoLock);
    check_tree(tree, name, change, mode);
    foreach (cell, tree)
        changed |= shred_one(lfirst_oid(cell), name, change, mode);
    return changed;
}

/* Version 0.1.0 declared these functions strict, and callers may rely on that. */
static bool
has_null_argument(FunctionCallInfo fcinfo, const char *function, int count)
{
    static const char *const names[] = {"rel", "col", "words"};

    for (int i = 0; i < count; i++)
    {
        if (!PG_ARGISNULL(i))
            continue;
        ereport(WARNING, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("%s did nothing, because its argument \"%s\" is null", function, names[i]));
        return true;
    }
    return false;
}

/* What shred() and reshred() are asked to do. */
typedef struct ShredCall
{
    Oid table;
    const char *name;
    SettingsChange change;
    bool was_shredded;
    StoreSettings before;
} ShredCall;

/* False if there was nothing to do. */
static bool
run_call(FunctionCallInfo fcinfo, const char *function, BuildMode mode, ShredCall *call)
{
    *call = (ShredCall){PG_GETARG_OID(0), NameStr(*PG_GETARG_NAME(1)), read_settings(fcinfo, mode)};

    Relation root = open_own_table(function, call->table, ShareRowExclusiveLock);
    ShreddedColumn column;

    call->was_shredded =
        find_shredded_column(call->table, get_attnum(call->table, call->name), &column);
    if (call->was_shredded)
        call->before = column.settings;
    return shred_tree(root, call->name, &call->change, mode);
}

/* shred() sets all the settings, so one that is left out is lost, perhaps by oversight. */
static void
warn_of_lost_settings(const ShredCall *call, bool paths_were_given)
{
    bool lost_words = call->before.words && !call->change.to.words;
    bool lost_paths = call->before.paths && !paths_were_given;
    SettingsChange back = {lost_words, lost_paths, call->before};

    if (lost_words || lost_paths)
        ereport(WARNING, errcode(ERRCODE_WARNING),
                errmsg("column \"%s\" of table \"%s\" no longer has %s", call->name,
                       get_rel_name(call->table),
                       !lost_paths  ? "a word index"
                       : lost_words ? "a word index or a list of indexed paths"
                                    : "a list of indexed paths"),
                lost_paths ? errdetail("Every value is now indexed.") : 0,
                errhint("To have it back, run SELECT prelevel.shred(%s%s).",
                        column_as_arguments(call->table, get_attnum(call->table, call->name)),
                        settings_as_call_arguments(changed_settings(call->change.to, &back))));
}

PG_FUNCTION_INFO_V1(prelevel_shred);
Datum
prelevel_shred(PG_FUNCTION_ARGS)
{
    ShredCall call;

    if (has_null_argument(fcinfo, "shred()", 3))
        PG_RETURN_NULL();
    if (!run_call(fcinfo, "shred()", BUILD_IF_NEEDED, &call))
        ereport(NOTICE, errmsg("column \"%s\" of table \"%s\" is already shredded", call.name,
                               get_rel_name(call.table)));
    warn_of_lost_settings(&call, array_argument(fcinfo, 3) != NULL);
    advise_on_preloading();
    PG_RETURN_VOID();
}

static void
check_concurrent_call(FunctionCallInfo fcinfo, const char *procedure, const char *alternative)
{
    if (!fcinfo->context || !IsA(fcinfo->context, CallContext) ||
        castNode(CallContext, fcinfo->context)->atomic || IsSubTransaction())
        ereport(ERROR, errcode(ERRCODE_ACTIVE_SQL_TRANSACTION),
                errmsg("%s cannot run inside a transaction block", procedure),
                errhint("It commits as it goes. Send the CALL by itself, or use %s.", alternative));

    /* index_paths and namespaces may be null. */
    for (int i = 0; i < Min(PG_NARGS(), 3); i++)
        if (PG_ARGISNULL(i))
            ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                    errmsg("the arguments of %s must not be null", procedure));
}

/* If so, there is no need to stop writers even for a moment. */
static bool
all_are_defined(const List *tree, const char *name, const SettingsChange *change)
{
    bool all = true;
    ShreddedColumn column;
    ListCell *cell;

    foreach (cell, tree)
    {
        Oid table = lfirst_oid(cell);

        if (cell != list_head(tree) && get_rel_relkind(table) == RELKIND_FOREIGN_TABLE)
            continue;

        bool is_shredded = find_shredded_column(table, get_attnum(table, name), &column) &&
                           (column.can_build || column.state == STORE_PARTITIONED);

        if (is_shredded && !change_alters(column.settings, change))
            continue;
        if (!is_shredded || (!column.is_kept && column.state != STORE_PARTITIONED))
            all = false;
        else if (column.settings.words != change->to.words)
            ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                    errmsg("column \"%s\" of table \"%s\" is shredded with words => %s", name,
                           get_rel_name(table), column.settings.words ? "true" : "false"),
                    errhint("Give the same setting. To change it, use prelevel.reshred(), or call "
                            "prelevel.unshred() first."));
        else
            ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                    errmsg("column \"%s\" of table \"%s\" is shredded with other index_paths or "
                           "namespaces",
                           name, get_rel_name(table)),
                    errdetail("It has the settings of shred(%s%s).",
                              column_as_arguments(table, column.attnum),
                              settings_as_call_arguments(column.settings)),
                    errhint("Give the same settings. To change them, use prelevel.reshred(), or "
                            "call prelevel.unshred() first."));
    }
    return all;
}

/* Puts the triggers in place. Returns copies of the ShreddedColumns that are left to build. */
static List *
define_stores(const char *procedure, Oid oid, const char *name, const SettingsChange *change,
              bool anew)
{
    Relation root = open_own_table(procedure, oid, AccessShareLock);
    List *tree = lock_partition_tree(root, AccessShareLock);
    bool were_defined = all_are_defined(tree, name, change);
    List *to_build = NIL;
    ListCell *cell;

    relation_close(root, NoLock);
    if (!were_defined)
    {
        /* To ask for a stronger lock with these held could deadlock with waiting DDL. */
        foreach (cell, tree)
            UnlockRelationOid(lfirst_oid(cell), AccessShareLock);
        root = open_own_table(procedure, oid, ShareRowExclusiveLock);
        tree = lock_partition_tree(root, ShareRowExclusiveLock);
        shred_tree(root, name, change, BUILD_LATER);
    }
    foreach (cell, tree)
    {
        ShreddedColumn *column = palloc(sizeof(ShreddedColumn));

        if (find_shredded_column(lfirst_oid(cell), get_attnum(lfirst_oid(cell), name), column) &&
            column->can_build && (anew || column->state != STORE_READY))
            to_build = lappend(to_build, column);
    }
    if (to_build == NIL && were_defined && !anew)
        ereport(NOTICE, errmsg("column \"%s\" of table \"%s\" is already shredded", name,
                               get_rel_name(oid)));
    return to_build;
}

/* Each partition has transactions of its own, so any number of them can be built. */
static void
build_concurrently(FunctionCallInfo fcinfo, const char *procedure, const SettingsChange *change,
                   bool anew)
{
    ListCell *cell;

    SPI_connect_ext(SPI_OPT_NONATOMIC);

    List *columns =
        define_stores(procedure, PG_GETARG_OID(0), NameStr(*PG_GETARG_NAME(1)), change, anew);

    advise_on_preloading();
    SPI_commit();

    /* All are begun first, so that the view says of each that a build is under way. */
    foreach (cell, columns)
    {
        const ShreddedColumn *column = lfirst(cell);

        if (column->state != STORE_READY)
            begin_store_concurrently(column->table, column->attnum);
    }
    foreach (cell, columns)
    {
        const ShreddedColumn *column = lfirst(cell);

        complete_store(column->table, column->attnum, column->state == STORE_READY);
    }
    SPI_finish();
}

PG_FUNCTION_INFO_V1(prelevel_shred_concurrently);
Datum
prelevel_shred_concurrently(PG_FUNCTION_ARGS)
{
    check_concurrent_call(fcinfo, "shred_concurrently()", "shred()");

    SettingsChange change = read_settings(fcinfo, BUILD_LATER);

    build_concurrently(fcinfo, "shred_concurrently()", &change, false);
    PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(prelevel_reshred_concurrently);
Datum
prelevel_reshred_concurrently(PG_FUNCTION_ARGS)
{
    check_concurrent_call(fcinfo, "reshred_concurrently()", "reshred()");
    build_concurrently(fcinfo, "reshred_concurrently()", &(SettingsChange){0}, true);
    PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(prelevel_reshred);
Datum
prelevel_reshred(PG_FUNCTION_ARGS)
{
    ShredCall call;

    if (has_null_argument(fcinfo, "reshred()", 2))
        PG_RETURN_NULL();
    run_call(fcinfo, "reshred()", BUILD_ANEW, &call);
    if (!call.was_shredded)
        ereport(NOTICE, errmsg("column \"%s\" of table \"%s\" was not shredded before, so "
                               "reshred() has built its first store",
                               call.name, get_rel_name(call.table)));
    PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(prelevel_unshred);
Datum
prelevel_unshred(PG_FUNCTION_ARGS)
{
    if (has_null_argument(fcinfo, "unshred()", 2))
        PG_RETURN_NULL();

    Oid oid = PG_GETARG_OID(0);
    const char *name = NameStr(*PG_GETARG_NAME(1));
    Relation root = open_own_table("unshred()", oid, AccessExclusiveLock);
    List *tree = lock_partition_tree(root, AccessExclusiveLock);
    bool was_shredded = false;
    int leftovers = 0;
    ListCell *cell;

    if (row_trigger_is_inherited(oid, name))
        ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
                errmsg("partition \"%s\" is shredded as part of table \"%s\"", get_rel_name(oid),
                       get_rel_name(get_partition_parent(oid, true))),
                errhint("Unshred that table, or detach the partition."));
    foreach (cell, tree)
    {
        Oid table = lfirst_oid(cell);
        AttrNumber attnum = get_attnum(table, name);

        was_shredded |= list_member_int(shredded_columns(table), attnum);
        was_shredded |= drop_row_triggers(table, name);
        drop_unneeded_truncate_triggers(table);
        if (attnum > 0)
            leftovers += remove_stores(table, attnum, InvalidOid);
    }
    if (!was_shredded)
    {
        find_column(root, name);
        ereport(NOTICE,
                errmsg("column \"%s\" of table \"%s\" is not shredded", name, get_rel_name(oid)));
    }
    warn_of_leftovers(leftovers);
    relation_close(root, NoLock);
    PG_RETURN_VOID();
}
