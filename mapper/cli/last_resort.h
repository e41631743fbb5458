/* The end of a process whose index has been overwritten. It needs no GIL, and is safe in a signal handler. */

#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __APPLE__
#define st_ctim st_ctimespec
#define status_of fstat
#else /* glibc's fstat would tie a wheel to version 2.33 or later */
#include <sys/syscall.h>
#define status_of(descriptor, status) syscall(SYS_fstat, descriptor, status)
#endif

static struct {
    int descriptor;
    struct stat status;
    const char* line;
    char is_reported;
} guarded;

/* Several threads may come here at once. The first speaks, and the others wait for the end. */
static void end_for_change(void) {
    while (__atomic_test_and_set(&guarded.is_reported, __ATOMIC_SEQ_CST)) pause();
    (void)!write(STDERR_FILENO, guarded.line, strlen(guarded.line));
    _exit(1);
}

/* A crash with the file unchanged is a fault of ours, and takes its usual course. */
static void explain_crash(int number) {
    struct stat now;
    if (status_of(guarded.descriptor, &now) || now.st_size != guarded.status.st_size ||
        memcmp(&now.st_ctim, &guarded.status.st_ctim, sizeof(now.st_ctim)))
        end_for_change();
    signal(number, SIG_DFL);
    raise(number);
}

static void explain_crashes(int descriptor, const char* line) {
    guarded.descriptor = descriptor;
    guarded.line = line;
    status_of(descriptor, &guarded.status);
    signal(SIGBUS, explain_crash);
    signal(SIGSEGV, explain_crash);
}
