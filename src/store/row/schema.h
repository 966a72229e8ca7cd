/* The columns of a store. */
#ifndef PRELEVEL_STORE_ROW_SCHEMA_H
#define PRELEVEL_STORE_ROW_SCHEMA_H

typedef enum StoreAttribute
{
    STORE_DOCUMENT = 1,
    STORE_DATUM_LOW,
    STORE_TEXT_LOW,
    STORE_KEY_HASH,
    STORE_PART,
    STORE_DATA
} StoreAttribute;

#define STORE_ATTRIBUTE_COUNT STORE_DATA

#endif
