/* The input is a context query in parenthesised notation. It is parsed and evaluated. */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "lib/contexts.h"
#include "lib/server.h"

void
fuzz_setup(void)
{
    prepare_context_sample();
}

void
fuzz_input(Slice input)
{
    if (!pg_verify_mbstr(PG_UTF8, input.data, (int) input.size, true))
        return;

    XPathError error;
    const ContextSearch *search = context_from_notation(input, &context_options, &error);

    if (search != NULL)
        exercise_search(search);
    else if (error.position > input.size || strlen(error.message) == 0)
        elog(ERROR, "a refusal has no message, or points outside the query");
}
