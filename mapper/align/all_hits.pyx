"""Every hit of each read, after the primary alignment that `best` gives it, in pieces of bounded size."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport llabs

from mapper.align.candidate cimport candidate_at, release_candidates, start_candidates
from mapper.align.extend cimport Extender
from mapper.align.read_state cimport NO_HIT, ReadState, is_sample
from mapper.align.reporting cimport add_candidate, copy_cigar, is_on_strand
from mapper.align.slice cimport Slice
from mapper.core.batch cimport ABSENT, SECONDARY, Alignment, Alignments, alignment_at, cigar_in
from mapper.core.cigar cimport cigar_span
from mapper.core.draw cimport mix
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport append, append_word, release, words_of
from mapper.index.text cimport prefetch_text
from mapper.reference.windows cimport circle_length
from mapper.search.query cimport Hit, HitRun, Query
from mapper.search.sample cimport Stratum, start_sample, takes


cdef enum:
    NUMBER_BITS = 48
    LOOKAHEAD = 8


cdef inline const ReadState* current_state(AllHits self) noexcept nogil:
    return self.reads.states + self.next_state


cdef inline const Query* current_query(AllHits self) noexcept nogil:
    return <Query*>self.queries.data + self.next_query


cdef inline int fetch_hits(AllHits self) except -1 nogil:
    return self.extender.scope.next_hits(current_state(self), self.next_query, &self.listing.run)


cdef void count_hits(AllHits self) noexcept nogil:
    """The primary is the hit of its kind that ends nearest: a protocol may have moved its end."""
    cdef const Alignment* primary = alignment_at(self.primaries, self.next_state)
    cdef int64_t end = self.extender.index.contig_starts[primary.contig] + primary.position
    end += cigar_span(cigar_in(self.primaries, primary), primary.cigar_count)
    cdef const Hit* hit
    cdef uint64_t distance, circle = circle_length(self.extender.index, primary.contig)
    cdef size_t number
    for number in range(self.listing.run.count):
        hit = &self.listing.run.hits[number]
        self.listing.secondaries.strata[hit.errors].total += 1
        distance = llabs(hit.start + hit.length - end)
        if circle:
            distance = min(distance % circle, circle - distance % circle)
        if distance < self.listing.primary_distance and hit.errors == primary.errors and (
            is_on_strand(primary, current_query(self), hit.strand) and hit.contig == primary.contig
        ):
            self.listing.primary_distance, self.listing.primary = distance, hit[0]


cdef void set_quotas(AllHits self) noexcept nogil:
    """The fewest errors first, for as long as there is room."""
    cdef Listing* listing = &self.listing
    cdef Stratum* strata = listing.secondaries.strata
    cdef int errors
    listing.best_hits = strata[current_state(self).best_errors].total
    strata[listing.primary.errors].total -= listing.primary.length > 0
    for errors in range(current_query(self).max_errors + 1):
        strata[errors].quota = min(
            strata[errors].total, <uint64_t>(self.max_records - listing.record_count)
        )
        listing.record_count += strata[errors].quota


cdef int order_hits(AllHits self) except -1 nogil:
    """List the hits at hand that get a secondary record, by errors and then position."""
    cdef Listing* listing = &self.listing
    cdef const Hit* primary = &listing.primary
    cdef const Hit* hit
    cdef size_t number
    self.order.count = listing.next_in_order = 0
    for number in range(listing.run.count):
        hit = &listing.run.hits[number]
        if hit.start == primary.start and hit.length == primary.length and hit.strand == primary.strand:
            continue
        if takes(&listing.secondaries, hit.errors):
            append_word(&self.order, <uint64_t>hit.errors << NUMBER_BITS | number)
    return sort_keys(words_of(&self.order), self.order.count, &self.scratch)


cdef inline const Hit* hit_in_order(AllHits self, size_t rank) noexcept nogil:
    return &self.listing.run.hits[words_of(&self.order)[rank] & ((1ULL << NUMBER_BITS) - 1)]


cdef int start_read(AllHits self) except -1 nogil:
    """Go through the read's hits once, since every record states their number."""
    self.listing.record_count = 1
    if current_state(self).best_errors == NO_HIT:
        return 0
    start_sample(&self.listing.secondaries, current_query(self).max_errors, mix(current_query(self).hash, 0))
    self.listing.primary.length = self.listing.primary.errors = 0
    self.listing.primary_distance = 2 * alignment_at(self.primaries, self.next_state).errors + 1
    self.listing.run = HitRun(NULL, 0)
    while fetch_hits(self):
        count_hits(self)
    set_quotas(self)
    self.order.count = self.listing.next_in_order = 0
    return 0


