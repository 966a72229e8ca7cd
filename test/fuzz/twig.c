/* The input is a pattern. It is XPath too, and its ordered matches are among its unordered ones. */
#include "postgres.h"

#include "lib/exercise.h"
#include "lib/server.h"
#include "pattern/twig.h"
#include "xpath/node_list.h"

static const char *const nested_sample =
    "<a x='1'><a><b>1</b><a><c/><b x='2'/></a><c>2</c></a><b><b><a/></b><c x='1'/></b><c/></a>";

static Slice heads[2];

void
fuzz_setup(void)
{
    heads[0] = shred_sample(plain_sample);
    heads[1] = shred_sample(nested_sample);
}

static void
try_pattern(void *argument)
{
    Slice text = *(Slice *) argument;
    XPathError error;
    Twig *ordered = twig_compile(text, true, &sample_options, &error);

    if (ordered == NULL)
    {
        check_refusal(&error, text);
        return;
    }

    Twig *unordered = twig_compile(text, false, &sample_options, &error);

    if (unordered == NULL)
        abort();
    for (size_t i = 0; i < lengthof(heads); i++)
    {
        Document doc;

        document_open(&doc, heads[i], NULL);

        NodeSet some = twig_match(ordered, &doc);
        NodeSet all = twig_match(unordered, &doc);

        for (size_t j = 0; j < some.count; j++)
        {
            size_t rank = node_set_rank(all, some.nodes[j]);

            if (rank == all.count || all.nodes[rank] != some.nodes[j])
                abort();
        }
    }
}

void
fuzz_input(Slice input)
{
    if (!is_valid_text(input))
        return;
    run_until_cancel(try_pattern, &input);
}
