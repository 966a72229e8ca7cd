/*
 * Runs libxml2's SAX parser over a value, and gives a builder the nodes that its tree would have.
 *
 * sax_parse() is the entry point. libxml2 calls the on_*() functions, each of which gathers its
 * arguments into an event and passes that through run_handler() to an add_*() function. Only those
 * may raise errors.
 *
 * Entities are treated in one of two ways. xpath() does not expand them: a reference stays in its
 * tree, and only adds text to the string values around it. To copy that, we let libxml2 build a
 * tree for each entity, and read the text from there. For prelevel's own functions, libxml2 expands
 * entities and we see ordinary events. Either way a small value can stand for a huge one, so all
 * that entities and DTD defaults add is charged to a budget.
 */
#include "postgres.h"

#include <libxml/SAX2.h>
#include <libxml/entities.h>
#include <libxml/parserInternals.h>
#include <libxml/tree.h>

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "shred/sax.h"
#include "shred/sax_events.h"
#include "util/escape.h"
#include "util/habits.h"
#include "util/libxml_guard.h"
#include "util/slice.h"

/* A node that the value does not spell out counts as this many bytes. */
#define IMPLIED_NODE_COST 32

/* Entities and defaults may add this much to a document, and so many times its size. */
#define FREE_EXPANSION ((int64) 16 * 1024 * 1024)
#define EXPANSION_FACTOR 8
#define MAX_EXPANSION ((int64) 512 * 1024 * 1024)

/* Deeper than libxml2 nests entities and elements together; a loop ends here. */
#define MAX_EXPANSION_DEPTH 400

/* The budget of one parse, and the buffers in which a reference is expanded. */
typedef struct Expansion
{
    int64 budget;        /* in bytes; expansion stops when it falls below zero */
    int64 defaults_cost; /* the most that the DTD adds to an element inside an entity */
    bool saw_markup;
    bool counts_comments; /* HABIT_ENTITY_COMMENTS */
    StringInfoData text;
    StringInfoData markup;
    xmlNodePtr attribute_nodes; /* kept here so that an error does not leak them */
} Expansion;

/* The state of one parse. Callbacks find it in the parser's _private field. */
typedef struct Sax
{
    xmlParserCtxtPtr parser;
    Builder *builder;
    bool expand_entities;
    bool has_wrapper;   /* the root element is not the value's own, and gives no node */
    bool needs_root;    /* see on_start_element() */
    bool stopped;       /* by a problem or an error; later events are ignored */
    bool error_pending; /* a PostgreSQL error, held until libxml2 has unwound */
    int depth;
    SaxOutcome outcome;
    xmlHashTablePtr ids; /* the values of the ID attributes so far */
    Expansion expansion;
    LibxmlGuard guard;
} Sax;

/* Finding the text of references that are not expanded into the tree, as libxml2 gives it. */

static void append_nodes(Expansion *expansion, xmlDocPtr doc, const xmlNode *node, int depth);

static void
append_entity(Expansion *expansion, xmlDocPtr doc, const xmlChar *name, int depth)
{
    xmlEntityPtr entity = xmlGetDocEntity(doc, name);

    if (entity == NULL)
        return;

    /*
     * An entity first used in a default or a namespace name gets no tree. A later attribute may
     * still give it one, and so change the text of the references before it.
     */
    if (entity->etype == XML_INTERNAL_GENERAL_ENTITY && entity->length > 0 &&
        entity->children == NULL)
        expansion->budget = -1;
    append_nodes(expansion, doc, entity->children, depth + 1);
}

static void
append_nodes(Expansion *expansion, xmlDocPtr doc, const xmlNode *node, int depth)
{
    CHECK_FOR_INTERRUPTS();
    if (depth > MAX_EXPANSION_DEPTH)
        expansion->budget = -1;

    for (; node != NULL && --expansion->budget >= 0; node = node->next)
    {
        bool is_text = node->type == XML_TEXT_NODE || node->type == XML_CDATA_SECTION_NODE;

        if (node->type == XML_ENTITY_REF_NODE)
        {
            append_entity(expansion, doc, node->name, depth);
            continue;
        }
        expansion->saw_markup |= !is_text;
        if (!is_text)
            expansion->budget -= IMPLIED_NODE_COST + expansion->defaults_cost;

        /* Comments and instructions may count as text if no element of the entity is around them.
         */
        if (node->type == XML_ELEMENT_NODE)
            append_nodes(expansion, doc, node->children, depth + 1);
        else if (is_text || (expansion->counts_comments &&
                             (node->parent == NULL || node->parent->type != XML_ELEMENT_NODE)))
        {
            Slice text = slice_of((const char *) node->content);

            expansion->budget -= (int64) text.size;
            append_slice(&expansion->text, text);
        }
    }
}

