/* The input is a path of index_paths. If it is accepted, the samples' keys are made by it. */
#include "postgres.h"

/* Its public functions take an array literal, which only a server can read. */
#include "index/rules.c"

#include "index/document_keys.h"
#include "lib/exercise.h"
#include "lib/server.h"

static Slice heads[2];

void
fuzz_setup(void)
{
    heads[0] = shred_sample(plain_sample);
    heads[1] = shred_sample(dtd_sample);
}

static void
try_path(void *text)
{
    PathParser parser = {.checks_prefixes = true, .prefixes = list_make1("p")};
    KeyRules rules = {.lists_paths = true, .paths = list_make1(parse_listed_path(&parser, text))};
    KeySet keys;
    Document doc;

    key_set_init(&keys);
    for (size_t i = 0; i < lengthof(heads); i++)
    {
        document_open(&doc, heads[i], NULL);
        for (KeyWalk *walk = key_walk_begin(&doc, &rules, MAX_WHOLE_VALUE_SIZE);
             key_walk_next_block(walk, &keys);)
            continue;
    }
}

/* A step takes two bytes at least, so a shorter path cannot be refused for its length. */
void
fuzz_input(Slice input)
{
    if (is_valid_text(input) && input.size < 2 * MAX_LISTED_STEPS)
        run_tolerating(ERRCODE_SYNTAX_ERROR, try_path, pnstrdup(input.data, input.size));
}
