"""Look for a read where its mate says it should be."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.align.candidate cimport Candidate, Candidates, candidate_at, extent_of, extent_of_hit
from mapper.align.chain cimport Chainer
from mapper.align.extend cimport Extender
from mapper.align.geometry cimport ORIENTATIONS, Extent, Geometry, Sizes, is_same_strand, lies_left
from mapper.align.read_state cimport NO_HIT, ReadState
from mapper.align.scoring cimport FOR_STRETCHES
from mapper.align.slice cimport Slice, only_best_hit
from mapper.align.stage cimport Stage
from mapper.align.ungapped cimport Ungapped, best_ungapped
from mapper.align.votes cimport hold_vote, list_winners, release_poll
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport release, words_of
from mapper.reference.windows cimport circle_length
from mapper.search.diagonals cimport diagonal_key
from mapper.search.query cimport REVERSE, SECOND_CODING, Hit, hit_at
from mapper.search.sample cimport Sample, offer, start_sample, takes
from mapper.search.tracts cimport Section
from mapper.search.verifier cimport Band


cdef enum:
    FEWEST_VOTES = 2
    MANY_HITS = 8
    BESIDE_MATE_PRIOR = 25  # Phred odds against an equally good locus elsewhere, where no seeds were used
    SHORTEST_FLANK = 15  # fewer bases beside an alignment make no part of a chimeric read
    FLANK_OVERLAP = 15  # such a part may share so many with it
    MOST_NEIGHBOURS = 16  # with the same errors; more shifts of a tandem repeat only multiply the pairs
    VOTE_RATIO = 8  # a diagonal needs at least this fraction of the best one's votes


cdef inline Band expected_band(
    int orientation, Sizes sizes, Extent partner, int partner_mate, int32_t length
) noexcept nogil:
    cdef int strand = partner.strand if is_same_strand(orientation) else 1 - partner.strand
    if lies_left(orientation, partner.strand, partner_mate):
        return Band(
            partner.start + sizes.shortest - length, partner.start + sizes.longest - length, strand, 1
        )
    return Band(partner.stop - sizes.longest, partner.stop - sizes.shortest, strand, 1)


cdef inline bint fit_to_contig(MateRescue self, Band* band, int32_t contig, int32_t length) noexcept nogil:
    """Return whether anything is left of the band."""
    cdef const uint64_t* starts = self.chainer.extender.index.contig_starts + contig
    band.first = max(band.first, <int64_t>starts[0] - length + 1)
    band.last = min(band.last, <int64_t>starts[1] - 1)
    return band.first <= band.last


cdef int seek_locally(MateRescue self, Band band, int32_t contig, Candidates* candidates) except -1 nogil:
    hold_vote(&self.poll, self.chainer.extender.index, band, contig, &candidates.state.query)
    if self.poll.most_votes < FEWEST_VOTES:
        return 0
    list_winners(&self.poll, band, max(FEWEST_VOTES, self.poll.most_votes // VOTE_RATIO), &self.anchors)
    sort_keys(words_of(&self.anchors), self.anchors.count, &self.poll.ballots)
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
    cdef const uint8_t* text
    cdef Ungapped found
    band.strand |= partner.strand & SECOND_CODING
    if fit_to_contig(self, &band, partner.contig, length):
        hold_vote(&self.poll, self.chainer.extender.index, band, partner.contig, &state.query)
        text = <uint8_t*>self.poll.window.data + self.poll.winner
        found = best_ungapped(&state.scoring[FOR_STRETCHES], text, state.query.codes[band.strand], length)
        leave_unexplained(state, found, band.strand, band.first + self.poll.winner)
    return 0


cdef class MateRescue(Stage):
    def __cinit__(self, Extender extender not None, options):
        self.whole_reads, self.rescues = options.aligns_whole_reads, options.rescues
        self.chainer = Chainer(extender, options)
        self.verifier = extender.scope.searcher.verifier

    def __dealloc__(self):
        release_poll(&self.poll)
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
