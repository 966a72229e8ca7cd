/* The input is a pattern. It is XPath too, and its ordered matches are among its unordered ones. */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "lib/exercise.h"
#include "lib/server.h"
#include "pattern/twig.h"
#include "shred/shred.h"
#include "xpath/node_list.h"

#define MILLISECONDS_PER_PATTERN 100

static const char *const nested_sample =
    "<a x='1'><a><b>1</b><a><c/><b x='2'/></a><c>2</c></a><b><b><a/></b><c x='1'/></b><c/></a>";

static Slice heads[2];

void
fuzz_setup(void)
{
    Document doc;

    heads[0] = shred_in_memory(slice_of(plain_sample), SHRED_AS_BUILTIN, &doc).head;
    heads[1] = shred_in_memory(slice_of(nested_sample), SHRED_AS_BUILTIN, &doc).head;
}

static void
try_pattern(void *argument)
{
    Slice text = *(Slice *) argument;
    NamespaceBinding binding = {LITERAL_SLICE("p"), LITERAL_SLICE("urn:p")};
    XPathOptions options = {DIALECT_STANDARD, &binding, 1};
    XPathError error;
    Twig *ordered = twig_compile(text, true, &options, &error);

    if (ordered == NULL)
    {
        if (error.message == NULL || error.position > text.size)
            abort();
        return;
    }

    Twig *unordered = twig_compile(text, false, &options, &error);

    if (unordered == NULL)
        abort();
    for (size_t i = 0; i < lengthof(heads); i++)
    {
        Document doc;

        document_open(&doc, heads[i], NULL);

        NodeSet some = twig_match(ordered, &doc);
        NodeSet all = twig_match(unordered, &doc);

        for (size_t j = 0; j < some.count; j++)
            if (!node_set_contains(all, some.nodes[j]))
                abort();
    }
}

void
fuzz_input(Slice input)
{
    /* The server lets no other text in. */
    if (!pg_verify_mbstr(PG_UTF8, input.data, (int) input.size, true))
        return;
    cancel_after(MILLISECONDS_PER_PATTERN);
    run_tolerating(ERRCODE_QUERY_CANCELED, try_pattern, &input);
}