cdef int32_t copy_primary(AllHits self, size_t state, Alignments piece) except -1 nogil:
    cdef Alignment* copy = <Alignment*>append(&piece.items, sizeof(Alignment))
    copy[0] = alignment_at(self.primaries, state)[0]
    copy.context_only = True
    copy_cigar(piece, copy, cigar_in(self.primaries, copy))
    return piece.items.count - 1


cdef int32_t add_primaries(AllHits self, Alignments piece) except -1 nogil:
    """The mate's primary alignment, then the read's, which is written if the read starts here."""
    cdef int32_t own, mate = alignment_at(self.primaries, self.next_state).mate
    if mate != ABSENT:
        mate = copy_primary(self, mate, piece)
        alignment_at(piece, mate).mate = mate + 1
    own = copy_primary(self, self.next_state, piece)
    cdef Alignment* primary = alignment_at(piece, own)
    primary.mate = mate
    primary.context_only = self.listing.records_done > 0
    primary.record_count = self.listing.record_count
    primary.best_hits = self.listing.best_hits
    self.listing.records_done = max(self.listing.records_done, 1)
    return own


cdef int add_secondary(AllHits self, int32_t primary, Alignments piece) except -1 nogil:
    cdef const Hit* hit
    cdef Alignment* alignment
    while self.listing.next_in_order == self.order.count:
        fetch_hits(self)
        order_hits(self)
    if self.listing.next_in_order + LOOKAHEAD < self.order.count:
        hit = hit_in_order(self, self.listing.next_in_order + LOOKAHEAD)
        prefetch_text(self.extender.index, hit.start, hit.length)
    start_candidates(&self.candidates, current_state(self))
    self.extender.add_whole(&self.candidates, hit_in_order(self, self.listing.next_in_order))
    self.listing.next_in_order += 1
    alignment = add_candidate(
        piece, self.extender.index, &self.candidates, candidate_at(&self.candidates, 0), SECONDARY
    )
    alignment.mate = alignment_at(piece, primary).mate
    alignment.searched_errors = alignment_at(piece, primary).searched_errors
    alignment.record_count = self.listing.record_count
    alignment.best_hits = self.listing.best_hits
    self.listing.records_done += 1
    return 0


cdef inline bint is_filled_by_ties(const ReadState* state, int64_t max_records) noexcept nogil:
    """Whether a crowd of best hits leaves no record for the others, which may be most of the genome."""
    return is_sample(state) and state.best_hits >= max_records


cdef class AllHits:
    def __cinit__(self, Extender extender not None, options):
        self.extender = extender
        self.best_only = options.report == "all-best"
        self.max_records = options.most_records

    def __dealloc__(self):
        release(&self.queries)
        release(&self.order)
        release(&self.scratch)
        release_candidates(&self.candidates)

    cdef int begin(self, Slice reads, Alignments primaries) except -1:
        cdef const ReadState* state
        cdef Alignment* primary
        cdef Query* query
        cdef size_t number
        self.reads, self.primaries = reads, primaries
        self.next_state = self.next_query = self.listing.records_done = self.queries.count = 0
        with nogil:
            for number in range(reads.count):
                state = reads.states + number
                if state.best_errors != NO_HIT:
                    query = <Query*>append(&self.queries, sizeof(Query))
                    query[0] = state.query
                    if self.best_only or is_filled_by_ties(state, self.max_records):
                        query.max_errors = state.best_errors
                    primary = alignment_at(primaries, number)
                    primary.searched_errors = max(primary.searched_errors, query.max_errors)
            self.extender.scope.searcher.ask(<Query*>self.queries.data, self.queries.count)
        return 0

    cdef int fill(self, Alignments piece) except -1 nogil:
        """Add the next records. Return whether more remain."""
        cdef int64_t size, room = BASES_PER_PIECE
        cdef int32_t primary
        while self.next_state < self.reads.count and room > 0:
            if self.listing.records_done == 0:
                start_read(self)
            size = current_state(self).query.length + RECORD_OVERHEAD
            primary = add_primaries(self, piece)
            while self.listing.records_done < self.listing.record_count and room > 0:
                add_secondary(self, primary, piece)
                room -= size
            if self.listing.records_done == self.listing.record_count:
                self.next_query += current_state(self).best_errors != NO_HIT
                self.next_state += 1
                self.listing.records_done = 0
        return self.next_state < self.reads.count
