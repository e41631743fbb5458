"""The hits of a pattern around each origin: those that cross it, and those that a crossing one may outdo."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.core.vector cimport append, release
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport fetch_around
from mapper.search.blocks cimport Blocks, PackedText, bases_loaded, pack_blocks
from mapper.search.query cimport Hit, Query
from mapper.search.verifier cimport Band, Verifier

from mapper.index.layout import CIRCULAR


cdef class Circles:
    """The circular contigs of at least a length."""

    def __cinit__(self, StoredIndex stored not None, int64_t shortest=1):
        self.marks = bytes([
            mark & CIRCULAR and length >= shortest for mark, length in zip(stored.marks, stored.lengths)
        ])
        self.has = self.marks
        for contig in range(stored.view.contig_count):
            if self.has[contig]:
                (<int32_t*>append(&self.contigs, sizeof(int32_t)))[0] = contig

    def __dealloc__(self):
        release(&self.contigs)


cdef int unroll(
    OriginVerifier self, const Query* query, int32_t contig, int64_t start, int64_t stop
) except -1 nogil:
    """Make a stretch of the circle the verifier's whole text. Its filter reads further, and packed."""
    cdef int64_t before = query.max_errors, end = stop + bases_loaded(1, before)
    cdef const uint8_t* codes
    cdef Blocks blocks
    if self.index.packed_text and self.verifier.allows_gaps:
        codes = fetch_around(self.index, contig, start - before, end, False, &self.letters)
        pack_blocks(codes, before + end - start, &self.packed_bases, &blocks)
        self.verifier.packed_text = PackedText(blocks.bases, -before, end - start)
    self.unrolled.text = fetch_around(self.index, contig, start, stop, True, &self.letters)
    self.unrolled.length = self.unrolled_starts[1] = stop - start
    return 0


cdef int verify_starts(
    OriginVerifier self, const Query* query, int strand, int32_t contig, int64_t first, int64_t stop
) except -1 nogil:
    """Add the hits that start from `first` to `stop`."""
    cdef int64_t start = first - margin_for(self, query), end = stop + query.length + margin_for(self, query)
    cdef int64_t length = self.index.contig_starts[contig + 1] - self.index.contig_starts[contig]
    cdef size_t number, kept = self.hits.count
    if first >= stop or (length < query.length - query.max_errors and not self.winds):
        return 0
    unroll(self, query, contig, start, end)
    self.verifier.verify(query, Band(0, end - start - query.length, strand, 1), &self.hits)
    cdef Hit* hits = <Hit*>self.hits.data
    for number in range(kept, self.hits.count):
        hits[kept] = hits[number]
        hits[kept].start += start
        hits[kept].contig = contig
        kept += first <= hits[kept].start < stop and (hits[kept].length <= length or self.winds)
    self.hits.count = kept
    return 0


cdef class OriginVerifier:
    def __cinit__(self, StoredIndex stored not None, bint allows_gaps, bint winds=False):
        self.winds = winds
        self.index = &stored.view
        self.circles = Circles(stored)
        self.unrolled = stored.view
        self.unrolled.packed_text = False
        self.unrolled.contig_count = 1
        self.unrolled.contig_starts = self.unrolled_starts
        self.verifier = Verifier(stored, allows_gaps)
        self.verifier.index = &self.unrolled

    def __dealloc__(self):
        release(&self.letters)
        release(&self.packed_bases)
        release(&self.hits)

    cdef int find(self, const Query* query) except -1 nogil:
        cdef size_t number
        cdef int strand
        self.hits.count = 0
        for strand in range(query.strands):
            for number in range(self.circles.contigs.count):
                self.add_hits_at(query, strand, circle_at(self.circles, number))
        return 0

    cdef int add_hits_at(self, const Query* query, int strand, int32_t contig) except -1 nogil:
        cdef int64_t start = self.index.contig_starts[contig], stop = self.index.contig_starts[contig + 1]
        cdef int64_t margin = margin_for(self, query), head = min(start + margin, stop)
        verify_starts(self, query, strand, contig, start, head)
        return verify_starts(self, query, strand, contig, max(stop - query.length - margin, head), stop)

    cdef bint answers_for(self, const Query* query, const Hit* hit) noexcept nogil:
        """Whether a hit of the linear text starts where `find` has the last word."""
        cdef int64_t margin = margin_for(self, query)
        return self.circles.has[hit.contig] and not (
            <int64_t>self.index.contig_starts[hit.contig] + margin
            <= hit.start
            < <int64_t>self.index.contig_starts[hit.contig + 1] - query.length - margin
        )
