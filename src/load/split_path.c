/*
 * Parses and matches the path that says at which elements a file is split into rows.
 *
 * The file is streamed, so the path must be decided as each element opens, from the names of the
 * open elements alone. It runs as an automaton whose state is the set of steps that may match next.
 * The cutter keeps one state for each open element.
 */
#include "postgres.h"

#include "load/split_path.h"
#include "xpath/scanner.h"

/* A state has a bit for each step, and one more that says that all have matched. */
#define MAX_SPLIT_STEPS 63

struct SplitPath
{
    int count;
    SplitState at_any_depth; /* the steps after a "//", which stay possible further down */
    QualifiedName names[MAX_SPLIT_STEPS];
};

SplitPath *
split_path_parse(Slice text, XPathError *error)
{
    SplitPath *path = palloc0(sizeof(SplitPath));
    Scanner scanner;

    scanner_init(&scanner, slice_copy(text), error);
    do
    {
        if (path->count == MAX_SPLIT_STEPS)
        {
            scanner_fail(&scanner, scanner.at, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                         "there are more than %d steps", MAX_SPLIT_STEPS);
            break;
        }
        if (take_symbol(&scanner, "//"))
            path->at_any_depth |= SPLIT_START << path->count;
        else if (!take_symbol(&scanner, "/"))
            scanner_fail_expecting(&scanner, "\"/\", since only names and * can be steps");
        if (!take_name(&scanner, &path->names[path->count++]))
            scanner_fail_expecting(&scanner, "a name or *");
    } while (scanner.at < text.size);
    return error->message == NULL ? path : NULL;
}

static bool
name_matches(Slice wanted, Slice actual)
{
    return wanted.size == 0 || slice_equal(wanted, LITERAL_SLICE("*")) ||
           slice_equal(wanted, actual);
}

SplitState
split_path_enter(const SplitPath *path, SplitState outside, Slice prefix, Slice local)
{
    SplitState inside = outside & path->at_any_depth;

    Assert(path->count > 0 && path->count <= MAX_SPLIT_STEPS);
    for (int i = 0; i < path->count; i++)
        if ((outside >> i & 1) && name_matches(path->names[i].prefix, prefix) &&
            name_matches(path->names[i].local, local))
            inside |= SPLIT_START << (i + 1);
    return inside;
}

bool
split_path_selects(const SplitPath *path, SplitState inside)
{
    return inside >> path->count & 1;
}
