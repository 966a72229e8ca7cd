/*
 * Drives the loading of a file or a value, for read_file() and read_bytes().
 *
 * Input passes through bytes.c, decoder.c, libxml2's push parser and cutter.c. loader_next() feeds
 * the parser one piece at a time until the cutter has finished a value. So with a split path,
 * memory holds only the values of one piece, however long the file is.
 *
 * No error may be raised inside libxml2. A callback that dislikes the input records a refusal, an
 * error of PostgreSQL's is caught, and parse_piece() raises either once the parser has returned.
 * The only other files that are read are those of a DTD, on request and from the document's own
 * folder.
 */
#include "postgres.h"

#include <libxml/SAX2.h>
#include <libxml/parserInternals.h>
#include <libxml/uri.h>
#include <sys/stat.h>
#include <unistd.h>

#include "miscadmin.h"
#include "utils/xml.h"

#include "load/cutter.h"
#include "load/decoder.h"
#include "load/loader.h"
#include "serve/encoding.h"
#include "store/write/progress.h"
#include "util/escape.h"
#include "util/libxml_guard.h"

/*
 * Entities and defaults may make what has been read so many times larger. Only a little credit can
 * be saved up, so that a long file cannot blow one piece up beyond memory.
 */
#define EXPANSION_FACTOR 8
#define MAX_EXPANSION_CREDIT ((int64) 64 * 1024 * 1024)

/* libxml2 refuses to hold much more than this unparsed. */
#define MAX_JOINED_SIZE (XML_MAX_LOOKUP_LIMIT - 500000)

/* Why the input cannot be loaded. It decides the SQLSTATE and the hint. */
typedef enum Refusal
{
    REFUSED_NOTHING,
    REFUSED_SYNTAX,
    REFUSED_UNDEFINED_ENTITY,
    REFUSED_EXTERNAL_ENTITY,
    REFUSED_MISSING_DTD,
    REFUSED_LIMIT
} Refusal;

struct Loader
{
    LoadOptions options;
    MemoryContext memory;
    MemoryContextCallback closing;
    ByteStream *bytes;
    Decoder *decoder;
    StringInfoData joined; /* for next_piece() */
    xmlParserCtxtPtr parser;
    Cutter cutter;
    int handed_out; /* of cutter.finished */
    int64 document_count;
    int64 expansion_credit;
    bool is_at_end;
    Progress progress;

    bool error_pending; /* a PostgreSQL error, held until libxml2 has unwound */
    Refusal refusal;
    int line;
    int column;
    char cause[MAXPGPATH];
};

/* libxml2 gives an entity loader no argument of ours. No other code runs while it parses. */
static Loader *parsing;

/* Keeps the first refusal, at its place in the document itself. */
static void refuse(Refusal refusal, const char *format, ...) pg_attribute_printf(2, 3);

static void
refuse(Refusal refusal, const char *format, ...)
{
    Loader *loader = parsing;
    xmlParserCtxtPtr parser = loader->parser;
    va_list arguments;

    if (loader->refusal != REFUSED_NOTHING)
        return;
    loader->refusal = refusal;
    loader->line = parser->inputNr > 0 ? parser->inputTab[0]->line : 0;
    loader->column = parser->inputNr > 0 ? parser->inputTab[0]->col : 0;
    va_start(arguments, format);
    vsnprintf(loader->cause, sizeof(loader->cause), format, arguments);
    va_end(arguments);
    loader->cause[strcspn(loader->cause, "\n")] = '\0';
}

/* Each version of libxml2 has its own codes and words for these two. */
static bool
is_early_end(const xmlError *error)
{
    return error->code == XML_ERR_DOCUMENT_END ||
           (parsing->is_at_end &&
            (error->code == XML_ERR_TAG_NOT_FINISHED || error->code == XML_ERR_DOCUMENT_EMPTY));
}

static bool
is_too_long(const char *message)
{
    return strstr(message, "Huge input lookup") || strstr(message, "Buffer size limit") ||
           strstr(message, "too big found");
}

/*
 * Errors that are not fatal are let pass, except for an undefined entity, whose text would be lost.
 */
