/* The two triggers that define a store. Reading them needs no lock; changing them locks the table.
 */
#ifndef PRELEVEL_STORE_CATALOG_DEFINITION_H
#define PRELEVEL_STORE_CATALOG_DEFINITION_H

#include "nodes/pg_list.h"
#include "utils/rel.h"

#include "store/catalog/settings.h"

/* A trigger's row in the catalog gets a new writer whenever the trigger is disabled or enabled. */
typedef struct TriggerVersion
{
    Oid oid;
    TransactionId writer;
} TriggerVersion;

/* The columns that row triggers name, whether or not the triggers are sound. */
extern List *triggered_columns(Oid table);

/*
 * These give a trigger that is sound: it has our exact shape, and always fires. Of several they
 * give the preferred one. The OID is invalid if there is none.
 */
extern TriggerVersion sound_row_trigger(Oid table, AttrNumber attnum, Oid preferred);
extern TriggerVersion sound_truncate_trigger(Oid table, Oid preferred);

/* A trigger that is not sound counts only where none is, so that a repair keeps the settings. */
extern StoreSettings settings_in_triggers(Oid table, AttrNumber attnum);
extern void change_settings_in_triggers(Oid table, AttrNumber attnum, const SettingsChange *change);

extern bool row_trigger_is_inherited(Oid table, const char *column);

/* These create the trigger, or repair the one that is there. False if it was sound already. */
extern bool ensure_row_trigger(Relation table, AttrNumber attnum, StoreSettings settings);
extern bool ensure_truncate_trigger(Relation table);

/* Undoes what a plain ENABLE TRIGGER does to one of ours, which is to exempt replicas. */
extern void keep_firing_always(Oid table, Oid trigger_id);

/* Leaves a partition's copies, which go with the parent's trigger. False if there was none. */
extern bool drop_row_triggers(Oid table, const char *column);
extern void drop_unneeded_truncate_triggers(Oid table);

/* Keeps the latest sound one, which a restore has brought and may want to drop by name. */
extern void drop_repeated_truncate_triggers(Oid table);

extern void repoint_row_triggers(Oid table, const char *old_column, const char *new_column);

#endif
