/* The event triggers, which find the tables that a command has touched and reconcile them. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "commands/event_trigger.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/fmgrprotos.h"
#include "utils/lsyscache.h"

#include "store/catalog/definition.h"
#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"
#include "store/relation/relation.h"
#include "store/write/build.h"

static bool
has_dependent(Oid class, Oid object, Oid dependent_class)
{
    Relation catalog = table_open(DependRelationId, AccessShareLock);
    ScanKeyData keys[2];
    HeapTuple tuple;
    bool found = false;

    ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(class));
    ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(object));

    SysScanDesc scan = systable_beginscan(catalog, DependReferenceIndexId, true, NULL, 2, keys);

    while (!found && (tuple = systable_getnext(scan)))
        found = ((Form_pg_depend) GETSTRUCT(tuple))->classid == dependent_class;
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return found;
}

static bool
anything_is_shredded(void)
{
    return has_dependent(TypeRelationId, row_data_type(), RelationRelationId) ||
           has_dependent(ProcedureRelationId, row_trigger_function(), TriggerRelationId) ||
           has_dependent(ProcedureRelationId, truncate_trigger_function(), TriggerRelationId);
}

/* The elements of the array that one of the functions in ddl_events.sql returns. */
static int
ask(const char *function, Datum **elements)
{
    ArrayType *array = DatumGetArrayTypeP(call_internal(function, 0, NULL, NULL));
    int16 length;
    bool by_value;
    char alignment;
    int count;

    get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
    deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, elements, NULL,
                      &count);
    return count;
}

static List *
commanded_relations(void)
{
    Datum *elements;
    int count = ask("_commanded_relations", &elements);
    List *tables = NIL;

    for (int i = 0; i < count; i++)
        tables = lappend_oid(tables, DatumGetObjectId(elements[i]));
    return tables;
}

/* A command names only the top of the tree that it recurses through. */
static List *
with_descendants(List *tables)
{
    List *all = NIL;
    ListCell *cell;

    foreach (cell, tables)
    {
        if (get_rel_relkind(lfirst_oid(cell)) != '\0')
            all = list_concat(all, find_all_inheritors(lfirst_oid(cell), NoLock, NULL));
    }
    return all;
}

static void
reconcile_all(List *tables)
{
    ListCell *cell;

    foreach (cell, tables)
        reconcile(lfirst_oid(cell));
}

/* NULL for a table that is gone, or that has nothing to do with us. */
static Relation
open_if_triggered(Oid table)
{
    return table_has_our_triggers(table) ? try_relation_open(table, AccessShareLock) : NULL;
}

static void
follow_renamed_column(const RenameStmt *statement, List *tables)
{
    ListCell *cell;

    foreach (cell, tables)
    {
        Relation table = open_if_triggered(lfirst_oid(cell));

        if (!table)
            continue;
        if (get_attnum(lfirst_oid(cell), statement->subname) == InvalidAttrNumber)
            repoint_row_triggers(table, statement->subname, statement->newname);
        relation_close(table, NoLock);
    }
}

/*
 * PostgreSQL copies only row triggers to a partition, and takes them back. No other command creates
 * a trigger, because a restore brings its own.
 */
static void
follow_partition(Oid partition)
{
    ListCell *cell;

    foreach (cell, with_descendants(list_make1_oid(partition)))
    {
        Relation table = open_if_triggered(lfirst_oid(cell));

        if (!table)
            continue;
        if (triggered_columns(table) == NIL)
            drop_unneeded_truncate_triggers(table);
        else if (table->rd_rel->relkind == RELKIND_RELATION)
            ensure_truncate_trigger(table);
        relation_close(table, NoLock);
        reconcile(lfirst_oid(cell));
    }
}

/* The partition that the command attaches or detaches, or NULL. */
static const RangeVar *
moved_partition(const AlterTableStmt *statement)
{
    if (statement->objtype != OBJECT_TABLE || list_length(statement->cmds) != 1)
        return NULL;

    const AlterTableCmd *command = linitial_node(AlterTableCmd, statement->cmds);

    if (command->subtype != AT_AttachPartition && command->subtype != AT_DetachPartition &&
        command->subtype != AT_DetachPartitionFinalize)
        return NULL;
    return castNode(PartitionCmd, command->def)->name;
}

static bool
has_subcommand(const AlterTableStmt *statement, AlterTableType type)
{
    ListCell *cell;

    foreach (cell, statement->cmds)
        if (lfirst_node(AlterTableCmd, cell)->subtype == type)
            return true;
    return false;
}

/* A partition's dump brings a TRUNCATE trigger, after attaching it has made one. */
static void
triggers_enabled(List *tables)
{
    ListCell *cell;

    foreach (cell, tables)
    {
        Relation table = open_if_triggered(lfirst_oid(cell));

        if (!table)
            continue;
        if (table->rd_rel->relispartition)
            drop_repeated_truncate_triggers(table);
        relation_close(table, NoLock);
    }
}

static void
tables_moved(List *tables)
{
    ListCell *cell;

    foreach (cell, tables)
        move_stores(lfirst_oid(cell));
}

