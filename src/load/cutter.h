/* Writes a parser's events out again, as a value for each document or for each selected element. */
#ifndef PRELEVEL_LOAD_CUTTER_H
#define PRELEVEL_LOAD_CUTTER_H

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

#include "load/location.h"
#include "load/split_path.h"
#include "shred/sax_events.h"

/* PostgreSQL's xml type refuses to go deeper. */
#define MAX_LOAD_DEPTH 256

typedef struct CutValue
{
    Slice text;
    bool is_doubtful; /* so near a limit of libxml2 that the xml type may refuse it */
} CutValue;

/* The ends are those of the element's part of the cutter's three stacks. */
typedef struct OpenElement
{
    int64 line;
    int names_end;
    int declarations_end;

    /* Only outside a cut. */
    SplitState state;
    int ancestors_end;
    int longest_tag; /* of those in "ancestors" */
} OpenElement;

typedef struct Cutter
{
    const char *name;       /* of the input, for errors */
    const SplitPath *split; /* NULL for whole documents */
    bool has_ancestors;
    List *finished; /* of CutValue pointers, in order; the caller takes and frees them */
    const char *first_root;

    /* The value that is being written. */
    StringInfoData out;
    int cut_depth;    /* of its element, or 0 */
    bool tag_is_open; /* the next event decides between ">" and "/>" */
    bool cdata_is_open;
    bool is_doubtful;
    size_t text_size; /* since the last tag */
    size_t name_bytes;
    int long_tag_end;

    /* The open elements. */
    int depth;
    StringInfoData names;     /* each with a zero after it */
    List *declarations;       /* prefix and URI by turns */
    size_t declared_size;     /* of those strings */
    StringInfoData ancestors; /* their start tags */
    OpenElement open[MAX_LOAD_DEPTH + 1];
} Cutter;

/* These allocate in the current memory context, which must be the same for all of them. */
extern void cutter_init(Cutter *cutter, const char *name, const SplitPath *split,
                        bool has_ancestors);
extern void cutter_start_tag(Cutter *cutter, const StartTag *tag, Location location);
extern void cutter_end_tag(Cutter *cutter);
extern void cutter_data(Cutter *cutter, const DataEvent *event);
extern void cutter_end_document(Cutter *cutter);

/* Tells of names that the parser forgets. The xml type will have to hold all those of a value. */
extern void cutter_note_names(Cutter *cutter, size_t size);

/* Of an open element, where the root has depth 1. The tag has only namespace declarations. */
extern const char *cutter_name_at(const Cutter *cutter, int depth);
extern void cutter_write_open_tag(const Cutter *cutter, int depth, StringInfo out);

/* About how many bytes a cut that started now would take over from the elements above it. */
extern size_t cutter_inherited_size(const Cutter *cutter);

#endif
