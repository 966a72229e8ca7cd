/* The extension's own objects in this database, and the way to run its internal statements. */
#ifndef PRELEVEL_STORE_CATALOG_EXTENSION_H
#define PRELEVEL_STORE_CATALOG_EXTENSION_H

#include "catalog/pg_class.h"

#define EXTENSION_NAME "prelevel"

/* These give InvalidOid where the extension is absent. */
extern Oid extension_schema(void);
extern Oid row_trigger_function(void);
extern Oid truncate_trigger_function(void);

/* False while the SQL objects are those of version 0.1.0, which lack the value index's class. */
extern bool stores_can_be_built(void);

/* Copies the fixed part of a relation's row in pg_class. False if the relation is gone. */
extern bool read_class(Oid relation, FormData_pg_class *class);

typedef struct SavedUser
{
    Oid user;
    int context;
} SavedUser;

/*
 * Around our own changes to the catalogs, which need not be followed. They are made as the role
 * that initdb created, which cannot be dropped and whose objects cannot be reassigned. So nothing
 * depends on who installed the extension.
 */
extern SavedUser begin_own_change(void);
extern void end_own_change(SavedUser saved);
extern bool change_is_our_own(void);

/* After an error. The abort itself restores the user. */
extern void forget_own_changes(void);

/*
 * Runs one utility statement as our own change, with a safe search path and no default tablespace.
 * It fires no event trigger, so other extensions neither log nor replicate it.
 */
extern void run_internal_ddl(const char *sql);

/* Changes a setting until the caller leaves its NewGUCNestLevel(). */
extern void set_for_now(const char *setting, const char *value);

#endif
