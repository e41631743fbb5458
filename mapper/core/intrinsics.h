/* Single instructions that Cython cannot spell. All words are little-endian. */
#ifndef EPRMAP_INTRINSICS_H
#define EPRMAP_INTRINSICS_H

#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "eprmap needs a little-endian processor"
#endif

static inline int processor_has_avx2(void) {
#ifdef __x86_64__
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
#else
    return 0;
#endif
}

static inline int usually(int condition) { return __builtin_expect(condition, 1); }

/* The empty asm keeps GCC from deleting calls to a function that does nothing but prefetch. */
static inline void prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ __volatile__("");
}

static inline uint64_t load_word(const void *address) {
    uint64_t word;
    memcpy(&word, address, sizeof word);
    return word;
}

static inline void store_word(void *address, uint64_t word) { memcpy(address, &word, sizeof word); }

static inline void *load_shared(void **slot) { return __atomic_load_n(slot, __ATOMIC_ACQUIRE); }

/* Fill a slot that other threads read, if it is still empty. Return whether it was. */
static inline int share_first(void **slot, void *value) {
    void *empty = NULL;
    return __atomic_compare_exchange_n(slot, &empty, value, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}

static inline uint64_t multiply_high(uint64_t left, uint64_t right) {
    return (uint64_t)(((unsigned __int128)left * right) >> 64);
}

#endif
