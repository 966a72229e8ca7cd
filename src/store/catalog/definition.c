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
#include "parser/parse_relation.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"

#include "store/catalog/definition.h"
#include "store/catalog/extension.h"

#define ROW_EVENTS (TRIGGER_TYPE_INSERT | TRIGGER_TYPE_UPDATE | TRIGGER_TYPE_DELETE)

/* A row trigger's second argument, if the store has a word index. */
#define WORDS_ARGUMENT "words"

/* A copy of what matters, because changing a trigger rebuilds the table's descriptor. */
typedef struct OurTrigger
{
    Oid oid;
    NameData column; /* empty if it names none */
    bool words;
    bool well_formed;
    bool fires_always;
    bool inherited;
} OurTrigger;

static OurTrigger *
describe_trigger(const Trigger *trigger, int16 type)
{
    OurTrigger *ours = palloc0(sizeof(OurTrigger));

    ours->oid = trigger->tgoid;
    if (trigger->tgnargs > 0)
        namestrcpy(&ours->column, trigger->tgargs[0]);
    ours->words = trigger->tgnargs > 1 && strcmp(trigger->tgargs[1], WORDS_ARGUMENT) == 0;
    ours->well_formed = trigger->tgtype == type && trigger->tgnattr == 0 && !trigger->tgqual &&
                        !OidIsValid(trigger->tgconstraint) && !trigger->tgoldtable &&
                        !trigger->tgnewtable;
    ours->fires_always = trigger->tgenabled == TRIGGER_FIRES_ALWAYS;
    ours->inherited = trigger->tgisclone;
    return ours;
}

static List *
triggers_calling(Relation table, Oid function, int16 type, const char *column)
{
    List *found = NIL;

    for (int i = 0; table->trigdesc && i < table->trigdesc->numtriggers; i++)
    {
        const Trigger *trigger = &table->trigdesc->triggers[i];

        if (trigger->tgfoid == function &&
            (!column || (trigger->tgnargs > 0 && strcmp(trigger->tgargs[0], column) == 0)))
            found = lappend(found, describe_trigger(trigger, type));
    }
    return found;
}

/* For one column, or with NULL for all. */
static List *
row_triggers(Relation table, const char *column)
{
    return triggers_calling(table, row_trigger_function(), TRIGGER_TYPE_ROW | ROW_EVENTS, column);
}

static List *
truncate_triggers(Relation table)
{
    return triggers_calling(table, truncate_trigger_function(), TRIGGER_TYPE_TRUNCATE, NULL);
}

static char *
column_name(Relation table, AttrNumber attnum)
{
    return pstrdup(NameStr(*attnumAttName(table, attnum)));
}

static Oid
first_sound(List *triggers)
{
    ListCell *cell;

    foreach (cell, triggers)
    {
        const OurTrigger *trigger = lfirst(cell);

        if (trigger->well_formed && trigger->fires_always)
            return trigger->oid;
    }
    return InvalidOid;
}

