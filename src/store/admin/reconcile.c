/*
 * Decides what becomes of each store after a command. changes.c has noted the tables, with their
 * state before it. For each store the outcome is one of three:
 *
 *   It is kept.       It was in step before, and the command changed no value. The record is
 *                     brought up to date, as after ENABLE TRIGGER or SET TABLESPACE.
 *
 *   It is built.      Only after a command that takes time on a plain table too, or that completes
 *                     the definition, as ATTACH PARTITION and a restore do.
 *
 *   It is abandoned.  Its record says so, and the command gives one WARNING.
 *
 * Nothing here is needed for right answers. A store whose change nobody followed no longer matches
 * its record, and so is not used.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/namespace.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"

#include "store/admin/decay.h"
#include "store/admin/reconcile.h"
#include "store/catalog/extension.h"
#include "store/catalog/inspect.h"
#include "store/relation/lock_room.h"
#include "store/relation/relation.h"
#include "store/search/coverage.h"
#include "store/write/build.h"

/* What the command is to be told of. */
typedef struct Report
{
    ShreddedColumn first_lost;
    int lost_count;
    Oid detached_table;
    const char *detached_arguments;
    int leftover_count;
} Report;

static bool
is_in_use(StoreState state)
{
    return state == STORE_READY || state == STORE_BUILDING || state == STORE_PARTITIONED;
}

/* A partitioned table's repair covers its partitions, so that is the one to name. */
static void
note_loss(Report *report, const ShreddedColumn *column)
{
    bool is_parent = get_rel_relkind(column->table) == RELKIND_PARTITIONED_TABLE;

    if (!OidIsValid(report->first_lost.table) ||
        (is_parent && !get_rel_relispartition(column->table)))
        report->first_lost = *column;
    report->lost_count += !is_parent;
}

/* One command can drop a column and add another of the same name, so this goes by the number. */
static void
follow_columns(const TableChange *change, Report *report)
{
    ListCell *cell;
    ListCell *old_name;

    forboth (cell, change->before, old_name, change->column_names)
    {
        AttrNumber attnum = ((const ShreddedColumn *) lfirst(cell))->attnum;

        if (get_attnum(change->table, lfirst(old_name)) == attnum)
            continue;
        if (OidIsValid(get_atttype(change->table, attnum)))
            repoint_row_triggers(change->table, lfirst(old_name),
                                 get_attname(change->table, attnum, false));
        else
        {
            drop_row_triggers(change->table, lfirst(old_name));
            report->leftover_count += remove_stores(change->table, attnum, InvalidOid);
        }
    }
}

static bool
lost_a_column(const TableChange *change)
{
    ListCell *cell;

    foreach (cell, change->before)
        if (!OidIsValid(
                get_atttype(change->table, ((const ShreddedColumn *) lfirst(cell))->attnum)))
            return true;
    return false;
}

/* PostgreSQL copies only row triggers to a partition, and takes them back when it leaves. */
static void
follow_triggers(Relation table, const TableChange *change, Report *report)
{
    ListCell *cell;

    foreach (cell, change->before)
    {
        const ShreddedColumn *before = lfirst(cell);

        if (change->causes & CAUSE_TRIGGERS)
        {
            keep_firing_always(change->table, before->identity.row_trigger.oid);
            keep_firing_always(change->table, before->identity.truncate_trigger.oid);
        }
        if ((change->causes & CAUSE_DETACHED) &&
            !list_member_int(triggered_columns(change->table), before->attnum))
        {
            report->leftover_count += remove_stores(change->table, before->attnum, InvalidOid);
            if (before->state == STORE_READY && !OidIsValid(report->detached_table))
            {
                report->detached_table = change->table;
                report->detached_arguments = column_as_arguments(change->table, before->attnum);
            }
        }
    }
    if ((change->causes & CAUSE_DETACHED) || lost_a_column(change))
        drop_unneeded_truncate_triggers(change->table);
    if ((change->causes & CAUSE_ATTACHED) && table->rd_rel->relkind == RELKIND_RELATION)
        ensure_truncate_trigger(table);

    /* A partition's dump brings a TRUNCATE trigger, after attaching it has made one. */
    if ((change->causes & CAUSE_TRIGGERS) && table->rd_rel->relispartition)
        drop_repeated_truncate_triggers(change->table);
}

static const ShreddedColumn *
find_store(const List *columns, Oid store)
{
    ListCell *cell;

    foreach (cell, columns)
        if (((const ShreddedColumn *) lfirst(cell))->store == store)
            return lfirst(cell);
    return NULL;
}

/*
 * pg_repack copies the rows to a table of its own, swaps the two files behind the server's back,
 * and then drops its trigger. If its table now has the file that we recorded, that is what
 * happened.
 */
