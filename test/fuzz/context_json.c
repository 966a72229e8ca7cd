/*
 * The input is a context query in a loose JSON, which any text is: strings need no quotes, and
 * commas and colons are white space, # starts a number and ! is null. It is read and evaluated.
 */
#include "postgres.h"

#include "lib/contexts.h"
#include "lib/server.h"
#include "pattern/context_json.h"

static Slice
take_while(Slice *text, const char *characters, bool is_among)
{
    Slice taken = {text->data, 0};

    while (taken.size < text->size &&
           (strchr(characters, taken.data[taken.size]) != NULL) == is_among)
        taken.size++;
    *text = slice_from(*text, taken.size);
    return taken;
}

static bool
take_character(Slice *text, const char *characters)
{
    take_while(text, " ,:\n", true);
    if (text->size == 0 || !strchr(characters, *text->data))
        return false;
    *text = slice_from(*text, 1);
    return true;
}

static Slice
take_string(Slice *text)
{
    if (!take_character(text, "\""))
        return slice_copy(take_while(text, " ,:\n]}", false));

    Slice string = take_while(text, "\"", false);

    take_character(text, "\"");
    return slice_copy(string);
}

static JsonItem *
take_item(Slice *text, Slice key)
{
    JsonItem *item = palloc(sizeof(JsonItem));

    *item = (JsonItem){ITEM_OTHER, key, EMPTY_SLICE, NIL};
    if (take_character(text, "!"))
        return item;
    item->kind = take_character(text, "{")   ? ITEM_OBJECT
                 : take_character(text, "[") ? ITEM_ARRAY
                 : take_character(text, "#") ? ITEM_NUMBER
                                             : ITEM_STRING;
    if (item->kind == ITEM_NUMBER || item->kind == ITEM_STRING)
        item->text = take_string(text);
    else
        while (!take_character(text, "]}") && text->size > 0)
        {
            Slice member_key = item->kind == ITEM_OBJECT ? take_string(text) : EMPTY_SLICE;

            item->members = lappend(item->members, take_item(text, member_key));
        }
    return item;
}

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

    JsonProblem problem;
    const ContextGraph *graph =
        context_from_json(take_item(&input, EMPTY_SLICE), &sample_options, &problem);

    if (graph != NULL)
        exercise_search(&(ContextSearch){.graph = *graph});
    else if (strlen(problem.place) == 0 || strlen(problem.message) == 0)
        elog(ERROR, "a refusal has no place or no message");
}
