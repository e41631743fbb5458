"""The last stage: align each read at its hits and anchors, choose a locus or a pair, and report it."""

from libc.stdint cimport int32_t

from mapper.align.candidate cimport (
    Candidate, Candidates, Choice, aligned_score, candidate_at, overlap_of, release_candidates,
    start_candidates,
)
from mapper.align.extend cimport Extender
from mapper.align.mapq cimport (
    IMPROPER_PRIOR, PROPER_PRIOR, SINGLE_PRIOR, Evidence, cap_by_presence, choose_alone, gather_evidence,
    joint_evidence, presence_mapq,
)
from mapper.align.mate_rescue cimport MateRescue
from mapper.align.pairing cimport Pairer
from mapper.align.read_state cimport ReadState
from mapper.align.reporting cimport Reporter, link_mates
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.vector cimport words_of
from mapper.index.text cimport prefetch_text
from mapper.search.query cimport Hit, hit_at


cdef enum:
    MOST_FROM_MATE = 40  # the MAPQ of a read whose own bases say nothing of its locus


cdef class HitAligner:
    """Makes a candidate of a hit: the best alignment there, which may be clipped."""

    def __cinit__(self, Extender extender not None):
        self.extender = extender

    cdef int add(self, Candidates* candidates, const Hit* hit, bint paired) except -1 nogil:
        return self.extender.add_hit(candidates, hit)


cdef class WholeHitAligner(HitAligner):
    """Takes the hit as it is. Only for a mate's sake is one written that is not among the best."""

    cdef int add(self, Candidates* candidates, const Hit* hit, bint paired) except -1 nogil:
        cdef const ReadState* state = candidates.state
        cdef int32_t most_errors = state.query.max_errors if paired else state.best_errors
        self.extender.add_whole(candidates, hit)
        candidate_at(candidates, candidates.items.count - 1).reportable = hit.errors <= most_errors
        return 0


cdef inline void prefetch_hit(Chooser self, Slice reads, const ReadState* state) noexcept nogil:
    cdef const Hit* hit = hit_at(&reads.hits, state.first_hit)
    if state.hit_count and hit.errors:
        prefetch_text(self.extender.index, hit.start, hit.length)


cdef void hold_back_weak(Candidates* candidates) noexcept nogil:
    cdef const ReadState* state = candidates.state
    cdef Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        candidate.needs_partner |= aligned_score(candidate, state) < state.scoring.min_score


cdef int cap_pair_by_presence(Chooser self, Choice* choices) except -1 nogil:
    """A read may lean on its mate, but is not dragged down by it."""
    cdef int32_t mate, presence, chance_length = self.reporter.chance_length
    cdef bint overlap = overlap_of(choices[0].candidate, choices[1].candidate) > 0
    cdef Evidence evidence[2]
    for mate in range(2):
        gather_evidence(&self.mates[mate], choices[mate].candidate, chance_length, &evidence[mate])
    cdef int together = presence_mapq(
        joint_evidence(evidence[0], evidence[1], chance_length, overlap), PROPER_PRIOR
    )
    for mate in range(2):
        presence = max(together, presence_mapq(evidence[mate], SINGLE_PRIOR))
        if evidence[mate].informative <= 0:
            presence = min(presence, <int32_t>MOST_FROM_MATE)
        choices[mate].mapq = min(choices[mate].mapq, presence)
    return 0


cdef int map_single(Chooser self, Slice reads, const ReadState* state) except -1 nogil:
    self.gather(reads, state, False, self.mates)
    cdef Choice choice = choose_alone(self.mates)
    cap_by_presence(self.mates, &choice, self.reporter.chance_length, SINGLE_PRIOR)
    return self.reporter.report(self.mates, choice, reads.alignments)


cdef int map_pair(Chooser self, Slice reads, const ReadState* states) except -1 nogil:
    cdef Choice choices[2]
    cdef size_t start = reads.alignments.items.count
    cdef bint is_as_chosen = True
    cdef int mate
    for mate in range(2):
        self.gather(reads, &states[mate], True, &self.mates[mate])
    self.pairer.choose(self.mates, choices)
    if choices[0].proper:
        cap_pair_by_presence(self, choices)
    for mate in range(2):
        if not choices[mate].proper:
            cap_by_presence(&self.mates[mate], &choices[mate], self.reporter.chance_length, IMPROPER_PRIOR)
        is_as_chosen &= self.reporter.report(&self.mates[mate], choices[mate], reads.alignments)
    link_mates(reads.alignments, start, is_as_chosen)
    return 0


cdef int map_apart(Chooser self, Slice reads, const ReadState* states) except -1 nogil:
    """Two mates as if they were single reads."""
    cdef size_t start = reads.alignments.items.count
    map_single(self, reads, &states[0])
    map_single(self, reads, &states[1])
    link_mates(reads.alignments, start, False)
    return 0


cdef class Chooser(Stage):
    def __cinit__(self, MateRescue mate_rescue not None, options):
        self.chainer, self.extender = mate_rescue.chainer, mate_rescue.chainer.extender
        self.hit_aligner = (WholeHitAligner if options.aligns_whole_reads else HitAligner)(self.extender)
        self.pairer = Pairer(mate_rescue, options)
        self.reporter = Reporter(self.extender.scope, options)
        self.keeps_weak_hits = options.weak_hits

    def __dealloc__(self):
        for mate in range(2):
            release_candidates(&self.mates[mate])

    cdef int gather(
        self, Slice reads, const ReadState* state, bint paired, Candidates* candidates
    ) except -1 nogil:
        cdef size_t number
        start_candidates(candidates, state)
        for number in range(state.first_hit, state.first_hit + state.hit_count):
            self.hit_aligner.add(candidates, hit_at(&reads.hits, number), paired)
        if state.anchor_count:
            self.chainer.add_candidates(
                candidates, words_of(&reads.anchors) + state.first_anchor, state.anchor_count,
                state.least_chain_score,
            )
        if not self.keeps_weak_hits:
            hold_back_weak(candidates)
        return 0

    cdef int run(self, Slice reads) except -1 nogil:
        cdef size_t number, ahead
        self.pairer.geometry = reads.geometry
        for number in range(reads.count):
            for ahead in range(burst_start(number), burst_stop(number, reads.count)):
                prefetch_hit(self, reads, &reads.states[ahead])
            if not reads.paired:
                map_single(self, reads, &reads.states[number])
            elif number % 2 and (reads.chooses_pairs or self.pairer.rescues_mates):
                map_pair(self, reads, &reads.states[number - 1])
            elif number % 2:
                map_apart(self, reads, &reads.states[number - 1])
        return 0
