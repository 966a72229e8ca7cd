/*
 * Fingerprints, by which a value finds its anchor without knowing its row.
 *
 * The datum fingerprint hashes the value as it lies in the table, so nothing is fetched or
 * decompressed. The text fingerprint still finds a value that has been moved or compressed anew.
 * The hash has a secret key, so nobody can prepare two values that collide.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_class.h"
#include "commands/sequence.h"
#include "storage/bufmgr.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "store/catalog/catalog.h"
#include "store/catalog/extension.h"
#include "store/identity/fingerprint.h"

/* Each has a key of its own, so that no text can pass for a pointer or for compressed bytes. */
typedef enum HashDomain
{
    DOMAIN_TEXT,
    DOMAIN_COMPRESSED,
    DOMAIN_POINTER
} HashDomain;

static Bits128 secret;
static uint64 secret_generation;

/* Reads the page itself, since the sequence functions check the caller's privileges. */
static uint64
read_secret_half(const char *name)
{
    Oid oid = get_relname_relid(name, extension_schema());

    if (get_rel_relkind(oid) != RELKIND_SEQUENCE)
        elog(ERROR, "sequence prelevel.%s is missing", name);

    Relation sequence = relation_open(oid, AccessShareLock);
    Buffer buffer = ReadBuffer(sequence, 0);

    LockBuffer(buffer, BUFFER_LOCK_SHARE);

    Page page = BufferGetPage(buffer);
    HeapTupleData tuple = {
        .t_data = (HeapTupleHeader) PageGetItem(page, PageGetItemId(page, FirstOffsetNumber))};
    uint64 half = (uint64) ((Form_pg_sequence_data) GETSTRUCT(&tuple))->last_value;

    UnlockReleaseBuffer(buffer);
    relation_close(sequence, AccessShareLock);
    return half;
}

static Fingerprint
fingerprint(HashDomain domain, Slice bytes)
{
    /* The extension cannot be made anew without a change to every shredded table. */
    if (unlikely(secret_generation != catalog_generation))
    {
        secret.low = read_secret_half("_secret_low");
        secret.high = read_secret_half("_secret_high");
        secret_generation = catalog_generation;
    }
    return siphash((Bits128){secret.low, secret.high + domain}, bytes);
}

void
value_init(ColumnValue *value, Datum datum)
{
    const struct varlena *stored = (struct varlena *) DatumGetPointer(datum);

    *value = (ColumnValue){.datum = datum};
    if (VARATT_IS_EXTERNAL_ONDISK(stored))
        value->datum_fingerprint =
            fingerprint(DOMAIN_POINTER, (Slice){VARDATA_EXTERNAL(stored), sizeof(varatt_external)});
    else if (VARATT_IS_COMPRESSED(stored))
        value->datum_fingerprint = fingerprint(DOMAIN_COMPRESSED, slice_of_varlena(stored));
    else
    {
        value_read(value);
        value->datum_fingerprint = value->text_fingerprint;
    }
}

void
value_read(ColumnValue *value)
{
    if (value->is_read)
        return;

    struct varlena *plain = (struct varlena *) DatumGetPointer(value->datum);

    if (VARATT_IS_EXTERNAL(plain) || VARATT_IS_COMPRESSED(plain))
        value->detoasted = plain = detoast_attr(plain);
    value->text = slice_of_varlena(plain);
    value->text_fingerprint = fingerprint(DOMAIN_TEXT, value->text);
    value->is_read = true;
}

Slice
value_terminated_text(ColumnValue *value)
{
    value_read(value);

    size_t size = value->text.size;

    if (value->detoasted == NULL)
        return slice_copy_terminated(value->text);

    /* A large value grows in place. */
    size_t header_size = value->text.data - (const char *) value->detoasted;
    char *grown = value->detoasted = repalloc_huge(value->detoasted, header_size + size + 1);

    grown[header_size + size] = '\0';
    return value->text = (Slice){grown + header_size, size};
}

void
value_release(ColumnValue *value)
{
    if (value->detoasted)
        pfree(value->detoasted);
    value->detoasted = NULL;
    value->is_read = false;
}
