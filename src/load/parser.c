/*
 * The fifth stage of loading: libxml2's push parser, whose events go to the cutter.
 *
 * No error may be raised inside libxml2. A callback that dislikes the input records a refusal, an
 * error of PostgreSQL's is caught, and either is raised once the parser has returned. The only
 * other files that are read are those of a DTD, on request and from the document's own folder.
 *
 * libxml2 keeps each name that it meets, in a table that slows down as it fills. So each document
 * has a new context, and a long one gets another whenever it has brought many new names.
 */
#include "postgres.h"

#include <libxml/SAX2.h>
#include <libxml/parserInternals.h>
#include <libxml/uri.h>

#include "miscadmin.h"

#include "load/dtd_file.h"
#include "load/parser.h"
#include "load/repair.h"
#include "serve/encoding.h"
#include "util/escape.h"
#include "util/libxml_guard.h"

/*
 * Entities and defaults may make what has been read so many times larger. Only a little credit can
 * be saved up, so that a long file cannot blow one piece up beyond memory.
 */
#define EXPANSION_FACTOR 8
#define MAX_EXPANSION_CREDIT ((int64) 64 * 1024 * 1024)

/* A context is kept for so many new names, or bytes of them. The fuzz target has fewer. */
#ifndef SPARE_NAMES
#define SPARE_NAMES 4096
#endif
#define SPARE_NAME_BYTES ((size_t) 1024 * 1024)

/* Twice the distance from the end of its input at which libxml2 starts to discard. */
#define DTD_PADDING 1000

/* A context counts lines and columns in an int. */
#define MAX_CONTEXT_INPUT ((int64) 1024 * 1024 * 1024)

/* Why the input cannot be loaded. It decides the SQLSTATE and the hint. */
typedef enum Refusal
{
    REFUSED_NOTHING,
    REFUSED_SYNTAX,
    REFUSED_CHARACTER,
    REFUSED_UNDEFINED_ENTITY,
    REFUSED_EXTERNAL_ENTITY,
    REFUSED_MISSING_DTD,
    REFUSED_LIMIT
} Refusal;

struct Parser
{
    Cutter *cutter;
    const char *name;
    const char *dtd_beside;
    MemoryContextCallback closing;
    int64 expansion_credit;
    StringInfoData dtd_file; /* the last that was read */

    /* Of the present document. */
    bool has_root;
    bool is_at_end;
    bool reads_dtd_files;
    DoctypeOutcome doctype_outcome;
    StringInfoData doctype; /* empty unless it was read */

    xmlParserCtxtPtr context; /* or NULL */
    bool is_replaying;        /* what the cutter has had from an earlier context */
    Location origin;          /* in the input */
    Location own_origin;      /* the same location, as the context counts */
    int64 input_size;
    int max_names;
    size_t max_name_bytes;

    bool error_pending; /* a PostgreSQL error, held until libxml2 has unwound */
    Refusal refusal;
    bool is_dtd_refused;
    Location refused_at;
    char cause[2 * MAXPGPATH];
};

/* libxml2 gives an entity loader no argument of ours. No other code runs while it parses. */
static Parser *parsing;

static Location
own_location(xmlParserCtxtPtr context)
{
    return context->inputNr > 0 ? (Location){context->inputTab[0]->line, context->inputTab[0]->col}
                                : FIRST_LOCATION;
}

static Location
present_location(const Parser *parser)
{
    Location location = own_location(parser->context);

    if (location.line == parser->own_origin.line)
        location.column =
            parser->origin.column + Max(location.column - parser->own_origin.column, 0);
    location.line += parser->origin.line - parser->own_origin.line;
    return location;
}

/* Keeps the first refusal, at its place in the document itself. */
static void refuse(Refusal refusal, const char *format, ...) pg_attribute_printf(2, 3);

