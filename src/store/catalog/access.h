/* What a store says about its values goes only to those who could read them all anyway. */
#ifndef PRELEVEL_STORE_CATALOG_ACCESS_H
#define PRELEVEL_STORE_CATALOG_ACCESS_H

#include "utils/relcache.h"

/* In every row, through the table itself or through one that it is a partition or a child of. */
extern bool may_read_whole_column(Oid role, Oid table, const char *column);

/* Raises an error unless the table exists and the current role owns it. */
extern void check_ownership(Oid table);

extern void refuse_other_temp(Relation table);

#endif
