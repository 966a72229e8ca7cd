/* Whether a store, or one of its indexes, may lack what a snapshot sees. */
#ifndef PRELEVEL_STORE_CATALOG_AGE_H
#define PRELEVEL_STORE_CATALOG_AGE_H

#include "utils/snapshot.h"

#include "store/catalog/catalog.h"

/* Both take an MVCC snapshot, and say true for a relation that is gone. */
extern bool store_is_newer_than(const ShreddedColumn *column, Snapshot snapshot);
extern bool index_is_newer_than(Oid index, Snapshot snapshot);

#endif
