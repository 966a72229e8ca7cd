/* What the targets do with context queries. */
#ifndef PRELEVEL_FUZZ_CONTEXTS_H
#define PRELEVEL_FUZZ_CONTEXTS_H

#include "lib/exercise.h"
#include "pattern/context_notation.h"

extern void prepare_context_sample(void);

/* Evaluates on the sample for a limited time, and checks the order of the result. */
extern void exercise_search(const ContextSearch *search);

#endif
