/* The input is a context query in parenthesised notation. It is parsed and evaluated. */
#include "postgres.h"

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
    if (!is_valid_text(input))
        return;

    XPathError error;
    const ContextSearch *search = context_from_notation(input, &sample_options, &error);

    if (search != NULL)
        exercise_search(search);
    else
        check_refusal(&error, input);
}
