/* Whether the server's table of locks has room for what a transaction does to stores. */
#ifndef PRELEVEL_STORE_RELATION_LOCK_ROOM_H
#define PRELEVEL_STORE_RELATION_LOCK_ROOM_H

/* Whether one transaction can make so many stores, and drop so many others. */
extern bool locks_suffice_for(int new_stores, int old_stores);

/* Asked before each store that some other command would have us make, empty or drop. */
extern bool locks_suffice_for_one_more(void);

#endif
