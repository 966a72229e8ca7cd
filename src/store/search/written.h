/* What the current transaction has written to stores. */
#ifndef PRELEVEL_STORE_SEARCH_WRITTEN_H
#define PRELEVEL_STORE_SEARCH_WRITTEN_H

/* Comes before the next two, in each transaction. */
extern void begin_writing(void);
extern void note_written(Oid store);

/* Repeats only after transaction IDs have wrapped around. */
extern int64 next_document_number(void);

/* The last command in which this transaction's triggers wrote the store, or InvalidCommandId. */
extern CommandId store_last_written(Oid store);

#endif
