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

/* Also runs the tests that an index would try on its values. */
static void
try_leaves(const Probe *probe)
{
    for (int i = 0; i < list_length(probe->operands); i++)
        try_leaves(list_nth(probe->operands, i));
    if (probe->kind != PROBE_NODE)
        return;
    places_of(probe->location);
    for (int is_cdata = 0; probe->filter.test && is_cdata <= 1; is_cdata++)
        probe->filter.test->passes(probe->filter.test, LITERAL_SLICE(" 1 é"), is_cdata);
}

static void
try_probes(const XPath *path)
{
    PathFrom from = {path, document_location()};
    Goal goal = {.bound = {BOUND_EQUAL, LITERAL_SLICE("1")}, .conversion = VALUE_NODES};
    const Probe *probes[] = {result_probe(from, NULL), truth_probe(from), goal_probe(from, &goal)};

    for (size_t i = 0; i < lengthof(probes); i++)
    {
        if (!probes[i])
            continue;
        probe_describe(probes[i]);
        try_leaves(probes[i]);
    }
}

static void
try_dialect(Slice text, Dialect dialect)
{
    XPath *path = compile_sample_path(text, dialect);
    Document doc;

    if (!path)
        return;
    xpath_describe(path);
    try_probes(path);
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
