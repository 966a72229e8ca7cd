/*
 * Prints our SipHash of one message, for test/t/siphash.pl. The arguments are the key and the
 * message in hexadecimal, and then how many bytes past an aligned address the message is to start.
 */
#include "postgres.h"

#include "util/siphash.h"

/* The server's replacement for printf() is not linked in. */
#undef printf

#define MAX_MESSAGE 8192

static size_t
read_hex(const char *hex, char *out)
{
    size_t size = strlen(hex) / 2;

    for (size_t i = 0; i < size; i++)
        out[i] = (char) strtol((char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
    return size;
}

int
main(int count, char **arguments)
{
    static uint64 buffer[MAX_MESSAGE / sizeof(uint64) + 1];
    Bits128 key;

    if (count != 4 || strlen(arguments[1]) != 2 * sizeof(key) ||
        strlen(arguments[2]) / 2 > MAX_MESSAGE)
        return EXIT_FAILURE;
    read_hex(arguments[1], (char *) &key);

    char *message = (char *) buffer + strtoul(arguments[3], NULL, 10) % sizeof(uint64);
    Bits128 hash = siphash(key, (Slice){message, read_hex(arguments[2], message)});

    for (size_t i = 0; i < sizeof(hash); i++)
        printf("%02X", ((const unsigned char *) &hash)[i]);
    printf("\n");
    return EXIT_SUCCESS;
}
