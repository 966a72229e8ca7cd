#include "postgres.h"

#include "lib/contexts.h"
#include "lib/server.h"

static Slice head;

void
prepare_context_sample(void)
{
    head = shred_sample("<a xmlns:p='urn:p'>x Y<b k='x'>x<a><b>É y</b><c/></a></b>"
                        "<!--x--><p:c>東京<![CDATA[x]]></p:c><b>y</b>z, x</a>");
}

static void
evaluate_on_sample(void *search)
{
    Document doc;

    document_open(&doc, head, NULL);

    NodeSet matches = context_search(search, &doc);

    for (size_t i = 1; i < matches.count; i++)
        if (matches.nodes[i - 1] >= matches.nodes[i])
            elog(ERROR, "the matches repeat or are out of order");
}

void
exercise_search(const ContextSearch *search)
{
    run_until_cancel(evaluate_on_sample, unconstify(ContextSearch *, search));
}