static void
refuse(Refusal refusal, const char *format, ...)
{
    va_list arguments;

    if (parsing->refusal != REFUSED_NOTHING)
        return;
    parsing->refusal = refusal;

    /* While it reads an external DTD, libxml2 has put the document aside. */
    parsing->refused_at =
        parsing->context->inSubset == 2 ? parsing->origin : present_location(parsing);
    va_start(arguments, format);
    vsnprintf(parsing->cause, sizeof(parsing->cause), format, arguments);
    va_end(arguments);
    parsing->cause[strcspn(parsing->cause, "\n")] = '\0';
}

/* A system identifier is a file's name to us, but libxml2 drops it unless it is a URI. */
static void
declare_entity(void *context, const xmlChar *name, int type, const xmlChar *id, const xmlChar *url,
               xmlChar *text)
{
    xmlChar *escaped = url ? xmlURIEscapeStr(url, BAD_CAST "/%:") : NULL;

    xmlSAX2EntityDecl(context, name, type, id, escaped ? escaped : url, text);
    xmlFree(escaped);
}

/*
 * Older versions report such an identifier in place of the declaration. The entity's name is then
 * only in the text that they have just read.
 */
static void
recover_parameter_entity(xmlParserCtxtPtr context, const char *url)
{
    const char *first = (const char *) context->input->base;
    Slice rest = {(const char *) context->input->cur, 0};
    Slice keyword = LITERAL_SLICE("<!ENTITY");

    while (rest.data > first && !slice_starts_with(rest, keyword))
        rest = (Slice){rest.data - 1, rest.size + 1};
    if (!slice_starts_with(rest, keyword))
        return;
    rest = slice_after_spaces(slice_from(rest, keyword.size));
    if (!slice_starts_with(rest, LITERAL_SLICE("%")))
        return;
    rest = slice_after_spaces(slice_from(rest, 1));

    xmlChar *name = xmlStrndup(BAD_CAST rest.data, (int) strcspn(rest.data, " \t\r\n"));

    if (name != NULL)
        declare_entity(context, name, XML_EXTERNAL_PARAMETER_ENTITY, NULL, BAD_CAST url, NULL);
    xmlFree(name);
}

/* Each version of libxml2 has its own codes and words for these two. */
static bool
is_early_end(const xmlError *error)
{
    return parsing->is_at_end &&
           (error->code == XML_ERR_DOCUMENT_END || error->code == XML_ERR_TAG_NOT_FINISHED ||
            error->code == XML_ERR_DOCUMENT_EMPTY);
}

static bool
is_too_long(const char *message)
{
    return strstr(message, "Huge input lookup") || strstr(message, "Buffer size limit") ||
           strstr(message, "too big found");
}

/* Many of libxml2's messages start with the function or the grammar rule that was at work. */
static const char *
plain_message(const char *message)
{
    static const char *const rewordings[][2] = {
        {"EntityRef: ", "an \"&\" starts no reference, and should be written \"&amp;\""},
        {"StartTag: invalid", "a \"<\" starts no tag, and should be written \"&lt;\""},
        {"error detected in Markup", "a declaration in the DTD is malformed"},
        {"CharRef: ", "a character reference is malformed"},
        {": no name", "a name is missing"},
        {"error in element content", "the markup is malformed"},
        {"Unregistered error", "the markup is malformed"}};

    for (size_t i = 0; i < lengthof(rewordings); i++)
        if (strstr(message, rewordings[i][0]) != NULL)
            return rewordings[i][1];
    if (slice_starts_with(slice_of(message), LITERAL_SLICE("internal error: ")))
        message += strlen("internal error: ");

    const char *after = message + strcspn(message, " :\n");
    bool is_function = strncmp(message, "xml", 3) == 0 && isupper((uint8) message[3]);

    if (is_function || after[after[0] == ' '] == ':')
        message = after + strspn(after, " :");
    return message;
}

/* libxml2 has many words for a forbidden character, but stops at it or just after its reference. */
static bool
find_forbidden_character(const xmlError *error, pg_wchar *code)
{
    xmlParserInputPtr input = parsing->context->input;
    Flaw flaw;

    if (input != NULL && input->cur != NULL && input->cur < input->end &&
        find_flaw((Slice){(const char *) input->cur, input->end - input->cur}, 1, false, &flaw))
    {
        *code = flaw.code;
        return true;
    }
    *code = error->int1;
    return error->code == XML_ERR_INVALID_CHAR;
}

