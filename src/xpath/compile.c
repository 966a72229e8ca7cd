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

ValueType
xpath_type(const XPath *path)
{
    return path->root->type;
}
