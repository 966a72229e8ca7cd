/*
 * The first stage of loading: reads a file or a value in pieces, and unpacks it if it is gzipped.
 *
 * The decoder calls byte_stream_read() until it comes up short. gzip is recognised by its first two
 * bytes, not by a file name. A query may stop reading at any row, or fail, so there is no function
 * to close a stream: a callback of its memory context frees the file and zlib's state.
 */
#include "postgres.h"

#include <fcntl.h>
#include <zlib.h>

#include "miscadmin.h"
#include "storage/fd.h"
#include "utils/wait_event.h"

#include "load/bytes.h"

#define GZIP_MAGIC LITERAL_SLICE("\x1F\x8B")
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)
#define NO_FILE (-1)

struct ByteStream
{
    File file;
    Slice value; /* where there is no file */
    int64 size;
    int64 position; /* of the end of the last piece */
    Slice unread;   /* of the last piece */
    bool is_gzip;
    bool is_between_members;
    z_stream inflater;
    MemoryContextCallback closing;
    char piece[64 * 1024];
};

/* Fetches the next piece if the last is used up. False at the end. */
static bool
has_unread(ByteStream *stream)
{
    if (stream->unread.size > 0)
        return true;
    CHECK_FOR_INTERRUPTS();
    if (stream->file == NO_FILE)
    {
        stream->unread = slice_from(stream->value, stream->position);
        stream->unread.size = Min(stream->unread.size, sizeof(stream->piece));
    }
    else
    {
        ssize_t size = FileRead(stream->file, stream->piece, sizeof(stream->piece),
                                stream->position, PG_WAIT_EXTENSION);

        if (size < 0)
            ereport(ERROR, errcode_for_file_access(),
                    errmsg("could not read file \"%s\": %m", FilePathName(stream->file)));
        stream->unread = (Slice){stream->piece, size};
    }
    stream->position += (int64) stream->unread.size;
    return stream->unread.size > 0;
}

static void
close_stream(void *arg)
{
    ByteStream *stream = arg;

    if (stream->is_gzip)
        inflateEnd(&stream->inflater);
    if (stream->file != NO_FILE)
        FileClose(stream->file);
}

static ByteStream *
new_stream(void)
{
    ByteStream *stream = palloc0(sizeof(ByteStream));

    stream->file = NO_FILE;
    stream->closing = (MemoryContextCallback){.func = close_stream, .arg = stream};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, &stream->closing);
    return stream;
}

static ByteStream *
detect_gzip(ByteStream *stream)
{
    if (!has_unread(stream) || !slice_starts_with(stream->unread, GZIP_MAGIC))
        return stream;
    if (inflateInit2(&stream->inflater, GZIP_WINDOW_BITS) != Z_OK)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));
    stream->is_gzip = true;
    return stream;
}

ByteStream *
byte_stream_of_file(const char *path)
{
    ByteStream *stream = new_stream();

    /* Opening a pipe would otherwise wait for a writer, where no cancel reaches. */
    stream->file = PathNameOpenFile(path, O_RDONLY | O_NONBLOCK);
    if (stream->file == NO_FILE)
        ereport(
            ERROR, errcode_for_file_access(), errmsg("could not open file \"%s\": %m", path),
            errhint(
                "The server reads the file. For one on the client, use prelevel.read_bytes()."));
    stream->size = FileSize(stream->file);
    return detect_gzip(stream);
}

ByteStream *
byte_stream_of_value(Slice value)
{
    ByteStream *stream = new_stream();

    stream->value = value;
    stream->size = (int64) value.size;
    return detect_gzip(stream);
}

static void
report_bad_gzip(const ByteStream *stream, const char *cause)
{
    ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
            errmsg("broken gzip data near byte %lld: %s", (long long) byte_stream_position(stream),
                   cause));
}

/* A gzip file may be several members, one after another. */
static size_t
inflate_some(ByteStream *stream, char *out, size_t room)
{
    z_stream *inflater = &stream->inflater;

    Assert(stream->is_gzip && stream->unread.size > 0 && room > 0);
    inflater->next_in = (Bytef *) stream->unread.data;
    inflater->avail_in = stream->unread.size;
    inflater->next_out = (Bytef *) out;
    inflater->avail_out = room;

    int status = inflate(inflater, Z_NO_FLUSH);

    if (status != Z_OK && status != Z_STREAM_END)
        report_bad_gzip(stream, inflater->msg ? inflater->msg : zError(status));
    stream->unread = slice_from(stream->unread, stream->unread.size - inflater->avail_in);
    stream->is_between_members = status == Z_STREAM_END;
    if (stream->is_between_members)
        inflateReset(inflater);
    return room - inflater->avail_out;
}

static size_t
copy_some(ByteStream *stream, char *out, size_t room)
{
    size_t size = Min(room, stream->unread.size);

    memcpy(out, stream->unread.data, size);
    stream->unread = slice_from(stream->unread, size);
    return size;
}

size_t
byte_stream_read(ByteStream *stream, char *out, size_t room)
{
    size_t size = 0;

    while (size < room && has_unread(stream))
        size += (stream->is_gzip ? inflate_some : copy_some)(stream, out + size, room - size);
    if (size < room && stream->is_gzip && !stream->is_between_members)
        report_bad_gzip(stream, "it ends too early");
    return size;
}

int64
byte_stream_size(const ByteStream *stream)
{
    return stream->size;
}

int64
byte_stream_position(const ByteStream *stream)
{
    return stream->position - (int64) stream->unread.size;
}
