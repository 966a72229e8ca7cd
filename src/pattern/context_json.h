/* A context query that is written in JSON. */
#ifndef PRELEVEL_PATTERN_CONTEXT_JSON_H
#define PRELEVEL_PATTERN_CONTEXT_JSON_H

#include "pattern/context_graph.h"

typedef enum JsonItemKind
{
    ITEM_OBJECT,
    ITEM_ARRAY,
    ITEM_STRING,
    ITEM_NUMBER,
    ITEM_OTHER
} JsonItemKind;

/*
 * A JSON value in UTF-8. It is used instead of jsonb so that the reader can run without a server.
 */
typedef struct JsonItem
{
    JsonItemKind kind;
    Slice key;     /* in its object */
    Slice text;    /* a string, or a number with no exponent and no needless fraction */
    List *members; /* of JsonItem */
} JsonItem;

/* The reader looks at the members of so many levels of objects and arrays. */
#define QUERY_JSON_DEPTH 3

typedef struct JsonProblem
{
    int sqlstate;
    const char *place; /* such as edges[1].axis */
    const char *message;
} JsonProblem;

/* Into the current memory context, or fills in the problem and returns NULL. */
extern ContextGraph *context_from_json(const JsonItem *query, const XPathOptions *options,
                                       JsonProblem *problem);

#endif
