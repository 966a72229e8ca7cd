/*
 * The differences between PostgreSQL versions. The Makefile puts this before every file. Where it
 * can, the code uses the newest spelling, and an older server gets that from here.
 */
#ifndef PRELEVEL_COMPAT_H
#define PRELEVEL_COMPAT_H

#include "postgres.h"

#include "fmgr.h"

#if PG_VERSION_NUM < 150000 || PG_VERSION_NUM >= 180000
#error "prelevel needs PostgreSQL 15 to 17"
#endif

#if PG_VERSION_NUM >= 160000

#include "catalog/pg_class_d.h"
#include "catalog/pg_proc_d.h"
#include "varatt.h"

#define owns_relation(oid) object_ownercheck(RelationRelationId, oid, GetUserId())
#define function_aclcheck(function, role, mode)                                                    \
    object_aclcheck(ProcedureRelationId, function, role, mode)
#define relation_set_new_file RelationSetNewRelfilenumber
#define relation_file(relation) ((relation)->rd_locator)

#else

#define owns_relation(oid) pg_class_ownercheck(oid, GetUserId())
#define function_aclcheck(function, role, mode) pg_proc_aclcheck(function, role, mode)
#define relation_set_new_file RelationSetNewRelfilenode
#define relation_file(relation) ((relation)->rd_node)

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
#define merge_join_conditions(plan) ((plan)->mergeJoinConditions)

#else

#define reindex_all(oid, params) reindex_relation(oid, 0, params)
/* The executor does not recheck MERGE's join, so the plan does not have it. */
#define merge_join_conditions(plan) NIL

#endif

#endif
