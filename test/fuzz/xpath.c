/* The input is a path. It is compiled in both dialects, described, probed and evaluated. */
#include "postgres.h"

#include "lib/exercise.h"
#include "lib/server.h"
#include "tree/kernels.h"
#include "xpath/probe.h"

static Slice heads[2];

void
fuzz_setup(void)
{
    heads[0] = shred_sample(plain_sample);
    heads[1] = shred_sample(dtd_sample);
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
    if (!is_valid_text(input))
        return;
    kernels_choose(input.size % 2);
    run_until_cancel(try_path, &input);
}
