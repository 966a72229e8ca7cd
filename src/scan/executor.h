/* Running the scan. plan.h describes its plan node. */
#ifndef PRELEVEL_SCAN_EXECUTOR_H
#define PRELEVEL_SCAN_EXECUTOR_H

#include "nodes/extensible.h"

extern const CustomScanMethods store_scan_methods;

#endif
