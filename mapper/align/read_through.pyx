"""Mates that overlap and then run into adapter show where their fragment ends."""

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t

from mapper.align.best_hits cimport BestHits
from mapper.align.lanes cimport BYTE_COUNT, Bytes, bytes_all, bytes_greater, bytes_load, bytes_where_matched
from mapper.align.read_state cimport NO_HIT, ReadState, shorten
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.intrinsics cimport load_word, trailing_zeros
from mapper.index.bits cimport low_bits
from mapper.search.compare cimport count_mismatches
from mapper.search.query cimport Query


cdef enum:
    SHORTEST_FRAGMENT = 20
    SECOND_WORD = 12  # the eight bases from here, or else the first eight, must agree
    TRIED_BASES = 6  # of those, at all lengths at once
    BASES_PER_DISAGREEMENT = 8
    DISAGREEMENT_PENALTY = 5
    COMMON_ADAPTER_BASES = 10  # the two adapters of a library begin alike
    BASES_PER_FRAGMENT_ERROR = 22  # with more errors, a short fragment would have hits by chance


cdef inline uint32_t likely_places(const uint8_t* text, const uint8_t* word) noexcept nogil:
    """A bit for each of the next BYTE_COUNT places at which the text has the word's first few bases."""
    cdef Bytes found = bytes_all(1)
    cdef int offset
    for offset in range(TRIED_BASES):
        found = bytes_where_matched(bytes_load(text + offset), bytes_all(word[offset]), found, bytes_all(0))
    return bytes_greater(found, bytes_all(0))


cdef inline int32_t overlap_score(const uint8_t* read, const uint8_t* mate, int32_t length) noexcept nogil:
    """Or 0 if they do not agree."""
    if load_word(mate) != load_word(read) and load_word(mate + SECOND_WORD) != load_word(read + SECOND_WORD):
        return 0
    cdef int32_t mismatches = count_mismatches(read, mate, length)
    return length - DISAGREEMENT_PENALTY * mismatches if mismatches <= length // BASES_PER_DISAGREEMENT else 0


cdef inline int32_t overlap_length(const Query* first, const Query* second) noexcept nogil:
    """The length, less than either read's, at which they are best each other's reverse complement; or 0."""
    cdef const uint8_t* read = first.codes[0]
    cdef const uint8_t* end = second.codes[1] + second.length
    cdef int32_t length, score, best = 0, best_score = 1, longest = min(first.length, second.length) - 1
    cdef uint64_t places
    while longest >= SHORTEST_FRAGMENT:
        places = likely_places(end - longest, read)
        places |= likely_places(end - longest + SECOND_WORD, read + SECOND_WORD)
        places &= low_bits(min(longest - SHORTEST_FRAGMENT + 1, BYTE_COUNT))
        while places:
            length, places = longest - trailing_zeros(places), places & (places - 1)
            score = overlap_score(read, end - length, length)
            if score >= best_score:
                best, best_score = length, score
        longest -= BYTE_COUNT
    return best


cdef inline bint go_on_alike(const Query* first, const Query* second, int32_t start) noexcept nogil:
    cdef int32_t length = min(first.length - start, second.length - start, <int32_t>COMMON_ADAPTER_BASES)
    cdef int32_t position, differences = 0
    cdef uint8_t code
    for position in range(start, start + length):  # the mates' codes may allow for different substitutions
        code = first.codes[0][position]
        differences += code != 0 and code & second.codes[0][position] == 0
    return 4 * differences <= length


cdef inline int32_t fragment_length(const ReadState* mates) noexcept nogil:
    """Or 0. Mates that were trimmed at their 5' ends pass each other too, but go on with the genome."""
    if mates[0].best_errors == 0 and mates[1].best_errors == 0:
        return 0
    cdef int32_t length = overlap_length(&mates[0].query, &mates[1].query)
    cdef bint have_no_hits = mates[0].best_errors == mates[1].best_errors == NO_HIT
    return length if length and (have_no_hits or go_on_alike(&mates[0].query, &mates[1].query, length)) else 0


cdef inline void drop_adapter(ReadState* state, int32_t length) noexcept nogil:
    """The new error bound lets the fragment find again any best hit of the whole read."""
    cdef Query* query = &state.query
    shorten(query, length)
    query.max_errors = min(query.max_errors, length // BASES_PER_FRAGMENT_ERROR)
    if state.best_errors != NO_HIT:
        query.max_errors = max(query.max_errors, state.best_errors)


cdef class AdapterTrimmer(Stage):
    """Searches anew, without their adapters, the mates that read through their fragment."""

    cdef BestHits best_hits

    def __cinit__(self, BestHits best_hits not None):
        self.best_hits = best_hits

    cdef int run(self, Slice reads) except -1 nogil:
        cdef size_t pair, number
        cdef int32_t length
        if not reads.paired:
            return 0
        for pair in range(reads.count // 2):
            length = fragment_length(&reads.states[2 * pair])
            if length:
                for number in range(2 * pair, 2 * pair + 2):
                    drop_adapter(&reads.states[number], length)
                    self.best_hits.queue(&reads.states[number])
        return self.best_hits.search_queued()
