/* The one step that an axis or level function takes. */
#ifndef PRELEVEL_API_STEP_H
#define PRELEVEL_API_STEP_H

#include "api/call.h"

/*
 * An evaluator that is bound to the document. The node test is the argument at test_index, and the
 * namespaces are the next. The call site keeps it for as long as they and the depth stay the same.
 */
extern Evaluator *step_evaluator(FunctionCallInfo fcinfo, Call *call, Document *doc, Axis axis,
                                 int depth, int test_index);

/* The function's whole result: the step's nodes from the context node in the second argument. */
extern Datum return_step(FunctionCallInfo fcinfo, Document *doc, Evaluator *evaluator);

#endif
