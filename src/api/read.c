/*
 * The SQL functions read_file(), read_program() and read_bytes(), which load xml values.
 *
 * src/load reads, decodes and splits the input. This file checks the privilege and reads the
 * arguments. The functions give a row at a time, so that a select list streams. They are not
 * strict: a NULL input gives no rows, and a NULL option means the default.
 */
#include "postgres.h"

#include "catalog/pg_authid.h"
#include "common/string.h"
#include "executor/executor.h"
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
    FILE_ARG_DTD
};

/* These come last in all three functions. Those of version 0.1.0 have only the first. */
enum
{
    OPTION_ENCODING,
    OPTION_REPAIR,
    OPTION_ANCESTORS
};

static bool
is_on(FunctionCallInfo fcinfo, int argument)
{
    return argument < PG_NARGS() && !PG_ARGISNULL(argument) && PG_GETARG_BOOL(argument);
}

static char *
string_argument(FunctionCallInfo fcinfo, int argument)
{
    return PG_ARGISNULL(argument) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(argument));
}

static LoadOptions
common_options(FunctionCallInfo fcinfo, int first_option)
{
    LoadOptions options = {.encoding = string_argument(fcinfo, first_option + OPTION_ENCODING),
                           .repairs = is_on(fcinfo, first_option + OPTION_REPAIR),
                           .has_ancestors = is_on(fcinfo, first_option + OPTION_ANCESTORS)};

    if (PG_ARGISNULL(ARG_SPLIT))
        return options;

    Slice split = utf8_of_text(PG_GETARG_TEXT_PP(ARG_SPLIT));
    XPathError error;

    if ((options.split = split_path_parse(split, &error)) == NULL)
        report_text_error("split path", split, &error);
    return options;
}

/* A relative path gets a "./", so that no program takes it for an option or a host. */
static char *
command_for(const PackedFormat *format, const char *path)
{
    static const char *const tar_endings[] = {".tar.bz2", ".tar.xz", ".tar.zst", ".tbz",
                                              ".tbz2",    ".txz",    ".tzst"};
    const char *program = format->command;
    StringInfoData command;

    for (size_t i = 0; i < lengthof(tar_endings); i++)
        if (pg_str_endswith(path, tar_endings[i]))
            program = TAR_COMMAND;
    initStringInfo(&command);
    appendStringInfo(&command, "%s '%s", program, is_absolute_path(path) ? "" : "./");
    for (; *path != '\0'; path++)
        if (*path == '\'')
            appendStringInfoString(&command, "'\\''");
        else
            appendStringInfoChar(&command, *path);
    appendStringInfoChar(&command, '\'');
    return command.data;
}

/* The call of read_program() that does what this call of read_file() was meant to. */
static char *
call_for(FunctionCallInfo fcinfo, LoadOptions options, const char *command)
{
    StringInfoData call;

    initStringInfo(&call);
    appendStringInfo(&call, "prelevel.read_program(%s", quote_literal_cstr(command));
    if (options.split != NULL)
        appendStringInfo(&call, ", %s", quote_literal_cstr(string_argument(fcinfo, ARG_SPLIT)));
    if (options.encoding != NULL)
        appendStringInfo(&call, ", encoding => %s", quote_literal_cstr(options.encoding));
    appendStringInfo(&call, "%s%s)", options.repairs ? ", repair => true" : "",
                     options.has_ancestors ? ", ancestors => true" : "");
    return call.data;
}

/* The path is NULL unless the source is a file. */
static Loader *
open_source(FunctionCallInfo fcinfo, ByteSource *source, LoadOptions options, const char *path)
{
    ByteStream *bytes = byte_stream_create(source);
    const PackedFormat *format = byte_stream_format(bytes);

    if (format != NULL)
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("cannot load %s: it is in %s format", source->name, format->name),
                path ? errhint("Use %s", call_for(fcinfo, options, command_for(format, path)))
                     : errhint("Give prelevel.read_program() a command that unpacks it, such as "
                               "\"%s FILE\".",
                               format->command));
    return loader_create(bytes, options);
}

static Loader *
open_file(FunctionCallInfo fcinfo)
{
    if (!has_privs_of_role(GetUserId(), ROLE_PG_READ_SERVER_FILES))
        ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                errmsg("permission denied to read a file on the server"),
                errdetail("Only roles with the privileges of pg_read_server_files may read files "
                          "on the server."),
                errhint("Send the file from the client to prelevel.read_bytes()."));

    LoadOptions options = common_options(fcinfo, FILE_ARG_DTD + 1);
    const char *path = string_argument(fcinfo, ARG_INPUT);

    options.dtd_beside = is_on(fcinfo, FILE_ARG_DTD) ? path : NULL;
    return open_source(fcinfo, source_of_file(path), options, path);
}

static Loader *
open_program(FunctionCallInfo fcinfo)
{
    if (!has_privs_of_role(GetUserId(), ROLE_PG_EXECUTE_SERVER_PROGRAM))
        ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                errmsg("permission denied to run a program on the server"),
                errdetail("Only roles with the privileges of pg_execute_server_program may run "
                          "programs on the server."),
                errhint("Unpack the file on the client, and send it to prelevel.read_bytes()."));

    LoadOptions options = common_options(fcinfo, ARG_SPLIT + 1);

    return open_source(fcinfo, source_of_program(string_argument(fcinfo, ARG_INPUT)), options,
                       NULL);
}

static Loader *
open_bytes(FunctionCallInfo fcinfo)
{
    LoadOptions options = common_options(fcinfo, ARG_SPLIT + 1);

    /* An argument stays in place until its function has given its last row. */
    bytea *data = PG_GETARG_BYTEA_PP(ARG_INPUT);

    return open_source(fcinfo, source_of_value(slice_of_varlena(data)), options, NULL);
}

/* A query that stops early, as LIMIT does, is told of repairs too. */
static void
report_repairs(Datum loader)
{
    loader_report_repairs((const Loader *) DatumGetPointer(loader));
}

/* The loader is made on the first call, in memory that lasts until the last row. */
static Datum
next_value(FunctionCallInfo fcinfo, Loader *(*open)(FunctionCallInfo))
{
    const ReturnSetInfo *set = (const ReturnSetInfo *) fcinfo->resultinfo;

    if (SRF_IS_FIRSTCALL())
    {
        FuncCallContext *first = SRF_FIRSTCALL_INIT();

        if (PG_ARGISNULL(ARG_INPUT))
            SRF_RETURN_DONE(first);

        MemoryContext caller = MemoryContextSwitchTo(first->multi_call_memory_ctx);

        first->user_fctx = open(fcinfo);
        MemoryContextSwitchTo(caller);
        RegisterExprContextCallback(set->econtext, report_repairs,
                                    PointerGetDatum(first->user_fctx));
    }

    FuncCallContext *rows = SRF_PERCALL_SETUP();
    text *value = loader_next(rows->user_fctx);

    if (value != NULL)
        SRF_RETURN_NEXT(rows, PointerGetDatum(value));
    UnregisterExprContextCallback(set->econtext, report_repairs, PointerGetDatum(rows->user_fctx));
    loader_report_repairs(rows->user_fctx);
    SRF_RETURN_DONE(rows);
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

PG_FUNCTION_INFO_V1(prelevel_read_program);
Datum
prelevel_read_program(PG_FUNCTION_ARGS)
{
    return next_value(fcinfo, open_program);
}