static void
reset_buffer(StringInfo buffer)
{
    if (buffer->data == NULL)
        initStringInfo(buffer);
    resetStringInfo(buffer);
}

/* Sets expansion->text. */
static void
expand_reference(Expansion *expansion, xmlDocPtr doc, const xmlChar *name)
{
    reset_buffer(&expansion->text);
    append_entity(expansion, doc, name, 0);
}

/* Sets expansion->text and markup. True if the value refers to a declared or unknown entity. */
static bool
expand_attribute(Expansion *expansion, xmlDocPtr doc, Slice raw)
{
    bool has_references = false;

    reset_buffer(&expansion->text);
    reset_buffer(&expansion->markup);
    expansion->attribute_nodes =
        xmlStringLenGetNodeList(doc, (const xmlChar *) raw.data, (int) raw.size);
    append_nodes(expansion, doc, expansion->attribute_nodes, 0);

    for (const xmlNode *node = expansion->attribute_nodes; node != NULL; node = node->next)
        if (node->type == XML_ENTITY_REF_NODE)
        {
            appendStringInfo(&expansion->markup, "&%s;", node->name);
            has_references = true;
        }
        else
            append_with_escaping(&expansion->markup, slice_of((const char *) node->content),
                                 ESCAPE_ATTRIBUTE_ASCII);

    xmlFreeNodeList(expansion->attribute_nodes);
    expansion->attribute_nodes = NULL;
    return has_references;
}

/* Turning each SAX event into the nodes that libxml2's own tree would have. */

/* The first problem is the one that is reported. */
static inline void
refuse(Sax *sax, ShredProblem problem)
{
    if (sax->outcome.problem == SHRED_OK)
        sax->outcome.problem = problem;
}

static inline bool
has_dtd(const Sax *sax)
{
    return sax->parser->myDoc != NULL && sax->parser->myDoc->intSubset != NULL;
}

static bool
is_declared_id(const Sax *sax, const NameKey *element, const SaxAttribute *attribute)
{
    xmlDtdPtr dtd = sax->parser->myDoc->intSubset;

    if (dtd == NULL || dtd->attributes == NULL)
        return false;

    char *qualified = element->prefix ? psprintf("%s:%s", element->prefix, element->local) : NULL;
    xmlAttributePtr declared = xmlGetDtdQAttrDesc(
        dtd, BAD_CAST(qualified ? qualified : element->local), attribute->local, attribute->prefix);

    if (qualified != NULL)
        pfree(qualified);
    return declared != NULL && declared->atype == XML_ATTRIBUTE_ID;
}

/* xpath() fails on a repeated or malformed ID. Our own functions let the first one count. */
static bool
register_id(Sax *sax, const NameKey *element, const SaxAttribute *attribute, Slice value)
{
    bool is_xml_id = is_xml_attribute(attribute, "id");

    if (!is_xml_id && !is_declared_id(sax, element, attribute))
        return false;
    if (sax->ids == NULL && (sax->ids = xmlHashCreate(0)) == NULL)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));

    char *id = pnstrdup(value.data, value.size);
    bool malformed = is_xml_id && xmlValidateNCName(BAD_CAST id, 1) != 0;
    bool repeated = value.size > 0 && xmlHashAddEntry(sax->ids, BAD_CAST id, sax) < 0;

    pfree(id);
    if (!sax->expand_entities && (malformed || repeated))
        refuse(sax, SHRED_NOT_A_DOCUMENT);
    return value.size > 0 && !repeated;
}

