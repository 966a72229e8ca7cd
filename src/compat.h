/*
 * The differences between PostgreSQL versions. The Makefile puts this before every file. Where it
 * can, the code uses the newest spelling, and an older server gets that from here.
 */
#ifndef PRELEVEL_COMPAT_H
#define PRELEVEL_COMPAT_H

#include "postgres.h"

#include "fmgr.h"

#if PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 190000
#error "prelevel needs PostgreSQL 15 to 18"
#endif

#if PG_VERSION_NUM >= 160000

#include "catalog/pg_class_d.h"
#include "catalog/pg_database_d.h"
#include "catalog/pg_proc_d.h"
#include "varatt.h"

#define owns_relation(oid) object_ownercheck(RelationRelationId, oid, GetUserId())
#define function_aclcheck(function, role, mode)                                                    \
    object_aclcheck(ProcedureRelationId, function, role, mode)
#define check_plan_permissions(stmt) ExecCheckPermissions((stmt)->rtable, (stmt)->permInfos, true)
#define relation_set_new_file RelationSetNewRelfilenumber
#define relation_file(relation) ((relation)->rd_locator)
#define relation_has_new_file(relation) ((relation)->rd_firstRelfilelocatorSubid != 0)
#define translate_for_partition(root, node, rel)                                                   \
    adjust_appendrel_attrs_multilevel(root, node, rel, (rel)->top_parent)
#define next_sorted_datum(sort, value, is_null)                                                    \
    tuplesort_getdatum(sort, true, false, value, is_null, NULL)
#define owns_database() object_ownercheck(DatabaseRelationId, MyDatabaseId, GetUserId())
#define vacuum_cost_begin()                                                                        \
    (VacuumFailsafeActive = false, VacuumUpdateCosts(), VacuumCostBalance = 0)
#define vacuum_cost_end() (VacuumCostActive = VacuumFailsafeActive = false)
#define make_secured_restrictinfo(root, clause, level)                                             \
    make_restrictinfo(root, clause, true, false, false, false, level, NULL, NULL, NULL)

#else

#define owns_relation(oid) pg_class_ownercheck(oid, GetUserId())
#define function_aclcheck(function, role, mode) pg_proc_aclcheck(function, role, mode)
#define check_plan_permissions(stmt) ExecCheckRTPerms((stmt)->rtable, true)
#define relation_set_new_file RelationSetNewRelfilenode
#define relation_file(relation) ((relation)->rd_node)
#define relation_has_new_file(relation) ((relation)->rd_firstRelfilenodeSubid != 0)
#define translate_for_partition(root, node, rel)                                                   \
    adjust_appendrel_attrs_multilevel(root, node, (rel)->relids, (rel)->top_parent_relids)
#define next_sorted_datum(sort, value, is_null) tuplesort_getdatum(sort, true, value, is_null, NULL)
#define owns_database() pg_database_ownercheck(MyDatabaseId, GetUserId())
#define vacuum_cost_begin() (VacuumCostActive = VacuumCostDelay > 0, VacuumCostBalance = 0)
#define vacuum_cost_end() (VacuumCostActive = false)
#define make_secured_restrictinfo(root, clause, level)                                             \
    make_restrictinfo(root, clause, true, false, false, level, NULL, NULL, NULL)

/* Early minor releases keep this to themselves. */
#if PG_VERSION_NUM < 150005
#define MaxArraySize ((Size) (MaxAllocSize / sizeof(Datum)))
#endif

/* No caller can ask an input function to record an error instead of raising it. */
#define errsave(context, ...) ereport(ERROR, __VA_ARGS__)

/* The server's own exports a SQL function's info record, but not the function. */
#undef PG_FUNCTION_INFO_V1
#define PG_FUNCTION_INFO_V1(name)                                                                  \
    extern PGDLLEXPORT const Pg_finfo_record *pg_finfo_##name(void);                               \
    const Pg_finfo_record *pg_finfo_##name(void)                                                   \
    {                                                                                              \
        static const Pg_finfo_record version_1 = {.api_version = 1};                               \
        return &version_1;                                                                         \
    }                                                                                              \
    extern PGDLLEXPORT Datum name(PG_FUNCTION_ARGS)

