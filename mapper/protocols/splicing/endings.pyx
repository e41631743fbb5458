"""The cheapest way for a read to go on from a diagonal to its end: stay, be clipped, or cross junctions.

Known junctions are looked up. A new one needs a splice motif, and leads to where another part of the read
lies, or to where a scan finds the read's next bases. Those bases must be too many to match there by chance.
All places here are along the way that the finder faces.
"""

from libc.math cimport pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.align.candidate cimport Candidate, Candidates, candidate_at
from mapper.align.complexity cimport simple_bases
from mapper.align.extend cimport Extender
from mapper.align.read_state cimport ReadState
from mapper.align.scoring cimport CLIP_COST, RANDOM_BASE_COST, SIMPLE_BASE_COST, is_ambiguous
from mapper.align.ungapped cimport Mismatches, mismatches_of, next_mismatch
from mapper.core.intrinsics cimport trailing_zeros
from mapper.core.vector cimport append_word, release, reserve, words_of
from mapper.index.bits cimport expand_pairs
from mapper.index.text cimport AMBIGUOUS_CODE, BASE_CODES
from mapper.protocols.splicing.junctions cimport (
    AC, AG, BACKWARD, CT, CT_AC, FORWARD, GT, GT_AG, Intron, Junctions, KnownRange, Motif, along, known_from,
    motif_of,
)
from mapper.protocols.splicing.scan cimport MOST_SCANNED, MOST_SOUGHT, Sought, scan, sought_word
from mapper.protocols.splicing.sites cimport (
    BEST_SITE_ODDS, LEAST_NEW_COST, SHORTEST_INTRON, Sites, known_junction_cost, new_junction_cost,
    rarity_within, site_odds, sites_of,
)
from mapper.reference.bases cimport WORD_BASES, Bases, Strand, read_bases, reverse_complement
from mapper.search.query cimport REVERSE


cdef enum:
    MOST_TRIALS = 64  # diagonals, for one ending
    MOST_SCANS = 8  # for one read
    LONGEST_SCAN = 1 << 17
    MISMATCH_DROP = 2  # matches, in finding where a diagonal stops matching
    MOST_OVERRUN = 10  # bases of an intron that may match the read by chance
    MOST_UNDERRUN = 4  # bases of an exon, after a mismatch near its end
    CERTAINTY = 11  # Phred, by which the bases beyond a new junction must beat chance
    MOTIF_BASES = 2

cdef struct Exon:  # the read on one diagonal
    int64_t diagonal
    int32_t start
    int32_t peak  # where it stops matching
    int32_t stop  # the read's end, or the contig's
    int32_t depth  # junctions before it
    const int32_t* spent  # on mismatches, before each base


cdef inline int64_t to_text(EndFinder self, int64_t position) noexcept nogil:
    return position if self.way == FORWARD else <int64_t>self.index.length - 1 - position


cdef inline int64_t contig_stop(EndFinder self) noexcept nogil:
    return self.text.stop if self.way == FORWARD else <int64_t>self.index.length - self.text.start


