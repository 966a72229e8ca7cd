/*
 * The SQL functions read_file() and read_bytes(), which turn a file or a bytea into xml values.
 *
 * src/load reads, decodes and splits the input. This file checks the privilege and reads the
 * arguments. The functions give a row at a time, so that a select list streams. They are not
 * strict: a NULL input gives no rows, and a NULL option means the default.
 */
#include "postgres.h"

#include "catalog/pg_authid.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"

#include "load/loader.h"
#include "serve/encoding.h"
#include "serve/text_error.h"

enum
{
    ARG_INPUT,
    ARG_SPLIT,
    FILE_ARG_DTD = 2,
    FILE_ARG_ENCODING,
    BYTES_ARG_ENCODING = 2
};

static LoadOptions
common_options(FunctionCallInfo fcinfo, int encoding_argument)
{
    LoadOptions options = {0};

    if (!PG_ARGISNULL(encoding_argument))
        options.encoding = text_to_cstring(PG_GETARG_TEXT_PP(encoding_argument));
    if (PG_ARGISNULL(ARG_SPLIT))
        return options;

    Slice split = utf8_of_text(PG_GETARG_TEXT_PP(ARG_SPLIT));
    XPathError error;

    if ((options.split = split_path_parse(split, &error)) == NULL)
        report_text_error("split path", split, &error);
    return options;
}

static Loader *
open_file(FunctionCallInfo fcinfo)
{
    if (!has_privs_of_role(GetUserId(), ROLE_PG_READ_SERVER_FILES))
        ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                errmsg("permission denied to read a file on the server"),
                errdetail("Only roles with the privileges of pg_read_server_files may."),
                errhint("Send the file from the client to prelevel.read_bytes()."));

    LoadOptions options = common_options(fcinfo, FILE_ARG_ENCODING);

    options.file = text_to_cstring(PG_GETARG_TEXT_PP(ARG_INPUT));
    options.reads_dtd = !PG_ARGISNULL(FILE_ARG_DTD) && PG_GETARG_BOOL(FILE_ARG_DTD);
    return loader_create(byte_stream_of_file(options.file), options);
}

static Loader *
open_bytes(FunctionCallInfo fcinfo)
{
    LoadOptions options = common_options(fcinfo, BYTES_ARG_ENCODING);

    /* An argument stays in place until its function has given its last row. */
    bytea *data = PG_GETARG_BYTEA_PP(ARG_INPUT);

    return loader_create(byte_stream_of_value(slice_of_varlena(data)), options);
}

/* The loader is made on the first call, in memory that lasts until the last row. */
static Datum
next_value(FunctionCallInfo fcinfo, Loader *(*open)(FunctionCallInfo))
{
    if (SRF_IS_FIRSTCALL())
    {
        FuncCallContext *first = SRF_FIRSTCALL_INIT();
        MemoryContext caller = MemoryContextSwitchTo(first->multi_call_memory_ctx);

        first->user_fctx = PG_ARGISNULL(ARG_INPUT) ? NULL : open(fcinfo);
        MemoryContextSwitchTo(caller);
    }

    FuncCallContext *rows = SRF_PERCALL_SETUP();
    Slice value;

    if (rows->user_fctx == NULL || !loader_next(rows->user_fctx, &value))
        SRF_RETURN_DONE(rows);
    SRF_RETURN_NEXT(rows, PointerGetDatum(text_of_utf8(value)));
}

PG_FUNCTION_INFO_V1(prelevel_read_file);
Datum
prelevel_read_file(PG_FUNCTION_ARGS)
{
    return next_value(fcinfo, open_file);
}

PG_FUNCTION_INFO_V1(prelevel_read_bytes);
Datum
prelevel_read_bytes(PG_FUNCTION_ARGS)
{
    return next_value(fcinfo, open_bytes);
}
