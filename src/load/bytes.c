/*
 * The second stage of loading: unpacks gzip, and recognises the formats that it cannot unpack.
 *
 * The decoder calls byte_stream_read() until it comes up short. A format is recognised by its first
 * bytes, not by a file name.
 */
#include "postgres.h"

#include <zlib.h>

#include "miscadmin.h"

#include "load/bytes.h"

#define GZIP_MAGIC LITERAL_SLICE("\x1F\x8B")
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)

struct ByteStream
{
    ByteSource *source;
    bool is_exhausted; /* the source */
    Slice unread;      /* of the piece */
    Slice start;       /* the first bytes after unpacking, until they are read */
    bool is_gzip;
    bool is_between_members;
    z_stream inflater;
    MemoryContextCallback closing;
    char first_bytes[512];
    char piece[64 * 1024];
};

/* Each has a byte that XML cannot have there. */
static const PackedFormat formats[] = {{"tar", TAR_COMMAND, 257, {"ustar\0", 6}},
                                       {"tar", TAR_COMMAND, 257, {"ustar  \0", 8}},
                                       {"bzip2", "bzip2 -dc", 0, {"BZh", 3}},
                                       {"xz", "xz -dc", 0, {"\3757zXZ", 5}},
                                       {"zstd", "zstd -dc --long=31", 0, {"\x28\xB5\x2F\xFD", 4}},
                                       {"zstd", "zstd -dc --long=31", 0, {"\x50\x2A\x4D\x18", 4}},
                                       {"zip", "unzip -p", 0, {"PK\3\4", 4}},
                                       {"7z", "7z x -so", 0, {"7z\xBC\xAF", 4}}};

/* Reads on until so many bytes are at hand. False if the source ends first. */
static bool
has_unread(ByteStream *stream, size_t wanted)
{
    while (stream->unread.size < wanted && !stream->is_exhausted)
    {
        size_t kept = stream->unread.size;

        CHECK_FOR_INTERRUPTS();
        memmove(stream->piece, stream->unread.data, kept);

        size_t size = stream->source->read(stream->source, stream->piece + kept,
                                           sizeof(stream->piece) - kept);

        stream->source->position += (int64) size;
        stream->is_exhausted = size == 0;
        stream->unread = (Slice){stream->piece, kept + size};
    }
    return stream->unread.size >= wanted;
}

static bool
is_at_gzip_member(ByteStream *stream)
{
    return has_unread(stream, GZIP_MAGIC.size) && slice_starts_with(stream->unread, GZIP_MAGIC);
}

static void
close_inflater(void *inflater)
{
    inflateEnd(inflater);
}

ByteStream *
byte_stream_create(ByteSource *source)
{
    ByteStream *stream = palloc(sizeof(ByteStream));

    memset(stream, 0, offsetof(ByteStream, first_bytes));
    stream->source = source;
    stream->unread = stream->start = EMPTY_SLICE;
    stream->is_gzip = is_at_gzip_member(stream);
    if (stream->is_gzip)
    {
        if (inflateInit2(&stream->inflater, GZIP_WINDOW_BITS) != Z_OK)
            ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));
        stream->closing = (MemoryContextCallback){.func = close_inflater, .arg = &stream->inflater};
        MemoryContextRegisterResetCallback(CurrentMemoryContext, &stream->closing);
    }

    size_t size = byte_stream_read(stream, stream->first_bytes, sizeof(stream->first_bytes));

    stream->start = (Slice){stream->first_bytes, size};
    return stream;
}

const PackedFormat *
byte_stream_format(const ByteStream *stream)
{
    for (const PackedFormat *format = formats; format < formats + lengthof(formats); format++)
        if (stream->start.size > format->offset &&
            slice_starts_with(slice_from(stream->start, format->offset), format->magic))
            return format;
    return NULL;
}

static void
report_bad_gzip(const ByteStream *stream, const char *cause)
{
    ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
            errmsg("cannot load %s: broken gzip data near byte %lld: %s", stream->source->name,
                   (long long) (stream->source->position - stream->unread.size), cause));
}

/* What follows the last member is ignored, but read, since a program may yet fail. */
static void
end_member(ByteStream *stream)
{
    inflateReset(&stream->inflater);
    if (!is_at_gzip_member(stream))
        while (has_unread(stream, 1))
            stream->unread = EMPTY_SLICE;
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
    size_t size = room - inflater->avail_out;

    if (status != Z_OK && status != Z_STREAM_END)
        report_bad_gzip(stream, inflater->msg ? inflater->msg : zError(status));
    stream->unread = slice_from(stream->unread, stream->unread.size - inflater->avail_in);
    stream->is_between_members = status == Z_STREAM_END;
    if (stream->is_between_members)
        end_member(stream);
    return size;
}

static size_t
copy_some(Slice *from, char *out, size_t room)
{
    size_t size = Min(room, from->size);

    memcpy(out, from->data, size);
    *from = slice_from(*from, size);
    return size;
}

size_t
byte_stream_read(ByteStream *stream, char *out, size_t room)
{
    size_t size = copy_some(&stream->start, out, room);

    while (size < room && has_unread(stream, 1))
        size += stream->is_gzip ? inflate_some(stream, out + size, room - size)
                                : copy_some(&stream->unread, out + size, room - size);
    if (size < room && stream->is_gzip && !stream->is_between_members)
        report_bad_gzip(stream, "it ends too early");
    return size;
}

const ByteSource *
byte_stream_source(const ByteStream *stream)
{
    return stream->source;
}
