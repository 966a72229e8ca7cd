/* The input is a path. It is compiled in both dialects, described, probed and evaluated. */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "lib/exercise.h"
#include "lib/server.h"
#include "shred/shred.h"
#include "tree/kernels.h"
#include "xpath/probe.h"

/* Nested predicates may rightly take for ever, but must be open to a cancel. */
#define MILLISECONDS_PER_PATH 100

static Slice heads[2];

void
fuzz_setup(void)
{
    Document doc;

    heads[0] = shred_in_memory(slice_of(plain_sample), SHRED_AS_BUILTIN, &doc).head;
    heads[1] = shred_in_memory(slice_of(dtd_sample), SHRED_AS_BUILTIN, &doc).head;
}

static void
try_dialect(Slice text, Dialect dialect)
{
    XPath *path = compile_sample_path(text, dialect);
    Document doc;

    if (!path)
        return;
    xpath_describe(path);
    for (ProbeGoal goal = GOAL_ANY_RESULT; goal <= GOAL_SOME_VALUE; goal++)
    {
        Probe *probe = xpath_probe(path, goal, LITERAL_SLICE("1"));

        if (probe)
            probe_describe(probe);
    }
    for (size_t i = 0; i < lengthof(heads); i++)
    {
        document_open(&doc, heads[i], NULL);
        exercise_path(path, &doc, ALL_NODES);
        exercise_path(path, &doc, 1);
    }
}

static void
try_path(void *text)
{
    try_dialect(*(Slice *) text, DIALECT_BUILTIN);
    try_dialect(*(Slice *) text, DIALECT_STANDARD);
}

void
fuzz_input(Slice input)
{
    /* The server lets no other text in. */
    if (!pg_verify_mbstr(PG_UTF8, input.data, (int) input.size, true))
        return;
    kernels_choose(input.size % 2);
    cancel_after(MILLISECONDS_PER_PATH);
    run_tolerating(ERRCODE_QUERY_CANCELED, try_path, &input);
}
