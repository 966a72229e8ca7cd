/*
 * The first stage of loading: reads a file, a named pipe, a program's output or a value.
 *
 * A query may stop reading at any row, or fail, so there is no function to close a source: a
 * callback of its memory context does that. The server itself closes a pipe at the end of the
 * transaction or savepoint that opened it, which may come first. So we follow those events too, and
 * close the pipe just before the server would.
 */
#include "postgres.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "access/xact.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "storage/latch.h"
#include "utils/wait_event.h"

#include "load/source.h"

#define CLOSED (-1)

typedef struct ValueSource
{
    ByteSource source;
    const char *data;
} ValueSource;

typedef struct FileSource
{
    ByteSource source;
    File file;
} FileSource;

typedef struct PipeSource
{
    ByteSource source;
    int descriptor;
    FILE *program; /* NULL for a named pipe */
    const char *command;
    SubTransactionId opened_in;
    dlist_node link; /* in open_pipes */
} PipeSource;

static dlist_head open_pipes = DLIST_STATIC_INIT(open_pipes);

static void
close_with_memory(MemoryContextCallbackFunction close, void *source)
{
    MemoryContextCallback *closing = palloc(sizeof(MemoryContextCallback));

    *closing = (MemoryContextCallback){.func = close, .arg = source};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, closing);
}

static size_t
read_value(ByteSource *source, char *out, size_t room)
{
    size_t size = Min(room, (size_t) (source->size - source->position));

    memcpy(out, ((ValueSource *) source)->data + source->position, size);
    return size;
}

ByteSource *
source_of_value(Slice value)
{
    ValueSource *source = palloc(sizeof(ValueSource));

    *source = (ValueSource){{read_value, "the XML", (int64) value.size}, value.data};
    return &source->source;
}

/* Returns a program's exit status. */
static int
close_pipe(PipeSource *pipe)
{
    int descriptor = pipe->descriptor;

    if (descriptor == CLOSED)
        return 0;
    pipe->descriptor = CLOSED;
    dlist_delete(&pipe->link);
    return pipe->program ? ClosePipeStream(pipe->program) : CloseTransientFile(descriptor);
}

/* A program whose output is not read to its end has not failed, however it takes that. */
static void
abandon_pipe(void *pipe)
{
    close_pipe(pipe);
}

static void
abandon_pipes_since(SubTransactionId first)
{
    dlist_mutable_iter each;

    dlist_foreach_modify (each, &open_pipes)
    {
        PipeSource *pipe = dlist_container(PipeSource, link, each.cur);

        if (pipe->opened_in >= first)
            close_pipe(pipe);
    }
}

/* Cursors that outlive the transaction have been read to their end before any of these events. */
static void
on_transaction(XactEvent event, void *arg)
{
    abandon_pipes_since(InvalidSubTransactionId);
}

static void
on_savepoint(SubXactEvent event, SubTransactionId savepoint, SubTransactionId parent, void *arg)
{
    if (event == SUBXACT_EVENT_ABORT_SUB)
        abandon_pipes_since(savepoint);
}

static void
finish_pipe(PipeSource *pipe)
{
    int status = close_pipe(pipe);

    if (status != 0 && pipe->program != NULL)
        ereport(ERROR, errcode(ERRCODE_EXTERNAL_ROUTINE_EXCEPTION),
                errmsg("program \"%s\" failed: %s", pipe->command, wait_result_to_str(status)),
                errhint("Its own messages are in the server's log."));
}

static void
wait_for_pipe(const PipeSource *pipe)
{
    int events;

    do
    {
        events = WaitLatchOrSocket(MyLatch, WL_LATCH_SET | WL_SOCKET_READABLE | WL_EXIT_ON_PM_DEATH,
                                   pipe->descriptor, -1, PG_WAIT_EXTENSION);
        ResetLatch(MyLatch);
        CHECK_FOR_INTERRUPTS();
    } while (!(events & WL_SOCKET_READABLE));
}

