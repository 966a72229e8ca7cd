/* Trying formulas on values. All of it lives in the current memory context. */
#ifndef PRELEVEL_SCAN_TRIAL_H
#define PRELEVEL_SCAN_TRIAL_H

#include "scan/formula.h"

typedef struct Trial Trial;

/*
 * The formula with constants in the place of its inputs, which are known, and of all that follows
 * from them. NULL if that raises a data exception, which is then left for the filter to raise.
 */
extern Expr *fold_formula(const Formula *formula);

/* Of folded formulas, which must all hold. */
extern Trial *trial_begin(const List *exprs);

/* False also if the value raises a data exception: the query could only fail on its rows. */
extern bool trial_passes(Trial *trial, NullableDatum subject);

extern Oid trial_subject_type(const Trial *trial);

/* For the subject. It is emptied by each trial_passes(). */
extern MemoryContext trial_memory(const Trial *trial);

#endif
