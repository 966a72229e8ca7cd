/* Runs libxml2's push parser over one document after another, and feeds the cutter. */
#ifndef PRELEVEL_LOAD_PARSER_H
#define PRELEVEL_LOAD_PARSER_H

#include "load/cutter.h"
#include "load/location.h"

typedef struct Parser Parser;

/* What was left out of a DTD that could not be read. */
typedef enum DoctypeOutcome
{
    DOCTYPE_READ,
    DOCTYPE_WITHOUT_FILES,
    DOCTYPE_UNREAD
} DoctypeOutcome;

/*
 * The name is for errors. A DTD's files are read from the folder of "dtd_beside", unless that is
 * NULL. The parser goes with the memory context, which must be current in all these calls.
 */
extern Parser *parser_create(Cutter *cutter, const char *name, const char *dtd_beside);

/* Each is told the place of its text in the input, and raises an error if that is refused. */
extern void parser_read(Parser *parser, Slice text, Location location);
extern DoctypeOutcome parser_read_doctype(Parser *parser, Slice text, Location location,
                                          bool may_pass);
extern void parser_end_document(Parser *parser, Location location);

#endif
