"""Look for a read where its mate says it should be."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from mapper.align.candidate cimport Candidate, Candidates, candidate_at
from mapper.align.chain cimport Chainer
from mapper.align.pairs.geometry cimport Geometry, lies_left, partner_strand
from mapper.align.scoring cimport MIN_MATE_SCORE
from mapper.core.intrinsics cimport load_word
from mapper.core.vector cimport append_word, release, reserve
from mapper.index.view cimport Index
from mapper.search.compare cimport fetch_window
from mapper.search.diagonals cimport diagonal_key
from mapper.search.query cimport Hit
from mapper.search.sample cimport Sample, offer, start_sample, takes
from mapper.search.verifier cimport Band, Verifier


cdef enum:
    WORD = 8  # bases
    FEWEST_VOTES = 3
    MANY_HITS = 8
    MOST_NEIGHBOURS = 16  # with the same errors; more shifts of a tandem repeat only multiply the pairs
    VOTE_RATIO = 8  # a diagonal needs at least this fraction of the best one's votes

cdef struct Tally:
    uint16_t votes
    uint16_t position  # in the read, of a word that voted


cdef inline Band expected_band(
    const Geometry* geometry, const Candidate* partner, int partner_mate, int32_t length
) noexcept nogil:
    cdef int strand = partner_strand(geometry, partner)
    if lies_left(geometry, partner, partner_mate):
        return Band(
            partner.start + geometry.shortest - length, partner.start + geometry.longest - length, strand, 1
        )
    return Band(partner.stop - geometry.longest, partner.stop - geometry.shortest, strand, 1)


cdef inline size_t slot_of(uint64_t word) noexcept nogil:
    return word * 0x9E3779B97F4A7C15ULL >> (64 - SLOT_BITS)


cdef int count_votes(
    uint16_t* slots, const uint8_t* text, const uint8_t* read, int32_t length, int32_t width, Tally* tallies
) noexcept nogil:
    """Each word shared by read and text votes for its diagonal. Return the most votes that any has."""
    cdef int32_t position, column, diagonal
    cdef int most = 0
    cdef uint64_t word
    memset(slots, 0, sizeof(uint16_t) << SLOT_BITS)
    memset(tallies, 0, width * sizeof(Tally))
    for position in range(length - WORD + 1):
        slots[slot_of(load_word(read + position))] = position
    for column in range(width + length - WORD):
        word = load_word(text + column)
        position = slots[slot_of(word)]
        diagonal = column - position
        if load_word(read + position) == word and 0 <= diagonal < width:
            tallies[diagonal].votes += 1
            tallies[diagonal].position = position
            most = max(most, tallies[diagonal].votes)
    return most


cdef int seek_locally(MateRescue self, Band band, int32_t contig, Candidates* candidates) except -1 nogil:
    cdef int32_t diagonal, length = candidates.state.query.length, width = band.last - band.first + 1
    cdef const uint8_t* read = candidates.state.query.codes[band.strand]
    cdef Tally* tallies = <Tally*>reserve(&self.votes, width * sizeof(Tally))
    cdef const uint8_t* text = fetch_window(
        self.chainer.extender.index, contig, band.first, band.last + length, &self.window
    )
    cdef uint64_t key
    cdef int most_votes = count_votes(self.slots, text, read, length, width, tallies)
    for diagonal in range(width):
        if tallies[diagonal].votes >= max(FEWEST_VOTES, most_votes // VOTE_RATIO):
            key = diagonal_key(band.strand, band.first + diagonal, tallies[diagonal].position)
            append_word(&self.anchors, key)
    return self.chainer.add_candidates(
        candidates, <uint64_t*>self.anchors.data, self.anchors.count, MIN_MATE_SCORE
    )


cdef bint is_listed(const Candidates* candidates, const Hit* hit) noexcept nogil:
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if candidate.strand == hit.strand and (
            candidate.start == hit.start or candidate.stop == hit.start + hit.length
        ):
            return True
    return False


cdef int seek_hits(MateRescue self, Band band, Candidates* candidates) except -1 nogil:
    cdef const Hit* hit
    cdef size_t number
    cdef Sample sample
    cdef bint is_wanted
    self.verifier.verify(&candidates.state.query, band, &self.hits)
    start_sample(&sample, candidates.state.query.max_errors, candidates.state.query.hash)
    for number in range(self.hits.count):
        offer(&sample, (<Hit*>self.hits.data)[number].errors, MOST_NEIGHBOURS)
    for number in range(self.hits.count):
        hit = <Hit*>self.hits.data + number
        is_wanted = hit.errors > candidates.state.listed_errors and takes(&sample, hit.errors)
        if not is_wanted or is_listed(candidates, hit):
            continue
        if self.whole_reads:
            self.chainer.extender.add_whole(candidates, hit)
        else:
            self.chainer.extender.add_hit(candidates, hit)
    return 0


cdef class MateRescue:
    def __cinit__(self, Chainer chainer not None, Verifier verifier not None, bint whole_reads):
        self.whole_reads = whole_reads
        self.chainer = chainer
        self.verifier = verifier

    def __dealloc__(self):
        release(&self.window)
        release(&self.votes)
        release(&self.anchors)
        release(&self.hits)

    cdef int seek(
        self, const Geometry* geometry, const Candidate* partner, int mate, Candidates* candidates
    ) except -1 nogil:
        """Add to the candidates of the first (0) or second (1) read those that would pair with `partner`."""
        cdef const Index* index = self.chainer.extender.index
        cdef int32_t length = candidates.state.query.length
        cdef Band band = expected_band(geometry, partner, 1 - mate, length)
        band.first = max(band.first, <int64_t>index.contig_starts[partner.contig] - length + 1)
        band.last = min(band.last, <int64_t>index.contig_starts[partner.contig + 1] - 1)
        self.anchors.count = self.hits.count = 0
        if band.first > band.last:
            return 0
        # A read with many hits may be a tandem repeat, whose words cannot tell its shifts apart.
        if self.whole_reads or candidates.state.hit_count >= MANY_HITS:
            seek_hits(self, band, candidates)
        if not self.whole_reads and self.hits.count == 0:
            seek_locally(self, band, partner.contig, candidates)
        return 0
