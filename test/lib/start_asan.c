/*
 * Preloaded by test/sanitize. ASan otherwise starts in the first malloc(), which a library of the
 * server calls under the locale's lock, and the server then hangs before main().
 */
extern void __asan_init(void);

__attribute__((constructor)) static void
start_asan(void)
{
    __asan_init();
}
