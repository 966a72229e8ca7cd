#include "postgres.h"

#include "lib/exercise.h"
#include "shred/shred.h"
#include "tree/navigate.h"
#include "tree/serialize.h"

#define NODES_TO_READ 20

const char *const plain_sample =
    "<?t d?><a xmlns:p='urn:p' id='1' xml:lang='en'><b x='1' p:y='é'>2<c/>x &lt; y</b><!--n-->"
    "<b x='2.5' xml:id='i'><c xmlns='urn:d'><b xmlns=''>3</b></c><![CDATA[<z>]]></b>"
    "<p:c>é𝄞</p:c><?u?></a><!--e-->";

const char *const dtd_sample = "<!DOCTYPE a [<!ATTLIST b id ID #IMPLIED><!ENTITY e '1'>]>"
                               "<a x='&e;2'><b id='i'>&e;<c>j</c></b><b id='j' x='1'>i j</b></a>";

static const NamespaceBinding prefix = {{"p", 1}, {"urn:p", 5}};

const XPathOptions sample_options = {DIALECT_STANDARD, &prefix, 1};

Slice
shred_sample(const char *xml)
{
    Document doc;

    return shred_in_memory(slice_of(xml), SHRED_AS_BUILTIN, &doc).head;
}

void
check_refusal(const XPathError *error, Slice text)
{
    if (error->message == NULL || error->message[0] == '\0' || error->position > text.size)
        elog(ERROR, "a refusal has no message, or points outside the text");
}

XPath *
compile_sample_path(Slice text, Dialect dialect)
{
    VariableBinding variables[] = {
        {LITERAL_SLICE("n"), {.type = VALUE_NUMBER, .number = 2}},
        {LITERAL_SLICE("s"), {.type = VALUE_STRING, .string = LITERAL_SLICE("i")}}};
    XPathOptions options = {dialect, &prefix, 1, variables,
                            dialect == DIALECT_STANDARD ? lengthof(variables) : 0};
    XPathError error;
    XPath *path = xpath_compile(text, &options, &error);

    if (!path)
        check_refusal(&error, text);
    return path;
}

/* Copying a string is what lets ASan see all of it. */
static void
read_node(Document *doc, NodeId node, Arena *arena)
{
    Slice value = slice_copy(string_value(doc, node, arena));
    StringInfoData out;

    string_value_equals(doc, node, value, arena);
    initStringInfo(&out);
    serialize_node(doc, node, &out, arena);
}

void
exercise_path(const XPath *path, Document *doc, size_t wanted)
{
    Evaluator *evaluator = evaluator_create(path);
    XPathValue result;
    Arena arena;

    arena_init(&arena, CurrentMemoryContext);
    evaluator_bind(evaluator, doc);
    if (evaluate(evaluator, make_node_id(0, 0, TAG_DOCUMENT), wanted, &result))
        return;
    if (result.type == VALUE_STRING)
        slice_copy(result.string);
    if (result.type == VALUE_NUMBER)
        slice_copy(number_to_string(result.number, DIALECT_STANDARD, &arena));
    if (result.type != VALUE_NODES)
        return;

    size_t count = Min(result.set.count, wanted);

    for (size_t i = 0; i < count; i += 1 + count / NODES_TO_READ)
    {
        prefetch_values(doc, result.set.nodes + i, count - i);
        read_node(doc, result.set.nodes[i], &arena);
    }
}