/*
 * Errors that are not fatal are let pass, except for an undefined entity, whose text would be lost.
 */
static void
on_error(void *unused, const xmlError *error)
{
    const char *message = error->message ? error->message : "unknown error";
    char file[MAXPGPATH + 32] = "";
    pg_wchar code;

    if (parsing->refusal != REFUSED_NOTHING)
        return;
    if (error->file != NULL)
        snprintf(file, sizeof(file), "in \"%s\" at line %d: ", error->file, error->line);

    if (error->code == XML_ERR_UNDECLARED_ENTITY || error->code == XML_WAR_UNDECLARED_ENTITY)
        refuse(REFUSED_UNDEFINED_ENTITY, "%s%s", file, message);
    else if (error->code == XML_ERR_INVALID_URI && error->str1 != NULL)
        recover_parameter_entity(parsing->context, error->str1);
    else if (libxml_is_runaway(error))
        refuse(REFUSED_LIMIT, "its entities or DTD defaults expand too far");
    else if (error->level != XML_ERR_FATAL)
        return;
    else if (is_too_long(message))
        refuse(REFUSED_LIMIT, TOO_LONG_CAUSE);
    else if (find_forbidden_character(error, &code))
        refuse(REFUSED_CHARACTER,
               code ? "%sXML forbids the character U+%04X" : "%sXML forbids a character here", file,
               code);
    else if (is_early_end(error))
        refuse(REFUSED_SYNTAX, parsing->cutter->depth > 0 ? "the input ends inside an element"
                               : parsing->has_root        ? "the input ends inside markup"
                                                          : "there is no root element");
    else if (error->code == XML_ERR_TAG_NAME_MISMATCH && error->str2 != NULL)
        refuse(REFUSED_SYNTAX, "Opening and ending tag mismatch: %s and %s", error->str1,
               error->str2);
    else
        refuse(REFUSED_SYNTAX, "%s%s", file, plain_message(message));
}

typedef void (*Handler)(Cutter *cutter, const void *event);

/* Runs the handler, if any, and holds its error back. Does nothing after a refusal or an error. */
static void
run_guarded(Handler handler, const void *event)
{
    if (parsing->refusal != REFUSED_NOTHING || parsing->error_pending)
        return;
    PG_TRY();
    {
        CHECK_FOR_INTERRUPTS();
        if (handler != NULL)
            handler(parsing->cutter, event);
    }
    PG_CATCH();
    {
        parsing->error_pending = true;
    }
    PG_END_TRY();
}

/* Charges an event of this size to the credit. Stops the parser after a refusal or an error. */
static void
deliver(void *context, Handler handler, const void *event, int64 size)
{
    Assert(parsing != NULL);
    if ((parsing->expansion_credit -= size + 1) < 0)
        refuse(REFUSED_LIMIT, "its entities or DTD defaults expand too far");
    run_guarded(parsing->is_replaying ? NULL : handler, event);
    if (parsing->refusal != REFUSED_NOTHING || parsing->error_pending)
        stop_parser(context);
}

/* libxml2 discards what it has read once the end is near, and we may need to look back at it. */
static bool
pad_declarations(StringInfo text)
{
    if (strstr(text->data, "<!ENTITY") == NULL)
        return false;
    appendStringInfoSpaces(text, DTD_PADDING);
    return true;
}

static void
read_dtd_file(Cutter *unused, const void *path)
{
    char *problem = dtd_file_read(path, &parsing->dtd_file);

    pad_declarations(&parsing->dtd_file);
    if (problem == NULL)
        return;
    refuse(REFUSED_SYNTAX, "%s", problem);
    pfree(problem);
}

