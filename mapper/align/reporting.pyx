"""From a read's chosen candidate to the alignments that become records: its parts, and their rivals."""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t

from mapper.align.candidate cimport (
    Candidate, Candidates, Choice, aligned_score, bases_of, candidate_at, compete, is_same_locus,
)
from mapper.align.mapq cimport SINGLE_PRIOR, cap_by_presence, lone_mapq, rival_score
from mapper.align.scope cimport Scope
from mapper.core.batch cimport (
    ABSENT, PRIMARY, RIVAL, SECONDARY, SUPPLEMENTARY, Alignment, Alignments, alignment_at,
)
from mapper.core.draw cimport start_draw, wins
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport append_word, release, words_of
from mapper.search.tracts cimport Section


cdef enum:
    MOST_PARTS = 8  # of a chimeric read
    SECONDARY_PERCENT = 50  # of the score
    SHORTEST_RIVAL = 19  # matches, as bwa's seeds have; an XS below that means none to its users

cdef struct Parts:
    Choice choices[MOST_PARTS]
    int count


cdef int competing_part(const Parts* parts, const Candidate* candidate, int32_t length) noexcept nogil:
    """The first that claims the candidate's bases, or the number of parts."""
    cdef int part = 0
    while part < parts.count and not compete(candidate, parts.choices[part].candidate, length):
        part += 1
    return part


cdef const Candidate* next_part(const Candidates* candidates, const Parts* parts) noexcept nogil:
    """The best candidate for bases of the read that no part so far explains."""
    cdef const Candidate* chosen = NULL
    cdef const Candidate* candidate
    cdef size_t number
    draw = start_draw(candidates.state.query.hash + parts.count)
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if candidate.peak >= candidates.state.scoring.min_score and not candidate.needs_partner:
            if competing_part(parts, candidate, candidates.state.query.length) == parts.count:
                if wins(&draw, candidate.cost, candidate.weight):
                    chosen = candidate
    return chosen


cdef Section unexplained_around(
    const Parts* parts, const Candidate* candidate, int32_t length
) noexcept nogil:
    """The bases between the parts so far, where the candidate's are."""
    cdef Section other, own = bases_of(candidate, length), room = Section(0, length)
    cdef int part
    for part in range(parts.count):
        other = bases_of(parts.choices[part].candidate, length)
        if other.start < own.start:
            room.start = max(room.start, other.stop)
        else:
            room.stop = min(room.stop, other.start)
    return room


cdef int32_t other_score(Reporter self, const Candidates* candidates, const Candidate* chosen) noexcept nogil:
    """XS, or ABSENT."""
    cdef int32_t score = rival_score(candidates, chosen)
    return 0 if self.always_scores and score < SHORTEST_RIVAL * candidates.state.scoring.match else score


cdef int add_parts(Reporter self, Candidates* candidates, Parts* parts) except -1 nogil:
    cdef Choice choice = parts.choices[0]
    cdef int32_t length = candidates.state.query.length
    while parts.count < min(self.max_records, MOST_PARTS):
        choice.candidate = next_part(candidates, parts)
        if choice.candidate == NULL:
            break
        choice.mapq = lone_mapq(
            candidates, choice.candidate, unexplained_around(parts, choice.candidate, length)
        )
        if self.caps_parts:
            choice.mapq = min(choice.mapq, parts.choices[0].mapq)
        cap_by_presence(candidates, &choice, self.chance_length, SINGLE_PRIOR)
        parts.choices[parts.count] = choice
        parts.count += 1
    return 0


cdef void put_five_prime_first(Parts* parts, int32_t length) noexcept nogil:
    cdef Section first
    cdef int part
    for part in range(1, parts.count):
        first = bases_of(parts.choices[0].candidate, length)
        if bases_of(parts.choices[part].candidate, length).start < first.start:
            parts.choices[0], parts.choices[part] = parts.choices[part], parts.choices[0]


cdef inline bint is_redundant(Reporter self, const Candidate* candidate) noexcept nogil:
    return self.redundant != NULL and self.redundant[candidate.contig]