static void
add_attribute(Sax *sax, const NameKey *element, const SaxAttribute *attribute)
{
    NameKey name = {(const char *) attribute->local, (const char *) attribute->prefix,
                    (const char *) attribute->uri, NAMES_ATTRIBUTE, 0};
    Slice value = {(const char *) attribute->value, attribute->value_end - attribute->value};
    Slice markup = EMPTY_SLICE;

    if (register_id(sax, element, attribute, value))
        name.flags |= NAME_IS_ID;
    if (sax->expand_entities)
        sax->expansion.budget -= (int64) value.size + 1;
    else if (memchr(value.data, '&', value.size) != NULL)
    {
        if (expand_attribute(&sax->expansion, sax->parser->myDoc, value))
        {
            name.flags |= NAME_HAS_REFERENCES;
            sax->outcome.saw_entity = true;

            /* Versions differ in whether they normalize such white space, and write such
             * references. */
            if (strpbrk(sax->expansion.text.data, "\t\n\r") != NULL)
                refuse(sax, SHRED_REFERENCES);
            sax->outcome.has_ascii_markup |= strstr(sax->expansion.markup.data, "&#x") != NULL;
        }

        /* libxml2 knows an ID by its spelling, not by its value. */
        if (name.flags != 0)
            sax->outcome.flags |= DOC_HAS_REFERENCES;
        value = (Slice){sax->expansion.text.data, sax->expansion.text.len};
        markup = (Slice){sax->expansion.markup.data, sax->expansion.markup.len};
    }
    builder_add_attribute(sax->builder, &name, value, markup);
}

/* libxml2 rejects these in a start tag, but not as defaults from the DTD. */
static bool
is_forbidden_declaration(const xmlChar *prefix, const xmlChar *uri)
{
    if (xmlStrEqual(uri, XML_XML_NAMESPACE) || xmlStrchr(uri, '"') != NULL)
        return true;
    return prefix != NULL &&
           (xmlStrlen(uri) == 0 || xmlValidateNCName(prefix, 0) != 0 ||
            xmlStrEqual(prefix, BAD_CAST "xml") || xmlStrEqual(prefix, BAD_CAST "xmlns"));
}

/* The event is a StartTag. */
static void
add_start_tag(Sax *sax, const void *event)
{
    const StartTag *tag = event;

    if (sax->depth++ == 0 && sax->has_wrapper)
        return;
    sax->outcome.deepest = Max(sax->outcome.deepest, sax->depth);
    sax->expansion.budget -= sax->expand_entities ? 1 + tag->declaration_count : 0;
    builder_open_element(sax->builder, &tag->name);
    for (size_t i = 0; i < (size_t) tag->declaration_count; i++)
    {
        NameKey name = {.local = (const char *) tag->declarations[2 * i],
                        .uri = (const char *) tag->declarations[2 * i + 1],
                        .class = NAMES_NAMESPACE};

        /* Some versions leave references in a namespace name as they are written. */
        if (!sax->expand_entities && name.uri != NULL && strchr(name.uri, '&') != NULL)
            sax->outcome.flags |= DOC_HAS_REFERENCES;
        if (!sax->expand_entities && has_dtd(sax) &&
            is_forbidden_declaration(BAD_CAST name.local, BAD_CAST name.uri))
            refuse(sax, SHRED_NAMESPACES);
        builder_add_declaration(sax->builder, &name);
    }
    for (int i = 0; i < tag->attribute_count; i++)
        add_attribute(sax, &tag->name, &tag->attributes[i]);
}

static void
add_end_tag(Sax *sax, const void *event)
{
    if (--sax->depth > 0 || !sax->has_wrapper)
        builder_close_element(sax->builder);
}

static void
add_reference(Sax *sax, const char *entity)
{
    NameKey name = {.local = entity, .class = NAMES_REFERENCE};

    expand_reference(&sax->expansion, sax->parser->myDoc, BAD_CAST entity);
    builder_add_reference(sax->builder, &name,
                          (Slice){sax->expansion.text.data, sax->expansion.text.len});
    sax->outcome.flags |= DOC_HAS_REFERENCES | DOC_HAS_TEXT_REFERENCES;
    sax->outcome.saw_entity = true;
}

