/*
 * Guessing which store has a value. Above a sort or a join the rows of many partitions come in any
 * order, and a function does not know where its argument came from. To try every store would cost
 * more than a parse, so a set of columns keeps accounts, and gives up when trying does not pay.
 *
 * The executor hook notes the shredded columns that a transaction reads, for the calls
 * inside functions.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/parallel.h"
#include "access/xact.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "serve/columns.h"
#include "settings.h"

/*
 * The accounts of a set, in lookups. Each value earns a little, so that a
 * set which has given up finds out when the rows come a table at a time again.
 */
#define FIRST_CREDIT 16
#define CREDIT_PER_VALUE 0.03
#define PARSED_BYTES_PER_LOOKUP 256
#define DECOMPRESSED_BYTES_PER_LOOKUP 2048

/* A smaller value is parsed sooner than it is looked for in vain. */
#define MIN_SOUGHT_BYTES 512
#define MAX_RECENT_COLUMNS 256

typedef struct RecentColumns
{
    MemoryContextCallback callback;
    ColumnSet set;
    SubTransactionId locked_in[MAX_RECENT_COLUMNS];
} RecentColumns;

static RecentColumns *recent; /* in TopTransactionContext */

ColumnSet
column_set_create(int count)
{
    return (ColumnSet){
        .count = count, .columns = palloc(count * sizeof(SiteColumn)), .credit = FIRST_CREDIT};
}

/* The executor holds a table open if it has set up a scan of it, and we hold it once more. */
static void
survey_columns(ColumnSet *set)
{
    for (; set->surveyed < set->count; set->surveyed++)
    {
        int i = set->surveyed;
        Relation table = RelationIdGetRelation(set->columns[i].table);

        if (!RelationIsValid(table))
            continue;
        set->columns[i].is_read = table->rd_refcnt > 1 || IsParallelWorker();
        set->columns[i].toast_table = table->rd_rel->reltoastrelid;
        RelationClose(table);
    }
}

/* A value that is stored out of line names its table. */
static bool
try_toasting_table(ColumnSet *set, Datum value, StoredDocument *stored)
{
    varatt_external pointer;

    VARATT_EXTERNAL_GET_POINTER(pointer, DatumGetPointer(value));
    for (int i = 0; i < set->count; i++)
    {
        int index = (set->latest + i) % set->count;

        if (set->columns[index].is_read &&
            set->columns[index].toast_table == pointer.va_toastrelid &&
            store_open_document(set->columns[index].lookup, value, stored) == LOOKUP_FOUND)
        {
            set->latest = index;
            return true;
        }
    }
    return false;
}

/* The column of the last document, and then as many others as the credit pays for. */
static bool
try_likely_columns(ColumnSet *set, Datum value, StoredDocument *stored)
{
    double size = (double) toast_raw_datum_size(value);
    double cost =
        1 +
        (VARATT_IS_COMPRESSED(DatumGetPointer(value)) ? size / DECOMPRESSED_BYTES_PER_LOOKUP : 0);
    double saving = 2 + size / PARSED_BYTES_PER_LOOKUP;

    set->credit = Min(set->credit + saving * CREDIT_PER_VALUE, FIRST_CREDIT + cost * set->count);
    for (int step = 0; step <= set->count && set->credit >= cost; step++)
    {
        int index = step == 0 ? set->latest : set->next_to_try;

        if (step > 0)
            set->next_to_try = (index + 1) % set->count;
        if (!set->columns[index].is_read || (step > 0 && index == set->latest))
            continue;
        set->credit -= cost;
        if (store_open_document(set->columns[index].lookup, value, stored) == LOOKUP_FOUND)
        {
            set->credit += saving;
            set->latest = index;
            return true;
        }
    }
    return false;
}

bool
open_in_likely_column(ColumnSet *set, Datum value, StoredDocument *stored)
{
    Assert(set->latest >= 0 && set->latest < set->count);
    survey_columns(set);
    if (VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value)))
        return try_toasting_table(set, value, stored);
    return try_likely_columns(set, value, stored);
}

bool
open_in_recent_column(Datum value, StoredDocument *stored)
{
    return recent != NULL && recent->set.count > 0 && ActiveSnapshotSet() &&
           (toast_raw_datum_size(value) >= MIN_SOUGHT_BYTES || !prelevel_in_memory) &&
           open_in_likely_column(&recent->set, value, stored);
}

static void
forget_recent(void *unused)
{
    recent = NULL;
}

/* An abort releases the table's lock, and without it a search might wait for another session. */
static void
end_subtransaction(SubXactEvent event, SubTransactionId ended, SubTransactionId parent,
                   void *unused)
{
    for (int i = 0; event == SUBXACT_EVENT_ABORT_SUB && recent != NULL && i < recent->set.count;
         i++)
        if (recent->locked_in[i] >= ended)
            recent->set.columns[i].is_read = false;
}

static void
start_recent(void)
{
    static bool is_registered;

    if (!is_registered)
        RegisterSubXactCallback(end_subtransaction, NULL);
    is_registered = true;

    RecentColumns *started = palloc(sizeof(RecentColumns));

    *started = (RecentColumns){{.func = forget_recent}, column_set_create(MAX_RECENT_COLUMNS)};
    started->set.count = 0;
    MemoryContextRegisterResetCallback(TopTransactionContext, &started->callback);
    recent = started;
}

static void
mark_as_read(int index, Relation table)
{
    if (!recent->set.columns[index].is_read)
        recent->locked_in[index] = GetCurrentSubTransactionId();
    recent->set.columns[index].is_read = true;
    recent->set.columns[index].toast_table = table->rd_rel->reltoastrelid;
}

/* No column ever leaves the set, since an open document points to its lookup. */
void
note_recent_table(Relation table)
{
    Oid id = RelationGetRelid(table);
    bool is_known = false;

    for (int i = 0; recent != NULL && i < recent->set.count; i++)
    {
        if (recent->set.columns[i].table != id)
            continue;
        mark_as_read(i, table);
        is_known = true;
    }
    if (is_known)
        return;

    List *attnums = shredded_columns(id);
    MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);

    if (recent == NULL)
        start_recent();
    for (int i = 0; i < list_length(attnums) && recent->set.count < MAX_RECENT_COLUMNS; i++)
    {
        StoreLookup *lookup = store_lookup_create(id, (AttrNumber) list_nth_int(attnums, i));

        recent->set.columns[recent->set.count] = (SiteColumn){.table = id, .lookup = lookup};
        mark_as_read(recent->set.count, table);
        recent->set.surveyed = ++recent->set.count;
    }
    MemoryContextSwitchTo(caller);
}
