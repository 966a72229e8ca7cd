/* What an index lacks for a condition, and the options that would give it that. */
#ifndef PRELEVEL_EXPLAIN_MISSING_KEYS_H
#define PRELEVEL_EXPLAIN_MISSING_KEYS_H

#include "index/key_plan.h"
#include "store/catalog/settings.h"

typedef struct MissingKeys
{
    Oid index;              /* an ordinary one, or InvalidOid for a store's */
    StoreSettings settings; /* that it has now */
    bool words;
    List *paths;     /* as index_paths takes them, in the server's encoding */
    bool is_useless; /* without them it can look up no value of the condition's */
} MissingKeys;

/* False for a probe, which may be NULL, that any document with the right nodes satisfies. */
extern bool probe_looks_at_value(const Probe *probe);

/* The options of one column of an ordinary index, counted from 1. */
extern StoreSettings settings_of_ordinary_index(Oid index, int column);

/* It goes by the options alone, and so tells nothing of any document. */
extern MissingKeys missing_keys(const KeyRequest *request, Oid index, StoreSettings settings);

/* Adds to the settings what they lack. False if the list would be too long. */
extern bool add_missing_keys(StoreSettings *settings, const MissingKeys *missing);

#endif
