/* A document's name table while it is being built. */
#ifndef PRELEVEL_SHRED_NAMES_H
#define PRELEVEL_SHRED_NAMES_H

#include "lib/stringinfo.h"

#include "format/block.h"

/* The strings are the parser's interned ones, and are told apart by address. Any may be NULL. */
typedef struct NameKey
{
    const char *local;
    const char *prefix;
    const char *uri;
    uint16 class; /* a NameClass */
    uint16 flags;
} NameKey;

typedef struct KnownName
{
    NameKey key;
    uint32 hash; /* name_hash() */
    Tag tag;
    bool used;
} KnownName;

typedef struct NameTable
{
    KnownName *slots;
    uint32 slot_count;
    uint32 name_count;
    StringInfoData entries[NAME_CLASS_COUNT]; /* of NameEntry */
    StringInfoData uris;                      /* of UriEntry */
    StringInfoData uri_addresses;             /* of const char *, in step with uris */
    StringInfoData strings;
} NameTable;

extern void name_table_init(NameTable *table);

/* Valid until the next call. NULL if the format has no room for the name. */
extern const KnownName *name_table_intern(NameTable *table, const NameKey *key);

#endif
