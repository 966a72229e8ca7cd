/* Makes and finds the marks of marks.h. */
#include "postgres.h"

#include "index/marks.h"
#include "util/habits.h"

#define ALL_READERS (READER_XPATH | READER_XMLTABLE | READER_XML2 | READER_OWN)
#define MARK_FAILS 0x10

/* The value of a mark's key. Its last byte is never zero. */
typedef struct Mark
{
    uint8 parser[2]; /* as in a DocumentHead, the high byte first */
    uint8 flags;
    uint8 one;
} Mark;

typedef struct MarkTest
{
    ValueTest test;
    int flags;
} MarkTest;

/* xml2 answers NULL for a value that it cannot parse, and parses some that the others cannot. */
static uint8
flags_of_problem(ShredProblem problem)
{
    if (problem == SHRED_MALFORMED)
        return MARK_FAILS | READER_XML2;
    return problem == SHRED_NOT_A_DOCUMENT ? MARK_FAILS | READER_XML2 | READER_OWN : ALL_READERS;
}

static uint8
flags_of_document(const DocumentHead *head)
{
    return (head->flags & DOC_HAS_ENTITY_MARKUP ? ALL_READERS : 0) |
           (head->flags & DOC_XPATH_ONLY ? READER_XMLTABLE | READER_OWN : 0) |
           (head->flags & DOC_HAS_REFERENCES ? READER_OWN : 0) |
           (head->flags & DOC_IS_ORDINARY ? 0 : READER_XML2);
}

void
add_mark(KeySet *keys, ShredProblem problem, const DocumentHead *head)
{
    uint16 parser = problem == SHRED_OK ? head->parser : 0;
    Mark mark = {{parser >> 8, parser & 0xFF},
                 problem == SHRED_OK ? flags_of_document(head) : flags_of_problem(problem),
                 1};
    KeyBuffer key;

    if (parser == 0 && mark.flags == 0)
        return;
    make_class_key(&key, PLACE_MARKS, KEY_TEXT);
    append_to_key(&key, (Slice){(const char *) &mark, sizeof(mark)});
    key_set_add(keys, key_in(&key));
}

static bool
is_ruled_out(uint8 flags, int readers)
{
    return (flags & MARK_FAILS) && (readers & NEEDS_BUILTIN_READER);
}

bool
readers_must_fail(int readers, ShredProblem problem)
{
    return problem != SHRED_OK && ((flags_of_problem(problem) & readers) == 0 ||
                                   is_ruled_out(flags_of_problem(problem), readers));
}

/* The keys of a document that another libxml2 has read may not be those of the present tree. */
static bool
mark_passes(const ValueTest *test, Slice value, bool is_cdata)
{
    int wanted = ((const MarkTest *) test)->flags;
    const Mark *mark = (const Mark *) value.data;

    if (value.size != sizeof(Mark))
        return true;
    if (is_ruled_out(mark->flags, wanted))
        return false;

    uint16 parser = mark->parser[0] << 8 | mark->parser[1];

    return (mark->flags & wanted) ||
           (wanted != MARK_FAILS && parser != 0 && parser != parser_stamp());
}

KeyQuery
query_for_marks(int readers)
{
    MarkTest *test = palloc(sizeof(MarkTest));

    *test = (MarkTest){{mark_passes}, readers};
    return query_for_values((PlacePattern){WHOLE_PLACE, PLACE_MARKS},
                            &(ValueFilter){.test = &test->test});
}

KeyQuery
query_for_failing_values(void)
{
    return query_for_marks(MARK_FAILS);
}
