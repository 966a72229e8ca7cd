/* Keeps the anchors of bodies on pages of their own. */
#ifndef PRELEVEL_STORE_WRITE_ANCHOR_PAGES_H
#define PRELEVEL_STORE_WRITE_ANCHOR_PAGES_H

#include "access/heapam.h"

/* As heap_insert() does. */
extern void insert_among_anchors(Relation store, HeapTuple tuple, CommandId command, int options);

#endif
