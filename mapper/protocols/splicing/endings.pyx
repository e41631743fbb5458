"""The cheapest way for a read to go on from a diagonal to its end: stay, be clipped, or cross junctions.

Known junctions are looked up. A new one needs a splice motif, and leads to where another part of the read
lies, or to where a scan finds the read's next bases. Those bases must be too many to match there by chance.
All places here are along the way that the finder faces.
"""

from libc.math cimport pow
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t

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
    AC, AG, BACKWARD, CT, CT_AC, FORWARD, GT, GT_AG, NO_MOTIF, Intron, Junctions, KnownRange, Motif, along,
    known_from, motif_of,
)
from mapper.protocols.splicing.scan cimport MOST_SCANNED, MOST_SOUGHT, Sought, scan, sought_word
from mapper.protocols.splicing.sites cimport (
    BEST_SITE_ODDS, LEAST_NEW_COST, SHORTEST_INTRON, Sites, known_junction_cost, new_junction_cost,
    rarity_within, site_odds, sites_of,
)
from mapper.reference.bases cimport WORD_BASES, Bases, Strand, read_bases, reverse_complement
from mapper.search.query cimport REVERSE, Hit
from mapper.search.tracts cimport Section


cdef enum:
    MOST_TRIALS = 64  # diagonals, for one ending
    MOST_SCANS = 16  # for one read
    LONGEST_SCAN = 1 << 17
    LONGEST_BLIND_SCAN = 1 << 14  # with no splice site to start from
    USUAL_SITE_ODDS = 0  # from a poorer site, only a short intron is scanned for
    RIVAL_MARGIN = 45  # Phred. A locus whose mismatches cost so much more than the best gets no new junction
    MISMATCH_DROP = 2  # matches, in finding where a diagonal stops matching
    MOST_OVERRUN = 10  # bases of an intron that may match the read by chance
    MOST_UNDERRUN = 4  # bases of an exon, after a mismatch near its end
    CERTAINTY = 11  # Phred, by which the bases beyond a new junction must beat chance
    NEAR_MATE_RARITY = 14  # in place of that of an intron's length, if the mate shows where it must stop
    MOTIF_BASES = 2

cdef struct Exon:  # the read on one diagonal
    int64_t diagonal
    int32_t start
    int32_t peak  # where it stops matching
    int32_t stop  # the read's end, or the contig's
    int32_t depth  # junctions before it
    const int32_t* spent  # on mismatches, before each base

cdef struct Probe:  # a word to scan for, around one base of the read
    Sought word  # as the forward strand has it
    int32_t lead  # its bases before that one
    int32_t position  # of that one, in the read
    Section splits  # where the read may leave its exon
    int32_t odds  # for a splice site there
    int64_t reach


cdef inline int64_t to_text(EndFinder self, int64_t position) noexcept nogil:
    return position if self.way == FORWARD else <int64_t>self.index.length - 1 - position


cdef inline int64_t contig_stop(EndFinder self) noexcept nogil:
    return self.text.stop if self.way == FORWARD else <int64_t>self.index.length - self.text.start


cdef const uint8_t* fetch(EndFinder self, int64_t start, int32_t length) except NULL nogil:
    cdef uint8_t* codes = <uint8_t*>reserve(&self.window, length + 2 * WORD_BASES)
    cdef int32_t done = 0
    cdef uint64_t[2] packed = [0, 0]
    cdef Bases bases
    while done < length:
        bases = read_bases(self.index, self.text, to_text(self, start + done), WORD_BASES)
        packed[0] = bases.word
        expand_pairs(<uint8_t*>packed, 0, BASE_CODES, codes + done)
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
    cdef uint8_t quality = state.read.qualities[position]
    return min(self.extender.prices.mismatch_costs[quality], state.mismatch_cost)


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
    """The evidence of the bases beyond, less their cost, must exceed `needed`: 0 for a known junction."""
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
    """A few bases that fit beyond two junctions alike speak for neither."""
    cdef Ending trial, staying = best[0]
    cdef int32_t cost
    cdef bint is_tied = False
    cdef KnownRange known = known_from(
        self.junctions, self.way, exon.diagonal + exon.start + 1, exon.diagonal + exon.stop
    )
    while known.first < known.stop:
        trial, cost = staying, known_junction_cost(known.first, self.is_spliced_elsewhere)
        try_junction(self, exon, known.first.intron, cost, 0, &trial)
        if trial.count and trial.cost <= best.cost:
            is_tied, best[0] = trial.cost == best.cost, trial
        known.first += 1
    if is_tied and exon.diagonal + self.length - best.introns[0].start < FIRM_BASES:
        best[0] = staying
    return 0


