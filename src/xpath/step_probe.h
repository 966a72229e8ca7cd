/* Probes for the steps inside one document. */
#ifndef PRELEVEL_XPATH_STEP_PROBE_H
#define PRELEVEL_XPATH_STEP_PROBE_H

#include "xpath/probe.h"
#include "xpath/syntax.h"

/* The values that a node of this step must have in its subtree to be of any use to the path. */
extern Probe *step_probe(Dialect dialect, const List *steps, int index);

#endif
