/* The two triggers that define a store. The caller holds a lock on the table. */
#ifndef PRELEVEL_STORE_CATALOG_DEFINITION_H
#define PRELEVEL_STORE_CATALOG_DEFINITION_H

#include "nodes/pg_list.h"
#include "utils/rel.h"

/* Needs no lock. */
extern bool table_has_our_triggers(Oid table);

/* The columns that row triggers name, whether or not the triggers are sound. */
extern List *triggered_columns(Relation table);

/* These give a trigger that has our exact shape and always fires, or InvalidOid. */
extern Oid sound_row_trigger(Relation table, AttrNumber attnum);
extern Oid sound_truncate_trigger(Relation table);

/* A trigger that is not sound counts only where none is, so that a repair keeps the setting. */
extern bool triggers_ask_for_words(Relation table, AttrNumber attnum);
extern void set_words_in_triggers(Relation table, AttrNumber attnum, bool words);

extern bool row_trigger_is_inherited(Relation table, const char *column);

/* These create the trigger, or repair the one that is there. False if it was sound already. */
extern bool ensure_row_trigger(Relation table, AttrNumber attnum, bool words);
extern bool ensure_truncate_trigger(Relation table);

/* Leaves a partition's copies, which go with the parent's trigger. False if there was none. */
extern bool drop_row_triggers(Relation table, const char *column);
extern void drop_unneeded_truncate_triggers(Relation table);

/* Keeps the latest sound one, which a restore has brought and may want to drop by name. */
extern void drop_repeated_truncate_triggers(Relation table);

extern void repoint_row_triggers(Relation table, const char *old_column, const char *new_column);

#endif
