/*
 * Swaps libxml2's error handler and entity loader for ours, around a call of its parser.
 *
 * Both are global, and PostgreSQL's own XML code sets them too. That is why they are put back, and
 * why no error may jump past libxml_guard_leave(). Our handler only takes notes in the guard, which
 * the caller reads afterwards.
 */
#include "postgres.h"

#include <libxml/parserInternals.h>

#include "utils/xml.h"

#include "util/libxml_guard.h"

static bool
fails_builtin(const xmlError *error)
{
    /* PostgreSQL never reads the external DTD that might declare the entity. */
    if (error->code == XML_WAR_UNDECLARED_ENTITY)
        return false;
    return error->level >= XML_ERR_ERROR || error->code == XML_WAR_NS_URI;
}

/* Versions give the second error different codes, and the newest shares its code with others. */
bool
libxml_is_runaway(const xmlError *error)
{
    return error->code == XML_ERR_ENTITY_LOOP ||
           (error->message != NULL && strstr(error->message, "Maximum entity") == error->message);
}

/* Keeps the first error, until a fatal one replaces it. */
static void
note_error(void *context, const xmlError *error)
{
    LibxmlGuard *guard = context;
    bool fatal = error->level == XML_ERR_FATAL;

    guard->warned = true;
    if (!fails_builtin(error) || guard->fatal || (guard->failed && !fatal))
        return;
    guard->failed = true;
    guard->fatal = fatal;
    guard->bad_uri = error->code == XML_WAR_NS_URI;
    guard->runaway = libxml_is_runaway(error);
    snprintf(guard->message, sizeof(guard->message), "line %d, column %d: %s", error->line,
             error->int2, error->message ? error->message : "unknown error");
    guard->message[strcspn(guard->message, "\n")] = '\0';
}

/* Every external DTD or entity reads as empty, as it does for the built-in. */
static xmlParserInputPtr
load_nothing(const char *url, const char *id, xmlParserCtxtPtr parser)
{
    return xmlNewStringInputStream(parser, (const xmlChar *) "");
}

void
libxml_guard_enter(LibxmlGuard *guard)
{
    pg_xml_init_library();
    guard->failed = false;
    guard->warned = false;
    guard->fatal = false;
    guard->bad_uri = false;
    guard->runaway = false;
    guard->message[0] = '\0';
    guard->saved_handler = xmlStructuredError;
    guard->saved_context = xmlStructuredErrorContext;
    guard->saved_loader = xmlGetExternalEntityLoader();

    /* The handler's argument became const in libxml2 2.12. */
    xmlSetStructuredErrorFunc(guard, (xmlStructuredErrorFunc) note_error);
    xmlSetExternalEntityLoader(load_nothing);
}

void
libxml_guard_leave(LibxmlGuard *guard)
{
    xmlSetStructuredErrorFunc(guard->saved_context, guard->saved_handler);
    xmlSetExternalEntityLoader(guard->saved_loader);
}

static struct
{
    xmlFreeFunc free;
    xmlMallocFunc malloc;
    xmlReallocFunc realloc;
    xmlStrdupFunc strdup;
} allocator;

static uint64 failed_allocations;

static void *
watched_malloc(size_t size)
{
    void *memory = allocator.malloc(size);

    failed_allocations += memory == NULL && size > 0;
    return memory;
}

static void *
watched_realloc(void *old, size_t size)
{
    void *memory = allocator.realloc(old, size);

    failed_allocations += memory == NULL && size > 0;
    return memory;
}

/* After an error the watch stays on, which does no harm, until the next one ends. */
uint64
libxml_watch_memory(void)
{
    pg_xml_init_library();
    if (xmlMalloc != watched_malloc)
    {
        xmlMemGet(&allocator.free, &allocator.malloc, &allocator.realloc, &allocator.strdup);
        xmlMemSetup(allocator.free, watched_malloc, watched_realloc, allocator.strdup);
    }
    return failed_allocations;
}

bool
libxml_ran_out_of_memory(uint64 watch)
{
    xmlMemSetup(allocator.free, allocator.malloc, allocator.realloc, allocator.strdup);
    return failed_allocations != watch;
}