bool
table_has_our_triggers(Oid table)
{
    Oid row_function = row_trigger_function();
    Oid truncate_function = truncate_trigger_function();
    Relation catalog = table_open(TriggerRelationId, AccessShareLock);
    ScanKeyData key;
    HeapTuple tuple;
    bool found = false;

    ScanKeyInit(&key, Anum_pg_trigger_tgrelid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(table));

    SysScanDesc scan = systable_beginscan(catalog, TriggerRelidNameIndexId, true, NULL, 1, &key);

    while (!found && (tuple = systable_getnext(scan)))
    {
        Oid function = ((Form_pg_trigger) GETSTRUCT(tuple))->tgfoid;

        found = function == row_function || function == truncate_function;
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return found;
}

List *
triggered_columns(Relation table)
{
    List *columns = NIL;
    ListCell *cell;

    if (!table->trigdesc)
        return NIL;
    foreach (cell, row_triggers(table, NULL))
    {
        const OurTrigger *trigger = lfirst(cell);
        int attnum = attnameAttNum(table, NameStr(trigger->column), false);

        if (attnum != InvalidAttrNumber)
            columns = list_append_unique_int(columns, attnum);
    }
    return columns;
}

Oid
sound_row_trigger(Relation table, AttrNumber attnum)
{
    return first_sound(row_triggers(table, column_name(table, attnum)));
}

Oid
sound_truncate_trigger(Relation table)
{
    return first_sound(truncate_triggers(table));
}

/* A partition's own trigger goes before its parent's, so that attaching it changes nothing. */
bool
triggers_ask_for_words(Relation table, AttrNumber attnum)
{
    int best_rank = -1;
    bool words = false;
    ListCell *cell;

    foreach (cell, row_triggers(table, column_name(table, attnum)))
    {
        const OurTrigger *trigger = lfirst(cell);
        int rank = 2 * (trigger->well_formed && trigger->fires_always) + !trigger->inherited;

        if (rank > best_rank)
            words = trigger->words;
        best_rank = Max(best_rank, rank);
    }
    return words;
}

bool
row_trigger_is_inherited(Relation table, const char *column)
{
    ListCell *cell;

    foreach (cell, row_triggers(table, column))
        if (((const OurTrigger *) lfirst(cell))->inherited)
            return true;
    return false;
}

/* SQL has no command that changes a trigger's argument, or that acts on one partition's copy. */
static void
update_trigger(Relation table, Oid trigger, int count, int *attributes, Datum *values)
{
    Relation catalog = table_open(TriggerRelationId, RowExclusiveLock);
    ScanKeyData key;
    bool nulls[Natts_pg_trigger] = {0};

    LockRelationOid(RelationGetRelid(table), ShareRowExclusiveLock);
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
    CacheInvalidateRelcache(table);
    CommandCounterIncrement();
}

static void
set_arguments(Relation table, Oid trigger, const char *column, bool words)
{
    StringInfoData arguments;

    /* The catalog keeps each argument with its terminator. */
    initStringInfo(&arguments);
    appendBinaryStringInfo(&arguments, column, (int) strlen(column) + 1);
    if (words)
        appendBinaryStringInfo(&arguments, WORDS_ARGUMENT, sizeof(WORDS_ARGUMENT));

    int attributes[] = {Anum_pg_trigger_tgnargs, Anum_pg_trigger_tgargs};
    Datum values[] = {Int16GetDatum(words ? 2 : 1),
                      PointerGetDatum(cstring_to_text_with_len(arguments.data, arguments.len))};

    update_trigger(table, trigger, lengthof(attributes), attributes, values);
}

static void
drop_trigger(Oid trigger)
{
    ObjectAddress address = {TriggerRelationId, trigger, 0};

    performDeletion(&address, DROP_RESTRICT, PERFORM_DELETION_INTERNAL);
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

/* As the extension's owner, because a partition may belong to someone else than its parent. */
static void
create_trigger(Relation table, Oid function, CreateTrigStmt *statement)
{
    SavedUser saved = become_extension_owner();

    statement->timing = TRIGGER_TYPE_AFTER;
    CreateTriggerFiringOn(statement, NULL, RelationGetRelid(table), InvalidOid, InvalidOid,
                          InvalidOid, function, InvalidOid, NULL, false, false,
                          TRIGGER_FIRES_ALWAYS);
    restore_user(saved);
    CommandCounterIncrement();
}

/* Enables those of the right shape and drops the others. False if none is left. */
static bool
repair_triggers(Relation table, List *triggers)
{
    bool repaired = false;
    ListCell *cell;

    foreach (cell, triggers)
    {
        const OurTrigger *trigger = lfirst(cell);

        if (trigger->well_formed)
        {
            update_trigger(table, trigger->oid, 1, (int[]){Anum_pg_trigger_tgenabled},
                           (Datum[]){CharGetDatum(TRIGGER_FIRES_ALWAYS)});
            repaired = true;
        }
        else if (!trigger->inherited)
            drop_trigger(trigger->oid);
    }
    return repaired;
}

bool
ensure_row_trigger(Relation table, AttrNumber attnum, bool words)
{
    char *column = column_name(table, attnum);
    List *triggers = row_triggers(table, column);

    if (OidIsValid(first_sound(triggers)))
        return false;
    if (repair_triggers(table, triggers))
        return true;

    CreateTrigStmt *statement = makeNode(CreateTrigStmt);

    statement->trigname =
        choose_trigger_name(table, psprintf("%s_%s", RelationGetRelationName(table), column));
    statement->row = true;
    statement->events = ROW_EVENTS;
    statement->args = list_make1(makeString(column));
    if (words)
        statement->args = lappend(statement->args, makeString(pstrdup(WORDS_ARGUMENT)));
    create_trigger(table, row_trigger_function(), statement);
    return true;
}

bool
ensure_truncate_trigger(Relation table)
{
    List *triggers = truncate_triggers(table);

    if (OidIsValid(first_sound(triggers)))
        return false;
    if (repair_triggers(table, triggers))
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
        drop_trigger(trigger->oid);
        dropped = true;
    }
    return dropped;
}

bool
drop_row_triggers(Relation table, const char *column)
{
    return drop_own_triggers(row_triggers(table, column));
}

void
drop_unneeded_truncate_triggers(Relation table)
{
    if (triggered_columns(table) == NIL)
        drop_own_triggers(truncate_triggers(table));
}

void
drop_repeated_truncate_triggers(Relation table)
{
    Oid kept = InvalidOid;
    ListCell *cell;

    foreach (cell, truncate_triggers(table))
    {
        const OurTrigger *trigger = lfirst(cell);

        if (!trigger->well_formed || !trigger->fires_always)
            continue;
        if (OidIsValid(kept))
            drop_trigger(Min(kept, trigger->oid));
        kept = Max(kept, trigger->oid);
    }
}

void
repoint_row_triggers(Relation table, const char *old_column, const char *new_column)
{
    ListCell *cell;

    foreach (cell, row_triggers(table, old_column))
    {
        const OurTrigger *trigger = lfirst(cell);

        set_arguments(table, trigger->oid, new_column, trigger->words);
    }
}

void
set_words_in_triggers(Relation table, AttrNumber attnum, bool words)
{
    const char *column = column_name(table, attnum);
    ListCell *cell;

    foreach (cell, row_triggers(table, column))
    {
        const OurTrigger *trigger = lfirst(cell);

        if (trigger->words != words)
            set_arguments(table, trigger->oid, column, words);
    }
}
