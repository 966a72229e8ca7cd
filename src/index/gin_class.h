/* An ordinary index: one of the operator classes xml_ops and text_ops, on the user's own column. */
#ifndef PRELEVEL_INDEX_GIN_CLASS_H
#define PRELEVEL_INDEX_GIN_CLASS_H

#include "index/key_query.h"

/* Of the operator by which a scan passes its request. */
#define REQUEST_STRATEGY 1

/* Every value that is not NULL has this key. */
extern KeyQuery query_for_every_value(void);

/* The keys that a later release has written, of which this one knows nothing. */
extern KeyQuery query_for_later_versions(void);

#endif
