from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mapper.core.vector cimport Vector
from mapper.index.cursor cimport Cursor
from mapper.index.view cimport Index
from mapper.search.query cimport MAX_ERRORS, Query, Span
from mapper.search.seeder cimport Seed, Seeder


cdef struct Step:  # of a search in a scheme
    uint8_t part
    uint8_t lower
    uint8_t upper

cdef struct Leg:  # one part of a route
    int32_t first  # pattern position
    int32_t stop  # one beyond the last, in the direction of travel
    int8_t direction
    uint8_t side
    uint8_t lower
    uint8_t upper  # no error is spent beyond so many; 0 makes a leg exact wherever it comes
    uint8_t is_last

cdef struct Route:  # one search of a scheme, laid over one strand of a query
    const Query* query
    const uint8_t* codes
    Span fallback  # rows that hold all its hits, such as those of its first part
    int64_t budget  # below zero, the walk is given up for the fallback
    int64_t spans_left  # likewise

cdef struct Node:
    Cursor cursor
    int32_t route
    int32_t leg
    int32_t position  # of the next pattern symbol
    int32_t offset  # as in Span
    int32_t depth  # text symbols matched
    uint32_t settled_symbols  # after an insertion, the text symbols that need not be followed
    uint8_t errors
    uint8_t last_edit
    int8_t symbol  # of the pattern, and the side that it is added on, once `prepare_step` has been called
    uint8_t side


cdef class Backtracker:
    cdef Seeder seeder
    cdef const Index* index
    cdef bint allows_gaps
    cdef uint32_t matching[256]  # by a pattern's code, a bit for each symbol that it matches
    cdef uint64_t leaving_rows[MAX_ERRORS + 1]
    cdef Vector schemes[MAX_ERRORS + 1]  # of Step, loaded when first used
    cdef Vector routes
    cdef Vector legs
    cdef Vector stacks[2]  # of Node: those that must match, and those that may err
    cdef Vector spans  # of Span, found so far
    cdef Vector slots  # a hash table of the complete spans handed over

    cdef int add_routes(
        self, const Query* query, const Seed* parts, const Span* part_spans, uint64_t settled
    ) except -1 nogil
    cdef int add_route(self, Route route, const Leg* legs, size_t count) except -1 nogil
    cdef int run(self, Vector* spans) except -1 nogil
