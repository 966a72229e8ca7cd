/* Makes a VACUUM of a table reach its stores. */
#ifndef PRELEVEL_STORE_ADMIN_VACUUM_H
#define PRELEVEL_STORE_ADMIN_VACUUM_H

#include "nodes/parsenodes.h"

/* Comes after the statement has run, and commits as VACUUM does. */
extern void vacuum_stores(const VacuumStmt *statement);

#endif
