/*
 * The scan's plan node. custom_private has the column's number and the condition's shape, and
 * custom_exprs the condition's inputs. The store only proposes rows: the node's filter decides.
 */
#ifndef PRELEVEL_SCAN_EXECUTOR_H
#define PRELEVEL_SCAN_EXECUTOR_H

#include "nodes/extensible.h"

extern const CustomScanMethods store_scan_methods;

#endif