static xmlParserInputPtr
open_dtd(const char *name, xmlParserCtxtPtr context)
{
    char path[MAXPGPATH];
    char *unescaped = xmlURIUnescapeString(name, 0, NULL);
    bool is_found = dtd_file_find(parsing->dtd_beside, name, path) ||
                    (unescaped != NULL && dtd_file_find(parsing->dtd_beside, unescaped, path));
    StringInfo text = &parsing->dtd_file;

    xmlFree(unescaped);
    if (!is_found)
    {
        refuse(REFUSED_MISSING_DTD, "could not read \"%s\"", path);
        return NULL;
    }
    resetStringInfo(text);
    run_guarded(read_dtd_file, path);
    if (parsing->refusal != REFUSED_NOTHING || parsing->error_pending)
        return NULL;

    xmlParserInputBufferPtr copy =
        xmlParserInputBufferCreateMem(text->data, text->len, XML_CHAR_ENCODING_NONE);
    xmlParserInputPtr input =
        copy ? xmlNewIOInputStream(context, copy, XML_CHAR_ENCODING_NONE) : NULL;

    if (input == NULL)
        refuse(REFUSED_LIMIT, "there is no memory for \"%s\"", path);
    else
        input->filename = (char *) xmlCharStrdup(path);
    return input;
}

/* libxml2 asks here for anything outside the document. What is not read is given to it as empty. */
static xmlParserInputPtr
open_external(const char *url, const char *id, xmlParserCtxtPtr context)
{
    const char *name = url ? url : "";
    xmlParserInputPtr input = NULL;

    if (context->inSubset == 0)
        refuse(REFUSED_EXTERNAL_ENTITY, "an entity refers to \"%s\"", name);
    else if (parsing->reads_dtd_files)
        input = open_dtd(name, context);
    return input ? input : xmlNewStringInputStream(context, BAD_CAST "");
}

/* libxml2's own handler loses a name that is no URI, such as one with a space. */
static xmlParserInputPtr
on_external_subset(void *context, const xmlChar *id, const xmlChar *name)
{
    return open_external((const char *) name, (const char *) id, context);
}

static void
cut_start_tag(Cutter *cutter, const void *event)
{
    cutter_start_tag(cutter, event, present_location(parsing));
}

static void
cut_end_tag(Cutter *cutter, const void *event)
{
    cutter_end_tag(cutter);
}

static void
cut_data(Cutter *cutter, const void *event)
{
    cutter_data(cutter, event);
}

/* Attributes that the DTD supplies are written out, since the DTD is not. */
static void
on_start_element(void *context, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri,
                 int declaration_count, const xmlChar **declarations, int attribute_count,
                 int defaulted_count, const xmlChar **attributes)
{
    StartTag tag = {{(const char *) local, (const char *) prefix},
                    declaration_count,
                    declarations,
                    attribute_count,
                    (const SaxAttribute *) attributes};
    int64 size = (int64) strlen((const char *) local);

    for (int i = 0; i < attribute_count; i++)
        size += (int64) strlen((const char *) tag.attributes[i].local) +
                (tag.attributes[i].value_end - tag.attributes[i].value);
    for (int i = 0; i < 2 * declaration_count; i++)
        size += xmlStrlen(declarations[i]);
    if (parsing->cutter->depth == MAX_LOAD_DEPTH && !parsing->is_replaying)
        refuse(REFUSED_LIMIT, "its elements nest more than %d deep", MAX_LOAD_DEPTH);
    parsing->has_root = true;
    deliver(context, cut_start_tag, &tag, size);
}

static void
on_end_element(void *context, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri)
{
    deliver(context, cut_end_tag, NULL, 0);
}

/* Comments and instructions inside the DTD are dropped with it. */
static void
on_data(void *context, Tag tag, const xmlChar *name, const xmlChar *data, int size)
{
    if (parsing->context->inSubset == 0)
        deliver(context, cut_data,
                &(DataEvent){tag, (const char *) name, (const char *) data, size}, size);
}

static void
on_characters(void *context, const xmlChar *text, int size)
{
    on_data(context, TAG_TEXT, NULL, text, size);
}

