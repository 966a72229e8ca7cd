/* Whatever the plain reader accepts, libxml2 reads in silence, and into the very same bytes. */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "lib/server.h"
#include "shred/plain.h"
#include "shred/sax.h"

typedef struct Record
{
    PartSink sink;
    StringInfoData bytes;
} Record;

static PartAddress
record_part(PartSink *sink, PartId part, Slice bytes)
{
    appendBinaryStringInfo(&((Record *) sink)->bytes, bytes.data, (int) bytes.size);
    return (PartAddress){{0}};
}

static Builder *
start_record(Record *record)
{
    record->sink = (PartSink){.put = record_part, .head_room = PART_SIZE};
    initStringInfo(&record->bytes);
    return builder_create(&record->sink);
}

static Slice
finish_record(Record *record, Builder *builder, uint16 flags)
{
    record_part(&record->sink, 0, builder_finish(builder, flags, 0));
    return (Slice){record->bytes.data, record->bytes.len};
}

static void
compare_with_libxml2(Slice xml, ShredMode mode, Slice ours)
{
    Record record;
    Builder *builder = start_record(&record);
    SaxOutcome outcome = sax_parse(xml, mode, builder);

    if (outcome.problem != SHRED_OK || outcome.was_warned || outcome.saw_declaration)
        elog(ERROR, "libxml2 objects: %s", outcome.detail ? outcome.detail : "no error");
    if (!slice_equal(ours, finish_record(&record, builder, outcome.flags)))
        elog(ERROR, "libxml2 gives another document");
}

void
fuzz_setup(void)
{
}

void
fuzz_input(Slice input)
{
    Slice xml = slice_copy_terminated(input);
    Record record;
    Builder *builder = start_record(&record);

    if (!plain_parse(xml, builder))
        return;

    Slice ours = finish_record(&record, builder, 0);

    compare_with_libxml2(xml, SHRED_AS_BUILTIN, ours);
    compare_with_libxml2(xml, SHRED_EXPANDED, ours);
}
