/*
 * Finding, creating, repairing and dropping the triggers that define a store.
 *
 * A table has one row trigger for each shredded column, which its first argument names, and one
 * TRUNCATE trigger for all. They are all that a dump holds, and a restore builds the store from
 * them.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/indexing.h"
#include "catalog/pg_trigger.h"
#include "commands/defrem.h"
#include "commands/trigger.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"

#include "store/catalog/definition.h"
#include "store/catalog/extension.h"

#define ROW_EVENTS (TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

typedef struct OurTrigger
{
    TriggerVersion version;
    NameData column; /* empty if it names none */
    StoreSettings settings;
    bool well_formed;
    char enabled;
    bool inherited;
} OurTrigger;

static bool
is_sound(const OurTrigger *trigger)
{
    return trigger->well_formed && trigger->enabled == TRIGGER_FIRES_ALWAYS;
}

static OurTrigger *
describe_trigger(HeapTuple tuple, TupleDesc shape, int16 type)
{
    Form_pg_trigger trigger = (Form_pg_trigger) GETSTRUCT(tuple);
    OurTrigger *ours = palloc0(sizeof(OurTrigger));
    List *later_arguments = NIL;
    bool is_null;

    /* The catalog keeps each argument with its terminator. */
    char *argument =
        VARDATA_ANY(DatumGetByteaPP(heap_getattr(tuple, Anum_pg_trigger_tgargs, shape, &is_null)));

    /* Freezing a row leaves its raw xmin as it is. */
    ours->version = (TriggerVersion){trigger->oid, HeapTupleHeaderGetRawXmin(tuple->t_data)};
    if (trigger->tgnargs > 0)
        namestrcpy(&ours->column, argument);
    for (int i = 1; i < trigger->tgnargs; i++)
    {
        argument += strlen(argument) + 1;
        later_arguments = lappend(later_arguments, argument);
    }
    ours->settings = settings_of_trigger_arguments(later_arguments);
    ours->well_formed = trigger->tgtype == type && trigger->tgattr.dim1 == 0 &&
                        !OidIsValid(trigger->tgconstraint) &&
                        heap_attisnull(tuple, Anum_pg_trigger_tgqual, shape) &&
                        heap_attisnull(tuple, Anum_pg_trigger_tgoldtable, shape) &&
                        heap_attisnull(tuple, Anum_pg_trigger_tgnewtable, shape);
    ours->enabled = trigger->tgenabled;
    ours->inherited = OidIsValid(trigger->tgparentid);
    return ours;
}

