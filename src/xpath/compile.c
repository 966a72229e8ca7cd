#include "postgres.h"

#include "xpath/quirks.h"

XPath *
xpath_compile(Slice text, const XPathOptions *options, XPathError *error)
{
    Term *term = parse_path(text, options, error);

    if (term == NULL)
        return NULL;
    if (options->dialect == DIALECT_BUILTIN)
    {
        const char *quirk = path_quirk(text, term);

        if (quirk != NULL)
        {
            *error = (XPathError){ERRCODE_FEATURE_NOT_SUPPORTED, quirk, 0};
            return NULL;
        }
    }

    XPath *path = palloc0(sizeof(XPath));

    path->dialect = options->dialect;
    path->root = rewrite_path(term);
    annotate_path(path);
    return path;
}

XPath *
xpath_compile_step(Axis axis, int depth, Slice test, const XPathOptions *options, XPathError *error)
{
    Step *step = parse_lone_test(axis, test, options, error);

    if (step == NULL)
        return NULL;

    XPath *path = palloc0(sizeof(XPath));

    step->depth = depth;
    path->dialect = options->dialect;
    path->root = make_path(make_context(), list_make1(step));
    annotate_path(path);
    return path;
}

ValueType
xpath_type(const XPath *path)
{
    return path->root->type;
}
