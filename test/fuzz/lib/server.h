/* As much of the server as the tree, the shredder and the evaluator need, without a server. */
#ifndef PRELEVEL_FUZZ_SERVER_H
#define PRELEVEL_FUZZ_SERVER_H

#include "tree/slice.h"

/* Each target defines this. Memory that it allocates is freed after it. */
extern void fuzz_input(Slice input);

/* And this, which runs once. Its memory stays. */
extern void fuzz_setup(void);

/* Aborts unless the work succeeds or raises this error. Returns whether it succeeded. */
extern bool run_tolerating(int sqlstate, void (*work)(void *arg), void *arg);

/* Raises a cancel once the current input has used this much processor time. */
extern void cancel_after(int milliseconds);

#endif
