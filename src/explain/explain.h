/* prelevel.explain(). */
#ifndef PRELEVEL_EXPLAIN_EXPLAIN_H
#define PRELEVEL_EXPLAIN_EXPLAIN_H

/* Notes how the library came to be loaded. */
extern void explain_init(void);

#endif