static void
on_cdata(void *context, const xmlChar *text, int size)
{
    on_data(context, TAG_CDATA, NULL, text, size);
}

static void
on_comment(void *context, const xmlChar *text)
{
    on_data(context, TAG_COMMENT, NULL, text, xmlStrlen(text));
}

static void
on_instruction(void *context, const xmlChar *target, const xmlChar *data)
{
    on_data(context, TAG_INSTRUCTION, target, data, xmlStrlen(data));
}

/* Entities that expand to nothing raise no other event, so each use is charged here. */
static xmlEntityPtr
on_get_entity(void *context, const xmlChar *name)
{
    xmlEntityPtr entity = xmlSAX2GetEntity(context, name);

    /* libxml2 stops reporting after many lesser errors, and would then just leave the text out. */
    if (entity == NULL && parsing->context->inSubset == 0)
        refuse(REFUSED_UNDEFINED_ENTITY, "Entity '%s' not defined", (const char *) name);
    deliver(context, NULL, NULL, entity ? entity->length : 0);
    return parsing->refusal == REFUSED_NOTHING && !parsing->error_pending ? entity : NULL;
}

/* libxml2 parses a DTD in one call, and goes on to its end even with the handlers off. */
static void
check_in_dtd(void *context)
{
    deliver(context, NULL, NULL, 0);
    if (parsing->refusal != REFUSED_NOTHING || parsing->error_pending)
        xmlStopParser(context);
}

/* Only validation would need these two declarations. The parser keeps the defaults itself. */
static void
on_element_declaration(void *context, const xmlChar *name, int type, xmlElementContentPtr model)
{
    check_in_dtd(context);
}

static void
on_attribute_declaration(void *context, const xmlChar *element, const xmlChar *name, int type,
                         int presence, const xmlChar *value, xmlEnumerationPtr choices)
{
    xmlFreeEnumeration(choices);
    check_in_dtd(context);
}

static void
on_entity_declaration(void *context, const xmlChar *name, int type, const xmlChar *id,
                      const xmlChar *url, xmlChar *text)
{
    declare_entity(context, name, type, id, url, text);
    check_in_dtd(context);
}

static xmlParserCtxtPtr
create_context(void)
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

    /* Without a first byte it would wait for four, to guess an encoding from them. */
    xmlParserCtxtPtr context = xmlCreatePushParserCtxt(&handlers, NULL, " ", 1, NULL);

    if (context != NULL)
        xmlCtxtUseOptions(context, XML_PARSE_NOENT | XML_PARSE_DTDLOAD | XML_PARSE_DTDATTR |
                                       XML_PARSE_NONET);
    libxml_guard_leave(&guard);
    if (context == NULL)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));
    return context;
}

static void
close_context(void *arg)
{
    Parser *parser = arg;

    if (parser->context == NULL)
        return;
    xmlFreeDoc(parser->context->myDoc);
    xmlFreeParserCtxt(parser->context);
    parser->context = NULL;
}

Parser *
parser_create(Cutter *cutter, const char *name, const char *dtd_beside)
{
    Parser *parser = palloc0(sizeof(Parser));

    parser->cutter = cutter;
    parser->name = name;
    parser->dtd_beside = dtd_beside;
    parser->expansion_credit = MAX_EXPANSION_CREDIT;
    initStringInfo(&parser->doctype);
    initStringInfo(&parser->dtd_file);
    parser->closing = (MemoryContextCallback){.func = close_context, .arg = parser};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, &parser->closing);
    return parser;
}

