#include "postgres.h"

#include "commands/tablecmds.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "store/relation/on_commit.h"

static List *emptied_relations;

static bool
deletes_rows_on_commit(const Node *statement)
{
    if (IsA(statement, CreateStmt))
        return ((const CreateStmt *) statement)->oncommit == ONCOMMIT_DELETE_ROWS;
    return ((const CreateTableAsStmt *) statement)->into->onCommit == ONCOMMIT_DELETE_ROWS;
}

/* Any new table matters while we know of some, since it may have the OID of one that is gone. */
bool
affects_on_commit_actions(const Node *statement)
{
    return (IsA(statement, CreateStmt) || IsA(statement, CreateTableAsStmt)) &&
           (emptied_relations != NIL || deletes_rows_on_commit(statement));
}

void
note_created_relations(const Node *statement, List *relations)
{
    ListCell *cell;

    foreach (cell, emptied_relations)
    {
        Oid relation = lfirst_oid(cell);

        if (list_member_oid(relations, relation) ||
            !SearchSysCacheExists1(RELOID, ObjectIdGetDatum(relation)))
            emptied_relations = foreach_delete_current(emptied_relations, cell);
    }
    if (!deletes_rows_on_commit(statement))
        return;

    MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

    emptied_relations = list_concat(emptied_relations, relations);
    MemoryContextSwitchTo(caller);
}

void
copy_on_commit_action(Oid table, Oid store)
{
    if (list_member_oid(emptied_relations, table))
        register_on_commit_action(store, ONCOMMIT_DELETE_ROWS);
}
