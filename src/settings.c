/*
 * The settings whose names start with "prelevel.". _PG_init() defines them, and the rest of the
 * code reads their variables. The internal ones switch off fast paths, so that tests can
 * compare the answers with and without them.
 */
#include "postgres.h"

#include "utils/guc.h"
#include "utils/plancache.h"

#include "settings.h"
#include "store/read/anchors.h"
#include "tree/navigate.h"

bool prelevel_enable = true;
bool prelevel_in_memory = true;
bool prelevel_search_under_row_security = false;
int prelevel_on_fallback = FALLBACK_SILENT;
static bool prelevel_vectorize = true;

static const struct config_enum_entry fallback_actions[] = {{"silent", FALLBACK_SILENT, false},
                                                            {"notice", FALLBACK_NOTICE, false},
                                                            {"error", FALLBACK_ERROR, false},
                                                            {NULL, 0, false}};

/* Cached plans were made under the old value, with or without stand-ins and scans. */
static void
assign_enable(bool enable, void *extra)
{
    if (enable != prelevel_enable)
        ResetPlanCache();
}

static void
assign_in_memory(bool in_memory, void *extra)
{
    if (in_memory != prelevel_in_memory)
        ResetPlanCache();
}

static void
assign_row_security(bool searches, void *extra)
{
    if (searches != prelevel_search_under_row_security)
        ResetPlanCache();
}

static void
assign_vectorize(bool vectorize, void *extra)
{
    kernels_choose(vectorize);
}

void
settings_init(void)
{
    DefineCustomBoolVariable(
        "prelevel.enable", "Answers XPath calls in place of the built-in functions.", NULL,
        &prelevel_enable, true, PGC_USERSET, GUC_EXPLAIN, NULL, assign_enable, NULL);
    DefineCustomBoolVariable(
        "prelevel.in_memory", "Answers XPath calls on values that are in no store.", NULL,
        &prelevel_in_memory, true, PGC_USERSET, GUC_EXPLAIN, NULL, assign_in_memory, NULL);
    DefineCustomBoolVariable("prelevel.search_under_row_security",
                             "Lets conditions pick rows under a policy or a security barrier.",
                             NULL, &prelevel_search_under_row_security, false, PGC_SUSET,
                             GUC_EXPLAIN, NULL, assign_row_security, NULL);
    DefineCustomEnumVariable(
        "prelevel.on_fallback",
        "What happens when a call on a shredded column has to parse the value.", NULL,
        &prelevel_on_fallback, FALLBACK_SILENT, fallback_actions, PGC_USERSET, 0, NULL, NULL, NULL);
    DefineCustomBoolVariable("prelevel.vectorize",
                             "Internal: scans blocks with AVX2 where the processor has it.", NULL,
                             &prelevel_vectorize, true, PGC_USERSET,
                             GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE, NULL, assign_vectorize, NULL);
    DefineCustomBoolVariable("prelevel.skip_blocks",
                             "Internal: lets scans skip blocks by their levels, names and values.",
                             NULL, &skip_blocks, true, PGC_USERSET,
                             GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
    DefineCustomIntVariable("prelevel.anchor_shortcuts",
                            "Internal: the ways of finding an anchor without an index, as bits.",
                            NULL, &anchor_shortcuts, ALL_SHORTCUTS, 0, ALL_SHORTCUTS, PGC_USERSET,
                            GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
    MarkGUCPrefixReserved("prelevel");
}