static void
on_error(void *context, const xmlError *error)
{
    const char *message = error->message ? error->message : "unknown error";

    if (error->code == XML_ERR_UNDECLARED_ENTITY || error->code == XML_WAR_UNDECLARED_ENTITY)
        refuse(REFUSED_UNDEFINED_ENTITY, "%s", message);
    else if (is_early_end(error) && parsing->cutter.depth > 0)
        refuse(REFUSED_SYNTAX, "the input ends inside an element");
    else if (is_early_end(error) && parsing->cutter.root_name == NULL)
        refuse(REFUSED_SYNTAX, "there is no root element");
    else if (error->level == XML_ERR_FATAL && is_too_long(message))
        refuse(REFUSED_LIMIT, "a tag, comment, CDATA section or DTD is longer than 10 MB");
    else if (libxml_is_runaway(error))
        refuse(REFUSED_LIMIT, "its entities or DTD defaults expand too far");
    else if (error->level == XML_ERR_FATAL && error->file != NULL)
        refuse(REFUSED_SYNTAX, "%s, line %d: %s", error->file, error->line, message);
    else if (error->level == XML_ERR_FATAL)
        refuse(REFUSED_SYNTAX, "%s", message);
}

/*
 * Whatever folder or host a DTD is said to be in, only the document's own folder is looked in.
 * False unless that has a plain file: libxml2 takes a folder for an empty DTD, and waits on a pipe.
 */
static bool
find_beside_document(const char *name, char path[MAXPGPATH])
{
    const char *file = parsing->options.file;
    const char *folder_end = last_dir_separator(file);
    struct stat status;

    for (const char *separator; (separator = strpbrk(name, "/\\")) != NULL;)
        name = separator + 1;

    /* A relative path gets a "./", so that libxml2 cannot take it for a URL. */
    int size = snprintf(path, MAXPGPATH, "%s%.*s%s", is_absolute_path(file) ? "" : "./",
                        folder_end ? (int) (folder_end + 1 - file) : 0, file, name);

    return size < MAXPGPATH && stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           access(path, R_OK) == 0;
}

static xmlParserInputPtr
open_dtd(const char *name, xmlParserCtxtPtr parser)
{
    char path[MAXPGPATH];
    char *unescaped = xmlURIUnescapeString(name, 0, NULL);
    bool is_found = find_beside_document(name, path) ||
                    (unescaped != NULL && find_beside_document(unescaped, path));
    xmlParserInputPtr input = is_found ? xmlNewInputFromFile(parser, path) : NULL;

    xmlFree(unescaped);
    if (input == NULL)
        refuse(REFUSED_MISSING_DTD, "could not read \"%s\"", path);
    return input;
}

/* libxml2 asks here for anything outside the document. What is not read is given to it as empty. */
static xmlParserInputPtr
open_external(const char *url, const char *id, xmlParserCtxtPtr parser)
{
    const char *name = url ? url : "";
    xmlParserInputPtr input = NULL;

    if (parser->inSubset == 0)
        refuse(REFUSED_EXTERNAL_ENTITY, "an entity refers to \"%s\"", name);
    else if (parsing->options.reads_dtd)
        input = open_dtd(name, parser);
    return input ? input : xmlNewStringInputStream(parser, BAD_CAST "");
}

/* libxml2's own handler loses a name that is no URI, such as one with a space. */
static xmlParserInputPtr
on_external_subset(void *parser, const xmlChar *id, const xmlChar *name)
{
    return open_external((const char *) name, (const char *) id, parser);
}

/*
 * Charges an event of this size to the credit, and passes it to the handler, if there is one. Stops
 * the parser after a refusal or an error.
 */
static void
deliver(void *parser, void (*handler)(Cutter *, const void *), const void *event, int64 size)
{
    Loader *loader = parsing;

    Assert(loader != NULL);
    if ((loader->expansion_credit -= size + 1) < 0)
        refuse(REFUSED_LIMIT, "its entities or DTD defaults expand too far");
    if (loader->refusal == REFUSED_NOTHING && !loader->error_pending)
    {
        PG_TRY();
        {
            CHECK_FOR_INTERRUPTS();
            if (handler != NULL)
                handler(&loader->cutter, event);
        }
        PG_CATCH();
        {
            loader->error_pending = true;
        }
        PG_END_TRY();
    }
    if (loader->refusal != REFUSED_NOTHING || loader->error_pending)
        stop_parser(parser);
}

