/*
 * Row keys, by which an anchor leads back to its row in the table. A search turns each into a scan
 * of the key's index, and a trigger uses it to tell apart the anchors of equal values.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/itup.h"
#include "common/hashfn.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "store/identity/row_key.h"

TupleDesc
key_shape(const ShreddedColumn *column)
{
    Relation index = index_open(column->primary_key, AccessShareLock);
    TupleDesc shape = CreateTemplateTupleDesc(column->key_count);

    for (AttrNumber i = 1; i <= column->key_count; i++)
        TupleDescCopyEntry(shape, i, RelationGetDescr(index), i);
    index_close(index, NoLock);
    return shape;
}

static Datum
key_value(TupleTableSlot *row, AttrNumber attnum)
{
    bool is_null;
    Datum value = slot_getattr(row, attnum, &is_null);

    if (is_null)
        elog(ERROR, "a primary key column is NULL");
    return value;
}

uint32
key_hash(const RowKey *key)
{
    uint32 hash = 0;

    for (int i = 0; i < key->shape->natts; i++)
    {
        Form_pg_attribute type = TupleDescAttr(key->shape, i);

        hash = hash_combine(hash, datum_image_hash(key->values[i], type->attbyval, type->attlen));
    }
    return hash;
}

void
key_of_row(RowKey *key, const ShreddedColumn *column, TupleDesc shape, TupleTableSlot *row)
{
    key->shape = shape;
    for (int i = 0; i < column->key_count; i++)
        key->values[i] = key_value(row, column->key[i]);
    key->hash = key_hash(key);
}

bool
rows_have_same_key(const ShreddedColumn *column, TupleTableSlot *a, TupleTableSlot *b)
{
    for (int i = 0; i < column->key_count; i++)
    {
        AttrNumber attnum = column->key[i];
        Form_pg_attribute type = TupleDescAttr(a->tts_tupleDescriptor, attnum - 1);

        if (!datum_image_eq(key_value(a, attnum), key_value(b, attnum), type->attbyval,
                            type->attlen))
            return false;
    }
    return true;
}

Slice
key_image(const RowKey *key)
{
    bool nulls[INDEX_MAX_KEYS] = {0};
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

    for (int i = 0; i < key->shape->natts; i++)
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

    if (!key_from_image(&stored, image))
        return false;
    for (int i = 0; i < key->shape->natts; i++)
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

    key_scan_keys(key, index, keys);

    IndexScanDesc scan = index_beginscan(table, index, snapshot, key->shape->natts, 0);

    index_rescan(scan, keys, key->shape->natts, NULL, 0);
    return scan;
}
