/* The key of the fingerprints, which is the same for all stores of a database. */
#ifndef PRELEVEL_STORE_CATALOG_SECRET_H
#define PRELEVEL_STORE_CATALOG_SECRET_H

#include "util/siphash.h"

#define SECRET_RELATION "_secret"

extern Bits128 read_secret(void);

/* A number that anyone may see, and that differs if the secret does. */
extern uint32 secret_check(Bits128 secret);

/* Makes sure that the secret outlasts pg_upgrade. Every build calls it. */
extern void keep_secret(void);

#endif