static size_t
read_pipe(ByteSource *source, char *out, size_t room)
{
    PipeSource *pipe = (PipeSource *) source;
    ssize_t size;

    if (pipe->descriptor == CLOSED)
        ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("cannot load %s: a rollback has closed the pipe", source->name),
                errhint("Start the load again."));

    /* Until a named pipe has had a writer, a read would take it to have ended. */
    if (source->position == 0)
        wait_for_pipe(pipe);
    while ((size = read(pipe->descriptor, out, room)) < 0 && (errno == EAGAIN || errno == EINTR))
        wait_for_pipe(pipe);
    if (size < 0)
        ereport(ERROR, errcode_for_file_access(), errmsg("could not read %s: %m", source->name));

    /* A cancel reaches the program too, and is the cause to report. */
    CHECK_FOR_INTERRUPTS();
    if (size == 0)
        finish_pipe(pipe);
    return size;
}

static PipeSource *
new_pipe(const char *name)
{
    static bool is_following;
    PipeSource *pipe = palloc(sizeof(PipeSource));

    if (!is_following)
    {
        RegisterXactCallback(on_transaction, NULL);
        RegisterSubXactCallback(on_savepoint, NULL);
        is_following = true;
    }
    *pipe = (PipeSource){.source = {read_pipe, name},
                         .descriptor = CLOSED,
                         .opened_in = GetCurrentSubTransactionId()};
    close_with_memory(abandon_pipe, pipe);
    return pipe;
}

ByteSource *
source_of_program(const char *command)
{
    PipeSource *pipe = new_pipe(psprintf("the output of \"%s\"", command));

    pipe->command = command;
    if ((pipe->program = OpenPipeStream(command, PG_BINARY_R)) == NULL)
        ereport(ERROR, errcode_for_file_access(),
                errmsg("could not execute command \"%s\": %m", command));
    pipe->descriptor = fileno(pipe->program);
    dlist_push_head(&open_pipes, &pipe->link);
    if (!pg_set_noblock(pipe->descriptor))
        ereport(ERROR, errcode_for_file_access(),
                errmsg("could not read %s: %m", pipe->source.name));
    return &pipe->source;
}

static void
report_unopened(const char *path)
{
    ereport(
        ERROR, errcode_for_file_access(), errmsg("could not open file \"%s\": %m", path),
        errhint("The server reads the file. For one on the client, use prelevel.read_bytes()."));
}

/* Not as a File, which the server may close and open again. */
static ByteSource *
open_named_pipe(const char *path, const char *name)
{
    PipeSource *pipe = new_pipe(name);

    /* Opening would otherwise wait for a writer, where no cancel reaches. */
    if ((pipe->descriptor = OpenTransientFile(path, O_RDONLY | O_NONBLOCK)) == CLOSED)
        report_unopened(path);
    dlist_push_head(&open_pipes, &pipe->link);
    return &pipe->source;
}

static size_t
read_file(ByteSource *source, char *out, size_t room)
{
    ssize_t size = FileRead(((FileSource *) source)->file, out, (int) room, source->position,
                            PG_WAIT_EXTENSION);

    if (size < 0)
        ereport(ERROR, errcode_for_file_access(),
                errmsg("could not read file %s: %m", source->name));
    return size;
}

static void
close_file(void *arg)
{
    const FileSource *source = arg;

    if (source->file != CLOSED)
        FileClose(source->file);
}

ByteSource *
source_of_file(const char *path)
{
    const char *name = psprintf("\"%s\"", path);
    struct stat status;

    if (stat(path, &status) != 0)
        report_unopened(path);
    if (S_ISFIFO(status.st_mode))
        return open_named_pipe(path, name);

    FileSource *source = palloc(sizeof(FileSource));

    *source = (FileSource){{read_file, name, status.st_size}, CLOSED};
    close_with_memory(close_file, source);
    if ((source->file = PathNameOpenFile(path, O_RDONLY | O_NONBLOCK)) == CLOSED)
        report_unopened(path);
    return &source->source;
}
