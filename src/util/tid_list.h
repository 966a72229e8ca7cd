/* A growing array of TIDs with a bound on its length. */
#ifndef PRELEVEL_UTIL_TID_LIST_H
#define PRELEVEL_UTIL_TID_LIST_H

#include "storage/itemptr.h"

typedef struct TidList
{
    ItemPointer items;
    size_t count;
    size_t capacity;
    size_t limit;
} TidList;

/* The list stays in the current memory context. */
extern TidList tid_list_create(size_t limit);

/* False, with nothing added, if the list is at its limit. */
extern bool tid_list_add(TidList *list, ItemPointerData tid);

/* Also drops repeats. */
extern void tid_list_sort(TidList *list);

/* The list is sorted. */
extern bool tid_list_contains(const TidList *list, ItemPointerData tid);

/* Orders as the TIDs do. */
static inline uint64
tid_rank(ItemPointerData tid)
{
    return ((uint64) ItemPointerGetBlockNumberNoCheck(&tid) << 16) | tid.ip_posid;
}

#endif