#endif

#if PG_VERSION_NUM >= 170000

#define reindex_all(oid, params) reindex_relation(NULL, oid, 0, params)
#define reindex_one(oid, persistence, params) reindex_index(NULL, oid, false, persistence, params)
#define merge_join_conditions(plan) ((plan)->mergeJoinConditions)
#define may_vacuum(oid)                                                                            \
    (owns_database() || pg_class_aclcheck(oid, GetUserId(), ACL_MAINTAIN) == ACLCHECK_OK)
#define snapshot_may_be_too_old(snapshot) false
#define is_xmltable(table) ((table)->functype == TFT_XMLTABLE)
#define HAVE_STANDARD_EXPLAIN

#else

#define reindex_all(oid, params) reindex_relation(oid, 0, params)
#define reindex_one(oid, persistence, params) reindex_index(oid, false, persistence, params)
/* The executor does not recheck MERGE's join, so the plan does not have it. */
#define merge_join_conditions(plan) NIL
#define may_vacuum(oid) (owns_database() || owns_relation(oid))
#define is_xmltable(table) true

/* Under old_snapshot_threshold, vacuum may have removed rows that such a snapshot sees. */
#define snapshot_may_be_too_old(snapshot)                                                          \
    (old_snapshot_threshold >= 0 && !XLogRecPtrIsInvalid((snapshot)->lsn) &&                       \
     (snapshot)->whenTaken < GetOldSnapshotThresholdTimestamp())

#endif

#if PG_VERSION_NUM >= 180000

#include "access/htup_details.h"
#include "catalog/pg_constraint.h"
#include "commands/explain_format.h"
#include "commands/explain_state.h"

#define begin_index_scan(table, index, snapshot, key_count)                                        \
    index_beginscan(table, index, snapshot, NULL, key_count, 0)
#define partition_prune_info(stmt, append)                                                         \
    ((append)->part_prune_index < 0                                                                \
         ? NULL                                                                                    \
         : list_nth((stmt)->partPruneInfos, (append)->part_prune_index))
#define is_virtual_column(attribute) ((attribute)->attgenerated == ATTRIBUTE_GENERATED_VIRTUAL)
#define truncates_by_default(settings)                                                             \
    ((settings) && (settings)->vacuum_truncate_set ? (settings)->vacuum_truncate : vacuum_truncate)
#define vacuum_takes_children(name, table) ((name)->inh)

/* By one of the enable_ settings. */
#define path_is_disabled(path) ((path)->disabled_nodes > 0)

/* A constraint that is NOT VALID sets attnotnull too, and leaves the NULLs that were there. */
static inline bool
has_no_nulls(const FormData_pg_attribute *attribute)
{
    if (!attribute->attnotnull)
        return false;

    HeapTuple constraint = findNotNullConstraintAttnum(attribute->attrelid, attribute->attnum);

    return constraint == NULL || ((Form_pg_constraint) GETSTRUCT(constraint))->convalidated;
}

#else

#define pg_noreturn _Noreturn
#define begin_index_scan(table, index, snapshot, key_count)                                        \
    index_beginscan(table, index, snapshot, key_count, 0)
#define partition_prune_info(stmt, append) ((append)->part_prune_info)
#define is_virtual_column(attribute) false
#define truncates_by_default(settings) (!(settings) || (settings)->vacuum_truncate)
#define vacuum_takes_children(name, table) (get_rel_relkind(table) == RELKIND_PARTITIONED_TABLE)
#define path_is_disabled(path) ((path)->startup_cost >= disable_cost)
#define has_no_nulls(attribute) ((attribute)->attnotnull)

#endif

#endif
