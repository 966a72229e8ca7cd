/*
 * The secret is derived from random bytes in the cluster's control file, which standbys share and
 * no query can read. pg_upgrade makes a new control file, so the first build also puts the secret
 * into prelevel._secret, and that copy counts from then on. Two first builds write the same row
 * twice.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/relation.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "catalog/dependency.h"
#include "catalog/pg_control.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

#include "store/catalog/extension.h"
#include "store/catalog/secret.h"

static Bits128
derived_secret(void)
{
    Bits128 key;

    StaticAssertStmt(MOCK_AUTH_NONCE_LEN >= sizeof(key), "the nonce fills a key");
    memcpy(&key, GetMockAuthenticationNonce(), sizeof(key));
    return siphash(key, slice_of(EXTENSION_NAME));
}

/* NULL while the extension's SQL is of version 0.1.0. */
static Relation
open_copy(LOCKMODE lock)
{
    Oid oid = get_relname_relid(SECRET_RELATION, extension_schema());

    if (!OidIsValid(oid) || !OidIsValid(getExtensionOfObject(RelationRelationId, oid)))
        return NULL;
    return try_relation_open(oid, lock);
}

static bool
read_copy(Relation copy, Bits128 *secret)
{
    TableScanDesc scan = table_beginscan_strat(copy, SnapshotSelf, 0, NULL, false, false);
    HeapTuple tuple = heap_getnext(scan, ForwardScanDirection);
    bool found = tuple && tuple->t_len == tuple->t_data->t_hoff + sizeof(Bits128);

    if (found)
        memcpy(secret, GETSTRUCT(tuple), sizeof(Bits128));
    table_endscan(scan);
    return found;
}

Bits128
read_secret(void)
{
    Bits128 secret = derived_secret();

    /* The files have not been moved yet. */
    Relation copy = IsBinaryUpgrade ? NULL : open_copy(AccessShareLock);

    if (copy)
    {
        read_copy(copy, &secret);
        relation_close(copy, AccessShareLock);
    }
    return secret;
}

uint32
secret_check(Bits128 secret)
{
    return (uint32) siphash(secret, slice_of("check")).low;
}

void
keep_secret(void)
{
    Relation copy = open_copy(RowExclusiveLock);
    Bits128 secret = derived_secret();

    if (!copy)
        return;

    bool is_kept = read_copy(copy, &secret);

    if (!is_kept)
        heap_insert(
            copy,
            heap_form_tuple(RelationGetDescr(copy),
                            (Datum[]){UInt64GetDatum(secret.low), UInt64GetDatum(secret.high)},
                            (bool[]){false, false}),
            GetCurrentCommandId(true), HEAP_INSERT_NO_LOGICAL, NULL);
    relation_close(copy, is_kept ? RowExclusiveLock : NoLock);
}

/* For the update script, since stores may have been built before the relation existed. */
PG_FUNCTION_INFO_V1(prelevel_keep_secret);
Datum
prelevel_keep_secret(PG_FUNCTION_ARGS)
{
    keep_secret();
    PG_RETURN_VOID();
}
