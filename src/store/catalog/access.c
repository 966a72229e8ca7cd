/*
 * Who may manage a store, and who may learn what it holds. Answers need no check, since a call is
 * given its value. Counts, estimates and reasons for falling back do, since they tell of other
 * rows.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "store/catalog/access.h"

static List *
parents_of(Oid table)
{
    Relation catalog = table_open(InheritsRelationId, AccessShareLock);
    List *parents = NIL;
    ScanKeyData key;
    HeapTuple tuple;

    ScanKeyInit(&key, Anum_pg_inherits_inhrelid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(table));

    SysScanDesc scan = systable_beginscan(catalog, InheritsRelidSeqnoIndexId, true, NULL, 1, &key);

    while ((tuple = systable_getnext(scan)))
        parents = lappend_oid(parents, ((Form_pg_inherits) GETSTRUCT(tuple))->inhparent);
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return parents;
}

/* The table is not locked, and so may be gone. */
static bool
may_select(Oid role, Oid table, AttrNumber attnum)
{
    bool is_gone = false;

    return pg_class_aclcheck_ext(table, role, ACL_SELECT, &is_gone) == ACLCHECK_OK ||
           pg_attribute_aclcheck_ext(table, attnum, role, ACL_SELECT, &is_gone) == ACLCHECK_OK;
}

bool
may_read_whole_column(Oid role, Oid table, const char *column)
{
    AttrNumber attnum = get_attnum(table, column);
    ListCell *cell;

    check_stack_depth();
    if (attnum == InvalidAttrNumber)
        return false;
    if (may_select(role, table, attnum) && check_enable_rls(table, role, true) != RLS_ENABLED)
        return true;
    foreach (cell, parents_of(table))
    {
        if (may_read_whole_column(role, lfirst_oid(cell), column))
            return true;
    }
    return false;
}

void
check_ownership(Oid table)
{
    if (get_rel_relkind(table) == '\0')
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
                errmsg("relation with OID %u does not exist", table));
    if (!owns_relation(table))
        aclcheck_error(ACLCHECK_NOT_OWNER, get_relkind_objtype(get_rel_relkind(table)),
                       get_rel_name(table));
}

void
refuse_other_temp(Relation table)
{
    if (RELATION_IS_OTHER_TEMP(table))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot access temporary tables of other sessions"));
}