cdef int try_new(EndFinder self, const Exon* exon, Intron intron, Ending* best) except -1 nogil:
    cdef Intron forward = along(self.index, self.way, intron)
    cdef Motif motif = motif_of(self.index, forward) if intron.stop < contig_stop(self) else NO_MOTIF
    if not motif:
        return 0
    cdef Sites sites = sites_of(self.index, self.contig, forward, motif)
    cdef int32_t needed = CERTAINTY + sites.rarity - sites.odds[self.way == FORWARD]
    if motif <= CT_AC and intron.start < self.near_mate.start <= intron.stop < self.near_mate.stop:
        needed = CERTAINTY + NEAR_MATE_RARITY - sites.odds[self.way == FORWARD]
    if RANDOM_BASE_COST * (self.length - (intron.start - exon.diagonal)) <= needed:
        return 0
    return try_junction(self, exon, intron, new_junction_cost(sites), needed, best)


cdef bint spell_probe(EndFinder self, Probe* probe, uint64_t word, int32_t start) noexcept nogil:
    """So many bases of `word` as lie before the probe's base, then the read's. False if one is an N."""
    cdef int32_t number, lead = probe.lead, length = min(lead + self.length - start, <int32_t>MOST_SOUGHT)
    for number in range(lead, length):
        if self.codes[start + number - lead] == 0:
            return False
        word |= <uint64_t>trailing_zeros(self.codes[start + number - lead]) << 2 * number
    if self.way == BACKWARD:
        word, probe.lead = reverse_complement(word, length), length - 1 - lead
    probe.word, probe.position = sought_word(word, length), start
    return True


cdef inline bint may_split(
    EndFinder self, const Exon* exon, int32_t split, const Ending* best
) noexcept nogil:
    return exon.spent[split] < min(best.cost - LEAST_NEW_COST, self.most_spent)


cdef int try_landing(
    EndFinder self, const Exon* exon, Section splits, int64_t diagonal, Ending* best
) except -1 nogil:
    cdef int32_t split
    if SHORTEST_INTRON <= diagonal - exon.diagonal <= self.max_intron:
        for split in range(splits.start, splits.stop):
            if may_split(self, exon, split, best):
                try_new(self, exon, Intron(exon.diagonal + split, diagonal + split), best)
    return 0


cdef int try_places(
    EndFinder self, const Exon* exon, const Probe* probe, Intron places, Ending* best
) except -1 nogil:
    """Those in a range where the probe's base may lie."""
    cdef Intron forward = along(self.index, self.way, places)
    cdef size_t number, first = self.places.count
    cdef int64_t place
    cdef int64_t start = max(forward.start - probe.lead, 0)
    scan(self.index.text, start, forward.stop - probe.lead, probe.word, &self.places)
    for number in range(first, self.places.count):
        place = to_text(self, words_of(&self.places)[number] + probe.lead)
        try_landing(self, exon, probe.splits, place - probe.position, best)
    self.places.count = first
    return 0


cdef int64_t longest_intron(
    EndFinder self, const Exon* exon, const Probe* probe, int32_t cost
) except -1 nogil:
    """That could be told from chance, and cost less than `cost`."""
    cdef int32_t rarity = min(
        evidence_in(self, probe.splits.start, self.length) - CERTAINTY + BEST_SITE_ODDS,
        rarity_within(cost - exon.spent[probe.splits.start], probe.odds),
    )
    return <int64_t>min(pow(10, rarity / 10.0), <double>min(self.max_intron, probe.reach))


cdef int try_probe(EndFinder self, const Exon* exon, const Probe* probe, Ending* best) except -1 nogil:
    """The nearest places first: what is found limits how far to look."""
    cdef int64_t stop = 0, start = exon.diagonal + probe.position, done = start + SHORTEST_INTRON
    cdef int32_t cost = -1
    while self.scans_left:
        if cost != best.cost:
            cost = best.cost
            stop = min(start + longest_intron(self, exon, probe, cost) + 1, contig_stop(self))
        if done >= stop:
            self.scans_left -= done > start + SHORTEST_INTRON
            break
        try_places(self, exon, probe, Intron(done, min(done + MOST_SCANNED, stop)), best)
        done += MOST_SCANNED
    return 0


