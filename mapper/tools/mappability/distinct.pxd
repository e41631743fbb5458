"""Numbers for the distinct ones among rows of words, in the order in which they first come."""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memset

from mapper.core.intrinsics cimport multiply_high
from mapper.core.vector cimport Vector, release, reserve
from mapper.index.bits cimport scramble


cdef enum:
    SLOTS_PER_ROW = 8
    ODD_FACTOR = 0x2F0B4C47

cdef struct Distinct:
    Vector rows
    Vector slots  # of uint32_t: a row's number and 1, or 0
    size_t width  # words


cdef inline int start_distinct(Distinct* table, size_t most, size_t width) except -1 nogil:
    cdef size_t slot_bytes = SLOTS_PER_ROW * most * sizeof(uint32_t)
    table.width = width
    table.rows.count = 0
    table.slots.count = SLOTS_PER_ROW * most
    reserve(&table.rows, most * width * sizeof(uint64_t))
    memset(reserve(&table.slots, slot_bytes), 0, slot_bytes)
    return 0


cdef inline uint64_t* row_at(const Distinct* table, size_t number) noexcept nogil:
    return <uint64_t*>table.rows.data + number * table.width


cdef inline uint64_t* next_row(const Distinct* table) noexcept nogil:
    """To be filled in, and then numbered."""
    return row_at(table, table.rows.count)


cdef inline bint is_same_row(const uint64_t* row, const uint64_t* other, size_t width) noexcept nogil:
    cdef uint64_t difference = 0
    cdef size_t word
    for word in range(width):
        difference |= row[word] ^ other[word]
    return difference == 0


cdef inline uint32_t number_row(Distinct* table) noexcept nogil:
    cdef const uint64_t* row = next_row(table)
    cdef uint32_t* slots = <uint32_t*>table.slots.data
    cdef uint64_t hash = 0
    cdef size_t word, slot
    for word in range(table.width):
        hash = hash * ODD_FACTOR + row[word]
    slot = multiply_high(scramble(hash), table.slots.count)
    while slots[slot]:
        if is_same_row(row, row_at(table, slots[slot] - 1), table.width):
            return slots[slot] - 1
        slot = slot + 1 if slot + 1 < table.slots.count else 0
    table.rows.count += 1
    slots[slot] = table.rows.count
    return table.rows.count - 1


cdef inline void release_distinct(Distinct* table) noexcept nogil:
    release(&table.rows)
    release(&table.slots)
