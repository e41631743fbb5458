"""Look for a read where its mate says it should be."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from mapper.align.candidate cimport Candidate, Candidates, candidate_at, extent_of, extent_of_hit
from mapper.align.chain cimport Chainer
from mapper.align.extend cimport Extender
from mapper.align.geometry cimport ORIENTATIONS, Extent, Geometry, Sizes, is_same_strand, lies_left
from mapper.align.read_state cimport NO_HIT, ReadState
from mapper.align.scoring cimport FOR_STRETCHES
from mapper.align.slice cimport Slice, only_best_hit
from mapper.align.stage cimport Stage
from mapper.align.ungapped cimport Ungapped, best_ungapped
from mapper.core.intrinsics cimport load_word, store_word
from mapper.core.substitution cimport collapsed
from mapper.core.vector cimport append_word, release, reserve, words_of
from mapper.reference.windows cimport circle_length, fetch_window
from mapper.search.diagonals cimport diagonal_key
from mapper.search.query cimport REVERSE, SECOND_CODING, Hit, Query, hit_at
from mapper.search.sample cimport Sample, offer, start_sample, takes
from mapper.search.tracts cimport Section
from mapper.search.verifier cimport Band


cdef enum:
    WORD = 8  # bases
    WORD_STEP = 2  # in the text
    FEWEST_VOTES = 2
    MANY_HITS = 8
    BESIDE_MATE_PRIOR = 25  # Phred odds against an equally good locus elsewhere, where no seeds were used
    SHORTEST_FLANK = 15  # fewer bases beside an alignment make no part of a chimeric read
    FLANK_OVERLAP = 15  # such a part may share so many with it
    MOST_NEIGHBOURS = 16  # with the same errors; more shifts of a tandem repeat only multiply the pairs
    VOTE_RATIO = 8  # a diagonal needs at least this fraction of the best one's votes

cdef struct Tally:
    uint16_t votes
    uint16_t position  # in the read, of a word that voted


cdef inline Band expected_band(
    int orientation, Sizes sizes, Extent partner, int partner_mate, int32_t length
) noexcept nogil:
    cdef int strand = partner.strand if is_same_strand(orientation) else 1 - partner.strand
    if lies_left(orientation, partner.strand, partner_mate):
        return Band(
            partner.start + sizes.shortest - length, partner.start + sizes.longest - length, strand, 1
        )
    return Band(partner.stop - sizes.longest, partner.stop - sizes.shortest, strand, 1)


cdef inline size_t slot_of(uint64_t word) noexcept nogil:
    return word * 0x9E3779B97F4A7C15ULL >> (64 - SLOT_BITS)


cdef int count_votes(
    uint16_t* slots, const uint8_t* text, const uint8_t* read, int32_t length, int32_t width, Tally* tallies
) noexcept nogil:
    """Each word shared by read and text votes for its diagonal. Return the diagonal with the most."""
    cdef int32_t position, step, column, diagonal
    cdef int32_t most = 0, winner = 0
    cdef uint64_t word
    memset(slots, 0, sizeof(uint16_t) << SLOT_BITS)
    memset(tallies, 0, width * sizeof(Tally))
    for position in range(length - WORD + 1):
        slots[slot_of(load_word(read + position))] = position
    for step in range((width + length - WORD + WORD_STEP - 1) // WORD_STEP):
        column = WORD_STEP * step
        word = load_word(text + column)
        position = slots[slot_of(word)]
        diagonal = column - position
        if load_word(read + position) == word and 0 <= diagonal < width:
            tallies[diagonal].votes += 1
            tallies[diagonal].position = position
            if tallies[diagonal].votes > most:
                most, winner = tallies[diagonal].votes, diagonal
    return winner


cdef inline bint fit_to_contig(MateRescue self, Band* band, int32_t contig, int32_t length) noexcept nogil:
    """Return whether anything is left of the band."""
    cdef const uint64_t* starts = self.chainer.extender.index.contig_starts + contig
    band.first = max(band.first, <int64_t>starts[0] - length + 1)
    band.last = min(band.last, <int64_t>starts[1] - 1)
    return band.first <= band.last


cdef uint8_t* collapse(
    const uint8_t* codes, int32_t length, uint8_t substitution, uint8_t* out
) noexcept nogil:
    cdef int32_t number
    for number in range(length // WORD + 2):
        store_word(<char*>out + WORD * number, collapsed(load_word(codes + WORD * number), substitution))
    return out


cdef int hold_vote(MateRescue self, Band band, int32_t contig, const Query* query) except -1 nogil:
    """Fill `window` and `votes`, and return the diagonal with the most, counted from the band's first."""
    cdef int32_t width = band.last - band.first + 1
    cdef Tally* tallies = <Tally*>reserve(&self.votes, width * sizeof(Tally))
    cdef const uint8_t* text = fetch_window(
        self.chainer.extender.index, contig, band.first, band.last + query.length, &self.window
    )
    cdef const uint8_t* read = query.codes[band.strand]
    cdef uint8_t substitution = query.free_substitutions[band.strand]
    cdef uint8_t* room
    if substitution:
        room = <uint8_t*>reserve(&self.collapsed_codes, width + 2 * query.length + 4 * WORD)
        read = collapse(read, query.length, substitution, room)
        text = collapse(text, width + query.length, substitution, room + query.length + 2 * WORD)
    return count_votes(self.slots, text, read, query.length, width, tallies)


