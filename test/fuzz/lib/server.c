/* Errors, interrupts and libFuzzer's entry points. */
#include "postgres.h"

#include <libxml/parser.h>
#include <signal.h>
#include <sys/time.h>

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/xml.h"

#include "lib/server.h"

#define MILLISECONDS_PER_INPUT 100

sigjmp_buf *PG_exception_stack;
ErrorContextCallback *error_context_stack;
volatile sig_atomic_t InterruptPending;

static int error_level;
static int error_code;
static char error_message[256];

bool
errstart(int level, const char *domain)
{
    error_level = level;
    error_code = ERRCODE_INTERNAL_ERROR;
    return level >= ERROR;
}

bool
errstart_cold(int level, const char *domain)
{
    return errstart(level, domain);
}

int
errcode(int sqlstate)
{
    return error_code = sqlstate;
}

int
errmsg(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error_message, sizeof(error_message), format, arguments);
    va_end(arguments);
    return 0;
}

int errmsg_internal(const char *format, ...) __attribute__((alias("errmsg")));

int
errdetail(const char *format, ...)
{
    return 0;
}

int errdetail_internal(const char *format, ...) __attribute__((alias("errdetail")));
int errhint(const char *format, ...) __attribute__((alias("errdetail")));

pg_noreturn static void
fail(void)
{
    fprintf(stderr, "unexpected error: %s\n", error_message);
    abort();
}

void
pg_re_throw(void)
{
    if (!PG_exception_stack || error_level > ERROR)
        fail();
    siglongjmp(*PG_exception_stack, 1);
}

void
errfinish(const char *file, int line, const char *function)
{
    pg_re_throw();
}

bool
run_tolerating(int sqlstate, void (*work)(void *arg), void *arg)
{
    MemoryContext memory = CurrentMemoryContext;
    volatile bool succeeded = true;

    PG_TRY();
    {
        work(arg);
    }
    PG_CATCH();
    {
        if (error_code != sqlstate)
            fail();
        succeeded = false;
    }
    PG_END_TRY();
    MemoryContextSwitchTo(memory);
    return succeeded;
}

static void
request_cancel(int signal)
{
    InterruptPending = true;
}

/* Counts processor time. Zero stops the timer. */
static void
cancel_after(int milliseconds)
{
    struct itimerval timer = {.it_value = {milliseconds / 1000, milliseconds % 1000 * 1000}};

    setitimer(ITIMER_VIRTUAL, &timer, NULL);
    InterruptPending = false;
}

void
run_until_cancel(void (*work)(void *arg), void *arg)
{
    cancel_after(MILLISECONDS_PER_INPUT);
    run_tolerating(ERRCODE_QUERY_CANCELED, work, arg);
}

void
ProcessInterrupts(void)
{
    ereport(ERROR, errcode(ERRCODE_QUERY_CANCELED), errmsg("canceled"));
}

/* The limits on nesting must be enough by themselves. */
void
check_stack_depth(void)
{
}

void
pg_xml_init_library(void)
{
    xmlInitParser();
}

int
GetDatabaseEncoding(void)
{
    return PG_UTF8;
}

char *
pg_server_to_any(const char *string, int size, int encoding)
{
    return unconstify(char *, string);
}

char *pg_any_to_server(const char *string, int size, int encoding)
    __attribute__((alias("pg_server_to_any")));

bool
pg_verify_mbstr(int encoding, const char *string, int size, bool no_error)
{
    bool valid = pg_encoding_verifymbstr(encoding, string, size) == size;

    if (!valid && !no_error)
        ereport(ERROR, errcode(ERRCODE_CHARACTER_NOT_IN_REPERTOIRE), errmsg("invalid bytes"));
    return valid;
}

bool
is_valid_text(Slice input)
{
    return pg_verify_mbstr(PG_UTF8, input.data, (int) input.size, true);
}

int
LLVMFuzzerInitialize(int *count, char ***arguments)
{
    sigaction(SIGVTALRM, &(struct sigaction){.sa_handler = request_cancel, .sa_flags = SA_RESTART},
              NULL);
    MemoryContextSwitchTo(AllocSetContextCreate(NULL, "setup", ALLOCSET_DEFAULT_SIZES));
    fuzz_setup();
    return 0;
}

int
LLVMFuzzerTestOneInput(const uint8 *data, size_t size)
{
    MemoryContext memory = AllocSetContextCreate(NULL, "input", ALLOCSET_DEFAULT_SIZES);
    MemoryContext setup = MemoryContextSwitchTo(memory);

    fuzz_input((Slice){(const char *) data, size});
    cancel_after(0);
    MemoryContextSwitchTo(setup);
    MemoryContextDelete(memory);
    return 0;
}