/* The event is a DataEvent. */
static void
add_data(Sax *sax, const void *event)
{
    const DataEvent *node = event;
    Slice data = node->data ? (Slice){node->data, node->size} : EMPTY_SLICE;

    if (sax->expand_entities)
        sax->expansion.budget -= (int64) data.size + 1;

    if (tag_is_text(node->tag))
    {
        if (builder_add_text(sax->builder, node->tag, data) > XML_MAX_TEXT_LENGTH &&
            !sax->expand_entities)
            refuse(sax, SHRED_TOO_LARGE);
    }
    else if (node->tag == TAG_REFERENCE)
        add_reference(sax, node->name);
    else if (sax->parser->inSubset != 0)
        sax->outcome.flags |= DOC_HAS_DTD_NODES;
    else if (node->tag == TAG_COMMENT)
        builder_add_comment(sax->builder, data);
    else
        builder_add_instruction(sax->builder,
                                &(NameKey){.local = node->name,
                                           .class = NAMES_INSTRUCTION,
                                           .flags = node->data ? 0 : NAME_HAS_NO_DATA},
                                data);
}

/* libxml2's callbacks. Inside an entity, their argument may be a parser of that entity's own. */

static inline Sax *
sax_of(void *parser)
{
    return ((xmlParserCtxtPtr) parser)->_private;
}

/*
 * libxml2 parses an unexpanded entity once, into a tree that later references read. Before 2.13
 * that takes another parser, and since then another input of the same one.
 */
static inline bool
is_in_entity(void *parser)
{
    const xmlParserCtxt *own = sax_of(parser)->parser;

    return (own != parser || (own->inputNr > 1 && own->inSubset == 0)) &&
           !sax_of(parser)->expand_entities;
}

static void
stop_if_failed(Sax *sax, void *parser)
{
    if (sax->outcome.problem == SHRED_OK)
        sax->outcome.problem =
            sax->expansion.budget < 0 ? SHRED_ENTITIES : builder_problem(sax->builder);
    sax->stopped = sax->error_pending || sax->outcome.problem != SHRED_OK;

    if (unlikely(sax->stopped))
        stop_parser(parser);
}

/* Jumping out of libxml2 would leak what its frames hold, so errors wait until it returns. */
static void
run_handler(void *parser, void (*handler)(Sax *, const void *), const void *event)
{
    Sax *sax = sax_of(parser);

    if (!sax->stopped)
    {
        PG_TRY();
        {
            CHECK_FOR_INTERRUPTS();
            handler(sax, event);
        }
        PG_CATCH();
        {
            sax->error_pending = true;
        }
        PG_END_TRY();
    }
    stop_if_failed(sax, parser);
}

/*
 * Default namespaces become our nodes, and default attributes those of the cast that is tried on a
 * text value. libxml2 does not say which declarations are defaults; a written one pays its way.
 */
static void
charge_defaults(void *parser, const StartTag *tag, int defaulted_count)
{
    Expansion *expansion = &sax_of(parser)->expansion;
    const SaxAttribute *defaults = tag->attributes + tag->attribute_count;
    int64 cost = 0;

    for (int i = 0; i < defaulted_count; i++)
        cost += IMPLIED_NODE_COST + (defaults[i].value_end - defaults[i].value);
    for (size_t i = 0; i < (size_t) tag->declaration_count; i++)
        cost += IMPLIED_NODE_COST + xmlStrlen(tag->declarations[2 * i + 1]);
    if (is_in_entity(parser))
        expansion->defaults_cost = Max(expansion->defaults_cost, cost);
    else
        expansion->budget -= cost;
}

