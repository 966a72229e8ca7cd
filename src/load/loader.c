/*
 * Drives the loading of a stream, for read_file(), read_program() and read_bytes().
 *
 * README.md lists the stages. loader_next() passes one frame at a time from the framer to the
 * parser, until the cutter has finished a value. So with a split path, memory holds only the values
 * of one frame, however long the stream is.
 */
#include "postgres.h"

#include "utils/xml.h"

#include "load/framer.h"
#include "load/loader.h"
#include "load/parser.h"
#include "serve/encoding.h"
#include "store/write/progress.h"

struct Loader
{
    MemoryContext memory;
    MemoryContextCallback closing;
    const ByteSource *source;
    Framer *framer;
    Parser *parser;
    Cutter cutter;
    bool may_repair;
    Repairs repairs;
    int handed_out; /* of cutter.finished */
    int64 row_count;
    bool is_at_end;
    Progress progress;
    size_t unreported; /* bytes parsed since the last report of progress */
};

static void
end_progress(void *arg)
{
    progress_end();
}

Loader *
loader_create(ByteStream *bytes, LoadOptions options)
{
    Loader *loader = palloc0(sizeof(Loader));
    const ByteSource *source = byte_stream_source(bytes);

    loader->memory = CurrentMemoryContext;
    loader->closing = (MemoryContextCallback){.func = end_progress};
    MemoryContextRegisterResetCallback(loader->memory, &loader->closing);
    loader->source = source;
    loader->may_repair = options.repairs;
    loader->framer = framer_create(decoder_create(bytes, options.encoding, options.repairs),
                                   source->name, options.repairs ? &loader->repairs : NULL);
    cutter_init(&loader->cutter, source->name, options.split, options.has_ancestors);
    loader->parser = parser_create(&loader->cutter, source->name, options.dtd_beside);
    progress_begin(&loader->progress, PHASE_READING, InvalidOid, source->size);
    return loader;
}

static void
parse_doctype(Loader *loader, Frame frame)
{
    DoctypeOutcome outcome =
        parser_read_doctype(loader->parser, frame.text, frame.location, loader->may_repair);

    if (outcome == DOCTYPE_UNREAD)
        framer_pass_over_doctype(loader->framer);
    else if (outcome == DOCTYPE_WITHOUT_FILES)
        note_repair(&loader->repairs, &loader->repairs.dtds, frame.location);
}

/* May finish any number of values. */
static void
parse_frame(Loader *loader)
{
    Assert(!loader->is_at_end && CurrentMemoryContext == loader->memory);

    /* The more each value repeats of what is above it, the fewer should be made at once. */
    size_t size = 1 + FRAME_SIZE / (1 + cutter_inherited_size(&loader->cutter) / 1024);
    Frame frame = framer_next(loader->framer, size);

    loader->is_at_end = frame.kind == FRAME_STREAM_END;
    if (frame.kind == FRAME_CONTENT)
        parser_read(loader->parser, frame.text, frame.location);
    else if (frame.kind == FRAME_DOCTYPE)
        parse_doctype(loader, frame);
    else if (!loader->is_at_end || !framer_is_after_last_document(loader->framer))
        parser_end_document(loader->parser, frame.location);

    if ((loader->unreported += frame.text.size) < FRAME_SIZE && !loader->is_at_end)
        return;
    loader->unreported = 0;
    progress_report(&loader->progress, loader->source->position, loader->row_count);
}

static void
free_finished(Loader *loader)
{
    List *finished = loader->cutter.finished;

    Assert(loader->handed_out == list_length(finished));
    for (int i = 0; i < list_length(finished); i++)
    {
        CutValue *value = list_nth(finished, i);

        pfree(unconstify(char *, value->text.data));
        pfree(value);
    }
    list_free(finished);
    loader->cutter.finished = NIL;
    loader->handed_out = 0;
}

static void
name_row(void *arg)
{
    const Loader *loader = arg;

    errcontext("loading row %lld of %s", (long long) loader->row_count, loader->source->name);
}

static void
name_doubtful_row(void *arg)
{
    errcontext("checking that the xml type accepts so large a row, which a split into smaller rows "
               "avoids");
    name_row(arg);
}

/*
 * The xml type takes some values near libxml2's limits and refuses others. A row that it refuses
 * could be dumped but never restored, so we ask it.
 */
static text *
make_row(Loader *loader, const CutValue *value)
{
    ErrorContextCallback context = {error_context_stack, name_row, loader};

    loader->row_count++;
    error_context_stack = &context;

    text *row = text_of_utf8(value->text);

    context.callback = name_doubtful_row;
    if (value->is_doubtful)
        xmlparse(row, XMLOPTION_CONTENT, true);
    error_context_stack = context.previous;
    return row;
}

text *
loader_next(Loader *loader)
{
    while (loader->handed_out == list_length(loader->cutter.finished))
    {
        if (loader->is_at_end && loader->row_count == 0)
            ereport(
                NOTICE, errmsg("the split path selects no element"),
                errdetail("The root element is \"%s\".",
                          message_of_utf8(loader->cutter.first_root)),
                errhint(
                    "Start the path at the root element, or with \"//\" to match at any depth."));
        if (loader->is_at_end)
            return NULL;

        MemoryContext caller = MemoryContextSwitchTo(loader->memory);

        free_finished(loader);
        parse_frame(loader);
        MemoryContextSwitchTo(caller);
    }
    return make_row(loader, list_nth(loader->cutter.finished, loader->handed_out++));
}

void
loader_report_repairs(const Loader *loader)
{
    const Repairs *repairs = &loader->repairs;
    long long count = repairs->characters + repairs->dtds;

    if (count > 0)
        ereport(WARNING, errcode(ERRCODE_WARNING),
                errmsg("made %lld %s in %s, the first at " LOCATION_FORMAT, count,
                       count == 1 ? "repair" : "repairs", loader->source->name,
                       LOCATION_ARGUMENTS(repairs->first)),
                errdetail("Characters mended or replaced: %lld. DTDs passed over: %lld.",
                          (long long) repairs->characters, (long long) repairs->dtds));
}
