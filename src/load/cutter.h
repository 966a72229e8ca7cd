/* Writes a parser's events out again, as one document or as one for each selected element. */
#ifndef PRELEVEL_LOAD_CUTTER_H
#define PRELEVEL_LOAD_CUTTER_H

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

#include "load/split_path.h"
#include "shred/sax_events.h"

/* PostgreSQL's xml type refuses to go deeper. */
#define MAX_LOAD_DEPTH 256

typedef struct Cutter
{
    const SplitPath *split; /* NULL for the whole document */
    List *finished;         /* of Slice pointers, in order; the caller takes and frees them */
    const char *root_name;
    size_t longest_text; /* of the runs of text or CDATA written so far */

    int depth;
    int cut_depth;    /* of the element being written, or 0 */
    size_t text_size; /* since the last tag */
    bool tag_is_open; /* the next event decides between ">" and "/>" */
    bool cdata_is_open;
    StringInfoData out;
    List *declarations; /* prefix and URI by turns, of the open elements outside a cut */
    struct
    {
        SplitState state;
        int declaration_count;
    } open[MAX_LOAD_DEPTH + 1];
} Cutter;

/* These allocate in the current memory context, which must be the same for all of them. */
extern void cutter_init(Cutter *cutter, const SplitPath *split);
extern void cutter_start_tag(Cutter *cutter, const StartTag *tag);
extern void cutter_end_tag(Cutter *cutter, const NameKey *name);
extern void cutter_data(Cutter *cutter, const DataEvent *event);
extern void cutter_end(Cutter *cutter);

#endif
