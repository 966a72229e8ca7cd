/* The server's hash tables, as lists that are searched from end to end. Entries are only added. */
#include "postgres.h"

#include "nodes/pg_list.h"
#include "utils/hsearch.h"

struct HTAB
{
    HASHCTL sizes;
    List *entries;
};

HTAB *
hash_create(const char *name, long expected, const HASHCTL *info, int flags)
{
    HTAB *table = palloc(sizeof(HTAB));

    *table = (HTAB){*info, NIL};
    return table;
}

void *
hash_search(HTAB *table, const void *key, HASHACTION action, bool *found)
{
    *found = true;
    for (int i = 0; i < list_length(table->entries); i++)
        if (memcmp(list_nth(table->entries, i), key, table->sizes.keysize) == 0)
            return list_nth(table->entries, i);
    *found = false;
    table->entries = lappend(table->entries, palloc(table->sizes.entrysize));
    return memcpy(llast(table->entries), key, table->sizes.keysize);
}

void
hash_destroy(HTAB *table)
{
    if (table == NULL)
        return;
    list_free(table->entries);
    pfree(table);
}
