"""Every concordant pair of hits, as two adjacent alignments that point at each other."""

from libc.stdint cimport INT64_MAX, SIZE_MAX, int64_t, uint64_t
from libc.stdlib cimport llabs, qsort

from mapper.align.all_hits cimport BASES_PER_PIECE, RECORD_OVERHEAD, AllHits
from mapper.align.candidate cimport candidate_at, extent_of_hit, start_candidates
from mapper.align.extend cimport Extender
from mapper.align.geometry cimport Geometry, fit_on, may_be_mates, reach_on
from mapper.align.read_state cimport NO_HIT, ReadState
from mapper.align.reporting cimport add_candidate, add_unmapped, is_on_strand, link_mates
from mapper.core.batch cimport PRIMARY, SECONDARY, Alignment, Alignments, Role, alignment_at
from mapper.core.draw cimport Draw, start_draw, wins
from mapper.core.vector cimport Vector, append_items, release
from mapper.reference.windows cimport circle_length
from mapper.search.query cimport MAX_ERRORS, Hit, hit_at
from mapper.search.sample cimport Stratum, start_sample, takes
from mapper.search.searcher cimport HitRun


cdef struct Couple:  # goes through the concordant pairs of hits
    size_t first  # among the first read's hits
    size_t slot  # in the order of the second's; SIZE_MAX if the first hit is new
    const Hit* hits[2]


cdef int by_position(const void* one, const void* other) noexcept nogil:
    cdef const Hit* left = <Hit*>one
    cdef const Hit* right = <Hit*>other
    cdef int64_t ahead = left.start - right.start or left.length - right.length or left.strand - right.strand
    return (ahead > 0) - (ahead < 0)


cdef inline const ReadState* state_of(PairedHits self, int mate) noexcept nogil:
    return self.reads.states + self.next_state + mate


cdef int collect_hits(PairedHits self, int mate) except -1 nogil:
    cdef const ReadState* state = state_of(self, mate)
    cdef Vector* own = &self.own_hits[mate]
    cdef HitRun run = HitRun(NULL, 0)
    cdef Hit hit
    own.count = self.best_hits[mate] = 0
    if state.best_errors == NO_HIT:
        return 0
    while self.extender.scope.next_hits(state, self.next_query, &run):
        append_items(own, run.hits, run.count, sizeof(Hit))
    self.next_query += 1
    qsort(own.data, own.count, sizeof(Hit), by_position)
    for hit in hit_at(own, 0)[: own.count]:
        self.best_hits[mate] += hit.errors == state.best_errors
    return 0


cdef size_t first_hit_from(const Vector* hits, int64_t start) noexcept nogil:
    cdef size_t middle, low = 0, high = hits.count
    while low < high:
        middle = (low + high) // 2
        if hit_at(hits, middle).start < start:
            low = middle + 1
        else:
            high = middle
    return low


cdef bint next_couple(PairedHits self) noexcept nogil:
    cdef const Geometry* geometry = self.reads.geometry
    cdef const Hit* seconds = hit_at(&self.own_hits[1], 0)
    cdef int64_t reach, circle, offset, longest = geometry.longest + 2 * state_of(self, 1).query.length
    cdef Couple* couple = &self.couple
    cdef const Hit* first
    while couple.first < self.own_hits[0].count:
        first = couple.hits[0] = hit_at(&self.own_hits[0], couple.first)
        offset = first.start - self.extender.index.contig_starts[first.contig]
        circle = circle_length(self.extender.index, first.contig)
        reach = reach_on(longest + first.length, offset, circle)
        if couple.slot == SIZE_MAX:
            couple.slot = first_hit_from(&self.own_hits[1], first.start - reach)
        while couple.slot < self.own_hits[1].count and seconds[couple.slot].start <= first.start + reach:
            couple.hits[1] = &seconds[couple.slot]
            couple.slot += 1
            if (
                couple.hits[1].contig == first.contig
                and may_be_mates(first.strand, couple.hits[1].strand)
                and fit_on(geometry, extent_of_hit(first), extent_of_hit(couple.hits[1]), circle).proper
            ):
                return True
        couple.first, couple.slot = couple.first + 1, SIZE_MAX
    return False


cdef inline int errors_of(const Couple* couple) noexcept nogil:
    return min(couple.hits[0].errors + couple.hits[1].errors, <int>MAX_ERRORS)


cdef bint is_best_choice(PairedHits self) noexcept nogil:
    """Whether the hits at hand are those of the primary alignments, which may start a little apart."""
    cdef const Alignment* primary
    cdef const Hit* hit
    cdef int64_t position
    cdef int mate
    for mate in range(2):
        primary, hit = alignment_at(self.primaries, self.next_state + mate), self.couple.hits[mate]
        position = hit.start - self.extender.index.contig_starts[hit.contig]
        if primary.contig != hit.contig or primary.errors != hit.errors or (
            llabs(position - primary.position) > 2 * hit.errors
            or not is_on_strand(primary, &state_of(self, mate).query, hit.strand)
        ):
            return False
    return True


