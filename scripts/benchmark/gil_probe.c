/* Preloaded into CPython, this adds up the CPU time that threads spend holding the GIL.

   A sampler such as py-spy counts wall time, and so also the time for which a holder is preempted, which
   is most of it when threads outnumber cores.
   Instead this watches the two condition variables that CPython signals, one just after it takes the GIL
   and one as it drops it. A process takes before it drops, which tells them apart.

   With WITHOUT_GIL set, a thread's CPU clock stands still while it holds the GIL. The times that the program
   takes of its stages then leave out what is counted here. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static int (*real_signal)(pthread_cond_t *);
static int (*real_clock)(clockid_t, struct timespec *);
static int hides_holding;
static pthread_cond_t *taken, *dropped;
static double held; /* the GIL's own mutex guards this and the next */
static long takings;
static __thread double since, held_here;

__attribute__((constructor)) static void set_up(void) {
    real_clock = dlsym(RTLD_NEXT, "clock_gettime");
    hides_holding = getenv("WITHOUT_GIL") != NULL;
}

static double thread_seconds(void) {
    struct timespec now;
    real_clock(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

/* Python reads a thread's clock only while it holds the GIL, which it took at `since`. */
int clock_gettime(clockid_t clock, struct timespec *now) {
    if (!hides_holding || clock != CLOCK_THREAD_CPUTIME_ID) return real_clock(clock, now);
    double seconds = since - held_here;
    now->tv_sec = seconds;
    now->tv_nsec = (seconds - now->tv_sec) * 1e9;
    return 0;
}

/* The GIL's two lie side by side. Python's other locks may have such variables too. */
static int is_beside(pthread_cond_t *one, pthread_cond_t *other) {
    return one < other && (char *)other - (char *)one <= 2 * (long)sizeof *one;
}

int pthread_cond_signal(pthread_cond_t *condition) {
    if (!taken) {
        real_signal = dlsym(RTLD_NEXT, "pthread_cond_signal");
        taken = condition;
    } else if (!dropped && is_beside(condition, taken)) {
        dropped = condition;
    }
    if (condition == taken) {
        since = takings++ ? thread_seconds() : 0;
    }
    int result = real_signal(condition); /* no other thread can take the GIL until this has returned */
    if (condition == dropped) {
        double spent = thread_seconds() - since;
        held += spent;
        held_here += spent;
    }
    return result;
}

__attribute__((destructor)) static void report(void) {
    if (dropped) {
        double last = thread_seconds() - since; /* the first thread ends the process, and keeps the GIL */
        fprintf(stderr, "GIL held %f s, %f s of it by the first thread, taken %ld times\n", held + last,
                held_here + last, takings);
    }
}