static void
table_altered(const AlterTableStmt *statement)
{
    const RangeVar *partition = moved_partition(statement);

    if (partition)
    {
        follow_partition(RangeVarGetRelid(partition, NoLock, true));
        return;
    }

    List *tables = commanded_relations();

    if (has_subcommand(statement, AT_EnableAlwaysTrig))
        triggers_enabled(tables);
    reconcile_all(with_descendants(tables));
    if (has_subcommand(statement, AT_SetTableSpace))
        tables_moved(tables);
}

static void
tables_created(void)
{
    ListCell *cell;

    foreach (cell, commanded_relations())
    {
        if (get_rel_relispartition(lfirst_oid(cell)))
            follow_partition(lfirst_oid(cell));
    }
}

/* With or without data, a refresh has emptied the store. */
static void
view_refreshed(void)
{
    ListCell *cell;
    Oid table;
    AttrNumber attnum;

    foreach (cell, commanded_relations())
        if (store_belongs_to(lfirst_oid(cell), &table, &attnum))
            drop_store(table, attnum);
}

static void
object_renamed(const RenameStmt *statement)
{
    if (statement->renameType == OBJECT_COLUMN || statement->renameType == OBJECT_ATTRIBUTE)
        follow_renamed_column(statement, with_descendants(commanded_relations()));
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
                : strncmp(lfirst_node(RangeVar, cell)->relname, STORE_PREFIX,
                          strlen(STORE_PREFIX)) == 0)
            return true;
    }
    return false;
}

static void
command_ended(Node *statement)
{
    switch (nodeTag(statement))
    {
        case T_AlterTableStmt:
            table_altered((AlterTableStmt *) statement);
            break;
        case T_AlterTableMoveAllStmt:
            tables_moved(commanded_relations());
            break;
        case T_CreateTrigStmt:
            reconcile_all(with_descendants(commanded_relations()));
            break;
        case T_CreateStmt:
        case T_CreateSchemaStmt:
            tables_created();
            break;
        case T_RenameStmt:
            object_renamed((RenameStmt *) statement);
            break;
        case T_GrantStmt:
            if (may_grant_on_stores((GrantStmt *) statement))
                call_internal("_revoke_store_grants", 0, NULL, NULL);
            break;
        case T_RefreshMatViewStmt:
            view_refreshed();
            break;
        default:
            break;
    }
}

static void
column_dropped(Oid oid, const char *column)
{
    Relation table = open_if_triggered(oid);

    if (!table)
        return;
    drop_row_triggers(table, column);
    relation_close(table, NoLock);
}

static void
tidy_after_dropped_column(Oid oid)
{
    Relation table = open_if_triggered(oid);

    if (!table)
        return;
    drop_unneeded_truncate_triggers(table);
    relation_close(table, NoLock);
}

/* Columns come first, since one command can drop a column and add another of the same name. */
static void
objects_dropped(void)
{
    Datum *objects;
    int count = ask("_dropped_objects", &objects);
    List *tables = NIL;
    List *narrowed_tables = NIL;
    ListCell *cell;

    for (int i = 0; i < count; i++)
    {
        HeapTupleHeader object = DatumGetHeapTupleHeader(objects[i]);
        bool is_null;
        Oid table = DatumGetObjectId(GetAttributeByNum(object, 1, &is_null));
        Datum column = GetAttributeByNum(object, 2, &is_null);

        tables = lappend_oid(tables, table);
        if (is_null)
            continue;
        column_dropped(table, TextDatumGetCString(column));
        narrowed_tables = lappend_oid(narrowed_tables, table);
    }
    foreach (cell, narrowed_tables)
        tidy_after_dropped_column(lfirst_oid(cell));
    reconcile_all(tables);
}

/* Without its schema's name the extension finds no store, and would leave a gap in their upkeep. */
static void
refuse_renamed_schema(const Node *statement)
{
    if (IsA(statement, RenameStmt) &&
        ((const RenameStmt *) statement)->renameType == OBJECT_SCHEMA &&
        !OidIsValid(row_trigger_function()))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot rename schema \"%s\"", EXTENSION_NAME),
                errdetail("The extension finds its objects by that name."));
}

/* A rewrite only drops the stores. They are built again when its command ends. */
PG_FUNCTION_INFO_V1(prelevel_schema_changed);
Datum
prelevel_schema_changed(PG_FUNCTION_ARGS)
{
    if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
        ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
                errmsg("this function can only be called as an event trigger"));

    const EventTriggerData *call = (const EventTriggerData *) fcinfo->context;

    refuse_renamed_schema(call->parsetree);
    if (strcmp(call->event, "ddl_command_end") == 0 && affects_on_commit_actions(call->parsetree))
        note_created_relations(call->parsetree, commanded_relations());

    /* pg_upgrade brings the stores with it. */
    if (IsBinaryUpgrade || !anything_is_shredded())
        PG_RETURN_VOID();
    if (strcmp(call->event, "ddl_command_end") == 0)
        command_ended(call->parsetree);
    else if (strcmp(call->event, "sql_drop") == 0)
        objects_dropped();
    else if (strcmp(call->event, "table_rewrite") == 0)
        drop_all_stores(DatumGetObjectId(OidFunctionCall0(F_PG_EVENT_TRIGGER_TABLE_REWRITE_OID)));
    PG_RETURN_VOID();
}
