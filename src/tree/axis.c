/*
 * The names of the axes, for the XPath parser and for the SQL functions that take an axis as text.
 */
#include "postgres.h"

#include "tree/axis.h"

static const char *const axis_names[AXIS_COUNT] = {
    [AXIS_ANCESTOR] = "ancestor",
    [AXIS_ANCESTOR_OR_SELF] = "ancestor-or-self",
    [AXIS_ATTRIBUTE] = "attribute",
    [AXIS_CHILD] = "child",
    [AXIS_DESCENDANT] = "descendant",
    [AXIS_DESCENDANT_OR_SELF] = "descendant-or-self",
    [AXIS_FOLLOWING] = "following",
    [AXIS_FOLLOWING_SIBLING] = "following-sibling",
    [AXIS_NAMESPACE] = "namespace",
    [AXIS_PARENT] = "parent",
    [AXIS_PRECEDING] = "preceding",
    [AXIS_PRECEDING_SIBLING] = "preceding-sibling",
    [AXIS_SELF] = "self",
};

const char *
axis_name(Axis axis)
{
    return axis_names[axis];
}

bool
axis_from_name(Slice name, Axis *axis)
{
    for (int i = 0; i < AXIS_COUNT; i++)
    {
        if (slice_equal(name, slice_of(axis_names[i])))
        {
            *axis = (Axis) i;
            return true;
        }
    }
    return false;
}
