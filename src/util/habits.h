/* What this server's xpath() does where versions of libxml2 or PostgreSQL differ, or might. */
#ifndef PRELEVEL_UTIL_HABITS_H
#define PRELEVEL_UTIL_HABITS_H

/* Each is a question about xpath(). The comment says what "yes" means. */
typedef enum Habit
{
    HABIT_ASCII_ATTRIBUTES, /* inside a tag, what is not ASCII is written as a reference */
    HABIT_PLAIN_DOCUMENT,   /* a whole document is written as serialize_node() writes it */
    HABIT_NAMESPACE_AS_URI, /* a namespace node is written as its URI */
    HABIT_DECODED_URIS,     /* references in a namespace's URI are decoded, and written anew */
    HABIT_JOINED_CDATA,     /* adjacent CDATA sections are one node */
    HABIT_ENTITY_COMMENTS,  /* a comment at the top of an entity counts as its text */
    HABIT_TEXT_WITHOUT_DTD, /* the text of the document node leaves out the declared entities */
    HABIT_ZERO_INSTRUCTION, /* number() of an instruction without data is 0, and not NaN */
    HABIT_TWO_ROUNDINGS,    /* a numeral's fraction is rounded, and then its sum with the rest */
    HABIT_SHORT_FOLLOWING,  /* the following axis of an attribute skips its element's content */
    HABIT_SPACE_IN_ID,      /* id() takes leading white space to be part of the first token */
    HABIT_NAMESPACE_ORDER,  /* namespace nodes are those of namespaces_in_scope(), in its order */
    HABIT_COUNT
} Habit;

typedef enum HabitAnswer
{
    HABIT_UNKNOWN, /* like no version that we know, so the built-in must answer */
    HABIT_YES,
    HABIT_NO
} HabitAnswer;

/*
 * Runs xpath() the first time that a process asks, so it must not be called from libxml2's
 * callbacks. It raises an error only where the built-in fails on what the question is about.
 */
extern HabitAnswer builtin_habit(Habit habit);

/* Tells this libxml2's parser from others, for documents that they may read differently. Not 0. */
extern uint16 parser_stamp(void);

#endif
