/* Lets postgres_fdw send XPath conditions to the server that has the store. */
#ifndef PRELEVEL_PLANNER_FOREIGN_H
#define PRELEVEL_PLANNER_FOREIGN_H

extern void foreign_init(void);

#endif
