/*
 * Row keys, by which an anchor leads back to its row in the table. A search turns each into a scan
 * of the key's index, and a trigger uses it to tell apart the anchors of equal values.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/genam.h"
#include "access/heaptoast.h"
#include "access/itup.h"
#include "access/toast_internals.h"
#include "common/hashfn.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "store/identity/row_key.h"

/* More than a B-tree takes, and little enough to leave room for a head. */
#define MAX_ROW_KEY_SIZE (BLCKSZ / 2)

TupleDesc
key_shape(Relation table, const ShreddedColumn *column)
{
    const KeyColumns *key = &column->record.key;
    TupleDesc shape = CreateTemplateTupleDesc(key->count);

    for (int i = 0; i < key->count; i++)
        TupleDescCopyEntry(shape, (AttrNumber) (i + 1), RelationGetDescr(table), key->attnums[i]);
    return shape;
}

uint32
key_hash(const RowKey *key)
{
    uint32 hash = 0;

    for (int i = 0; !key->is_absent && i < key->shape->natts; i++)
    {
        Form_pg_attribute type = TupleDescAttr(key->shape, i);

        hash = hash_combine(hash, datum_image_hash(key->values[i], type->attbyval, type->attlen));
    }
    return hash;
}

/* At least what index_form_tuple() will take for the value, which it compresses if it is long. */
static size_t
room_for(Form_pg_attribute type, Datum value)
{
    if (type->attlen != -1)
        return MAXALIGN(datumGetSize(value, type->attbyval, type->attlen));

    struct varlena *stored = (struct varlena *) DatumGetPointer(value);

    if (VARATT_IS_EXTERNAL(stored))
        stored = detoast_external_attr(stored);
    if (!VARATT_IS_EXTENDED(stored) && VARSIZE(stored) > TOAST_INDEX_TARGET &&
        (type->attstorage == TYPSTORAGE_EXTENDED || type->attstorage == TYPSTORAGE_MAIN))
    {
        Datum compressed = toast_compress_datum(PointerGetDatum(stored), type->attcompression);

        stored = compressed ? (struct varlena *) DatumGetPointer(compressed) : stored;
    }
    return MAXALIGN(VARSIZE_ANY(stored) + VARHDRSZ);
}

void
key_of_row(RowKey *key, const ShreddedColumn *column, TupleDesc shape, TupleTableSlot *row)
{
    size_t size = 0;

    key->shape = shape;
    key->is_absent = false;
    for (int i = 0; !key->is_absent && i < shape->natts; i++)
    {
        key->values[i] = slot_getattr(row, column->record.key.attnums[i], &key->is_absent);
        if (!key->is_absent)
            size += room_for(TupleDescAttr(shape, i), key->values[i]);
    }
    key->is_absent |= size > MAX_ROW_KEY_SIZE;
    key->hash = key_hash(key);
}

bool
rows_have_same_key(const ShreddedColumn *column, TupleTableSlot *a, TupleTableSlot *b)
{
    for (int i = 0; i < column->record.key.count; i++)
    {
        AttrNumber attnum = column->record.key.attnums[i];
        Form_pg_attribute type = TupleDescAttr(a->tts_tupleDescriptor, attnum - 1);
        bool a_is_null;
        bool b_is_null;
        Datum a_value = slot_getattr(a, attnum, &a_is_null);
        Datum b_value = slot_getattr(b, attnum, &b_is_null);

        if (a_is_null != b_is_null ||
            (!a_is_null && !datum_image_eq(a_value, b_value, type->attbyval, type->attlen)))
            return false;
    }
    return true;
}

/* An absent key is an index tuple's header and nothing else. */
Slice
key_image(const RowKey *key)
{
    bool nulls[INDEX_MAX_KEYS] = {0};

    if (key->is_absent)
        return (Slice){palloc0(sizeof(IndexTupleData)), sizeof(IndexTupleData)};

    IndexTuple tuple = index_form_tuple(key->shape, unconstify(Datum *, &key->values[0]), nulls);

    return (Slice){(const char *) tuple, IndexTupleSize(tuple)};
}

static bool
varlena_fits(const char *at, size_t room)
{
    if (room == 0 || VARATT_IS_EXTERNAL(at) || (!VARATT_IS_1B(at) && room < VARHDRSZ))
        return false;
    if (VARATT_IS_1B(at))
        return VARSIZE_1B(at) <= room;
    return VARSIZE(at) <= room &&
           VARSIZE(at) >= (VARATT_IS_COMPRESSED(at) ? VARHDRSZ_COMPRESSED : VARHDRSZ);
}

static bool
attribute_fits(Form_pg_attribute type, const char *at, size_t room)
{
    if (type->attlen > 0)
        return (size_t) type->attlen <= room;
    return type->attlen == -1 ? varlena_fits(at, room) : strnlen(at, room) < room;
}

/* Walks the tuple here because index_getattr() trusts every length. */
bool
key_from_image(RowKey *key, Slice image)
{
    size_t offset = IndexInfoFindDataOffset(0);

    key->is_absent = image.size == sizeof(IndexTupleData);
    for (int i = 0; !key->is_absent && i < key->shape->natts; i++)
    {
        Form_pg_attribute type = TupleDescAttr(key->shape, i);

        if (offset >= image.size)
            return false;
        offset = att_align_pointer(offset, type->attalign, type->attlen, image.data + offset);

        const char *at = image.data + offset;

        if (offset >= image.size || !attribute_fits(type, at, image.size - offset))
            return false;
        key->values[i] = fetchatt(type, at);
        offset = att_addlength_pointer(offset, type->attlen, at);
    }
    return true;
}

/* A damaged key equals none. */
bool
key_equals_image(const RowKey *key, Slice image)
{
    RowKey stored = {.shape = key->shape};

    if (!key_from_image(&stored, image) || stored.is_absent != key->is_absent)
        return false;
    for (int i = 0; !key->is_absent && i < key->shape->natts; i++)
    {
        Form_pg_attribute type = TupleDescAttr(key->shape, i);

        if (!datum_image_eq(key->values[i], stored.values[i], type->attbyval, type->attlen))
            return false;
    }
    return true;
}

void
key_scan_keys(const RowKey *key, Relation index, ScanKey keys)
{
    for (int i = 0; i < key->shape->natts; i++)
    {
        Oid type = index->rd_opcintype[i];
        Oid equals = get_opfamily_member(index->rd_opfamily[i], type, type, BTEqualStrategyNumber);

        ScanKeyEntryInitialize(&keys[i], 0, (AttrNumber) (i + 1), BTEqualStrategyNumber, InvalidOid,
                               index->rd_indcollation[i], get_opcode(equals), key->values[i]);
    }
}

IndexScanDesc
key_scan_begin(const RowKey *key, Relation table, Relation index, Snapshot snapshot)
{
    ScanKeyData keys[INDEX_MAX_KEYS];

    Assert(!key->is_absent);
    key_scan_keys(key, index, keys);

    IndexScanDesc scan = begin_index_scan(table, index, snapshot, key->shape->natts);

    index_rescan(scan, keys, key->shape->natts, NULL, 0);
    return scan;
}
