"""Add the junctions to the search, and allow for what it still cannot see."""

from mapper.align.best_hits cimport poor_bases
from mapper.align.extend cimport Extender
from mapper.align.read_state cimport NO_HIT, ReadState, all_bases
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.batch cimport ABSENT, MAX_READ_LENGTH
from mapper.search.extra_hits cimport ExtraSearch
from mapper.search.searcher cimport Searcher

from mapper.protocols.splicing.junctions import LONGEST_PROVED


cdef enum:
    TELLING_ERRORS = 2  # more than poor bases explain
    POOR_BASES_PER_ERROR = 3
    MOST_COPIES = 10  # with more hits, a read is of a repeat rather than of a gene and its pseudogenes


cdef inline bint may_be_of_relative(const ReadState* state) noexcept nogil:
    """Whether its hits may be on pseudogenes or paralogues of a gene in which it crosses a new junction."""
    if state.best_errors == NO_HIT or state.best_hits > MOST_COPIES:
        return False
    if state.best_errors >= TELLING_ERRORS:
        return state.best_errors >= TELLING_ERRORS + poor_bases(state) // POOR_BASES_PER_ERROR
    return state.query.is_repetitive


cdef class SearchLimits(Stage):
    """What the search has not seen: a new junction of a read that has hits, and any of a very long read."""

    cdef int longest_proved

    def __cinit__(self, bint has_junctions):
        self.longest_proved = LONGEST_PROVED if has_junctions else MAX_READ_LENGTH

    cdef int run(self, Slice reads) except -1 nogil:
        cdef ReadState* state
        cdef size_t number
        for number in range(reads.count):
            state = &reads.states[number]
            if <int>state.read.length > self.longest_proved:
                state.proof.searched_errors = ABSENT
            if may_be_of_relative(state):
                state.unexplained = all_bases(state)
        return 0


def search_junctions(Extender extender not None, words):
    cdef Searcher searcher = extender.scope.searcher
    searcher.extra_search = ExtraSearch(searcher.seeder, searcher.verifier.allows_gaps, True, words)
