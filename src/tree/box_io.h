/* The text form of a box, for types that contain one. */
#ifndef PRELEVEL_TREE_BOX_IO_H
#define PRELEVEL_TREE_BOX_IO_H

#include "lib/stringinfo.h"

#include "tree/box.h"
#include "tree/literal.h"

extern NodeBox nodebox_read(Literal *literal);
extern void nodebox_write(StringInfo out, const NodeBox *box);

#endif
