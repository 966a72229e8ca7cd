/* Notes the shredded tables that commands touch, and has them reconciled when each command ends. */
#ifndef PRELEVEL_STORE_ADMIN_CHANGES_H
#define PRELEVEL_STORE_ADMIN_CHANGES_H

#include "nodes/nodes.h"

extern void changes_init(void);

/* Commands nest, as in a function that a command calls. Each is left also after an error. */
extern void enter_command(void);
extern void leave_command(void);

/* Around the innermost command. Either may come twice, from the hook and from an event trigger. */
extern void command_starts(const Node *statement);
extern void command_ends(void);

#endif
