/*
 * Lists of TIDs, in which searches of an index collect their results.
 *
 * A caller adds TIDs in any order, sorts the list once, and then walks or probes it. The limit lets
 * a search give up before it outgrows its share of memory.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "util/tid_list.h"

#define FIRST_CAPACITY 32

static inline int
compare_tids(const void *a, const void *b)
{
    uint64 left = tid_rank(*(const ItemPointerData *) a);
    uint64 right = tid_rank(*(const ItemPointerData *) b);

    return (left > right) - (left < right);
}

#define ST_SORT sort_tids
#define ST_ELEMENT_TYPE ItemPointerData
#define ST_COMPARE(a, b) compare_tids(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/qunique.h"
#include "lib/sort_template.h"

TidList
tid_list_create(size_t limit)
{
    return (TidList){.items = palloc(FIRST_CAPACITY * sizeof(ItemPointerData)),
                     .capacity = FIRST_CAPACITY,
                     .limit = Min(limit, MaxAllocSize / sizeof(ItemPointerData))};
}

bool
tid_list_add(TidList *list, ItemPointerData tid)
{
    Assert(list->count <= list->capacity);
    if (list->count >= list->limit)
        return false;
    if (list->count == list->capacity)
    {
        list->capacity = Min(2 * list->capacity, list->limit);
        list->items = repalloc(list->items, list->capacity * sizeof(ItemPointerData));
    }
    list->items[list->count++] = tid;
    return true;
}

void
tid_list_sort(TidList *list)
{
    sort_tids(list->items, list->count);
    list->count = qunique(list->items, list->count, sizeof(ItemPointerData), compare_tids);
}

bool
tid_list_contains(const TidList *list, ItemPointerData tid)
{
    return bsearch(&tid, list->items, list->count, sizeof(tid), compare_tids) != NULL;
}
