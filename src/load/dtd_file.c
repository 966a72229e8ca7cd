/*
 * The files of an external DTD. They pass through the same decoder as a document, since libxml2
 * would read their encodings' labels in its own way.
 */
#include "postgres.h"

#include <sys/stat.h>
#include <unistd.h>

#include "utils/memutils.h"

#include "load/decoder.h"
#include "load/dtd_file.h"
#include "shred/shred.h"

/* Whatever folder or host a DTD is said to be in, only the document's own folder is looked in. */
bool
dtd_file_find(const char *document, const char *name, char path[MAXPGPATH])
{
    const char *folder_end = last_dir_separator(document);
    struct stat status;

    for (const char *separator; (separator = strpbrk(name, "/\\")) != NULL;)
        name = separator + 1;

    /* A relative path gets a "./", so that libxml2 cannot take it for a URL. */
    int size = snprintf(path, MAXPGPATH, "%s%.*s%s", is_absolute_path(document) ? "" : "./",
                        folder_end ? (int) (folder_end + 1 - document) : 0, document, name);

    return size < MAXPGPATH && stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           access(path, R_OK) == 0;
}

/* Unlike a document's, a declaration here need not have a version. Its line ends stay. */
static void
drop_marks(StringInfo text)
{
    Slice rest = {text->data, text->len};
    int kept = 0;

    if (slice_starts_with(rest, UTF8_BOM))
        rest = slice_from(rest, UTF8_BOM.size);

    const char *end = strstr(rest.data, "?>");

    if (end != NULL && slice_starts_with(rest, LITERAL_SLICE("<?xml")) &&
        is_xml_space(rest.data[5]))
        for (; rest.data < end + 2; rest = slice_from(rest, 1))
            if (rest.data[0] == '\n')
                text->data[kept++] = '\n';
    memmove(text->data + kept, rest.data, rest.size + 1);
    text->len = kept + (int) rest.size;
}

static void
decode_file(const char *path, StringInfo text)
{
    Decoder *decoder = decoder_create(byte_stream_create(source_of_file(path)), NULL, false);

    for (bool is_first = true; decoder_next(decoder, is_first, text, FIRST_LOCATION);)
        is_first = false;
    drop_marks(text);
}

/* The decoder holds nothing that its memory context does not free, so its errors can be caught. */
char *
dtd_file_read(const char *path, StringInfo text)
{
    MemoryContext caller = CurrentMemoryContext;
    MemoryContext memory = AllocSetContextCreate(caller, "prelevel DTD", ALLOCSET_DEFAULT_SIZES);
    char *volatile problem = NULL;

    MemoryContextSwitchTo(memory);
    PG_TRY();
    {
        decode_file(path, text);
    }
    PG_CATCH();
    {
        if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_DATA_EXCEPTION)
            PG_RE_THROW();
        MemoryContextSwitchTo(memory);

        const ErrorData *error = CopyErrorData();

        FlushErrorState();
        problem = MemoryContextStrdup(caller, error->message);
    }
    PG_END_TRY();
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(memory);
    return problem;
}
