/* What the targets do with paths and documents. */
#ifndef PRELEVEL_FUZZ_EXERCISE_H
#define PRELEVEL_FUZZ_EXERCISE_H

#include "xpath/xpath.h"

/* Every kind of node; the second also has a DTD with IDs and entities. */
extern const char *const plain_sample;
extern const char *const dtd_sample;

/* The standard dialect, with the prefix p bound. */
extern const XPathOptions sample_options;

/* The head of a document that fits in one. */
extern Slice shred_sample(const char *xml);

extern void check_refusal(const XPathError *error, Slice text);

/* With the prefix p and the variables n and s bound. NULL if the path is refused. */
extern XPath *compile_sample_path(Slice text, Dialect dialect);

/* Evaluates from the document node, and reads the first nodes of the result in every way. */
extern void exercise_path(const XPath *path, Document *doc, size_t wanted);

#endif
