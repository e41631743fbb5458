/* Counts the ticks of CPU time by the kind of work that a thread has declared, and by whether it holds the GIL. */
#include <signal.h>
#include <stddef.h>
#include <sys/time.h>
#include <time.h>

enum { KINDS = 8 };

int PyGILState_Check(void);

long ticks[KINDS][2];
static __thread int kind __attribute__((tls_model("initial-exec")));

static void count_tick(int signal) {
    __atomic_fetch_add(&ticks[kind][PyGILState_Check()], 1, __ATOMIC_RELAXED);
}

/* Gives the kind before. */
int declare(int new_kind) {
    int earlier = kind;
    kind = new_kind;
    return earlier;
}

void tick_every(int microseconds) {
    struct sigaction action = {.sa_handler = count_tick, .sa_flags = SA_RESTART};
    struct itimerval timer = {{0, microseconds}, {0, microseconds}};
    sigaction(SIGPROF, &action, NULL);
    setitimer(ITIMER_PROF, &timer, NULL);
}

static long nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

/* Work ends on time, but a sleeper wakes late. So each sleep is shortened by the thread's lateness so far. */
void stand_in(long duration) {
    static __thread long lateness;
    long start = nanoseconds(), left = duration - lateness;
    if (left > 0)
        nanosleep(&(struct timespec){left / 1000000000, left % 1000000000}, NULL);
    lateness += nanoseconds() - start - duration;
}
