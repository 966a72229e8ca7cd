/* The differences between PostgreSQL versions. On 15, the Makefile puts this before every file. */
#ifndef PRELEVEL_COMPAT_H
#define PRELEVEL_COMPAT_H

#include "postgres.h"

#include "fmgr.h"

/* PostgreSQL 15 exports a SQL function's info record, but not the function. */
#if PG_VERSION_NUM < 160000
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

#if PG_VERSION_NUM >= 160000
#define owns_relation(oid) object_ownercheck(RelationRelationId, oid, GetUserId())
#define relation_set_new_file RelationSetNewRelfilenumber
#define relation_file(relation) ((relation)->rd_locator)
#else
#define owns_relation(oid) pg_class_ownercheck(oid, GetUserId())
#define relation_set_new_file RelationSetNewRelfilenode
#define relation_file(relation) ((relation)->rd_node)
#endif

#if PG_VERSION_NUM >= 170000
#define reindex_all(oid, params) reindex_relation(NULL, oid, 0, params)
#else
#define reindex_all(oid, params) reindex_relation(oid, 0, params)
#endif

#if PG_VERSION_NUM >= 160000
#include "catalog/pg_proc_d.h"
#include "varatt.h"
#define function_aclcheck(function, role, mode)                                                    \
    object_aclcheck(ProcedureRelationId, function, role, mode)
#else
#define function_aclcheck(function, role, mode) pg_proc_aclcheck(function, role, mode)
#endif

/* A ModifyTable's join conditions for MERGE, which the executor rechecks from 17 on. */
#if PG_VERSION_NUM >= 170000
#define merge_join_conditions(plan) ((plan)->mergeJoinConditions)
#else
#define merge_join_conditions(plan) NIL
#endif

#endif
