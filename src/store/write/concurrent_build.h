/* Fills a store among writers. */
#ifndef PRELEVEL_STORE_WRITE_CONCURRENT_BUILD_H
#define PRELEVEL_STORE_WRITE_CONCURRENT_BUILD_H

#include "access/attnum.h"

/*
 * Takes a store from "building" to "ready", unless its table is dropped first. It commits, so the
 * caller has a non-atomic SPI connection, and has itself just committed.
 */
extern void complete_store(Oid table, AttrNumber attnum);

#endif
