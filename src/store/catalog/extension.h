/* The extension's own objects in this database, and the way to act with its owner's rights. */
#ifndef PRELEVEL_STORE_CATALOG_EXTENSION_H
#define PRELEVEL_STORE_CATALOG_EXTENSION_H

#define EXTENSION_NAME "prelevel"

/* These give InvalidOid where the extension is absent. */
extern Oid extension_schema(void);
extern Oid row_trigger_function(void);
extern Oid truncate_trigger_function(void);
extern Oid row_data_type(void);

typedef struct SavedUser
{
    Oid user;
    int context;
} SavedUser;

/* After an error the abort restores the user. */
extern SavedUser become_extension_owner(void);
extern void restore_user(SavedUser saved);

/* Calls one of the store's PL/pgSQL functions as the owner. No argument may be NULL. */
extern Datum call_internal(const char *name, int count, const Oid *types, const Datum *arguments);

/*
 * Runs one utility statement with those rights, a safe search path and no default tablespace. It
 * fires no event trigger, so other extensions neither log nor replicate it.
 */
extern void run_internal_ddl(const char *sql);

/* Changes a setting until the caller leaves its NewGUCNestLevel(). */
extern void set_for_now(const char *setting, const char *value);

#endif
