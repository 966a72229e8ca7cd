/* There is no server to ask, so these stand in for util/habits.c. */
#include "postgres.h"

#include "util/habits.h"

HabitAnswer
builtin_habit(Habit habit)
{
    return HABIT_YES;
}

uint16
parser_stamp(void)
{
    return 1;
}
