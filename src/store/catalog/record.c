/*
 * The one place that says what a store is for and whether it is complete.
 *
 * The store's name gives its table and column, so the index on pg_class finds a table's stores. The
 * rest is its record, a line of text that is the comment on the store's relation. A comment is read
 * without a lock on the store, changes with its transaction, reaches standbys and passes through
 * pg_upgrade. Unlike a table of ours, it is in no publication and no script's list of tables.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/namespace.h"
#include "catalog/pg_description.h"
#include "commands/comment.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "format/format.h"
#include "store/catalog/extension.h"
#include "store/catalog/record.h"

#define NAME_PREFIX "_store_"
#define RECORD_PREFIX "internal: the store of a shredded column;"

static const char *const stage_names[] = {[STAGE_UNKNOWN] = "unknown",
                                          [STAGE_BUILDING] = "building",
                                          [STAGE_COMPLETE] = "complete",
                                          [STAGE_ABANDONED] = "abandoned",
                                          [STAGE_RETIRED] = "retired"};

char *
store_name(Oid table, AttrNumber attnum, int serial)
{
    return serial == 0 ? psprintf(NAME_PREFIX "%u_%d", table, attnum)
                       : psprintf(NAME_PREFIX "%u_%d_%d", table, attnum, serial);
}

static const char *
take_number(const char *at, uint32 *number)
{
    char *end;

    *number = (uint32) strtoul(at, &end, 10);
    return *end == '_' || *end == ',' || *end == '/' ? end + 1 : end;
}

/* A name proves nothing: anyone can make a temporary table, and some may create in our schema. */
static bool
is_genuine_store(Form_pg_class class)
{
    if (isTempNamespace(class->relnamespace))
        return superuser_arg(class->relowner);
    return class->relnamespace == extension_schema() &&
           OidIsValid(getExtensionOfObject(RelationRelationId, class->oid));
}

static bool
parse_store_name(Form_pg_class class, StoreName *name)
{
    const char *text = NameStr(class->relname);
    uint32 numbers[3];

    if ((class->relkind != RELKIND_MATVIEW && class->relkind != RELKIND_RELATION) ||
        strncmp(text, NAME_PREFIX, strlen(NAME_PREFIX)) != 0)
        return false;

    const char *at = text + strlen(NAME_PREFIX);

    for (size_t i = 0; i < lengthof(numbers); i++)
        at = take_number(at, &numbers[i]);
    *name = (StoreName){numbers[0], (AttrNumber) numbers[1], (int) numbers[2], class->oid};
    return name->attnum > 0 &&
           strcmp(text, store_name(name->table, name->attnum, name->serial)) == 0 &&
           is_genuine_store(class);
}

bool
read_store_name(Oid relation, StoreName *name)
{
    FormData_pg_class class;

    return read_class(relation, &class) && parse_store_name(&class, name);
}

static void
init_name_key(ScanKey key, StrategyNumber strategy, RegProcedure comparison, const char *value)
{
    Name name = palloc(sizeof(NameData));

    namestrcpy(name, value);
    ScanKeyInit(key, Anum_pg_class_relname, strategy, comparison, NameGetDatum(name));
}

static int
latest_first(const ListCell *a, const ListCell *b)
{
    int left = ((const StoreName *) lfirst(a))->serial;
    int right = ((const StoreName *) lfirst(b))->serial;

    return (left < right) - (left > right);
}

List *
stores_of_table(Oid table)
{
    const char *prefix = OidIsValid(table) ? psprintf(NAME_PREFIX "%u_", table) : NAME_PREFIX;
    Relation catalog = table_open(RelationRelationId, AccessShareLock);
    ScanKeyData keys[2];
    List *names = NIL;
    HeapTuple tuple;
    StoreName name;

    init_name_key(&keys[0], BTGreaterStrategyNumber, F_NAMEGT, prefix);
    init_name_key(&keys[1], BTLessStrategyNumber, F_NAMELT, psprintf("%s%c", prefix, '9' + 1));

    SysScanDesc scan = systable_beginscan(catalog, ClassNameNspIndexId, true, NULL, 2, keys);

    while ((tuple = systable_getnext(scan)))
        if (parse_store_name((Form_pg_class) GETSTRUCT(tuple), &name))
            names = lappend(names, memcpy(palloc(sizeof(name)), &name, sizeof(name)));
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    list_sort(names, latest_first);
    return names;
}

static char *
record_text(const StoreRecord *record)
{
    const StoreIdentity *identity = &record->identity;
    StringInfoData text;

    initStringInfo(&text);
    appendStringInfo(&text,
                     RECORD_PREFIX " format=%d stage=%s text=%d words=%d secret=%u epoch=%u"
                                   " table_file=%u store_file=%u row_trigger=%u/%u"
                                   " truncate_trigger=%u/%u key=",
                     record->format, stage_names[record->stage], record->is_text, record->words,
                     record->secret_check, record->pointer_epoch, identity->table_file,
                     identity->store_file, identity->row_trigger.oid, identity->row_trigger.writer,
                     identity->truncate_trigger.oid, identity->truncate_trigger.writer);
    for (int i = 0; i < record->key.count; i++)
        appendStringInfo(&text, i > 0 ? ",%d" : "%d", record->key.attnums[i]);
    return text.data;
}

