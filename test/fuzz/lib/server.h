/* As much of the server as the tree, the shredder and the evaluator need, without a server. */
#ifndef PRELEVEL_FUZZ_SERVER_H
#define PRELEVEL_FUZZ_SERVER_H

#include "util/slice.h"

/* Each target defines this. Memory that it allocates is freed after it. */
extern void fuzz_input(Slice input);

/* And this, which runs once. Its memory stays. */
extern void fuzz_setup(void);

/* Aborts unless the work succeeds or raises this error. Returns whether it succeeded. */
extern bool run_tolerating(int sqlstate, void (*work)(void *arg), void *arg);

/* For work that may rightly take for ever, but must be open to a cancel. Aborts on other errors. */
extern void run_until_cancel(void (*work)(void *arg), void *arg);

/* The server lets no other text in. */
extern bool is_valid_text(Slice input);

/* While false, bytes stay as they are, so that damage reaches what reads them. */
extern bool compression_succeeds;

#endif
