/* Makes the stores follow what a command has done to their tables. */
#ifndef PRELEVEL_STORE_ADMIN_RECONCILE_H
#define PRELEVEL_STORE_ADMIN_RECONCILE_H

#include "nodes/pg_list.h"

/* What the catalogs do not show afterwards. */
typedef enum ChangeCause
{
    CAUSE_ALTERED = 0,
    CAUSE_REWRITTEN = 1,     /* the table has a new heap, whose values may be others */
    CAUSE_INDEXED = 2,       /* a unique index was built, with writers stopped */
    CAUSE_TRIGGERS = 4,      /* some trigger was created, changed or dropped */
    CAUSE_ATTACHED = 8,      /* it became a partition of a shredded table */
    CAUSE_DETACHED = 16,     /* it ceased to be one */
    CAUSE_STORE_EMPTIED = 32 /* somebody truncated or refreshed a store */
} ChangeCause;

typedef struct TableChange
{
    Oid table;
    int causes;
    bool is_followed;   /* we saw the whole command, so no write came between it and us */
    List *before;       /* what inspect_table() gave when the command first touched the table */
    List *column_names; /* of those columns, at that time */
} TableChange;

/* Takes a list of TableChanges. Needs an active snapshot. */
extern void reconcile(const List *changes);

/* At the end of pg_upgrade's restore, which has created every trigger anew. */
extern void adopt_restored_triggers(void);

#endif
