/*
 * Finds out how this server's xpath() behaves, by running it on small samples.
 *
 * A version number would not tell, since distributions carry fixes back to older versions. Each
 * sample is run once in a process, when a call first depends on it. Its result is compared with
 * those that we know how to copy, and any other sends that kind of call to the built-in.
 */
#include "postgres.h"

#include <libxml/parser.h>

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "util/habits.h"
#include "util/slice.h"

/* The path and the document are ASCII, so they mean the same in every encoding. */
typedef struct Sample
{
    const char *path;
    const char *document;
    const char *yes; /* the only result, in UTF-8 */
    const char *no;  /* NULL if no other result is known */
} Sample;

#define E_ACUTE "\xC3\xA9"

/* An element with every kind of node and escape, as it is both read and written. */
#define ELEMENT(in_attribute, in_text)                                                             \
    "<r xmlns:p=\"urn:p\" a=\"" in_attribute "&lt;&gt;&amp;&quot;'&#9;&#10;&#13;\">" in_text       \
    "&lt;&gt;&amp;\"'\t\n&#13;<p:e/><![CDATA[<]]><!--c--><?p?><?p ?><?p d?></r>"

static const Sample samples[HABIT_COUNT] = {
    [HABIT_ASCII_ATTRIBUTES] = {"/r", ELEMENT("&#233;", "&#233;"), ELEMENT("&#xE9;", E_ACUTE),
                                ELEMENT(E_ACUTE, E_ACUTE)},
    [HABIT_PLAIN_DOCUMENT] = {"/", "<!--c-->" ELEMENT("&#233;", "&#233;"),
                              "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                              "<!--c-->\n" ELEMENT(E_ACUTE, E_ACUTE) "\n"},
    [HABIT_NAMESPACE_AS_URI] = {"/r/namespace::p", "<r xmlns:p='urn:p'/>", "urn:p"},
    [HABIT_DECODED_URIS] = {"/r", "<r xmlns:p='urn:a&amp;b'/>", "<r xmlns:p=\"urn:a&amp;b\"/>",
                            "<r xmlns:p=\"urn:a&#38;b\"/>"},
    [HABIT_JOINED_CDATA] = {"count(/r/node())", "<r><![CDATA[a]]><![CDATA[b]]></r>", "1", "2"},
    [HABIT_ENTITY_COMMENTS] = {"concat(/r, /r/@a)",
                               "<!DOCTYPE r [<!ENTITY e 'a<!--b--><c>d<!--e--></c>'>"
                               "<!ENTITY f 'f'>]><r a='&f;'>&e;</r>",
                               "abdf", "adf"},
    [HABIT_TEXT_WITHOUT_DTD] = {"string(/)", "<!DOCTYPE r [<!ENTITY e 'a'>]><r>&e;</r>", "a"},
    [HABIT_ZERO_INSTRUCTION] = {"count(/r/node()[number() = 0])", "<r><?p?></r>", "1", "0"},
    [HABIT_TWO_ROUNDINGS] = {"/r > 114 div 100", "<r>1.14</r>", "true"},
    [HABIT_SHORT_FOLLOWING] = {"count(//@a/following::*)", "<r><e a=''><f/></e><g/></r>", "1"},
    [HABIT_SPACE_IN_ID] = {"count(id(' a b'))", "<r xml:id='a'><e xml:id='b'/></r>", "1"},
    [HABIT_NAMESPACE_ORDER] = {"concat(count(//e/namespace::*), name(//e/namespace::*[1]), "
                               "name(//e/namespace::*[2]), name(//e/namespace::*[3]), "
                               "count(//e/namespace::*[lang('en')]))",
                               "<r xmlns:a='urn:a' xmlns:b='urn:b' xml:lang='en'><e xmlns=''/></r>",
                               "4xmlba0"}};

static HabitAnswer
run_sample(const Sample *sample)
{
    ArrayType *results = DatumGetArrayTypeP(DirectFunctionCall3(
        xpath, CStringGetTextDatum(sample->path), CStringGetTextDatum(sample->document),
        PointerGetDatum(construct_empty_array(TEXTOID))));

    if (ARR_NDIM(results) != 1 || ARR_DIMS(results)[0] != 1)
        return HABIT_UNKNOWN;

    Slice result = slice_of_varlena(ARR_DATA_PTR(results));

    if (slice_equal(result, slice_of(sample->yes)))
        return HABIT_YES;
    return sample->no != NULL && slice_equal(result, slice_of(sample->no)) ? HABIT_NO
                                                                           : HABIT_UNKNOWN;
}

HabitAnswer
builtin_habit(Habit habit)
{
    static HabitAnswer answers[HABIT_COUNT];
    static bool is_asked[HABIT_COUNT];

    if (unlikely(!is_asked[habit]))
    {
        answers[habit] = run_sample(&samples[habit]);
        is_asked[habit] = true;
    }
    return answers[habit];
}

/*
 * No set of samples covers all that a DTD can do, so here the version counts too. It is that of the
 * library that is loaded, which need not be the one that we were built with.
 */
uint16
parser_stamp(void)
{
    static uint16 stamp;

    if (unlikely(stamp == 0))
    {
        uint32 parser = (uint32) strtoul(xmlParserVersion, NULL, 10);

        parser = parser * 3 + builtin_habit(HABIT_DECODED_URIS);
        parser = parser * 3 + builtin_habit(HABIT_ENTITY_COMMENTS);
        stamp = 1 + parser % PG_UINT16_MAX;
    }
    return stamp;
}
