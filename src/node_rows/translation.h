/*
 * A syntax tree written as SQL over a table of node rows. A node set is a subquery of
 * (node, name, uri, value) without repeats, and a context node is a row of an enclosing query.
 * Each term is written once, so the text grows in step with the path.
 */
#ifndef PRELEVEL_NODE_ROWS_TRANSLATION_H
#define PRELEVEL_NODE_ROWS_TRANSLATION_H

#include "lib/stringinfo.h"

#include "xpath/syntax.h"

/* Qualified, like every name in the text, so that search_path cannot change its meaning. */
#define SQL_EQUALS "OPERATOR(pg_catalog.=)"

typedef struct Translation
{
    StringInfoData sql;
    const char *table; /* qualified and quoted */
    int alias_count;
} Translation;

/* The number in a row's alias: n1, n2 and so on. */
typedef int RowAlias;

static inline RowAlias
new_alias(Translation *out)
{
    return ++out->alias_count;
}

#define emit(out, ...) appendStringInfo(&(out)->sql, __VA_ARGS__)

extern void refuse_translation(const char *what) pg_attribute_noreturn();
extern void emit_literal(Translation *out, Slice utf8);

/* "FROM table WHERE ...": the rows on an axis of the context, under a new alias. */
extern void emit_window(Translation *out, RowAlias row, Axis axis, RowAlias context);
extern void emit_local_name(Translation *out, RowAlias row);

/* "(subquery) alias". */
extern void emit_nodes(Translation *out, const Term *term, RowAlias context, RowAlias alias);

/* If the predicate is positional, the row must also have the columns "position" and "size". */
extern void emit_predicate(Translation *out, const Term *predicate, RowAlias row);

#endif
