/*
 * Fingerprints, by which a value finds its anchor without knowing its row.
 *
 * The datum fingerprint hashes the value as it lies in the table, so nothing is fetched or
 * decompressed. The text fingerprint still finds a value that has been moved or compressed anew.
 * The hash has a secret key, so nobody can prepare two values that collide.
 */
#include "postgres.h"

#include "access/detoast.h"

#include "store/identity/fingerprint.h"

/* Each has a key of its own, so that no text can pass for a pointer or for compressed bytes. */
typedef enum HashDomain
{
    DOMAIN_TEXT,
    DOMAIN_COMPRESSED,
    DOMAIN_POINTER
} HashDomain;

static Fingerprint
fingerprint(const ColumnValue *value, uint64 domain, Slice bytes)
{
    return siphash((Bits128){value->secret.low, value->secret.high + domain}, bytes);
}

/* Once values have moved, a pointer may lead to another value, so each epoch has its own key. */
void
value_init(ColumnValue *value, const ShreddedColumn *column, Datum datum)
{
    const struct varlena *stored = (struct varlena *) DatumGetPointer(datum);

    *value = (ColumnValue){.datum = datum, .secret = column->secret};
    if (VARATT_IS_EXTERNAL_ONDISK(stored))
        value->datum_fingerprint =
            fingerprint(value, (uint64) DOMAIN_POINTER + column->record.pointer_epoch,
                        (Slice){VARDATA_EXTERNAL(stored), sizeof(varatt_external)});
    else if (VARATT_IS_COMPRESSED(stored))
        value->datum_fingerprint = fingerprint(value, DOMAIN_COMPRESSED, slice_of_varlena(stored));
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
    value->text_fingerprint = fingerprint(value, DOMAIN_TEXT, value->text);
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