static void
cut_start_tag(Cutter *cutter, const void *event)
{
    cutter_start_tag(cutter, event);
}

static void
cut_end_tag(Cutter *cutter, const void *event)
{
    cutter_end_tag(cutter, event);
}

static void
cut_data(Cutter *cutter, const void *event)
{
    cutter_data(cutter, event);
}

/* Attributes that the DTD supplies are written out, since the DTD is not. */
static void
on_start_element(void *parser, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri,
                 int declaration_count, const xmlChar **declarations, int attribute_count,
                 int defaulted_count, const xmlChar **attributes)
{
    StartTag tag = {{(const char *) local, (const char *) prefix},
                    declaration_count,
                    declarations,
                    attribute_count,
                    (const SaxAttribute *) attributes};
    int64 size = xmlStrlen(local);

    for (int i = 0; i < attribute_count; i++)
        size += xmlStrlen(tag.attributes[i].local) +
                (tag.attributes[i].value_end - tag.attributes[i].value);
    for (int i = 0; i < 2 * declaration_count; i++)
        size += xmlStrlen(declarations[i]);
    if (parsing->cutter.depth == MAX_LOAD_DEPTH)
        refuse(REFUSED_LIMIT, "its elements nest more than %d deep", MAX_LOAD_DEPTH);
    deliver(parser, cut_start_tag, &tag, size);
}

static void
on_end_element(void *parser, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri)
{
    deliver(parser, cut_end_tag, &(NameKey){(const char *) local, (const char *) prefix}, 0);
}

/* Comments and instructions inside the DTD are dropped with it. */
static void
on_data(void *parser, Tag tag, const xmlChar *name, const xmlChar *data, int size)
{
    if (parsing->parser->inSubset == 0)
        deliver(parser, cut_data, &(DataEvent){tag, (const char *) name, (const char *) data, size},
                size);
}

static void
on_characters(void *parser, const xmlChar *text, int size)
{
    on_data(parser, TAG_TEXT, NULL, text, size);
}

static void
on_cdata(void *parser, const xmlChar *text, int size)
{
    on_data(parser, TAG_CDATA, NULL, text, size);
}

static void
on_comment(void *parser, const xmlChar *text)
{
    on_data(parser, TAG_COMMENT, NULL, text, xmlStrlen(text));
}

static void
on_instruction(void *parser, const xmlChar *target, const xmlChar *data)
{
    on_data(parser, TAG_INSTRUCTION, target, data, xmlStrlen(data));
}

/* Entities that expand to nothing raise no other event, so each use is charged here. */
static xmlEntityPtr
on_get_entity(void *parser, const xmlChar *name)
{
    xmlEntityPtr entity = xmlSAX2GetEntity(parser, name);

    deliver(parser, NULL, NULL, entity ? entity->length : 0);
    return parsing->refusal == REFUSED_NOTHING && !parsing->error_pending ? entity : NULL;
}

/* libxml2 parses a DTD in one call, and goes on to its end even with the handlers off. */
static void
check_in_dtd(void *parser)
{
    deliver(parser, NULL, NULL, 0);
    if (parsing->refusal != REFUSED_NOTHING || parsing->error_pending)
        xmlStopParser(parser);
}

/* Only validation would need these two declarations. The parser keeps the defaults itself. */
static void
on_element_declaration(void *parser, const xmlChar *name, int type, xmlElementContentPtr model)
{
    check_in_dtd(parser);
}

static void
on_attribute_declaration(void *parser, const xmlChar *element, const xmlChar *name, int type,
                         int presence, const xmlChar *value, xmlEnumerationPtr choices)
{
    xmlFreeEnumeration(choices);
    check_in_dtd(parser);
}

