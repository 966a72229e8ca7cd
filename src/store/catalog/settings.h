/* What a user chooses about a store. The row trigger's arguments hold it, and so a dump does. */
#ifndef PRELEVEL_STORE_CATALOG_SETTINGS_H
#define PRELEVEL_STORE_CATALOG_SETTINGS_H

#include "nodes/pg_list.h"

/* The strings are array literals. They last as long as the process, so a plain copy is safe. */
typedef struct StoreSettings
{
    bool words;
    const char *paths;      /* NULL for every value */
    const char *namespaces; /* NULL if there are none, or no paths */
} StoreSettings;

/* What a command asks for. A part that it does not set stays as each table has it. */
typedef struct SettingsChange
{
    bool sets_words;
    bool sets_paths; /* with their namespaces */
    StoreSettings to;
} SettingsChange;

/* Copies the strings, and does not check them. */
extern StoreSettings make_settings(bool words, const char *paths, const char *namespaces);

extern bool same_paths(StoreSettings a, StoreSettings b);
extern bool same_settings(StoreSettings a, StoreSettings b);
extern StoreSettings changed_settings(StoreSettings settings, const SettingsChange *change);
extern bool change_alters(StoreSettings settings, const SettingsChange *change);

/* The trigger's arguments after the column's name, as C strings. */
extern List *settings_as_trigger_arguments(StoreSettings settings);
extern StoreSettings settings_of_trigger_arguments(const List *arguments);

/* The options of the value index's operator class, as SQL. Reading them takes no lock. */
extern char *settings_as_index_options(StoreSettings settings);
extern StoreSettings settings_of_index(Oid index, bool words);

/* The arguments of shred() that are not defaults, as SQL, each after a comma. */
extern char *settings_as_call_arguments(StoreSettings settings);

#endif