cdef int list_rivals(
    Reporter self, const Candidates* candidates, const Parts* parts, int part, int percent
) except -1 nogil:
    """Of one part, the best first. Return whether they are few enough for XA."""
    cdef const Candidate* chosen = parts.choices[part].candidate
    cdef int32_t score, least = percent * aligned_score(chosen, candidates.state)
    cdef bint has_redundant = is_redundant(self, chosen)
    cdef const Candidate* candidate
    cdef double copies = chosen.weight - 1
    cdef size_t number
    self.rivals.count = 0
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        score = aligned_score(candidate, candidates.state)
        if not is_same_locus(candidate, chosen) and 100 * score >= least and not candidate.needs_partner:
            if competing_part(parts, candidate, candidates.state.query.length) == part:
                append_word(&self.rivals, <uint64_t>(<int64_t>INT32_MAX - score) << 32 | number)
                copies += candidate.weight
                has_redundant |= is_redundant(self, candidate)
    sort_keys(words_of(&self.rivals), self.rivals.count, &self.scratch)
    return copies <= self.most_rivals[has_redundant]


cdef int add_rivals(
    Reporter self, const Candidates* candidates, const Parts* parts, Alignments alignments
) except -1 nogil:
    """As entries of XA, or as secondary records."""
    cdef size_t number, first = alignments.items.count - parts.count
    cdef bint as_records = self.writes_secondaries
    cdef Alignment* alignment
    cdef uint64_t key
    cdef int part, percent = SECONDARY_PERCENT if as_records else RIVAL_PERCENT
    for part in range(parts.count):
        if list_rivals(self, candidates, parts, part, percent) or as_records:
            for key in words_of(&self.rivals)[: self.rivals.count]:
                alignment = add_candidate(
                    alignments, self.index, candidates, candidate_at(candidates, <uint32_t>key), RIVAL
                )
                alignment.role = SECONDARY if as_records else RIVAL
                alignment.part, alignment.context_only = part, not as_records
                alignment.other_score = alignment_at(alignments, first + part).score
    if as_records:
        for number in range(first, alignments.items.count):
            alignment_at(alignments, number).record_count = alignments.items.count - first - parts.count + 1
    return 0


cdef class Reporter:
    def __cinit__(self, Scope scope not None, options):
        self.index = &scope.stored.view
        self.chance_length = scope.searcher.seeder.chance_length
        self.max_records = options.most_records
        self.five_prime_first = options.five_prime_primary
        self.caps_parts = not options.own_mapq
        self.writes_secondaries, self.always_scores = options.secondaries, options.always_scores
        self.most_rivals[0], self.most_rivals[1] = options.most_rivals or (0, 0)

    def __dealloc__(self):
        release(&self.rivals)
        release(&self.scratch)

    cdef int report(self, Candidates* candidates, Choice choice, Alignments alignments) except -1 nogil:
        """Return whether the choice is still the primary alignment."""
        cdef Alignment* alignment
        cdef Parts parts
        cdef int part
        if choice.candidate == NULL:
            alignment = add_unmapped(alignments, candidates.state, PRIMARY)
            alignment.other_score = 0 if self.always_scores else ABSENT
            return True
        parts.choices[0], parts.count = choice, 1
        if candidates.state.anchor_count and not candidates.state.least_chain_score:
            add_parts(self, candidates, &parts)
            if self.five_prime_first:
                put_five_prime_first(&parts, candidates.state.query.length)
        for part in range(parts.count):
            alignment = add_candidate(
                alignments, self.index, candidates, parts.choices[part].candidate,
                SUPPLEMENTARY if part else PRIMARY,
            )
            alignment.mapq, alignment.proper = parts.choices[part].mapq, choice.proper
            alignment.other_score = other_score(self, candidates, parts.choices[part].candidate)
        if (self.writes_secondaries and not choice.proper) or self.most_rivals[0] or self.most_rivals[1]:
            add_rivals(self, candidates, &parts, alignments)
        return parts.choices[0].candidate == choice.candidate
