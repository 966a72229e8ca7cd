/*
 * Tree patterns, for match(). A twig is a pattern written in a subset of XPath: names, "/", "//"
 * and predicates. Its main path is its steps outside any predicate, and the result is the nodes
 * that the last of them can stand for. In an ordered twig, the predicates of a step and then the
 * next step must match from left to right.
 */
#ifndef PRELEVEL_PATTERN_TWIG_H
#define PRELEVEL_PATTERN_TWIG_H

#include "xpath/syntax.h"

/* Each name, "*" and "." is a step. */
#define MAX_TWIG_STEPS 64

typedef struct Twig Twig;

/* Compiles into the current memory context, or fills in the error and returns NULL. */
extern Twig *twig_compile(Slice text, bool is_ordered, const XPathOptions *options,
                          XPathError *error);

/* The result is valid until the next call on this twig. */
extern NodeSet twig_match(Twig *twig, Document *doc);

/*
 * The steps of the main path, or NIL after an error. Each predicate is either `. = "value"` or a
 * path of one step, so a[b/c = "v" and d] comes back as a[b[c[. = "v"]]][d].
 */
extern List *parse_twig(Slice text, const XPathOptions *options, XPathError *error);

#endif
