/*
 * Finds the anchor of a value. Anchors lie in roughly the table's order, so for a scan the next one
 * is usually on the page of the last, and the B-tree is only the second choice.
 */
#ifndef PRELEVEL_STORE_READ_ANCHORS_H
#define PRELEVEL_STORE_READ_ANCHORS_H

#include "utils/rel.h"

#include "store/catalog/catalog.h"
#include "store/row/row.h"

/* The ways of anchors.c that only save time. The benchmark leaves out each in turn. */
typedef enum Shortcut
{
    SHORTCUT_RECALL = 1,
    SHORTCUT_COPIES = 2,
    SHORTCUT_NOTES = 4,
    SHORTCUT_GUESSES = 8,
    ALL_SHORTCUTS = 15
} Shortcut;

extern int anchor_shortcuts;

/*
 * The anchor is valid until the next call; NULL if there is none, or if the column turns out not to
 * be ready. For an anchor with parts the store is left open in *store, which is NULL otherwise.
 */
extern const StoreRow *find_anchor(ShreddedColumn *column, Datum datum, Relation *store);

/*
 * Of an anchor without a problem, as document_open() takes it. It is valid until the next call of
 * either function. Empty if the anchor's body has gone.
 */
extern Slice head_of_anchor(ShreddedColumn *column, const Anchor *anchor);

#endif
