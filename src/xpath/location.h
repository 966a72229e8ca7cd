/*
 * What a path says of where one of its nodes lies: its kind and name, and those of the nodes above.
 * Locations never change once made, so the branches of a path share those that they have in common.
 */
#ifndef PRELEVEL_XPATH_LOCATION_H
#define PRELEVEL_XPATH_LOCATION_H

#include "xpath/syntax.h"

typedef enum LocationKind
{
    AT_ANY_NODE,
    AT_DOCUMENT,
    AT_ELEMENT,
    AT_ATTRIBUTE,
    AT_TEXT
} LocationKind;

typedef struct Location
{
    LocationKind kind;
    List *names; /* of NodeTest, each with a local name: the node has one of them. NIL for any */

    const struct Location *above; /* NULL if nothing is known */
    bool is_child; /* or attribute, of that one. Otherwise it is that node, or lies below it */

    /* The same for all locations that stand for one node. */
    const struct Location *identity;
} Location;

extern const Location *document_location(void);
extern const Location *root_element_location(void);
extern const Location *unknown_location(void);

/* Where the nodes lie that the step finds from there. */
extern const Location *location_after(const Location *from, const Step *step);

/* The same node, known to have this one of its names. */
extern const Location *location_named(const Location *location, const NodeTest *name);

/* Its name, if it can have only one. Otherwise NULL. */
static inline const NodeTest *
sole_name(const Location *location)
{
    return list_length(location->names) == 1 ? linitial(location->names) : NULL;
}

/* The places that a node there can have. It must have a sole name. */
extern PlacePattern places_of(const Location *location);

/* As a path, such as /a//b/@c. */
extern char *location_describe(const Location *location);

#endif
