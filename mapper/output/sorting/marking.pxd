from libc.stdint cimport int64_t, uint8_t, uint64_t

from mapper.core.buffer_pool cimport BufferPool
from mapper.core.vector cimport Vector
from mapper.output.sorting.duplicates cimport FIELD_BITS, LONGEST_NAME, UNKNOWN_FIELD
from mapper.output.sorting.entries cimport Entry, Signature


cdef enum:
    LARGEST_OPTICAL_SET = 300_000  # Picard looks no further, and that bounds the memory
    SMALL_SETS = 256  # sizes that are counted without the GIL

cdef enum SetKind:  # what is counted of a set of pairs, as in Picard's histogram
    ALL_COPIES
    OPTICAL_COPIES
    OTHER_COPIES
    FAMILIES  # the reads or pairs of one molecule
    SET_KINDS

cdef struct Set:  # of the templates so far that have the same ends
    uint64_t key
    uint64_t size
    bint meets_pair  # whether a pair of this library has an end here
    uint64_t best_template
    Signature best
    char[LONGEST_NAME + 1] best_name


cdef class Marks:
    cdef uint8_t* bits
    cdef BufferPool pool

    cdef void mark(self, uint64_t template) noexcept nogil
    cdef void fetch_mark(self, uint64_t template) noexcept nogil
    cdef int put_record(self, Vector* out, const Entry* entry) except -1 nogil


cdef class Judge:
    cdef Marks marks
    cdef uint64_t[::1] counts
    cdef int64_t optical_distance
    cdef Set set
    cdef Vector spots, scratch
    cdef uint64_t[SET_KINDS][SMALL_SETS] small_sets
    cdef object large_sets

    cdef int count_set(self, int kind, uint64_t size) except -1 nogil
    cdef int count_copies(self, uint64_t size, bint are_all_duplicates) except -1 nogil
    cdef void open_place(self) noexcept nogil
    cdef int add_to_set(self, const Signature* signature, uint64_t template) except -1 nogil
    cdef int close_set(self) except -1 nogil
    cdef int take(self, const Entry* entries, size_t start, size_t stop) except -1 nogil


cdef inline bint has_spot(const Signature* signature) noexcept nogil:
    return signature.rank << FIELD_BITS >> 3 * FIELD_BITS != UNKNOWN_FIELD


cdef inline uint64_t spot_of(const Signature* signature) noexcept nogil:
    return <uint64_t>signature.lane << 3 * FIELD_BITS | signature.rank << FIELD_BITS >> FIELD_BITS