cdef const uint8_t* fetch(EndFinder self, int64_t start, int32_t length) except NULL nogil:
    cdef uint8_t* codes = <uint8_t*>reserve(&self.window, length + 2 * WORD_BASES)
    cdef int32_t done = 0
    cdef Bases bases
    while done < length:
        bases = read_bases(self.index, self.text, to_text(self, start + done), WORD_BASES)
        expand_pairs(bases.word, BASE_CODES, codes + done)
        while bases.unknown:
            codes[done + trailing_zeros(bases.unknown) // 2] = AMBIGUOUS_CODE
            bases.unknown &= bases.unknown - 1
        done += WORD_BASES
    return codes


cdef inline int32_t mismatch_cost(EndFinder self, int32_t position, uint8_t text_code) noexcept nogil:
    cdef const ReadState* state = self.candidates.state
    if is_ambiguous(text_code, self.codes[position]):
        return RANDOM_BASE_COST
    if state.read.qualities == NULL:
        return state.mismatch_cost
    position = self.length - 1 - position if self.strand & REVERSE else position
    return min(self.extender.prices.mismatch_costs[<uint8_t>state.read.qualities[position]], state.mismatch_cost)


cdef inline int32_t clip_cost(int32_t length) noexcept nogil:
    return CLIP_COST + RANDOM_BASE_COST * length if length else 0


cdef int stay(EndFinder self, Exon* exon, Ending* best) except -1 nogil:
    """The best ending on the exon's own diagonal."""
    cdef int32_t* spent = <int32_t*>self.spent.data + exon.depth * (self.length + 1)
    cdef const uint8_t* text = fetch(self, exon.diagonal + exon.start, exon.stop - exon.start)
    cdef Mismatches mismatches = mismatches_of(text, self.codes + exon.start, exon.stop - exon.start)
    cdef int32_t position, place, cost = 0, score = 0, highest = 0, done = exon.start
    best.cost, best.stop, best.count = clip_cost(self.length - exon.start), exon.start, 0
    exon.peak, exon.spent = exon.start, spent
    while True:
        position = exon.start + next_mismatch(&mismatches)
        for place in range(done, position + 1):
            spent[place] = cost
        if cost + clip_cost(self.length - position) < best.cost:
            best.cost, best.stop = cost + clip_cost(self.length - position), position
        score += position - done
        if score > highest:
            highest, exon.peak = score, position
        if position == exon.stop:
            return 0
        cost += mismatch_cost(self, position, text[position - exon.start])
        score, done = score - MISMATCH_DROP, position + 1


cdef int32_t evidence_in(EndFinder self, int32_t start, int32_t stop) except -1 nogil:
    """The Phred odds against these bases matching at a given place by chance."""
    cdef int32_t simple = simple_bases(
        &self.candidates.complexity, &self.candidates.state.query, self.strand, start, stop
    )
    return SIMPLE_BASE_COST * simple + RANDOM_BASE_COST * (stop - start - simple)


cdef int try_junction(
    EndFinder self, const Exon* exon, Intron intron, int32_t cost, int32_t needed, Ending* best
) except -1 nogil:
    """`needed` is the evidence that the bases beyond must give, less what they cost. A known one needs none."""
    cdef int32_t number, evidence, split = intron.start - exon.diagonal
    cdef Ending rest
    cost += exon.spent[split]
    if cost >= best.cost or self.trials_left == 0:
        return 0
    find_ending(self, intron.stop - split, split, exon.depth + 1, &rest)
    evidence = evidence_in(self, split, rest.stop) if needed else RANDOM_BASE_COST * (rest.stop - split)
    evidence += RANDOM_BASE_COST * (self.length - rest.stop)
    if cost + rest.cost < best.cost and evidence - rest.cost > needed:
        best.cost, best.stop, best.count = cost + rest.cost, rest.stop, rest.count + 1
        best.introns[0] = intron
        for number in range(rest.count):
            best.introns[number + 1] = rest.introns[number]
    return 0


cdef int try_known(EndFinder self, const Exon* exon, Ending* best) except -1 nogil:
    cdef KnownRange known = known_from(
        self.junctions, self.way, exon.diagonal + exon.start + 1, exon.diagonal + exon.stop
    )
    while known.first < known.stop:
        try_junction(self, exon, known.first.intron, known_junction_cost(known.first), 0, best)
        known.first += 1
    return 0


cdef int try_new(EndFinder self, const Exon* exon, Intron intron, Ending* best) except -1 nogil:
    cdef Intron forward = along(self.index, self.way, intron)
    if not SHORTEST_INTRON <= intron.stop - intron.start <= self.max_intron or intron.stop >= contig_stop(self):
        return 0
    cdef Motif motif = motif_of(self.index, forward)
    if not motif:
        return 0
    cdef Sites sites = sites_of(self.index, self.contig, forward, motif)
    cdef int32_t needed = CERTAINTY + sites.rarity - sites.odds[self.way == FORWARD]
    if RANDOM_BASE_COST * (self.length - (intron.start - exon.diagonal)) <= needed:
        return 0
    return try_junction(self, exon, intron, new_junction_cost(sites), needed, best)


cdef bint spell_sought(EndFinder self, uint64_t motif_end, int32_t split, Sought* sought) noexcept nogil:
    """The intron's last bases and the read's next, as the forward strand has them. False for an N."""
    cdef int32_t number, length = min(MOTIF_BASES + self.length - split, <int32_t>MOST_SOUGHT)
    cdef uint64_t word = motif_end
    for number in range(MOTIF_BASES, length):
        if self.codes[split + number - MOTIF_BASES] == 0:
            return False
        word |= <uint64_t>trailing_zeros(self.codes[split + number - MOTIF_BASES]) << 2 * number
    sought[0] = sought_word(word if self.way == FORWARD else reverse_complement(word, length), length)
    return True


cdef int try_places(
    EndFinder self, const Exon* exon, Intron stops, int32_t split, Sought sought, Ending* best
) except -1 nogil:
    """Scan for the introns from `split` that stop within a range."""
    cdef int32_t beyond = min(self.length - split, MOST_SOUGHT - MOTIF_BASES)
    cdef int32_t shift = MOTIF_BASES if self.way == FORWARD else beyond - 1
    cdef Intron forward = along(self.index, self.way, stops)
    cdef size_t number, first = self.places.count
    cdef int64_t stop
    scan(self.index.text, max(forward.start - shift, 0), forward.stop - shift, sought, &self.places)
    for number in range(first, self.places.count):
        stop = to_text(self, words_of(&self.places)[number] + shift)
        try_new(self, exon, Intron(exon.diagonal + split, stop), best)
    self.places.count = first
    return 0


cdef int64_t scan_reach(EndFinder self, const Exon* exon, int32_t split, int ends, int32_t cost) except -1 nogil:
    """The longest intron from here that could be told from chance, and cost less than `cost`."""
    cdef Motif motif = GT_AG if (ends == GT) == (self.way == FORWARD) else CT_AC
    cdef int64_t place = to_text(self, exon.diagonal + split) + (self.way == BACKWARD)
    cdef int32_t rarity = min(
        evidence_in(self, split, self.length) - CERTAINTY + BEST_SITE_ODDS,
        rarity_within(cost - exon.spent[split], site_odds(self.index, self.contig, place, motif, self.way)),
    )
    return <int64_t>min(pow(10, rarity / 10.0), <double>min(self.max_intron, <int64_t>LONGEST_SCAN))


cdef int try_scan(EndFinder self, const Exon* exon, int32_t split, Ending* best) except -1 nogil:
    """For GT-AG on either strand, the nearest first: what is found limits how far to look."""
    cdef int64_t stop, start = exon.diagonal + split, done = start + SHORTEST_INTRON
    cdef int ends = read_bases(self.index, self.text, to_text(self, start), MOTIF_BASES).word
    cdef int32_t cost = -1
    cdef Sought sought
    if (ends != GT and ends != CT) or not spell_sought(self, AG if ends == GT else AC, split, &sought):
        return 0
    while self.scans_left:
        if cost != best.cost:
            cost = best.cost
            stop = min(start + scan_reach(self, exon, split, ends, cost) + 1, contig_stop(self))
        if done >= stop:
            self.scans_left -= done > start + SHORTEST_INTRON
            break
        try_places(self, exon, Intron(done, min(done + MOST_SCANNED, stop)), split, sought, best)
        done += MOST_SCANNED
    return 0


cdef inline bint may_split(const Exon* exon, int32_t split, const Ending* best) noexcept nogil:
    return exon.spent[split] + LEAST_NEW_COST < best.cost


cdef int try_all_new(EndFinder self, const Exon* exon, Ending* best) except -1 nogil:
    cdef int32_t split, first = max(exon.peak - MOST_OVERRUN, exon.start + FIRM_BASES)
    cdef int32_t stop = min(exon.peak + MOST_UNDERRUN + 1, exon.stop - 1)
    cdef int64_t landing
    for landing in (<int64_t*>self.landings.data)[: self.landings.count]:
        for split in range(first, stop):
            if may_split(exon, split, best):
                try_new(self, exon, Intron(exon.diagonal + split, landing + split), best)
    for split in range(first, stop):
        if may_split(exon, split, best):
            try_scan(self, exon, split, best)
    return 0


cdef int find_ending(
    EndFinder self, int64_t diagonal, int32_t start, int32_t depth, Ending* best
) except -1 nogil:
    cdef Exon exon = Exon(diagonal, start, start, min(self.length, contig_stop(self) - diagonal), depth, NULL)
    self.trials_left -= 1
    stay(self, &exon, best)
    if best.cost and depth < MOST_INTRONS:
        try_known(self, &exon, best)
        if best.cost > LEAST_NEW_COST and exon.peak - start >= FIRM_BASES:
            try_all_new(self, &exon, best)
    return 0


cdef class EndFinder:
    def __cinit__(self, Extender extender not None, Junctions junctions not None, options):
        self.extender, self.index, self.junctions = extender, extender.index, junctions
        self.max_intron = options.max_intron

    def __dealloc__(self):
        release(&self.landings)
        release(&self.window)
        release(&self.spent)
        release(&self.places)

    cdef void start_read(self, Candidates* candidates) noexcept nogil:
        self.candidates, self.length, self.scans_left = candidates, candidates.state.query.length, MOST_SCANS

    cdef int face(self, int32_t contig, int strand, int way) except -1 nogil:
        cdef const Candidate* other
        cdef size_t number
        self.contig, self.way, self.strand = contig, way, strand ^ way
        self.codes = self.candidates.state.query.codes[self.strand]
        self.text = Strand(
            self.index.contig_starts[contig], self.index.contig_starts[contig + 1], 1 - 2 * way, False
        )
        reserve(&self.spent, (MOST_INTRONS + 1) * (self.length + 1) * sizeof(int32_t))
        self.landings.count = 0
        for number in range(self.candidates.items.count):
            other = candidate_at(self.candidates, number)
            if other.contig == contig and other.strand == strand:
                if way == FORWARD and other.read_start:
                    append_word(&self.landings, other.start - other.read_start)
                elif way == BACKWARD and other.read_stop < self.length:
                    append_word(&self.landings, self.index.length - other.stop + other.read_stop - self.length)
        return 0

    cdef int best_ending(self, int64_t diagonal, int32_t start, Ending* best) except -1 nogil:
        self.trials_left = MOST_TRIALS
        return find_ending(self, diagonal, start, 0, best)
