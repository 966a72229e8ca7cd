/*
 * Finds the ways in which a store decays. One repair serves for all: building a new store beside
 * it.
 *
 * pg_repack gives large values new TOAST pointers, so each call must read and hash its whole value.
 * GIN never removes a key, so the value index of a queue fills with keys that have no rows.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xlog.h"
#include "storage/bufmgr.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"

#include "index/gin_pages.h"
#include "store/admin/decay.h"
#include "store/catalog/extension.h"

/* A smaller index is not worth a DBA's time, whatever it holds. */
#define MIN_WORN_PAGES 64
#define MAX_EMPTY_SHARE 0.5

static Relation
open_at_once(Oid oid)
{
    if (!OidIsValid(oid) || !ConditionalLockRelationOid(oid, AccessShareLock))
        return NULL;

    Relation relation = try_relation_open(oid, NoLock);

    if (!relation)
        UnlockRelationOid(oid, AccessShareLock);
    return relation;
}

static bool
table_has_toasted_values(Oid table)
{
    FormData_pg_class class;
    Relation toast = read_class(table, &class) ? open_at_once(class.reltoastrelid) : NULL;

    if (!toast)
        return false;

    bool has_values = RelationGetNumberOfBlocks(toast) > 0;

    relation_close(toast, AccessShareLock);
    return has_values;
}

static bool
value_index_is_worn(Oid oid)
{
    Relation index = open_at_once(oid);

    if (!index)
        return false;

    bool is_worn = RelationGetNumberOfBlocks(index) >= MIN_WORN_PAGES &&
                   share_of_empty_keys(index) > MAX_EMPTY_SHARE;

    relation_close(index, AccessShareLock);
    return is_worn;
}

static char *
rebuild_hint(const ShreddedColumn *column, const char *cause)
{
    const char *arguments = column_as_arguments(column->table, column->attnum);

    return arguments ? psprintf("%sTo build it anew while the table is in use, "
                                "CALL prelevel.reshred_concurrently(%s).",
                                cause, arguments)
                     : NULL;
}

static bool
has_second_store(const ShreddedColumn *column)
{
    ListCell *cell;

    foreach (cell, columns_and_stores(column->table))
    {
        const ShreddedColumn *other = lfirst(cell);

        if (other->attnum == column->attnum && other->store != column->store)
            return true;
    }
    return false;
}

char *
decay_repair_hint(const ShreddedColumn *column)
{
    Assert(column->state == STORE_READY);

    /* A standby has no contents for an unlogged relation. */
    if (RecoveryInProgress() && get_rel_persistence(column->table) != RELPERSISTENCE_PERMANENT)
        return NULL;
    if (has_second_store(column))
        return psprintf("The store is being replaced. Unless that is still running, "
                        "CALL prelevel.reshred_concurrently(%s).",
                        column_as_arguments(column->table, column->attnum));
    if (column->record.pointer_epoch > 0 && table_has_toasted_values(column->table))
        return rebuild_hint(column,
                            "Large values have moved on disk, so the store is slow to find them. ");
    if (value_index_is_worn(column->indexes[INDEX_VALUE]))
        return rebuild_hint(column,
                            "Most values in the store's index are from deleted or updated rows. ");
    return NULL;
}

void
warn_of_moved_values(const ShreddedColumn *column)
{
    if (table_has_toasted_values(column->table))
        ereport(
            WARNING, errcode(ERRCODE_WARNING),
            errmsg("the store of column \"%s\" of table \"%s\" will be slow to find large values",
                   get_attname(column->table, column->attnum, false), get_rel_name(column->table)),
            errdetail("The table's large values have moved on disk, as they do under pg_repack."),
            errhint("%s", rebuild_hint(column, "")));
}
