"""Sorting of 64-bit keys. Callers pack what they sort by into the high bits."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from mapper.core.vector cimport Vector, reserve


cdef enum:
    FEW_KEYS = 24  # are sorted by insertion
    SOME_KEYS = 400  # by merging; for more, a pass over all digits pays
    DIGIT_BITS = 8
    DIGITS = 1 << DIGIT_BITS


cdef inline void insertion_sort(uint64_t* keys, size_t count) noexcept nogil:
    cdef size_t next_key, place
    cdef uint64_t key
    for next_key in range(1, count):
        key = keys[next_key]
        place = next_key
        while place and keys[place - 1] > key:
            keys[place] = keys[place - 1]
            place -= 1
        keys[place] = key


cdef inline void merge_sort(uint64_t* keys, size_t count, uint64_t* room) noexcept nogil:
    cdef size_t left = 0, half = count // 2, right = half
    cdef bint takes_right
    if count <= FEW_KEYS:
        insertion_sort(keys, count)
        return
    merge_sort(keys, half, room)
    merge_sort(keys + half, count - half, room)
    memcpy(room, keys, half * sizeof(uint64_t))
    while left < half and right < count:
        takes_right = keys[right] < room[left]
        keys[left + right - half] = min(keys[right], room[left])
        right += takes_right
        left += not takes_right
    memcpy(keys + left + right - half, room + left, (half - left) * sizeof(uint64_t))


cdef inline void sort_by_digit(
    const uint64_t* keys, size_t count, int shift, uint64_t* sorted_keys
) noexcept nogil:
    cdef size_t places[DIGITS]
    cdef size_t number, total = 0
    memset(places, 0, sizeof(places))
    for number in range(count):
        places[(keys[number] >> shift) % DIGITS] += 1
    for number in range(<size_t>DIGITS):
        places[number], total = total, total + places[number]
    for number in range(count):
        sorted_keys[places[(keys[number] >> shift) % DIGITS]] = keys[number]
        places[(keys[number] >> shift) % DIGITS] += 1


cdef inline int radix_sort(uint64_t* keys, size_t count, Vector* scratch) except -1 nogil:
    cdef uint64_t* source = keys
    cdef uint64_t* target = <uint64_t*>reserve(scratch, count * sizeof(uint64_t))
    cdef uint64_t varying = 0
    cdef size_t number
    cdef int shift = 0
    for number in range(count):
        varying |= keys[number] ^ keys[0]
    while shift < 64 and varying >> shift:
        if (varying >> shift) & 1:
            sort_by_digit(source, count, shift, target)
            source, target = target, source
            shift += DIGIT_BITS
        else:
            shift += 1
    if source != keys:
        memcpy(keys, source, count * sizeof(uint64_t))
    return 0


cdef inline size_t first_from(const uint64_t* keys, size_t count, uint64_t least) noexcept nogil:
    """How many of the sorted keys are smaller than `least`."""
    cdef size_t middle, low = 0
    while low < count:
        middle = (low + count) // 2
        if keys[middle] < least:
            low = middle + 1
        else:
            count = middle
    return low


cdef inline int sort_keys(uint64_t* keys, size_t count, Vector* scratch) except -1 nogil:
    if count <= FEW_KEYS:
        insertion_sort(keys, count)
    elif count <= SOME_KEYS:
        merge_sort(keys, count, <uint64_t*>reserve(scratch, count * sizeof(uint64_t)))
    else:
        radix_sort(keys, count, scratch)
    return 0