static void
on_start_element(void *parser, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri,
                 int declaration_count, const xmlChar **declarations, int attribute_count,
                 int defaulted_count, const xmlChar **attributes)
{
    StartTag tag = {
        {(const char *) local, (const char *) prefix, (const char *) uri, NAMES_ELEMENT, 0},
        declaration_count,
        declarations,
        attribute_count - defaulted_count,
        (const SaxAttribute *) attributes};

    /*
     * The DTD's defaults come last among the attributes. They are not nodes, but libxml2's lang()
     * sees them.
     */
    for (int i = tag.attribute_count; i < attribute_count; i++)
        if (is_xml_attribute(&tag.attributes[i], "lang"))
            sax_of(parser)->outcome.flags |= DOC_HAS_DEFAULT_LANGUAGE;
    if (has_dtd(sax_of(parser)))
        charge_defaults(parser, &tag, defaulted_count);

    /* From 2.13, an entity gets its tree only if the document has one, so it gets a bare root. */
    if (sax_of(parser)->depth == 0 && sax_of(parser)->needs_root)
        xmlSAX2StartElementNs(parser, local, NULL, NULL, 0, NULL, 0, 0, NULL);

    if (is_in_entity(parser))
        xmlSAX2StartElementNs(parser, local, prefix, uri, declaration_count, declarations,
                              attribute_count, defaulted_count, attributes);
    else
        run_handler(parser, add_start_tag, &tag);
}

static void
on_end_element(void *parser, const xmlChar *local, const xmlChar *prefix, const xmlChar *uri)
{
    if (is_in_entity(parser))
        xmlSAX2EndElementNs(parser, local, prefix, uri);
    else
        run_handler(parser, add_end_tag, NULL);
}

static void
on_characters(void *parser, const xmlChar *text, int size)
{
    if (is_in_entity(parser))
        xmlSAX2Characters(parser, text, size);
    else if (sax_of(parser)->depth > 0)
        run_handler(parser, add_data, &(DataEvent){TAG_TEXT, NULL, (const char *) text, size});
}

static void
on_cdata(void *parser, const xmlChar *text, int size)
{
    if (is_in_entity(parser))
        xmlSAX2CDataBlock(parser, text, size);
    else
        run_handler(parser, add_data, &(DataEvent){TAG_CDATA, NULL, (const char *) text, size});
}

static void
on_comment(void *parser, const xmlChar *text)
{
    if (is_in_entity(parser))
        xmlSAX2Comment(parser, text);
    else
        run_handler(parser, add_data,
                    &(DataEvent){TAG_COMMENT, NULL, (const char *) text, xmlStrlen(text)});
}

static void
on_instruction(void *parser, const xmlChar *target, const xmlChar *data)
{
    if (is_in_entity(parser))
        xmlSAX2ProcessingInstruction(parser, target, data);
    else
        run_handler(parser, add_data,
                    &(DataEvent){TAG_INSTRUCTION, (const char *) target, (const char *) data,
                                 xmlStrlen(data)});
}

static void
on_reference(void *parser, const xmlChar *name)
{
    if (is_in_entity(parser))
        xmlSAX2Reference(parser, name);
    else if (sax_of(parser)->depth > 0 && !sax_of(parser)->expand_entities)
        run_handler(parser, add_data, &(DataEvent){TAG_REFERENCE, (const char *) name, NULL, 0});
}

static void
charge_entity(Sax *sax, const void *event)
{
    const xmlEntity *entity = event;

    sax->expansion.budget -= sax->expand_entities ? entity->length + 1 : 1;
}

/* Entities that expand to nothing raise no other event, yet must be bounded and cancellable. */
static xmlEntityPtr
on_get_entity(void *parser, const xmlChar *name)
{
    xmlEntityPtr entity = xmlSAX2GetEntity(parser, name);

    if (entity != NULL)
        run_handler(parser, charge_entity, entity);
    return sax_of(parser)->stopped ? NULL : entity;
}

static void
install_handlers(xmlSAXHandlerPtr handlers)
{
    handlers->startElementNs = on_start_element;
    handlers->endElementNs = on_end_element;
    handlers->characters = on_characters;
    handlers->ignorableWhitespace = on_characters;
    handlers->cdataBlock = on_cdata;
    handlers->comment = on_comment;
    handlers->processingInstruction = on_instruction;
    handlers->reference = on_reference;
    handlers->getEntity = on_get_entity;
}

/* Running the parser. */

