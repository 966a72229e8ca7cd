/* Which keys an index holds. The rules are the options of its operator class. */
#ifndef PRELEVEL_INDEX_RULES_H
#define PRELEVEL_INDEX_RULES_H

#include "fmgr.h"
#include "utils/relcache.h"

#include "xpath/syntax.h"

/* A step has one bit in a uint64, and the document node another. */
#define MAX_LISTED_STEPS 63
#define MAX_LISTED_PATHS 256

/* Like keys, a listed path knows no namespaces, and so selects more nodes than it would in XPath.
 */
typedef struct ListedStep
{
    bool is_descendant; /* it follows "//" */
    bool is_attribute;
    bool has_name;
    Slice name;
    uint32 hash;
    List *predicates; /* of ListedPredicate */
} ListedStep;

typedef struct ListedPredicate
{
    List *steps; /* without predicates. NIL for "." */
    Slice value;
} ListedPredicate;

typedef struct ListedPath
{
    List *steps;
    bool is_qualified; /* some step has a predicate */
    Place place;       /* then its nodes have their keys here */
} ListedPath;

typedef struct KeyRules
{
    bool words;
    bool lists_paths; /* otherwise every node has a key */
    List *paths;
} KeyRules;

/* The paths are a text[] as a literal, or NULL. The result lasts as long as the process. */
extern const KeyRules *key_rules(const char *paths, bool words);

/* Of one column of an index, counted from 1, and in one of its support functions. */
extern const KeyRules *key_rules_of_index(Relation index, int column);
extern const KeyRules *key_rules_of_call(FunctionCallInfo fcinfo);

/* The literal that the index was given, or NULL. */
extern char *listed_paths_of_index(Relation index, int column);

/* Raises an error that says where and why, unless the two literals are valid. Either may be NULL.
 */
extern void check_listed_paths(const char *paths, const char *namespaces);

#endif
