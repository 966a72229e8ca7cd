/* A path of names, such as /dblp/article or //record, matched as elements open. */
#ifndef PRELEVEL_LOAD_SPLIT_PATH_H
#define PRELEVEL_LOAD_SPLIT_PATH_H

#include "xpath/xpath.h"

typedef struct SplitPath SplitPath;

/* Bit n is set if step n may match a child. */
typedef uint64 SplitState;

#define SPLIT_START ((SplitState) 1)

/* Fills in the error and returns NULL if the text is no such path. */
extern SplitPath *split_path_parse(Slice text, XPathError *error);

/* The state inside an element. A step without a prefix matches the name in any namespace. */
extern SplitState split_path_enter(const SplitPath *path, SplitState outside, Slice prefix,
                                   Slice local);
extern bool split_path_selects(const SplitPath *path, SplitState inside);

#endif