/* What follows " name=", or an empty string. */
static const char *
field(const char *text, const char *name)
{
    const char *label = psprintf(" %s=", name);
    const char *at = strstr(text, label);

    return at ? at + strlen(label) : "";
}

static uint32
number_field(const char *text, const char *name)
{
    return (uint32) strtoul(field(text, name), NULL, 10);
}

static TriggerVersion
trigger_field(const char *text, const char *name)
{
    TriggerVersion version;

    take_number(take_number(field(text, name), &version.oid), &version.writer);
    return version;
}

/* Lenient, and then strict: the record counts only if writing it gives the same text. */
static void
parse_record(const char *text, StoreRecord *record)
{
    StoreRecord parsed = {
        .format = (int) number_field(text, "format"),
        .is_text = number_field(text, "text") != 0,
        .words = number_field(text, "words") != 0,
        .secret_check = number_field(text, "secret"),
        .pointer_epoch = number_field(text, "epoch"),
        .identity = {number_field(text, "table_file"), number_field(text, "store_file"),
                     trigger_field(text, "row_trigger"), trigger_field(text, "truncate_trigger")}};
    const char *key = field(text, "key");

    for (Stage stage = STAGE_BUILDING; stage < lengthof(stage_names); stage++)
        if (strncmp(field(text, "stage"), stage_names[stage], strlen(stage_names[stage])) == 0)
            parsed.stage = stage;
    for (uint32 attnum; isdigit((unsigned char) *key) && parsed.key.count < INDEX_MAX_KEYS;)
    {
        key = take_number(key, &attnum);
        parsed.key.attnums[parsed.key.count++] = (AttrNumber) attnum;
    }
    if (strcmp(text, record_text(&parsed)) == 0)
        *record = parsed;
    else if (parsed.format > 0)
        record->format = parsed.format;
}

RowOrigin
origin_of_row(HeapTuple tuple)
{
    TransactionId writer = HeapTupleHeaderGetXmin(tuple->t_data);

    return (RowOrigin){writer, TransactionIdIsCurrentTransactionId(writer)
                                   ? HeapTupleHeaderGetCmin(tuple->t_data)
                                   : InvalidCommandId};
}

void
read_record(const StoreName *name, StoreRecord *record)
{
    Relation catalog = table_open(DescriptionRelationId, AccessShareLock);
    ScanKeyData keys[3];

    /* Format 1 had no record, and no serial number in the name. */
    *record = (StoreRecord){.format = name->serial == 0 ? 1 : FORMAT_VERSION};
    ScanKeyInit(&keys[0], Anum_pg_description_objoid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(name->store));
    ScanKeyInit(&keys[1], Anum_pg_description_classoid, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(RelationRelationId));
    ScanKeyInit(&keys[2], Anum_pg_description_objsubid, BTEqualStrategyNumber, F_INT4EQ,
                Int32GetDatum(0));

    SysScanDesc scan = systable_beginscan(catalog, DescriptionObjIndexId, true, NULL, 3, keys);
    HeapTuple tuple = systable_getnext(scan);

    if (tuple)
    {
        bool is_null;
        Datum comment = heap_getattr(tuple, Anum_pg_description_description,
                                     RelationGetDescr(catalog), &is_null);

        parse_record(TextDatumGetCString(comment), record);
        record->origin = origin_of_row(tuple);
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
}

bool
lock_records(Relation table, bool wait)
{
    LOCKTAG tag;

    /* Whoever else would change a record holds one of these three locks on the table. */
    if (CheckRelationLockedByMe(table, ShareRowExclusiveLock, true))
        return true;
    if (!CheckRelationLockedByMe(table, ShareLock, false))
        LockRelationOid(RelationGetRelid(table), RowExclusiveLock);
    SET_LOCKTAG_OBJECT(tag, MyDatabaseId, DescriptionRelationId, RelationGetRelid(table), 0);
    if (LockAcquire(&tag, ExclusiveLock, false, !wait) == LOCKACQUIRE_NOT_AVAIL)
        return false;
    AcceptInvalidationMessages();
    return true;
}

void
write_record(Oid table, Oid store, const StoreRecord *record)
{
    Assert(record->stage != STAGE_UNKNOWN);
    CreateComments(store, RelationRelationId, 0, record_text(record));
    if (SearchSysCacheExists1(RELOID, ObjectIdGetDatum(table)))
        CacheInvalidateRelcacheByRelid(table);
    CommandCounterIncrement();
}
