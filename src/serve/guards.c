/*
 * The stand-ins for what only asks whether a value is XML: a cast from text, IS DOCUMENT, and
 * xml_is_well_formed() with its two relatives. They know the answer for a value that a store holds
 * or that the plain reader accepts, whose parse the calls that follow then share. The built-in
 * judges every other value.
 */
#include "postgres.h"

#include "utils/xml.h"

#include "serve/site.h"

/* The arguments of _well_formed. The function is InvalidOid for IS DOCUMENT. */
enum
{
    ARG_DOCUMENT,
    ARG_FUNCTION
};

static CallSite *
site_of(FunctionCallInfo fcinfo, Oid builtin)
{
    if (unlikely(fcinfo->flinfo->fn_extra == NULL))
    {
        CallSite *site = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof(CallSite));

        site_init(site, fcinfo);
        if (OidIsValid(builtin))
            require_execute(builtin);
        fcinfo->flinfo->fn_extra = site;
    }
    return fcinfo->flinfo->fn_extra;
}

/*
 * A cast that is evaluated apart from the call that uses it. That call reports any fallback. This
 * is also _stored, the marker of a document, except in an XMLTABLE that xmltable_scan.c takes over.
 */
PG_FUNCTION_INFO_V1(prelevel_cast);
Datum
prelevel_cast(PG_FUNCTION_ARGS)
{
    CallSite *site = site_of(fcinfo, InvalidOid);

    if (PG_ARGISNULL(ARG_DOCUMENT))
        PG_RETURN_NULL();
    if (site->flags & CALL_DETOASTS)
        return site_cast_quickly(site, PointerGetDatum(PG_GETARG_TEXT_PP(ARG_DOCUMENT)));
    return site_cast_quickly(site, PG_GETARG_DATUM(ARG_DOCUMENT));
}

PG_FUNCTION_INFO_V1(prelevel_well_formed);
Datum
prelevel_well_formed(PG_FUNCTION_ARGS)
{
    Oid builtin = PG_GETARG_OID(ARG_FUNCTION);
    CallSite *site = site_of(fcinfo, builtin);

    if (PG_ARGISNULL(ARG_DOCUMENT))
        PG_RETURN_NULL();
    if (site_passes_casts(site, PG_GETARG_DATUM(ARG_DOCUMENT)))
        PG_RETURN_BOOL(true);
    if (OidIsValid(builtin))
        return OidFunctionCall1(builtin, PG_GETARG_DATUM(ARG_DOCUMENT));
    PG_RETURN_BOOL(xml_is_document(PG_GETARG_XML_P(ARG_DOCUMENT)));
}
