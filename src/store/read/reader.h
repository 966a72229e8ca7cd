/* From a column's value to its shredded document. */
#ifndef PRELEVEL_STORE_READ_READER_H
#define PRELEVEL_STORE_READ_READER_H

#include "shred/shred.h"
#include "store/catalog/catalog.h"

typedef struct StoreLookup StoreLookup;
typedef struct StoreSource StoreSource;

typedef enum LookupResult
{
    LOOKUP_FOUND,
    LOOKUP_NO_ANCHOR, /* the store has not seen this value */
    LOOKUP_NOT_HELD,  /* it has, and could not shred it */
    LOOKUP_NOT_READY, /* the column is shredded, but its store is not in use */
    LOOKUP_NOT_SHREDDED
} LookupResult;

/* Needs no initialising. It may live on the stack, and must not move while it is open. */
typedef struct StoredDocument
{
    Document document;    /* with LOOKUP_FOUND */
    ShredProblem problem; /* with LOOKUP_NOT_HELD */
    int64 number;
    StoreSource *source;
    char *long_head; /* in place of the next, if it does not fit */
    PGAlignedBlock head;
} StoredDocument;

/* For a document that is opened from elsewhere, and closed like any other. */
static inline void
stored_document_init(StoredDocument *stored)
{
    stored->source = NULL;
    stored->long_head = NULL;
}

/*
 * One for each call site. It lives in the current memory context, needs no closing and holds
 * nothing between calls, so it may outlive a transaction. The store is looked for when first
 * needed.
 */
extern StoreLookup *store_lookup_create(Oid table, AttrNumber attnum);

/*
 * For a call site that opens the same large document again and again: its meta section is then read
 * once. From now on, only one document of this lookup may be open at a time.
 */
extern void store_lookup_keep_meta(StoreLookup *lookup);

/* Spares a copy, for a call site that closes each document before anyone can open another. */
extern void store_lookup_borrow_heads(StoreLookup *lookup);

/*
 * The value is the column's own datum, neither NULL nor detoasted. A document that was found must
 * be closed under the same resource owner, unless an error is raised; until then the current memory
 * context must live. Any number may be open at once, also from one lookup.
 */
extern LookupResult store_open_document(StoreLookup *lookup, Datum value, StoredDocument *stored);
extern void store_close_document(StoredDocument *stored);

/* Why the store would not hold the value, or SHRED_OK. Allocates freely. */
extern ShredProblem store_lookup_problem(StoreLookup *lookup, Datum value);

/*
 * An open document pins up to SOURCE_SLOTS buffers. After this it pins none, and reads copies.
 * Call it before any code runs that could open another, so that a connection pins the buffers of
 * one document at most. It counts as a read of the document.
 */
extern void store_unpin_document(StoredDocument *stored);

/* The same, but later reads pin buffers again. */
extern void store_release_pins(StoredDocument *stored);

/* For any other result than LOOKUP_FOUND: a lower-case clause, and a hint or NULL. */
extern const char *lookup_failure_reason(const StoreLookup *lookup, LookupResult result,
                                         const StoredDocument *stored);
extern const char *lookup_failure_hint(const StoreLookup *lookup, LookupResult result);

#endif
