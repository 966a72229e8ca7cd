/* The catalog's objects that make up "node <@ axis_box(context, axis)". */
#ifndef PRELEVEL_GIST_ON_AXIS_H
#define PRELEVEL_GIST_ON_AXIS_H

typedef struct AxisTest
{
    Oid box_type;
    Oid axis_box;
    Oid in_box; /* the operator */
} AxisTest;

/* Looks in the schema of one of our functions, whatever the user's search_path and privileges. */
extern AxisTest find_axis_test(Oid function);

#endif
