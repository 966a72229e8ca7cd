/*
 * ON COMMIT DELETE ROWS fires no trigger, and no catalog records it. So the session notes such
 * tables as it creates them, and gives their stores the same action.
 */
#ifndef PRELEVEL_STORE_RELATION_ON_COMMIT_H
#define PRELEVEL_STORE_RELATION_ON_COMMIT_H

#include "nodes/pg_list.h"

/* Whether note_created_relations() needs to hear of this command. */
extern bool affects_on_commit_actions(const Node *statement);
extern void note_created_relations(const Node *statement, List *relations);

extern void copy_on_commit_action(Oid table, Oid store);

#endif
