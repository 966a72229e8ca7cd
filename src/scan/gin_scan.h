/* How a plan passes a condition to an ordinary index. */
#ifndef PRELEVEL_SCAN_GIN_SCAN_H
#define PRELEVEL_SCAN_GIN_SCAN_H

#include "scan/condition.h"

/*
 * The right operand of the index's operator: a call that has the condition and its inputs. NULL if
 * the role may not make that call. The column counts from 1.
 */
extern Expr *request_expression(Oid index, int column, Condition *condition);

#endif
