#include "postgres.h"

#include "lib/contexts.h"
#include "lib/server.h"
#include "shred/shred.h"

/* A cyclic query may rightly take for ever, but must be open to a cancel. */
#define MILLISECONDS_PER_QUERY 100

static const NamespaceBinding prefix = {{"p", 1}, {"urn:p", 5}};

const XPathOptions context_options = {DIALECT_STANDARD, &prefix, 1};

static Slice head;

void
prepare_context_sample(void)
{
    Document doc;

    head = shred_in_memory(LITERAL_SLICE("<a xmlns:p='urn:p'>x Y<b k='x'>x<a><b>É y</b><c/></a></b>"
                                         "<!--x--><p:c>東京<![CDATA[x]]></p:c><b>y</b>z, x</a>"),
                           SHRED_AS_BUILTIN, &doc)
               .head;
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
    cancel_after(MILLISECONDS_PER_QUERY);
    run_tolerating(ERRCODE_QUERY_CANCELED, evaluate_on_sample, unconstify(ContextSearch *, search));
}
