#include "postgres.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "serve/fallback.h"
#include "settings.h"

void
report_fallback(const Fallback *fallback)
{
    if (fallback->reason == NULL || prelevel_on_fallback == FALLBACK_SILENT)
        return;

    const char *table = get_rel_name(fallback->table);

    ereport(prelevel_on_fallback == FALLBACK_ERROR ? ERROR : NOTICE,
            errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
            errmsg("prelevel had to parse a value of %s: %s",
                   quote_qualified_identifier(table, fallback->column), fallback->reason),
            fallback->hint ? errhint("%s", fallback->hint) : 0);
}
