/* How a value is recognised. Equal fingerprints mean equal text, whichever kind each is. */
#ifndef PRELEVEL_STORE_IDENTITY_FINGERPRINT_H
#define PRELEVEL_STORE_IDENTITY_FINGERPRINT_H

#include "store/catalog/catalog.h"

/* A text or xml value that is not NULL. */
typedef struct ColumnValue
{
    Datum datum;
    Bits128 secret;
    Fingerprint datum_fingerprint; /* equals the next one if the value is plain and inline */
    Fingerprint text_fingerprint;  /* this and the text are set by value_read() */
    Slice text;
    bool is_read;
    void *detoasted;
} ColumnValue;

/* Fetches and decompresses nothing. */
extern void value_init(ColumnValue *value, const ShreddedColumn *column, Datum datum);
extern void value_read(ColumnValue *value);
extern void value_release(ColumnValue *value);

/* The text, followed by a zero byte. It lasts until the value is released. */
extern Slice value_terminated_text(ColumnValue *value);

/* The datum with its header, whether inline, compressed or a pointer. */
static inline Slice
stored_bytes(Datum datum)
{
    return (Slice){DatumGetPointer(datum), VARSIZE_ANY(DatumGetPointer(datum))};
}

#endif