cdef int seek_locally(MateRescue self, Band band, int32_t contig, Candidates* candidates) except -1 nogil:
    cdef int32_t diagonal, width = band.last - band.first + 1
    cdef int32_t winner = hold_vote(self, band, contig, &candidates.state.query)
    cdef const Tally* tallies = <Tally*>self.votes.data
    cdef int most_votes = tallies[winner].votes
    cdef uint64_t key
    if most_votes < FEWEST_VOTES:
        return 0
    for diagonal in range(width):
        if tallies[diagonal].votes >= max(FEWEST_VOTES, most_votes // VOTE_RATIO):
            key = diagonal_key(band.strand, band.first + diagonal, tallies[diagonal].position)
            append_word(&self.anchors, key)
    return self.chainer.add_candidates(candidates, words_of(&self.anchors), self.anchors.count, 0)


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
        offer(&sample, hit_at(&self.hits, number).errors, MOST_NEIGHBOURS)
    for number in range(self.hits.count):
        hit = hit_at(&self.hits, number)
        is_wanted = hit.errors > candidates.state.listed_errors and takes(&sample, hit.errors)
        if not is_wanted or is_listed(candidates, hit):
            continue
        if self.whole_reads:
            self.chainer.extender.add_whole(candidates, hit)
        else:
            self.chainer.extender.add_hit(candidates, hit)
    return 0


cdef int seek_in(MateRescue self, Band band, int32_t contig, Candidates* candidates) except -1 nogil:
    self.anchors.count = self.hits.count = 0
    if not fit_to_contig(self, &band, contig, candidates.state.query.length):
        return 0
    # A read with many hits may be a tandem repeat, whose words cannot tell its shifts apart.
    if self.whole_reads or candidates.state.hit_count >= MANY_HITS:
        seek_hits(self, band, candidates)
    if self.hits.count == 0 and self.rescues and (
        not self.whole_reads or candidates.state.best_errors == NO_HIT
    ):
        seek_locally(self, band, contig, candidates)
    return 0


cdef int seek_around(MateRescue self, Band band, int32_t contig, Candidates* candidates) except -1 nogil:
    """On a circular contig, what lies beyond one end of it lies at the other."""
    cdef int64_t circle = circle_length(self.chainer.extender.index, contig)
    seek_in(self, band, contig, candidates)
    if circle:
        seek_in(self, Band(band.first - circle, band.last - circle, band.strand, 1), contig, candidates)
        seek_in(self, Band(band.first + circle, band.last + circle, band.strand, 1), contig, candidates)
    return 0


cdef void leave_unexplained(ReadState* state, Ungapped found, int strand, int64_t diagonal) noexcept nogil:
    """If what was found is convincing, only a long flank of it still needs seeds."""
    cdef int32_t length = state.query.length
    cdef int32_t before = length - found.stop if strand & REVERSE else found.start
    cdef int32_t after = found.start if strand & REVERSE else length - found.stop
    cdef int32_t half = state.scoring.match * (found.stop - found.start) // 2
    cdef int32_t convincing = max(state.scoring.min_score, half)
    if found.score < convincing or min(before, after) >= SHORTEST_FLANK:
        return
    state.unlisted_prior = BESIDE_MATE_PRIOR
    state.beside_mate = diagonal_key(strand, diagonal, found.start)
    if before >= SHORTEST_FLANK:
        state.unexplained = Section(0, before + FLANK_OVERLAP)
    elif after >= SHORTEST_FLANK:
        state.unexplained = Section(length - after - FLANK_OVERLAP, length)
    else:
        state.unexplained = Section(0, 0)


cdef int explain(
    MateRescue self, const Geometry* geometry, const Hit* partner, int mate, ReadState* state
) except -1 nogil:
    cdef int orientation = geometry.modes[0].orientation
    cdef int32_t length = state.query.length
    cdef Band band = expected_band(
        orientation, geometry.proper[orientation], extent_of_hit(partner), 1 - mate, length
    )
    cdef int32_t winner
    cdef const uint8_t* text
    cdef Ungapped found
    band.strand |= partner.strand & SECOND_CODING
    if fit_to_contig(self, &band, partner.contig, length):
        winner = hold_vote(self, band, partner.contig, &state.query)
        text = <uint8_t*>self.window.data + winner
        found = best_ungapped(&state.scoring[FOR_STRETCHES], text, state.query.codes[band.strand], length)
        leave_unexplained(state, found, band.strand, band.first + winner)
    return 0


cdef class MateRescue(Stage):
    def __cinit__(self, Extender extender not None, options):
        self.whole_reads, self.rescues = options.aligns_whole_reads, options.rescues
        self.chainer = Chainer(extender, options)
        self.verifier = extender.scope.searcher.verifier

    def __dealloc__(self):
        release(&self.window)
        release(&self.collapsed_codes)
        release(&self.votes)
        release(&self.anchors)
        release(&self.hits)

    cdef int seek(
        self, const Geometry* geometry, const Candidate* partner, int mate, Candidates* candidates
    ) except -1 nogil:
        """Add to the candidates of the first (0) or second (1) read those that would pair with `partner`."""
        cdef int32_t orientation, length = candidates.state.query.length
        cdef Sizes sizes
        cdef Band band
        for orientation in range(ORIENTATIONS):
            sizes = geometry.proper[orientation]
            if sizes.longest >= 0:
                band = expected_band(orientation, sizes, extent_of(partner), 1 - mate, length)
                band.strand |= partner.strand & SECOND_CODING
                seek_around(self, band, partner.contig, candidates)
        return 0

    cdef int run(self, Slice reads) except -1 nogil:
        """Spare each read without a hit the seeds for what lies beside the only best hit of its mate."""
        cdef const Hit* partner
        cdef size_t number
        if not reads.paired:
            return 0
        for number in range(reads.count):
            if reads.states[number].best_errors == NO_HIT and reads.states[number].unexplained.stop:
                partner = only_best_hit(reads, number ^ 1)
                if partner != NULL:
                    explain(self, reads.geometry, partner, number % 2, &reads.states[number])
        return 0