static const char *
refusal_hint(const Parser *parser)
{
    switch (parser->refusal)
    {
        case REFUSED_EXTERNAL_ENTITY:
            return "External entities are never read. Put their text into the document.";
        case REFUSED_MISSING_DTD:
            return "A DTD is read only from the document's own folder. Put a copy there. " DTD_HINT;
        case REFUSED_UNDEFINED_ENTITY:
            if (parser->doctype_outcome != DOCTYPE_READ)
                return "The DTD was passed over. Load without repair to see what is wrong with it.";
            if (parser->dtd_beside == NULL)
                return "If an external DTD defines it, put that beside the file and call "
                       "prelevel.read_file() with dtd => true.";
            break;
        default:
            break;
    }
    return parser->is_dtd_refused                 ? DTD_HINT
           : parser->refusal == REFUSED_CHARACTER ? CHARACTER_HINT
                                                  : NULL;
}

static void
report_refusal(const Parser *parser)
{
    const char *hint = refusal_hint(parser);
    const Cutter *cutter = parser->cutter;

    ereport(ERROR,
            errcode(parser->refusal == REFUSED_LIMIT         ? ERRCODE_PROGRAM_LIMIT_EXCEEDED
                    : parser->refusal == REFUSED_MISSING_DTD ? ERRCODE_UNDEFINED_FILE
                                                             : ERRCODE_INVALID_XML_DOCUMENT),
            errmsg_at(parser->name, parser->refused_at, message_of_utf8(parser->cause)),
            cutter->depth > 0 ? errdetail("The tag <%s> of line %lld is still open.",
                                          message_of_utf8(cutter_name_at(cutter, cutter->depth)),
                                          (long long) cutter->open[cutter->depth].line)
                              : 0,
            hint ? errhint("%s", hint) : 0);
}

/* False after a refusal. */
static bool
try_text(Parser *parser, Slice text)
{
    LibxmlGuard guard;

    Assert(parsing == NULL && parser->refusal == REFUSED_NOTHING);
    parser->input_size += (int64) text.size;
    parser->expansion_credit =
        Min(parser->expansion_credit + EXPANSION_FACTOR * (int64) text.size, MAX_EXPANSION_CREDIT);

    libxml_guard_enter(&guard);
    xmlSetStructuredErrorFunc(NULL, (xmlStructuredErrorFunc) on_error);
    xmlSetExternalEntityLoader(open_external);
    parsing = parser;
    xmlParseChunk(parser->context, text.data, (int) text.size, parser->is_at_end);
    if (!parser->context->wellFormed ||
        (parser->is_at_end && (!parser->has_root || parser->cutter->depth > 0)))
        refuse(REFUSED_SYNTAX, "it is not a well-formed document");
    parsing = NULL;
    libxml_guard_leave(&guard);

    if (parser->error_pending)
        PG_RE_THROW();
    return parser->refusal == REFUSED_NOTHING;
}

static void
parse_text(Parser *parser, Slice text)
{
    if (!try_text(parser, text))
        report_refusal(parser);
}

/* The more it costs to bring a context this far, the longer it is kept. */
static void
set_limits(Parser *parser)
{
    parser->max_names =
        2 * xmlDictSize(parser->context->dict) + (int) (parser->input_size / 64) + SPARE_NAMES;
    parser->max_name_bytes = 2 * xmlDictGetUsage(parser->context->dict) + SPARE_NAME_BYTES;
}

static void
open_context(Parser *parser, Location location)
{
    close_context(parser);
    parser->context = create_context();
    parser->refusal = REFUSED_NOTHING;
    parser->origin = location;
    parser->own_origin = location_after(FIRST_LOCATION, LITERAL_SLICE(" "));
    parser->input_size = 0;
    set_limits(parser);
}

/* What the context has been given and has not parsed, since it waits for more. */
static Slice
waiting_text(const Parser *parser)
{
    xmlParserInputPtr input = parser->context->input;

    return (Slice){(const char *) input->cur, input->end - input->cur};
}

/* Not while it waits inside markup, which a new one could not take up. */
static bool
needs_new_context(const Parser *parser)
{
    xmlParserCtxtPtr context = parser->context;

    return (xmlDictSize(context->dict) > parser->max_names ||
            xmlDictGetUsage(context->dict) > parser->max_name_bytes ||
            parser->input_size > MAX_CONTEXT_INPUT) &&
           parser->cutter->depth > 0 &&
           memchr(waiting_text(parser).data, '>', waiting_text(parser).size) == NULL;
}