cdef int scan_from_site(EndFinder self, const Exon* exon, int32_t split, Ending* best) except -1 nogil:
    """If a GT-AG intron of either strand may start here: for its last bases, followed by the read's next."""
    cdef int64_t start = to_text(self, exon.diagonal + split)
    cdef int ends = read_bases(self.index, self.text, start, MOTIF_BASES).word
    cdef Motif motif = GT_AG if (ends == GT) == (self.way == FORWARD) else CT_AC
    cdef Probe probe
    probe.lead, probe.splits = MOTIF_BASES, Section(split, split + 1)
    if (ends == GT or ends == CT) and spell_probe(self, &probe, AG if ends == GT else AC, split):
        probe.odds = site_odds(self.index, self.contig, start + (self.way == BACKWARD), motif, self.way)
        probe.reach = LONGEST_SCAN if probe.odds >= USUAL_SITE_ODDS else MOST_SCANNED
        if exon.diagonal + split < self.near_mate.start:
            try_places(self, exon, &probe, self.near_mate, best)
        try_probe(self, exon, &probe, best)
    return 0


cdef int scan_for_later_bases(EndFinder self, const Exon* exon, Section splits, Ending* best) except -1 nogil:
    """That finds the rarer motifs, and the junctions that a mismatch follows."""
    cdef Probe probe
    probe.lead, probe.splits, probe.reach, probe.odds = 0, splits, LONGEST_BLIND_SCAN, BEST_SITE_ODDS
    if spell_probe(self, &probe, 0, min(splits.stop, self.length - MOST_SOUGHT)):
        try_probe(self, exon, &probe, best)
    return 0


cdef int try_all_new(EndFinder self, const Exon* exon, Ending* best) except -1 nogil:
    cdef Section splits = Section(
        max(exon.peak - MOST_OVERRUN, exon.start + FIRM_BASES),
        min(exon.peak + MOST_UNDERRUN + 1, exon.stop - 1),
    )
    cdef int64_t landing
    cdef int32_t split
    for landing in (<int64_t*>self.landings.data)[: self.landings.count]:
        try_landing(self, exon, splits, landing, best)
    for split in range(splits.start, splits.stop):
        if may_split(self, exon, split, best):
            scan_from_site(self, exon, split, best)
    if best.count or exon.peak + MOST_SOUGHT > self.length:
        return 0
    if may_split(self, exon, splits.start, best):
        scan_for_later_bases(self, exon, splits, best)
    return 0


cdef int find_ending(
    EndFinder self, int64_t diagonal, int32_t start, int32_t depth, Ending* best
) except -1 nogil:
    cdef Exon exon = Exon(diagonal, start, start, min(self.length, contig_stop(self) - diagonal), depth, NULL)
    self.trials_left -= 1
    stay(self, &exon, best)
    if (best.cost or self.is_spliced_elsewhere) and depth < MOST_INTRONS:
        try_known(self, &exon, best)
        if best.cost > LEAST_NEW_COST and exon.peak - start >= FIRM_BASES:
            try_all_new(self, &exon, best)
    return 0


cdef Intron near_mate(EndFinder self) noexcept nogil:
    """Empty unless the read faces its mate."""
    cdef const Hit* mate = self.mate
    if mate == NULL or mate.contig != self.contig or self.strand & REVERSE or mate.strand == self.way:
        return Intron(0, 0)
    cdef int64_t stop = along(self.index, self.way, Intron(mate.start, mate.start + mate.length)).stop
    return Intron(stop - min(max(self.longest_fragment - self.length, 0), <int32_t>MOST_SCANNED), stop)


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
        cdef int32_t clipped
        cdef size_t number
        self.contig, self.way, self.strand = contig, way, strand ^ way
        self.codes = self.candidates.state.query.codes[self.strand]
        self.text = Strand(
            self.index.contig_starts[contig], self.index.contig_starts[contig + 1], 1 - 2 * way, False
        )
        reserve(&self.spent, (MOST_INTRONS + 1) * (self.length + 1) * sizeof(int32_t))
        self.near_mate = near_mate(self)
        self.landings.count, self.most_spent = 0, INT32_MAX
        for number in range(self.candidates.items.count):
            other = candidate_at(self.candidates, number)
            self.most_spent = min(self.most_spent, other.cost + RIVAL_MARGIN)
            if other.contig == contig and other.strand == strand:
                if way == FORWARD and other.read_start:
                    append_word(&self.landings, other.start - other.read_start)
                elif way == BACKWARD and other.read_stop < self.length:
                    clipped = self.length - other.read_stop
                    append_word(&self.landings, self.index.length - other.stop - clipped)
        return 0

    cdef int best_ending(self, int64_t diagonal, int32_t start, Ending* best) except -1 nogil:
        self.trials_left = MOST_TRIALS
        return find_ending(self, diagonal, start, 0, best)
