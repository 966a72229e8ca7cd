/* prelevel._curvebox: the key of hilbert_ops. Indexes store these bytes. */
#ifndef PRELEVEL_GIST_CURVE_BOX_H
#define PRELEVEL_GIST_CURVE_BOX_H

#include "types/box.h"

typedef struct CurveBox
{
    NodeBox box;
    int64 rank; /* ascends along the curve; the least of the nodes below an inner key */
} CurveBox;

StaticAssertDecl(sizeof(CurveBox) == 48, "stored layout, without padding");

#define DatumGetCurveBox(datum) ((const CurveBox *) DatumGetPointer(datum))

/* A new key for the node alone. */
extern Datum curve_box_key(const TreeNode *node);

#endif