static bool
was_repacked(const ShreddedColumn *column)
{
    Oid copy =
        get_relname_relid(psprintf("table_%u", column->table), get_namespace_oid("repack", true));
    StoreIdentity identity = column->identity;
    FormData_pg_class class;

    if (!OidIsValid(copy) || !read_class(copy, &class))
        return false;
    identity.table_file = class.relfilenode;
    return identity.table_file != column->identity.table_file &&
           memcmp(&identity, &column->record.identity, sizeof(identity)) == 0;
}

/* Brings the record up to date if the store has missed nothing. */
static void
keep_if_in_step(Relation table, const TableChange *change, const ShreddedColumn *column)
{
    const ShreddedColumn *before = find_store(change->before, column->store);

    if (!before || !column->is_intact || !change->is_followed ||
        (change->causes & (CAUSE_REWRITTEN | CAUSE_STORE_EMPTIED)) ||
        !OidIsValid(column->identity.row_trigger.oid) ||
        !OidIsValid(column->identity.truncate_trigger.oid))
        return;

    bool is_repacked = was_repacked(column);
    StoreRecord record;
    FormData_pg_class store;

    if ((!before->is_kept && !is_repacked) ||
        (before->is_kept && column->is_kept && column->record.stage != STAGE_ABANDONED))
        return;
    lock_records(table, true);
    read_record(&(StoreName){column->table, column->attnum, 1, column->store}, &record);
    if (record.identity.table_file != column->identity.table_file && locks_suffice_for_one_more())
        copy_tablespace(column->table, column->store);
    if (record.stage == STAGE_UNKNOWN || !read_class(column->store, &store))
        return;
    record.identity = column->identity;
    record.identity.store_file = store.relfilenode;
    record.pointer_epoch += is_repacked;
    write_record(column->table, column->store, &record);
    if (is_repacked)
        warn_of_moved_values(column);
}

static bool
definition_has_arrived(const TableChange *change, const ShreddedColumn *before,
                       const ShreddedColumn *column)
{
    if (change->causes & CAUSE_ATTACHED)
        return true;
    if (!(change->causes & CAUSE_TRIGGERS) || (before && before->can_build))
        return false;
    return !OidIsValid(column->store) ||
           (column->record.format == FORMAT_VERSION &&
            column->record.identity.row_trigger.oid != column->identity.row_trigger.oid);
}

static bool
should_build(Relation table, const TableChange *change, const ShreddedColumn *column)
{
    const ShreddedColumn *before = first_of_column(change->before, column->attnum);

    if (!column->can_build)
        return false;

    /* A restore can bring a partition's own trigger after its parent's. */
    if (is_in_use(column->state))
        return (change->causes & CAUSE_TRIGGERS) &&
               !same_settings(column->settings,
                              settings_in_triggers(column->table, column->attnum)) &&
               !(change->causes & CAUSE_DETACHED);
    if ((change->causes & CAUSE_REWRITTEN) || definition_has_arrived(change, before, column))
        return true;
    if ((change->causes & CAUSE_INDEXED) &&
        (column->state == STORE_NO_KEY ||
         (before && (before->state == STORE_NO_KEY || is_in_use(before->state)))))
        return true;
    return before && before->is_kept && RelationGetNumberOfBlocks(table) == 0 &&
           CheckRelationLockedByMe(table, AccessExclusiveLock, true);
}

/*
 * Several CREATE INDEX commands can share their lock on a table, and would deadlock if each asked
 * for a stronger one. So the first builds the store, and for the others this is false.
 */
static bool
lock_for_build(Relation table)
{
    if (!CheckRelationLockedByMe(table, ShareLock, true))
        LockRelationOid(RelationGetRelid(table), ShareRowExclusiveLock);
    return lock_records(table, false);
}

/* We must not make the command fail, so whatever would stop a build leaves the store out of use. */
static void
build_if_possible(Relation table, const TableChange *change, AttrNumber attnum, Report *report)
{
    ShreddedColumn column;

    if (!lock_for_build(table))
        return;
    inspect_column(RelationGetRelid(table), attnum, &column);
    if (!should_build(table, change, &column))
        return;
    if (table->rd_refcnt > 1 || events_may_be_pending(table) || !locks_suffice_for_one_more() ||
        !stores_can_be_built())
    {
        if (!is_in_use(column.state) && !store_gap_is_unrecorded(&column))
            note_loss(report, &column);
    }
    else if (CheckRelationLockedByMe(table, AccessExclusiveLock, true))
        refill_store(table, &column);
    else
        build_store(table, &column);
}