cdef void set_quotas(PairedHits self) noexcept nogil:
    """The fewest errors first, for as long as there is room."""
    cdef Stratum* strata = self.listing.secondaries.strata
    cdef int errors, fewest = errors_of(&self.primary)
    cdef uint64_t room
    strata[fewest].total -= 1
    self.listing.record_count = 1
    for errors in range(fewest + 1 if self.fewest_only else MAX_ERRORS + 1):
        room = self.max_pairs - self.listing.record_count
        strata[errors].quota = min(strata[errors].total, room)
        self.listing.record_count += strata[errors].quota


cdef int start_pair(PairedHits self) except -1 nogil:
    """Go through the pairs once, to count them and to choose the primary one."""
    cdef Draw draw = start_draw(state_of(self, 0).query.hash)
    cdef int rank, errors
    cdef bint is_chosen
    collect_hits(self, 0)
    collect_hits(self, 1)
    start_sample(&self.listing.secondaries, MAX_ERRORS, state_of(self, 1).query.hash)
    self.couple.first, self.couple.slot, self.primary.hits[0] = 0, SIZE_MAX, NULL
    while next_couple(self):
        errors, is_chosen = errors_of(&self.couple), is_best_choice(self)
        self.listing.secondaries.strata[errors].total += 1
        rank = -1 if is_chosen and not self.fewest_only else 2 * errors - is_chosen
        if wins(&draw, rank, 1):
            self.primary, self.is_chosen = self.couple, is_chosen
    self.couple.first, self.couple.slot, self.listing.record_count = 0, SIZE_MAX, 0
    if self.primary.hits[0] != NULL:
        set_quotas(self)
    return 0


cdef int add_couple(PairedHits self, const Couple* couple, Role role, Alignments piece) except -1 nogil:
    cdef const Alignment* primary
    cdef Alignment* alignment
    cdef int mate
    for mate in range(2):
        primary = alignment_at(self.primaries, self.next_state + mate)
        start_candidates(&self.candidates, state_of(self, mate))
        self.extender.add_whole(&self.candidates, couple.hits[mate])
        alignment = add_candidate(
            piece, self.extender.index, &self.candidates, candidate_at(&self.candidates, 0), role
        )
        alignment.proper, alignment.searched_errors = True, primary.searched_errors
        alignment.record_count, alignment.best_hits = self.listing.record_count, self.best_hits[mate]
        if role == PRIMARY and self.is_chosen:
            alignment.mapq, alignment.other_score = primary.mapq, primary.other_score
    link_mates(piece, piece.items.count - 2, True)
    self.listing.records_done += 1
    return 0


cdef int add_next(PairedHits self, Alignments piece) except -1 nogil:
    """Reads without a concordant pair of hits are both unmapped, as RSEM demands."""
    if self.listing.records_done:
        while next_couple(self):
            if self.couple.hits[0] != self.primary.hits[0] or self.couple.hits[1] != self.primary.hits[1]:
                if takes(&self.listing.secondaries, errors_of(&self.couple)):
                    return add_couple(self, &self.couple, SECONDARY, piece)
    start_pair(self)
    if self.listing.record_count:
        return add_couple(self, &self.primary, PRIMARY, piece)
    add_unmapped(piece, state_of(self, 0), PRIMARY)
    add_unmapped(piece, state_of(self, 1), PRIMARY)
    link_mates(piece, piece.items.count - 2, False)
    return 0


cdef class PairedHits(AllHits):
    cdef bint fewest_only
    cdef int64_t max_pairs
    cdef Vector own_hits[2]  # of each mate
    cdef int64_t best_hits[2]
    cdef Couple couple
    cdef Couple primary
    cdef bint is_chosen  # whether the primary pair is the one that `best` chooses, with its MAPQ

    def __cinit__(self, Extender extender not None, options):
        """A read's own best hits may be in no concordant pair, so every hit is searched for."""
        self.fewest_only, self.best_only = self.best_only, False
        self.max_pairs, self.max_records = self.max_records, INT64_MAX

    def __dealloc__(self):
        release(&self.own_hits[0])
        release(&self.own_hits[1])

    cdef int fill(self, Alignments piece) except -1 nogil:
        cdef int64_t room = BASES_PER_PIECE
        while self.next_state < self.reads.count and room > 0:
            add_next(self, piece)
            room -= state_of(self, 0).query.length + state_of(self, 1).query.length + 2 * RECORD_OVERHEAD
            if self.listing.records_done == self.listing.record_count:
                self.next_state += 2
                self.listing.records_done = 0
        return self.next_state < self.reads.count