/* The new context reads the DTD and the open elements' tags, and so stands where the old did. */
static void
renew_context(Parser *parser)
{
    Location location = present_location(parser);
    Slice waiting = slice_copy(waiting_text(parser));
    int64 credit = parser->expansion_credit;
    StringInfoData tag;

    cutter_note_names(parser->cutter, xmlDictGetUsage(parser->context->dict));
    open_context(parser, location);
    parser->is_replaying = true;
    parser->expansion_credit = MAX_EXPANSION_CREDIT;
    parse_text(parser, (Slice){parser->doctype.data, parser->doctype.len});
    initStringInfo(&tag);
    for (int depth = 1; depth <= parser->cutter->depth; depth++)
    {
        cutter_write_open_tag(parser->cutter, depth, &tag);
        parse_text(parser, (Slice){tag.data, tag.len});
        resetStringInfo(&tag);
    }
    if (waiting_text(parser).size > 0)
        elog(ERROR, "libxml2 has not read the open tags");
    parser->is_replaying = false;
    parser->expansion_credit = credit;
    parser->own_origin = own_location(parser->context);
    set_limits(parser);
    parse_text(parser, waiting);
    pfree(tag.data);
    pfree(unconstify(char *, waiting.data));
}

void
parser_read(Parser *parser, Slice text, Location location)
{
    if (parser->context == NULL)
        open_context(parser, location);
    else if (needs_new_context(parser))
        renew_context(parser);
    parse_text(parser, text);
}

/* Has a context to itself. libxml2 would wait for more if it saw no end, and is made to say why. */
static bool
try_doctype(Parser *parser, Location location)
{
    Slice text = {parser->doctype.data, parser->doctype.len};

    open_context(parser, location);
    if (try_text(parser, text) && slice_after_spaces(waiting_text(parser)).size > 0)
    {
        parser->is_at_end = true;
        try_text(parser, EMPTY_SLICE);
        parser->is_at_end = false;
    }
    return parser->refusal == REFUSED_NOTHING;
}

DoctypeOutcome
parser_read_doctype(Parser *parser, Slice text, Location location, bool may_pass)
{
    /* Comments and instructions before it have been read, unless one is malformed. */
    if (parser->context != NULL && slice_after_spaces(waiting_text(parser)).size > 0)
        parser_end_document(parser, location);

    parser->reads_dtd_files = parser->dtd_beside != NULL;
    append_slice(&parser->doctype, text);

    bool is_padded = pad_declarations(&parser->doctype);

    if (is_padded)
        appendStringInfoChar(&parser->doctype, '\n');
    while (!try_doctype(parser, location))
    {
        parser->is_dtd_refused = parser->refusal != REFUSED_LIMIT;
        if (!may_pass || !parser->is_dtd_refused)
            report_refusal(parser);
        parser->is_dtd_refused = false;
        if (!parser->reads_dtd_files)
        {
            close_context(parser);
            resetStringInfo(&parser->doctype);
            return parser->doctype_outcome = DOCTYPE_UNREAD;
        }
        parser->reads_dtd_files = false;
        parser->doctype_outcome = DOCTYPE_WITHOUT_FILES;
    }
    if (is_padded)
    {
        parser->origin = location_after(location, text);
        parser->own_origin = (Location){parser->origin.line - location.line + 2, 1};
    }
    set_limits(parser);
    return parser->doctype_outcome;
}

void
parser_end_document(Parser *parser, Location location)
{
    if (parser->context == NULL)
        open_context(parser, location);
    parser->is_at_end = true;
    parse_text(parser, EMPTY_SLICE);
    cutter_end_document(parser->cutter);
    close_context(parser);
    parser->is_at_end = parser->has_root = parser->reads_dtd_files = false;
    parser->doctype_outcome = DOCTYPE_READ;
    parser->expansion_credit = MAX_EXPANSION_CREDIT;
    resetStringInfo(&parser->doctype);
}