static void
on_entity_declaration(void *parser, const xmlChar *name, int type, const xmlChar *id,
                      const xmlChar *url, xmlChar *text)
{
    xmlSAX2EntityDecl(parser, name, type, id, url, text);
    check_in_dtd(parser);
}

/* Runs when the memory context goes, which may be before the parser was made. */
static void
close_loader(void *arg)
{
    Loader *loader = arg;

    progress_end();
    if (loader->parser == NULL)
        return;
    xmlFreeDoc(loader->parser->myDoc);
    xmlFreeParserCtxt(loader->parser);
}

static xmlParserCtxtPtr
create_parser(void)
{
    xmlSAXHandler handlers = {0};
    LibxmlGuard guard;

    libxml_guard_enter(&guard);
    xmlSAXVersion(&handlers, 2);
    handlers.startElementNs = on_start_element;
    handlers.endElementNs = on_end_element;
    handlers.characters = handlers.ignorableWhitespace = on_characters;
    handlers.cdataBlock = on_cdata;
    handlers.comment = on_comment;
    handlers.processingInstruction = on_instruction;
    handlers.reference = NULL;
    handlers.getEntity = on_get_entity;
    handlers.resolveEntity = on_external_subset;
    handlers.elementDecl = on_element_declaration;
    handlers.attributeDecl = on_attribute_declaration;
    handlers.entityDecl = on_entity_declaration;

    xmlParserCtxtPtr parser = xmlCreatePushParserCtxt(&handlers, NULL, NULL, 0, NULL);

    if (parser != NULL)
        xmlCtxtUseOptions(parser, XML_PARSE_NOENT | XML_PARSE_DTDLOAD | XML_PARSE_DTDATTR |
                                      XML_PARSE_NONET);
    libxml_guard_leave(&guard);
    if (parser == NULL)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));
    return parser;
}

Loader *
loader_create(ByteStream *bytes, LoadOptions options)
{
    Loader *loader = palloc0(sizeof(Loader));

    loader->options = options;
    loader->memory = CurrentMemoryContext;
    loader->closing = (MemoryContextCallback){.func = close_loader, .arg = loader};
    MemoryContextRegisterResetCallback(loader->memory, &loader->closing);
    loader->bytes = bytes;
    loader->decoder = decoder_create(bytes, options.encoding);
    initStringInfo(&loader->joined);
    loader->parser = create_parser();
    loader->expansion_credit = MAX_EXPANSION_CREDIT;
    cutter_init(&loader->cutter, options.split);
    progress_begin(&loader->progress, PHASE_READING, InvalidOid, byte_stream_size(bytes));
    return loader;
}

static const char *
refusal_hint(const Loader *loader)
{
    if (loader->refusal == REFUSED_EXTERNAL_ENTITY)
        return "External entities are never read. Put their text into the document.";
    if (loader->refusal == REFUSED_MISSING_DTD)
        return "A DTD is read only from the document's own folder. Put a copy there.";
    if (loader->refusal != REFUSED_UNDEFINED_ENTITY || loader->options.reads_dtd)
        return NULL;
    return "If an external DTD defines it, put that beside the file and call prelevel.read_file() "
           "with dtd => true.";
}

static void
report_refusal(const Loader *loader)
{
    const char *hint = refusal_hint(loader);
    const char *file = loader->options.file;

    ereport(ERROR,
            errcode(loader->refusal == REFUSED_LIMIT         ? ERRCODE_PROGRAM_LIMIT_EXCEEDED
                    : loader->refusal == REFUSED_MISSING_DTD ? ERRCODE_UNDEFINED_FILE
                                                             : ERRCODE_INVALID_XML_DOCUMENT),
            errmsg("cannot load %s at line %d, column %d: %s",
                   file ? psprintf("\"%s\"", file) : "the XML", loader->line, loader->column,
                   message_of_utf8(loader->cause)),
            hint ? errhint("%s", hint) : 0);
}

