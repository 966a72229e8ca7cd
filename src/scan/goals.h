/* The probes for what SQL asks of a path's result. The leaf says who writes that result, and how.
 */
#ifndef PRELEVEL_SCAN_GOALS_H
#define PRELEVEL_SCAN_GOALS_H

#include "scan/condition.h"

/* One of the results is this text. */
extern Probe *value_probe(PathFrom from, const Condition *leaf, const text *value);

/* The result passes the leaf's formulas, whose inputs are known. Notes if NULL cannot pass. */
extern Probe *formula_probe(PathFrom from, const Condition *leaf, bool *fails_on_null);

/* For an estimate, where the inputs are not. */
extern Probe *guessed_probe(PathFrom from, const Condition *leaf, Guess guess);

#endif