/*
 * What an abandoned store holds is of no use, and may be what somebody means to erase. Emptying it
 * needs an exclusive lock, for which only a rewrite may wait.
 */
static void
discard_contents(Relation table, const TableChange *change, Oid store)
{
    if (!CheckRelationLockedByMe(table, ShareRowExclusiveLock, true) || table->rd_refcnt > 1 ||
        !locks_suffice_for_one_more())
        return;
    if ((change->causes & CAUSE_REWRITTEN) ||
        ConditionalLockRelationOid(store, AccessExclusiveLock))
    {
        empty_store(store);
        reindex_store(store);
    }
}

static void
settle_store(Relation table, const TableChange *change, ShreddedColumn *column, Report *report)
{
    const ShreddedColumn *before = first_of_column(change->before, column->attnum);
    bool is_lost = before && is_in_use(before->state) && !is_in_use(column->state);
    bool is_abandoned = store_gap_is_unrecorded(column) && lock_records(table, true) &&
                        refresh_store(column) && store_gap_is_unrecorded(column);

    if (is_abandoned)
        set_stage(column, STAGE_ABANDONED);
    if (is_lost || is_abandoned)
        note_loss(report, column);
    if (column->is_kept)
        copy_vacuum_settings(column->table, column->store);
    else if (OidIsValid(column->store) && (is_abandoned || (change->causes & CAUSE_REWRITTEN)))
        discard_contents(table, change, column->store);
}

/* No writer finds a store under another name, and it may be given its own back. */
static void
abandon_renamed_stores(Relation table, const TableChange *change)
{
    StoreName name;
    ListCell *cell;

    foreach (cell, change->before)
    {
        const ShreddedColumn *before = lfirst(cell);

        if (before->is_kept && get_rel_relkind(before->store) != '\0' &&
            !read_store_name(before->store, &name) && lock_records(table, true))
            set_stage(before, STAGE_ABANDONED);
    }
}

static void
reconcile_table(Relation table, const TableChange *change, Report *report)
{
    List *columns;
    ListCell *cell;

    abandon_renamed_stores(table, change);
    follow_triggers(table, change, report);
    foreach (cell, inspect_table(change->table))
        keep_if_in_step(table, change, lfirst(cell));

    columns = inspect_table(change->table);
    foreach (cell, columns)
    {
        const ShreddedColumn *column = lfirst(cell);

        if (column == first_of_column(columns, column->attnum) &&
            should_build(table, change, column))
            build_if_possible(table, change, column->attnum, report);
    }
    foreach (cell, inspect_table(change->table))
        settle_store(table, change, lfirst(cell), report);
}

static void
give_report(const Report *report)
{
    if (OidIsValid(report->first_lost.table))
        warn_of_loss(&report->first_lost, Max(report->lost_count - 1, 0));
    else if (OidIsValid(report->detached_table))
        ereport(WARNING, errcode(ERRCODE_WARNING),
                errmsg("table \"%s\" is no longer shredded, because it was detached from its "
                       "partitioned table",
                       get_rel_name(report->detached_table)),
                errhint("If it still needs a store, run SELECT prelevel.shred(%s).",
                        report->detached_arguments));
    else
        warn_of_leftovers(report->leftover_count);
}

/* Columns come first, since a partition's copy of a trigger goes only with its parent's. */
void
reconcile(const List *changes)
{
    Report report = {0};
    ListCell *cell;

    foreach (cell, changes)
    {
        const TableChange *change = lfirst(cell);

        if (get_rel_relkind(change->table) != '\0')
            follow_columns(change, &report);
    }
    foreach (cell, changes)
    {
        const TableChange *change = lfirst(cell);
        Relation table = try_relation_open(change->table, AccessShareLock);

        if (!table)
            report.leftover_count += remove_stores(change->table, 0, InvalidOid);
        else
        {
            reconcile_table(table, change, &report);
            relation_close(table, NoLock);
        }
    }
    give_report(&report);
}

/* The files keep their numbers, so a record that did not match them before does not now either. */
void
adopt_restored_triggers(void)
{
    ListCell *name;

    foreach (name, stores_of_table(InvalidOid))
    {
        const StoreName *store = lfirst(name);
        const ShreddedColumn *column = find_store(inspect_table(store->table), store->store);

        if (!column || !column->is_intact || !OidIsValid(column->identity.row_trigger.oid) ||
            !OidIsValid(column->identity.truncate_trigger.oid))
            continue;

        StoreRecord record = column->record;

        record.identity.row_trigger = column->identity.row_trigger;
        record.identity.truncate_trigger = column->identity.truncate_trigger;
        if (memcmp(&record.identity, &column->record.identity, sizeof(StoreIdentity)) != 0)
            write_record(column->table, column->store, &record);
    }
}
