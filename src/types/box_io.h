/* The text form of a box, for types that contain one. */
#ifndef PRELEVEL_TYPES_BOX_IO_H
#define PRELEVEL_TYPES_BOX_IO_H

#include "lib/stringinfo.h"

#include "types/box.h"
#include "types/literal.h"

extern NodeBox nodebox_read(Literal *literal);
extern void nodebox_write(StringInfo out, const NodeBox *box);

#endif
