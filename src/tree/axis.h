/* The 13 axes of XPath. */
#ifndef PRELEVEL_TREE_AXIS_H
#define PRELEVEL_TREE_AXIS_H

#include "util/slice.h"

typedef enum Axis
{
    AXIS_ANCESTOR,
    AXIS_ANCESTOR_OR_SELF,
    AXIS_ATTRIBUTE,
    AXIS_CHILD,
    AXIS_DESCENDANT,
    AXIS_DESCENDANT_OR_SELF,
    AXIS_FOLLOWING,
    AXIS_FOLLOWING_SIBLING,
    AXIS_NAMESPACE,
    AXIS_PARENT,
    AXIS_PRECEDING,
    AXIS_PRECEDING_SIBLING,
    AXIS_SELF,
    AXIS_COUNT
} Axis;

/* Names are spelled as in XPath. */
extern const char *axis_name(Axis axis);
extern bool axis_from_name(Slice name, Axis *axis);

#endif
