"""Every hit of each read, after the primary alignment that `best` gives it, in pieces of bounded size."""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mapper.align.batch cimport ABSENT, SECONDARY, Alignment, Alignments
from mapper.align.place cimport NO_HIT, Subject, place_at
from mapper.align.placer cimport Placer
from mapper.align.reporting cimport add_place, alignment_at, copy_cigar
from mapper.align.subjects cimport Subjects
from mapper.index.text cimport prefetch_text
from mapper.native.sorting cimport sort_keys
from mapper.native.vector cimport append, release, reserve
from mapper.search.query cimport Hit, Query


cdef enum:
    BASES_PER_PIECE = 1 << 21
    RECORD_OVERHEAD = 100  # what a record takes besides its bases, counted as bases
    NUMBER_BITS = 48
    LOOKAHEAD = 8


cdef inline const Subject* current_subject(Enumerator self) noexcept nogil:
    return <Subject*>self.subjects.items.data + self.next_subject


cdef inline const Hit* hit_of_record(Enumerator self, int64_t record) noexcept nogil:
    cdef const Query* query = <Query*>self.queries.data + self.next_query
    cdef uint64_t turn = query.hash % query.hit_count if self.record_count < <int64_t>query.hit_count else 0
    cdef uint64_t number = (<uint64_t*>self.order.data)[record] & ((1ULL << NUMBER_BITS) - 1)
    return <Hit*>self.hits.data + query.first_hit + (number + turn) % query.hit_count


cdef size_t primary_hit(Enumerator self, const Hit* hits, size_t count) noexcept nogil:
    """The nearest of its kind: a wider search may trace a locus from a start a little way off."""
    cdef const Alignment* primary = alignment_at(self.primaries, self.next_subject)
    cdef int64_t start = self.placer.finisher.index.contig_starts[primary.contig] + primary.position
    cdef uint64_t distance, least = ~0ULL
    cdef size_t number, nearest = count
    for number in range(count):
        distance = max(hits[number].start - start, start - hits[number].start)
        if distance < least and distance <= <uint64_t>(2 * primary.errors) and (
            hits[number].strand == primary.reverse and hits[number].contig == primary.contig
        ):
            least, nearest = distance, number
    return nearest


cdef int order_hits(Enumerator self) except -1 nogil:
    """The primary, then by errors and position. If some must be left out, the hash picks where to start."""
    cdef const Query* query = <Query*>self.queries.data + self.next_query
    cdef const Hit* hits = <Hit*>self.hits.data + query.first_hit
    cdef size_t number, hit, count = query.hit_count, primary = primary_hit(self, hits, count)
    cdef uint64_t* order = <uint64_t*>reserve(&self.order, (count + 1) * sizeof(uint64_t))
    self.record_count = min(<int64_t>(count + (primary == count)), self.placer.max_records)
    cdef uint64_t turn = query.hash % count if self.record_count < <int64_t>count else 0
    self.best_hits = 0
    order[count] = 0  # stands for a primary that is none of the hits
    for number in range(count):
        hit = (number + turn) % count
        order[number] = 0 if hit == primary else <uint64_t>(hits[hit].errors + 1) << NUMBER_BITS | number
        self.best_hits += hits[hit].errors == current_subject(self).best_errors
    return sort_keys(order, count + (primary == count), &self.scratch)


cdef int start_read(Enumerator self) except -1 nogil:
    self.record_count = 1
    if current_subject(self).best_errors == NO_HIT:
        return 0
    if self.placer.searcher.answered == self.next_query:
        self.hits.count = 0
        self.placer.searcher.advance(&self.hits)
    return order_hits(self)


cdef int32_t copy_primary(Enumerator self, size_t subject, Alignments piece) except -1 nogil:
    cdef Alignment* copy = <Alignment*>append(&piece.items, sizeof(Alignment))
    copy[0] = alignment_at(self.primaries, subject)[0]
    copy.context_only = True
    copy_cigar(piece, copy, <uint32_t*>self.primaries.cigars.data + copy.cigar_start)
    return piece.items.count - 1


cdef int32_t add_primaries(Enumerator self, Alignments piece) except -1 nogil:
    """The mate's primary alignment, then the read's, which is written if the read starts here."""
    cdef int32_t own, mate = alignment_at(self.primaries, self.next_subject).mate
    if mate != ABSENT:
        mate = copy_primary(self, mate, piece)
        alignment_at(piece, mate).mate = mate + 1
    own = copy_primary(self, self.next_subject, piece)
    cdef Alignment* primary = alignment_at(piece, own)
    primary.mate = mate
    primary.context_only = self.next_record > 0
    primary.record_count = self.record_count
    primary.best_hits = self.best_hits
    self.next_record = max(self.next_record, 1)
    return own


cdef int add_secondary(Enumerator self, int32_t primary, Alignments piece) except -1 nogil:
    cdef const Hit* hit
    cdef Alignment* alignment
    if self.next_record + LOOKAHEAD < self.record_count:
        hit = hit_of_record(self, self.next_record + LOOKAHEAD)
        prefetch_text(self.placer.finisher.index, hit.start, hit.length)
    self.places.subject = current_subject(self)
    self.places.items.count = self.places.cigars.count = 0
    self.placer.finisher.add_whole(&self.places, hit_of_record(self, self.next_record))
    alignment = add_place(piece, self.placer.finisher.index, &self.places, place_at(&self.places, 0), SECONDARY)
    alignment.mate = alignment_at(piece, primary).mate
    alignment.searched_errors = alignment_at(piece, primary).searched_errors
    alignment.record_count = self.record_count
    alignment.best_hits = self.best_hits
    self.next_record += 1
    return 0


cdef class Enumerator:
    def __cinit__(self, Placer placer not None, bint best_only):
        self.placer = placer
        self.best_only = best_only

    def __dealloc__(self):
        release(&self.queries)
        release(&self.hits)
        release(&self.order)
        release(&self.scratch)
        release(&self.places.items)
        release(&self.places.cigars)

    cdef int begin(self, Subjects subjects, Alignments primaries) except -1:
        cdef const Subject* subject
        cdef Alignment* primary
        cdef Query* query
        cdef size_t number
        self.subjects, self.primaries = subjects, primaries
        self.next_subject = self.next_query = self.next_record = self.queries.count = 0
        with nogil:
            for number in range(subjects.items.count):
                subject = <Subject*>subjects.items.data + number
                if subject.best_errors != NO_HIT:
                    query = <Query*>append(&self.queries, sizeof(Query))
                    query[0] = subject.query
                    if self.best_only:
                        query.max_errors = subject.best_errors
                    primary = alignment_at(primaries, number)
                    primary.searched_errors = max(primary.searched_errors, query.max_errors)
            self.placer.searcher.begin(<Query*>self.queries.data, self.queries.count)
        return 0

    cdef int fill(self, Alignments piece) except -1 nogil:
        """Add the next records. Return whether more remain."""
        cdef int64_t size, room = BASES_PER_PIECE
        cdef int32_t primary
        while self.next_subject < self.subjects.items.count and room > 0:
            if self.next_record == 0:
                start_read(self)
            size = current_subject(self).query.length + RECORD_OVERHEAD
            primary = add_primaries(self, piece)
            while self.next_record < self.record_count and room > 0:
                add_secondary(self, primary, piece)
                room -= size
            if self.next_record == self.record_count:
                self.next_query += current_subject(self).best_errors != NO_HIT
                self.next_subject += 1
                self.next_record = 0
        return self.next_subject < self.subjects.items.count
