/* The 13 axes as functions of (doc, node, test, namespaces). */
#include "postgres.h"

#include "api/step.h"

#define TEST_ARGUMENT 2

#define AXIS_FUNCTION(name, axis)                                                                  \
    static Datum return_##name(FunctionCallInfo fcinfo, Call *call, Document *doc)                 \
    {                                                                                              \
        return return_step(fcinfo, doc,                                                            \
                           step_evaluator(fcinfo, call, doc, axis, 1, TEST_ARGUMENT));             \
    }                                                                                              \
    PG_FUNCTION_INFO_V1(prelevel_##name);                                                          \
    Datum prelevel_##name(PG_FUNCTION_ARGS)                                                        \
    {                                                                                              \
        return call_with_document(fcinfo, return_##name);                                          \
    }                                                                                              \
    extern int no_such_variable

AXIS_FUNCTION(ancestor, AXIS_ANCESTOR);
AXIS_FUNCTION(ancestor_or_self, AXIS_ANCESTOR_OR_SELF);
AXIS_FUNCTION(attribute, AXIS_ATTRIBUTE);
AXIS_FUNCTION(child, AXIS_CHILD);
AXIS_FUNCTION(descendant, AXIS_DESCENDANT);
AXIS_FUNCTION(descendant_or_self, AXIS_DESCENDANT_OR_SELF);
AXIS_FUNCTION(following, AXIS_FOLLOWING);
AXIS_FUNCTION(following_sibling, AXIS_FOLLOWING_SIBLING);
AXIS_FUNCTION(namespace, AXIS_NAMESPACE);
AXIS_FUNCTION(parent, AXIS_PARENT);
AXIS_FUNCTION(preceding, AXIS_PRECEDING);
AXIS_FUNCTION(preceding_sibling, AXIS_PRECEDING_SIBLING);
AXIS_FUNCTION(self, AXIS_SELF);