/* Completes the outcome. The document that libxml2 leaves holds little but the DTD. */
static void
judge(Sax *sax, xmlDocPtr doc)
{
    SaxOutcome *outcome = &sax->outcome;

    if (doc == NULL || (sax->guard.failed && !sax->expand_entities))
    {
        refuse(sax, sax->guard.runaway ? SHRED_ENTITIES : SHRED_NOT_A_DOCUMENT);
        return;
    }

    /* Only elements inside entities get here, and their IDs might repeat the others. */
    if (doc->ids != NULL)
        refuse(sax, SHRED_ENTITIES);
    if (doc->intSubset != NULL)
        outcome->flags |= DOC_HAS_DTD | DOC_HAS_PROLOG;
    if (sax->expansion.saw_markup)
        outcome->flags |= DOC_HAS_ENTITY_MARKUP;
    if (doc->standalone >= 0 || !xmlStrEqual(doc->version, BAD_CAST "1.0"))
        outcome->flags |= DOC_HAS_PROLOG;
    outcome->has_own_dtd = doc->intSubset != NULL && doc->intSubset->children != NULL;
    outcome->saw_declaration = doc->standalone != -1;
}

/* Only a byte order mark or a declaration makes libxml2 recode, for which it needs its own copy. */
static bool
can_parse_in_place(Slice xml)
{
    return xml.size > 0 && (xml.data[0] == '<' || is_xml_space(xml.data[0])) &&
           !slice_starts_with(xml, LITERAL_SLICE("<?xml"));
}

/* What xmlCtxtReadMemory() does, but without copying the text. */
static xmlDocPtr
parse_in_place(xmlParserCtxtPtr parser, const char *xml, int options)
{
    xmlParserInputPtr input = xmlNewStringInputStream(parser, BAD_CAST xml);

    if (input == NULL || inputPush(parser, input) < 0)
        return NULL;
    xmlCtxtUseOptions(parser, options);
    xmlParseDocument(parser);
    if (parser->wellFormed)
        return parser->myDoc;
    xmlFreeDoc(parser->myDoc);
    return NULL;
}

static void
run_parser(Sax *sax, Slice xml)
{
    int options = XML_PARSE_NONET | (sax->expand_entities ? XML_PARSE_NOENT : 0);

    sax->parser->_private = sax;
    install_handlers(sax->parser->sax);

    xmlDocPtr doc =
        can_parse_in_place(xml)
            ? parse_in_place(sax->parser, xml.data, options)
            : xmlCtxtReadMemory(sax->parser, xml.data, (int) xml.size, NULL, NULL, options);

    judge(sax, doc);
    xmlFreeNodeList(sax->expansion.attribute_nodes);
    xmlHashFree(sax->ids, NULL);
    xmlFreeDoc(doc);
    xmlFreeParserCtxt(sax->parser);
}

SaxOutcome
sax_parse(Slice xml, ShredMode mode, Builder *builder)
{
    bool expand_entities = mode == SHRED_EXPANDED || mode == SHRED_FRAGMENT;
    Sax sax = {.builder = builder,
               .expand_entities = expand_entities,
               .has_wrapper = mode == SHRED_FRAGMENT};

    Assert(xml.data[xml.size] == '\0');
    sax.expansion.budget = Min(FREE_EXPANSION + EXPANSION_FACTOR * (int64) xml.size, MAX_EXPANSION);

    /*
     * Expanded text cannot be told from written text, so both are charged and the latter allowed
     * for.
     */
    if (expand_entities)
        sax.expansion.budget += 2 * (int64) xml.size;
    else if (memmem(xml.data, xml.size, "<!ENTITY", strlen("<!ENTITY")) != NULL)
    {
        sax.needs_root = true;
        sax.expansion.counts_comments = builtin_habit(HABIT_ENTITY_COMMENTS) == HABIT_YES;
    }

    libxml_guard_enter(&sax.guard);
    sax.parser = xmlNewParserCtxt();
    if (sax.parser != NULL)
        run_parser(&sax, xml);
    libxml_guard_leave(&sax.guard);

    if (sax.error_pending)
        PG_RE_THROW();
    if (sax.parser == NULL)
        ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));
    sax.outcome.was_warned = sax.guard.warned;
    sax.outcome.has_bad_uri = sax.guard.bad_uri;
    if (sax.outcome.problem == SHRED_NOT_A_DOCUMENT && sax.guard.failed)
        sax.outcome.detail = pstrdup(sax.guard.message);
    return sax.outcome;
}
