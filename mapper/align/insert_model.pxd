from libc.stdint cimport int64_t, uint64_t

from mapper.align.geometry cimport Extent, Geometry, Sizes, insert_size, orientation_of
from mapper.core.vector cimport Vector, append_word


cdef class InsertModel:
    cdef Vector fragments  # keys, of the first pairs of the input
    cdef Sizes bounds  # given by the user, or empty
    cdef Geometry geometry


cdef class InsertFitter:
    cdef InsertModel start
    cdef Vector fragments
    cdef Vector starts
    cdef Vector scratch
    cdef Geometry geometry

    cdef const Geometry* adapt(self, const uint64_t* recent, size_t count) except NULL nogil


cdef enum:  # a fragment's key: | orientation | size | start, modulo a vast length | whether it is recent |
    START_BITS = 40
    SIZE_BITS = 21
    SIZE_SHIFT = START_BITS + 1
    ORIENTATION_SHIFT = SIZE_SHIFT + SIZE_BITS
    LONGEST_LEARNED = 30_000


cdef inline int add_fragment(Vector* keys, InsertModel model, Extent first, Extent second) except -1 nogil:
    """Note a pair whose reads each have one best hit, on the same contig, if it can teach anything."""
    cdef uint64_t orientation = orientation_of(first, second)
    cdef uint64_t start = min(first.start, second.start) & ((1ULL << START_BITS) - 1)
    cdef int64_t size = insert_size(orientation, first, second)
    cdef Sizes sizes = model.bounds if model.bounds.longest >= 0 else Sizes(1, LONGEST_LEARNED)
    if sizes.shortest <= size <= sizes.longest:
        append_word(keys, orientation << ORIENTATION_SHIFT | <uint64_t>size << SIZE_SHIFT | start << 1)
    return 0
