/* Fills a store among writers. */
#ifndef PRELEVEL_STORE_WRITE_CONCURRENT_BUILD_H
#define PRELEVEL_STORE_WRITE_CONCURRENT_BUILD_H

#include "access/attnum.h"

/* Both commit, so the caller has a non-atomic SPI connection, and has itself just committed. */

/* Gives the column an empty store that is "building", unless it has that or one that is ready. */
extern void begin_store_concurrently(Oid table, AttrNumber attnum);

/*
 * Takes that store to "ready", unless its table is dropped first, and drops any earlier one. With
 * `anew` it begins one even beside a store that is ready, which queries use until the end.
 */
extern void complete_store(Oid table, AttrNumber attnum, bool anew);

#endif