/* In the order of their names. The server fires none while relhastriggers is off. */
static List *
triggers_calling(Oid table, Oid function, int16 type, const char *column)
{
    FormData_pg_class class;

    if (!OidIsValid(function) || !read_class(table, &class) || !class.relhastriggers)
        return NIL;

    Relation catalog = table_open(TriggerRelationId, AccessShareLock);
    List *found = NIL;
    ScanKeyData key;
    HeapTuple tuple;

    ScanKeyInit(&key, Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(table));

    SysScanDesc scan = systable_beginscan(catalog, TriggerRelidNameIndexId, true, NULL, 1, &key);

    while ((tuple = systable_getnext(scan)))
    {
        if (((Form_pg_trigger) GETSTRUCT(tuple))->tgfoid != function)
            continue;

        OurTrigger *trigger = describe_trigger(tuple, RelationGetDescr(catalog), type);

        if (!column || strcmp(NameStr(trigger->column), column) == 0)
            found = lappend(found, trigger);
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return found;
}

/* For one column, or with NULL for all. */
static List *
row_triggers(Oid table, const char *column)
{
    return triggers_calling(table, row_trigger_function(), TRIGGER_TYPE_ROW | ROW_EVENTS, column);
}

static List *
truncate_triggers(Oid table)
{
    return triggers_calling(table, truncate_trigger_function(), TRIGGER_TYPE_TRUNCATE, NULL);
}

/* Empty if the table has just been dropped. */
static char *
column_name(Oid table, AttrNumber attnum)
{
    char *name = get_attname(table, attnum, true);

    return name ? name : pstrdup("");
}

static TriggerVersion
choose_sound(List *triggers, Oid preferred)
{
    TriggerVersion chosen = {InvalidOid};
    ListCell *cell;

    foreach (cell, triggers)
    {
        const OurTrigger *trigger = lfirst(cell);

        if (is_sound(trigger) && (!OidIsValid(chosen.oid) || trigger->version.oid == preferred))
            chosen = trigger->version;
    }
    return chosen;
}

List *
triggered_columns(Oid table)
{
    List *columns = NIL;
    ListCell *cell;

    foreach (cell, row_triggers(table, NULL))
    {
        AttrNumber attnum = get_attnum(table, NameStr(((const OurTrigger *) lfirst(cell))->column));

        if (attnum > 0)
            columns = list_append_unique_int(columns, attnum);
    }
    return columns;
}

TriggerVersion
sound_row_trigger(Oid table, AttrNumber attnum, Oid preferred)
{
    return choose_sound(row_triggers(table, column_name(table, attnum)), preferred);
}

TriggerVersion
sound_truncate_trigger(Oid table, Oid preferred)
{
    return choose_sound(truncate_triggers(table), preferred);
}

/* A partition's own trigger goes before its parent's, so that attaching it changes nothing. */
StoreSettings
settings_in_triggers(Oid table, AttrNumber attnum)
{
    int best_rank = -1;
    StoreSettings settings = {0};
    ListCell *cell;

    foreach (cell, row_triggers(table, column_name(table, attnum)))
    {
        const OurTrigger *trigger = lfirst(cell);
        int rank = 2 * is_sound(trigger) + !trigger->inherited;

        if (rank > best_rank)
            settings = trigger->settings;
        best_rank = Max(best_rank, rank);
    }
    return settings;
}

bool
row_trigger_is_inherited(Oid table, const char *column)
{
    ListCell *cell;

    foreach (cell, row_triggers(table, column))
        if (((const OurTrigger *) lfirst(cell))->inherited)
            return true;
    return false;
}

/* SQL has no command that changes a trigger's argument, or that acts on one partition's copy. */
static void
update_trigger(Oid table, Oid trigger, int count, int *attributes, Datum *values)
{
    Relation catalog = table_open(TriggerRelationId, RowExclusiveLock);
    ScanKeyData key;
    bool nulls[Natts_pg_trigger] = {0};

    LockRelationOid(table, ShareRowExclusiveLock);
    ScanKeyInit(&key, Anum_pg_trigger_oid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(trigger));

    SysScanDesc scan = systable_beginscan(catalog, TriggerOidIndexId, true, NULL, 1, &key);
    HeapTuple tuple = systable_getnext(scan);

    if (!tuple)
        elog(ERROR, "trigger %u is missing", trigger);
    tuple = heap_modify_tuple_by_cols(tuple, RelationGetDescr(catalog), count, attributes, values,
                                      nulls);
    CatalogTupleUpdate(catalog, &tuple->t_self, tuple);
    systable_endscan(scan);
    table_close(catalog, RowExclusiveLock);
    CacheInvalidateRelcacheByRelid(table);
    CommandCounterIncrement();
}

static List *
row_trigger_arguments(const char *column, StoreSettings settings)
{
    return lcons(pstrdup(column), settings_as_trigger_arguments(settings));
}

static void
set_arguments(Oid table, Oid trigger, const char *column, StoreSettings settings)
{
    List *strings = row_trigger_arguments(column, settings);
    StringInfoData arguments;
    ListCell *cell;

    initStringInfo(&arguments);
    foreach (cell, strings)
        appendBinaryStringInfo(&arguments, lfirst(cell), (int) strlen(lfirst(cell)) + 1);

    int attributes[] = {Anum_pg_trigger_tgnargs, Anum_pg_trigger_tgargs};
    Datum values[] = {Int16GetDatum((int16) list_length(strings)),
                      PointerGetDatum(cstring_to_text_with_len(arguments.data, arguments.len))};

    update_trigger(table, trigger, lengthof(attributes), attributes, values);
}

static void
drop_trigger(Oid trigger)
{
    ObjectAddress address = {TriggerRelationId, trigger, 0};
    SavedUser saved = begin_own_change();

    performDeletion(&address, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
    end_own_change(saved);
    CommandCounterIncrement();
}

/*
 * The underscore sorts it before most of the user's triggers, whose queries then find the row. In a
 * partition tree the name has the table's OID, so that it clashes neither with a trigger of a table
 * that is attached later, nor with the one in a partition's dump.
 */
static char *
choose_trigger_name(Relation table, const char *subject)
{
    bool in_tree =
        table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE || table->rd_rel->relispartition;
    const char *label = in_tree ? psprintf("%u", RelationGetRelid(table)) : NULL;
    char *name = makeObjectName("_prelevel", subject, label);

    for (int n = 1; OidIsValid(get_trigger_oid(RelationGetRelid(table), name, true)); n++)
        name = makeObjectName("_prelevel", subject, psprintf("%d", n));
    return name;
}

/* As a superuser, because a partition may belong to someone else than its parent. */
static void
create_trigger(Relation table, Oid function, CreateTrigStmt *statement)
{
    SavedUser saved = begin_own_change();

    statement->timing = TRIGGER_TYPE_AFTER;
    CreateTriggerFiringOn(statement, NULL, RelationGetRelid(table), InvalidOid, InvalidOid,
                          InvalidOid, function, InvalidOid, NULL, false, false,
                          TRIGGER_FIRES_ALWAYS);
    end_own_change(saved);
    CommandCounterIncrement();
}

static void
fire_always(Oid table, const OurTrigger *trigger)
{
    update_trigger(table, trigger->version.oid, 1, (int[]){Anum_pg_trigger_tgenabled},
                   (Datum[]){CharGetDatum(TRIGGER_FIRES_ALWAYS)});
}

void
keep_firing_always(Oid table, Oid trigger_id)
{
    ListCell *cell;

    foreach (cell, list_concat(row_triggers(table, NULL), truncate_triggers(table)))
    {
        const OurTrigger *trigger = lfirst(cell);

        if (trigger->version.oid == trigger_id && trigger->well_formed &&
            trigger->enabled == TRIGGER_FIRES_ON_ORIGIN)
            fire_always(table, trigger);
    }
}

/* Enables those of the right shape and drops the others. False if none is left. */
static bool
repair_triggers(Oid table, List *triggers)
{
    bool repaired = false;
    ListCell *cell;

    foreach (cell, triggers)
    {
        const OurTrigger *trigger = lfirst(cell);

        if (trigger->well_formed)
        {
            fire_always(table, trigger);
            repaired = true;
        }
        else if (!trigger->inherited)
            drop_trigger(trigger->version.oid);
    }
    return repaired;
}

bool
ensure_row_trigger(Relation table, AttrNumber attnum, StoreSettings settings)
{
    char *column = column_name(RelationGetRelid(table), attnum);
    List *triggers = row_triggers(RelationGetRelid(table), column);
    ListCell *cell;

    if (OidIsValid(choose_sound(triggers, InvalidOid).oid))
        return false;
    if (repair_triggers(RelationGetRelid(table), triggers))
        return true;

    CreateTrigStmt *statement = makeNode(CreateTrigStmt);

    statement->trigname =
        choose_trigger_name(table, psprintf("%s_%s", RelationGetRelationName(table), column));
    statement->row = true;
    statement->events = ROW_EVENTS;
    foreach (cell, row_trigger_arguments(column, settings))
        statement->args = lappend(statement->args, makeString(lfirst(cell)));
    create_trigger(table, row_trigger_function(), statement);
    return true;
}

bool
ensure_truncate_trigger(Relation table)
{
    List *triggers = truncate_triggers(RelationGetRelid(table));

    if (OidIsValid(choose_sound(triggers, InvalidOid).oid))
        return false;
    if (repair_triggers(RelationGetRelid(table), triggers))
        return true;

    CreateTrigStmt *statement = makeNode(CreateTrigStmt);

    statement->trigname = choose_trigger_name(table, "truncate");
    statement->events = TRIGGER_TYPE_TRUNCATE;
    create_trigger(table, truncate_trigger_function(), statement);
    return true;
}

static bool
drop_own_triggers(List *triggers)
{
    bool dropped = false;
    ListCell *cell;

    foreach (cell, triggers)
    {
        const OurTrigger *trigger = lfirst(cell);

        if (trigger->inherited)
            continue;
        drop_trigger(trigger->version.oid);
        dropped = true;
    }
    return dropped;
}

bool
drop_row_triggers(Oid table, const char *column)
{
    return drop_own_triggers(row_triggers(table, column));
}

void
drop_unneeded_truncate_triggers(Oid table)
{
    if (triggered_columns(table) == NIL)
        drop_own_triggers(truncate_triggers(table));
}

void
drop_repeated_truncate_triggers(Oid table)
{
    Oid kept = InvalidOid;
    ListCell *cell;

    foreach (cell, truncate_triggers(table))
    {
        const OurTrigger *trigger = lfirst(cell);

        if (!is_sound(trigger))
            continue;
        if (OidIsValid(kept))
            drop_trigger(Min(kept, trigger->version.oid));
        kept = Max(kept, trigger->version.oid);
    }
}

void
repoint_row_triggers(Oid table, const char *old_column, const char *new_column)
{
    ListCell *cell;

    foreach (cell, row_triggers(table, old_column))
    {
        const OurTrigger *trigger = lfirst(cell);

        set_arguments(table, trigger->version.oid, new_column, trigger->settings);
    }
}

void
change_settings_in_triggers(Oid table, AttrNumber attnum, const SettingsChange *change)
{
    const char *column = column_name(table, attnum);
    ListCell *cell;

    foreach (cell, row_triggers(table, column))
    {
        const OurTrigger *trigger = lfirst(cell);

        if (change_alters(trigger->settings, change))
            set_arguments(table, trigger->version.oid, column,
                          changed_settings(trigger->settings, change));
    }
}
