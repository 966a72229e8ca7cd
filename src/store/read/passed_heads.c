#include "postgres.h"

#include "store/read/passed_heads.h"

#define NOTE_COUNT 65536

/* The form's low bits choose the note, and its high bits check it. */
typedef struct Note
{
    uint32 check;
    BlockNumber block;
} Note;

static Note notes[NOTE_COUNT];

/* Never 0, which marks a free note. */
static inline uint32
check_of(uint64 form)
{
    return (uint32) (form >> 32) | 1;
}

void
note_passed_head(uint64 form, BlockNumber block)
{
    notes[form % NOTE_COUNT] = (Note){check_of(form), block};
}

BlockNumber
take_passed_head(uint64 form)
{
    Note *note = &notes[form % NOTE_COUNT];

    if (note->check != check_of(form))
        return InvalidBlockNumber;
    note->check = 0;
    return note->block;
}
