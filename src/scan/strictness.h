/* What a formula makes of a NULL, as far as the planner can know. */
#ifndef PRELEVEL_SCAN_STRICTNESS_H
#define PRELEVEL_SCAN_STRICTNESS_H

#include "scan/formula.h"

/* Whether it is sure not to be true then, whatever its inputs and the settings. */
extern bool formula_rejects_null(const Formula *formula);

#endif
