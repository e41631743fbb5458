"""Look for a read where its mate says it should be."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from mapper.align.chainer cimport Chainer
from mapper.align.geometry cimport Geometry, lies_left, partner_strand
from mapper.align.place cimport Place, Places, place_at
from mapper.align.sample cimport Sample, offer, start_sample, takes
from mapper.align.scoring cimport MIN_MATE_SCORE
from mapper.index.stored cimport Index
from mapper.native.intrinsics cimport load_word
from mapper.native.vector cimport append_word, release, reserve
from mapper.search.candidates cimport candidate_key
from mapper.search.compare cimport fetch_window
from mapper.search.query cimport Hit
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
    const Geometry* geometry, const Place* partner, int partner_mate, int32_t length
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


cdef int seek_locally(Neighbourhood self, Band band, int32_t contig, Places* places) except -1 nogil:
    cdef int32_t diagonal, length = places.subject.query.length, width = band.last - band.first + 1
    cdef const uint8_t* read = places.subject.query.codes[band.strand]
    cdef Tally* tallies = <Tally*>reserve(&self.votes, width * sizeof(Tally))
    cdef const uint8_t* text = fetch_window(
        self.chainer.finisher.index, contig, band.first, band.last + length, &self.window
    )
    cdef uint64_t key
    cdef int most_votes = count_votes(self.slots, text, read, length, width, tallies)
    for diagonal in range(width):
        if tallies[diagonal].votes >= max(FEWEST_VOTES, most_votes // VOTE_RATIO):
            key = candidate_key(band.strand, band.first + diagonal, tallies[diagonal].position)
            append_word(&self.anchors, key)
    return self.chainer.add_places(places, <uint64_t*>self.anchors.data, self.anchors.count, MIN_MATE_SCORE)


cdef bint is_listed(const Places* places, const Hit* hit) noexcept nogil:
    cdef const Place* place
    cdef size_t number
    for number in range(places.items.count):
        place = place_at(places, number)
        if place.strand == hit.strand and (place.start == hit.start or place.stop == hit.start + hit.length):
            return True
    return False


cdef int seek_hits(Neighbourhood self, Band band, Places* places) except -1 nogil:
    cdef const Hit* hit
    cdef size_t number
    cdef Sample sample
    cdef bint is_wanted
    self.verifier.verify(&places.subject.query, band, &self.hits)
    start_sample(&sample, places.subject.query.max_errors, places.subject.query.hash)
    for number in range(self.hits.count):
        offer(&sample, (<Hit*>self.hits.data)[number].errors, MOST_NEIGHBOURS)
    for number in range(self.hits.count):
        hit = <Hit*>self.hits.data + number
        is_wanted = hit.errors > places.subject.listed_errors and takes(&sample, hit.errors)
        if not is_wanted or is_listed(places, hit):
            continue
        if self.whole_reads:
            self.chainer.finisher.add_whole(places, hit)
        else:
            self.chainer.finisher.add_hit(places, hit)
    return 0


cdef class Neighbourhood:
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
        self, const Geometry* geometry, const Place* partner, int mate, Places* places
    ) except -1 nogil:
        """Add to the places of the first (0) or second (1) read those that would pair with `partner`."""
        cdef const Index* index = self.chainer.finisher.index
        cdef int32_t length = places.subject.query.length
        cdef Band band = expected_band(geometry, partner, 1 - mate, length)
        band.first = max(band.first, <int64_t>index.contig_starts[partner.contig] - length + 1)
        band.last = min(band.last, <int64_t>index.contig_starts[partner.contig + 1] - 1)
        self.anchors.count = self.hits.count = 0
        if band.first > band.last:
            return 0
        # A read with many hits may be a tandem repeat, whose words cannot tell its shifts apart.
        if self.whole_reads or places.subject.hit_count >= MANY_HITS:
            seek_hits(self, band, places)
        if not self.whole_reads and self.hits.count == 0:
            seek_locally(self, band, partner.contig, places)
        return 0