/* Also true where the text may end in a comment's first characters, or ends with its last. */
static bool
ends_in_comment(Slice text)
{
    for (const char *mark; (mark = memmem(text.data, text.size, "<!--", 4)) != NULL;)
    {
        text = slice_from(text, mark + 2 - text.data);
        if ((mark = memmem(text.data, text.size - 1, "-->", 3)) == NULL)
            return true;
        text = slice_from(text, mark + 3 - text.data);
    }
    text = slice_from(text, text.size - Min(text.size, 3));
    return memchr(text.data, '<', text.size) != NULL;
}

/*
 * Older versions of libxml2 resume their search for the DTD's end unaware that they are inside a
 * comment. So until the root element, pieces are joined rather than cut there.
 */
static Slice
next_piece(Loader *loader)
{
    Slice piece = decoder_next(loader->decoder);
    StringInfo joined = &loader->joined;

    if (loader->cutter.root_name != NULL || !ends_in_comment(piece))
        return piece;
    resetStringInfo(joined);
    append_slice(joined, piece);
    do
    {
        CHECK_FOR_INTERRUPTS();
        piece = decoder_next(loader->decoder);
        append_slice(joined, piece);
    } while (piece.size > 0 && joined->len < MAX_JOINED_SIZE &&
             ends_in_comment((Slice){joined->data, joined->len}));
    return (Slice){joined->data, joined->len};
}

/* Feeds the parser one piece, which may finish any number of values. */
static void
parse_piece(Loader *loader)
{
    Assert(parsing == NULL && !loader->is_at_end);
    Assert(CurrentMemoryContext == loader->memory);

    Slice piece = next_piece(loader);
    LibxmlGuard guard;

    loader->is_at_end = piece.size == 0;
    loader->expansion_credit =
        Min(loader->expansion_credit + EXPANSION_FACTOR * (int64) piece.size, MAX_EXPANSION_CREDIT);

    libxml_guard_enter(&guard);
    xmlSetStructuredErrorFunc(NULL, (xmlStructuredErrorFunc) on_error);
    xmlSetExternalEntityLoader(open_external);
    parsing = loader;
    xmlParseChunk(loader->parser, piece.data, (int) piece.size, loader->is_at_end);
    if (!loader->parser->wellFormed || (loader->is_at_end && loader->cutter.root_name == NULL))
        refuse(REFUSED_SYNTAX, "it is not a well-formed document");
    parsing = NULL;
    libxml_guard_leave(&guard);

    if (loader->error_pending)
        PG_RE_THROW();
    if (loader->refusal != REFUSED_NOTHING)
        report_refusal(loader);
    if (loader->is_at_end)
        cutter_end(&loader->cutter);
    progress_report(&loader->progress, byte_stream_position(loader->bytes), loader->document_count);
}

static void
free_finished(Loader *loader)
{
    List *finished = loader->cutter.finished;

    Assert(loader->handed_out == list_length(finished));
    for (int i = 0; i < list_length(finished); i++)
        pfree((void *) ((const Slice *) list_nth(finished, i))->data);
    list_free_deep(finished);
    loader->cutter.finished = NIL;
    loader->handed_out = 0;
}

/*
 * The xml type takes some text nodes past libxml2's limit and refuses others. A row that it refuses
 * could be dumped but never restored, so we ask it.
 */
static void
check_long_text(const Loader *loader, Slice document)
{
    if (Min(loader->cutter.longest_text, document.size) > XML_MAX_TEXT_LENGTH)
        pfree(xmlparse(text_of_utf8(document), XMLOPTION_CONTENT, true));
}

bool
loader_next(Loader *loader, Slice *document)
{
    while (loader->handed_out == list_length(loader->cutter.finished))
    {
        if (loader->is_at_end && loader->document_count == 0)
            ereport(NOTICE, errmsg("the split path selects no element"),
                    errdetail("The root element is \"%s\".",
                              message_of_utf8(loader->cutter.root_name)));
        if (loader->is_at_end)
            return false;

        MemoryContext caller = MemoryContextSwitchTo(loader->memory);

        free_finished(loader);
        parse_piece(loader);
        MemoryContextSwitchTo(caller);
    }
    *document = *(const Slice *) list_nth(loader->cutter.finished, loader->handed_out++);
    check_long_text(loader, *document);
    loader->document_count++;
    return true;
}
