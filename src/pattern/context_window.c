#include "postgres.h"

#include "pattern/context_window.h"
#include "tree/navigate.h"

SpotWindow
open_window(const Document *doc)
{
    return (SpotWindow){.starts = all_spots(doc), .ends_by = all_spots(doc).to};
}

void
narrow_window(SpotWindow *window, Ruler *ruler, Occurrence *neighbour, Axis axis, uint32 within)
{
    Spot start = occurrence_start(neighbour);
    SpotRange *starts = &window->starts;

    if (axis == AXIS_DESCENDANT || axis == AXIS_FOLLOWING)
    {
        Spot end = occurrence_end(ruler->doc, neighbour);

        starts->from = Max(starts->from, axis == AXIS_DESCENDANT ? start + 1 : end);
        if (axis == AXIS_DESCENDANT)
            starts->to = Min(starts->to, end);
        *starts = near_after(ruler, start, within, *starts);
        return;
    }

    if (axis == AXIS_PRECEDING)
        window->ends_by = Min(window->ends_by, start);
    else
    {
        window->holds = neighbour;
        window->next_level = neighbour->level - 1;
        window->ends_after = Max(window->ends_after, start);
    }
    starts->to = Min(starts->to, start);
    *starts = near_before(ruler, start, within, *starts);
}

/* From the nearest upward. */
static Occurrence *
next_ancestor(SpotWindow *window, ContextCursor *cursor)
{
    while (!cursor->label->is_word && window->next_level > 0)
    {
        NodeId node =
            ancestor_at_level(cursor->doc, occurrence_node(window->holds), window->next_level--);
        Spot spot = make_spot(id_pre(node), 0);

        if (spot < window->starts.from)
            break;
        if (spot >= window->starts.to || !tag_set_contains(&cursor->tags, id_tag(node)))
            continue;

        Occurrence *found = cursor_seek(cursor, (SpotRange){spot, spot + 1});

        if (found != NULL)
            return found;
    }
    return NULL;
}

static Occurrence *
next_in_order(SpotWindow *window, ContextCursor *cursor)
{
    Occurrence *found = cursor_seek(cursor, window->starts);

    if (found != NULL)
        window->starts.from = occurrence_start(found) + 1;
    return found;
}

/* Finding an end may read a block, so it is left alone where it cannot matter. */
static bool
ends_in_window(const SpotWindow *window, Document *doc, Occurrence *found)
{
    if (window->ends_by == all_spots(doc).to &&
        (window->holds == NULL || window->ends_after == occurrence_start(window->holds)))
        return true;

    Spot end = occurrence_end(doc, found);

    return end > window->ends_after && end <= window->ends_by;
}

Occurrence *
next_in_window(SpotWindow *window, ContextCursor *cursor)
{
    for (;;)
    {
        Occurrence *found =
            window->holds != NULL ? next_ancestor(window, cursor) : next_in_order(window, cursor);

        if (found == NULL || ends_in_window(window, cursor->doc, found))
            return found;
    }
}

void
mark_window(SpotWindow window, ContextCursor *cursor, bool *blocks)
{
    const Document *doc = cursor->doc;

    if (window.holds != NULL)
    {
        for (Occurrence *found; (found = next_ancestor(&window, cursor)) != NULL;)
            blocks[document_block_index(doc, found->pre)] = true;
    }
    else if (window.starts.from < window.starts.to)
    {
        uint32 first = document_block_index(doc, spot_pre(window.starts.from));
        uint32 last = document_block_index(doc, spot_pre(window.starts.to - 1));

        if (first <= last)
            memset(blocks + first, true, last - first + 1);
    }
}
