#include "postgres.h"

#include "commands/dbcommands.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/varlena.h"

#include "store/admin/preload.h"
#include "store/catalog/extension.h"

static List *
preloaded_libraries(const char *setting)
{
    List *libraries = NIL;

    SplitDirectoriesString(pstrdup(GetConfigOption(setting, false, false)), ',', &libraries);
    return libraries;
}

static bool
includes_our_library(List *libraries)
{
    ListCell *cell;

    foreach (cell, libraries)
    {
        const char *separator = last_dir_separator(lfirst(cell));
        const char *file = separator ? separator + 1 : lfirst(cell);

        if (strcmp(file, EXTENSION_NAME) == 0 || strcmp(file, EXTENSION_NAME DLSUFFIX) == 0)
            return true;
    }
    return false;
}

void
advise_on_preloading(void)
{
    List *libraries = preloaded_libraries("session_preload_libraries");
    const char *kept = "";
    ListCell *cell;

    if (includes_our_library(libraries) ||
        includes_our_library(preloaded_libraries("shared_preload_libraries")))
        return;
    foreach (cell, libraries)
        kept = psprintf("%s%s, ", kept, quote_literal_cstr(lfirst(cell)));
    ereport(NOTICE, errmsg("queries will not use the store until the library is preloaded"),
            errhint("As a superuser, run this, and then reconnect: "
                    "ALTER DATABASE %s SET session_preload_libraries = %s'%s';",
                    quote_identifier(get_database_name(MyDatabaseId)), kept, EXTENSION_NAME));
}
