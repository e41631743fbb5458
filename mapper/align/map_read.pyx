"""The one best alignment of each read or pair: search, rescue, finish, choose."""

from libc.stdint cimport INT64_MAX, int32_t, uint64_t

from mapper.align.best_hits cimport BestHits
from mapper.align.candidate cimport (
    Candidate,
    Candidates,
    Choice,
    candidate_at,
    compete,
    extent_of_hit,
    overlap_of,
    release_candidates,
    start_candidates,
)
from mapper.align.chain cimport Chainer
from mapper.align.extend cimport Extender
from mapper.align.mapq cimport (
    IMPROPER_PRIOR,
    PROPER_PRIOR,
    SINGLE_PRIOR,
    Evidence,
    choose_alone,
    gather_evidence,
    joint_evidence,
    lone_mapq,
    presence_mapq,
    rival_score,
)
from mapper.align.pairs.insert_model cimport InsertFitter, InsertModel, add_fragment
from mapper.align.pairs.mate_rescue cimport MateRescue
from mapper.align.pairs.pairing cimport Pairer
from mapper.align.read_state cimport NO_HIT, ReadState, ReadStates, is_sample
from mapper.align.reporting cimport add_candidate, add_unmapped, alignment_at
from mapper.align.scoring cimport MIN_RESCUE_SCORE
from mapper.align.seed cimport Anchors
from mapper.core.batch cimport PRIMARY, SUPPLEMENTARY, Alignment, Alignments, ReadBatch, Role
from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.draw cimport start_draw, wins
from mapper.core.vector cimport release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport prefetch_text
from mapper.search.query cimport Hit
from mapper.search.searcher cimport Searcher


cdef enum:
    MOST_PIECES = 8  # of a chimeric read


cdef inline void prefetch_hit(ReadMapper mapper, const ReadState* state) noexcept nogil:
    cdef const Hit* hit = <Hit*>mapper.best_hits.hits.data + state.first_hit
    if state.hit_count and hit.errors:
        prefetch_text(mapper.extender.index, hit.start, hit.length)


cdef int gather(
    ReadMapper mapper, const ReadState* state, bint paired, Candidates* candidates
) except -1 nogil:
    cdef const Hit* hits = <Hit*>mapper.best_hits.hits.data + state.first_hit
    cdef int32_t most_errors = state.query.max_errors if paired else state.best_errors
    cdef size_t number
    start_candidates(candidates, state)
    for number in range(state.hit_count):
        if mapper.whole_reads:
            mapper.extender.add_whole(candidates, &hits[number])
            candidate_at(candidates, number).reportable = hits[number].errors <= most_errors
        else:
            mapper.extender.add_hit(candidates, &hits[number])
    if state.anchor_count:
        mapper.chainer.add_candidates(
            candidates, <uint64_t*>mapper.anchors.keys.data + state.first_anchor, state.anchor_count
        )
    return 0


cdef inline int report_choice(
    ReadMapper mapper, const Candidates* candidates, Choice choice, Role role, Alignments alignments
) except -1 nogil:
    cdef Alignment* alignment = add_candidate(
        alignments, mapper.extender.index, candidates, choice.candidate, role
    )
    alignment.mapq = choice.mapq
    alignment.proper = choice.proper
    alignment.other_score = rival_score(candidates, choice.candidate)
    return 0


cdef const Candidate* next_piece(
    const Candidates* candidates, const Candidate** pieces, int count
) noexcept nogil:
    """The best candidate for bases of the read that no piece so far explains."""
    cdef int32_t length = candidates.state.query.length
    cdef const Candidate* chosen = NULL
    cdef const Candidate* candidate
    cdef size_t number
    cdef int piece
    draw = start_draw(candidates.state.query.hash + count)
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        for piece in range(count):
            if compete(candidate, pieces[piece], length):
                break
        else:
            if candidate.peak >= MIN_RESCUE_SCORE and wins(&draw, candidate.cost, candidate.weight):
                chosen = candidate
    return chosen


cdef inline int doubt_presence(
    ReadMapper mapper, Candidates* candidates, Choice* choice, int prior
) except -1 nogil:
    cdef Evidence evidence
    if choice.candidate != NULL:
        gather_evidence(candidates, choice.candidate, mapper.searcher.seeder.chance_length, &evidence)
        choice.mapq = min(choice.mapq, presence_mapq(evidence, prior))
    return 0


cdef int doubt_proper_pair(ReadMapper mapper, Choice* choices) except -1 nogil:
    """A read may lean on its mate, but is not dragged down by it."""
    cdef int32_t mate, chance_length = mapper.searcher.seeder.chance_length
    cdef bint overlap = overlap_of(choices[0].candidate, choices[1].candidate) > 0
    cdef Evidence evidence[2]
    for mate in range(2):
        gather_evidence(&mapper.mates[mate], choices[mate].candidate, chance_length, &evidence[mate])
    cdef int together = presence_mapq(
        joint_evidence(evidence[0], evidence[1], chance_length, overlap), PROPER_PRIOR
    )
    for mate in range(2):
        choices[mate].mapq = min(
            choices[mate].mapq, max(together, presence_mapq(evidence[mate], SINGLE_PRIOR))
        )
    return 0


cdef int report_read(
    ReadMapper mapper, Candidates* candidates, Choice choice, Alignments alignments
) except -1 nogil:
    """The primary alignment and, for a chimeric read, the supplementary ones."""
    cdef const Candidate* pieces[MOST_PIECES]
    cdef int number, count = 1, primary_mapq = choice.mapq
    if choice.candidate == NULL:
        add_unmapped(alignments, candidates.state, PRIMARY)
        return 0
    report_choice(mapper, candidates, choice, PRIMARY, alignments)
    pieces[0] = choice.candidate
    while candidates.state.anchor_count and count < min(mapper.max_records, MOST_PIECES):
        choice.candidate = pieces[count] = next_piece(candidates, pieces, count)
        if choice.candidate == NULL:
            break
        choice.mapq = min(primary_mapq, lone_mapq(candidates, choice.candidate))
        doubt_presence(mapper, candidates, &choice, SINGLE_PRIOR)
        report_choice(mapper, candidates, choice, SUPPLEMENTARY, alignments)
        count += 1
    for number in range(count):
        alignment_at(alignments, alignments.items.count - 1 - number).record_count = count
    return 0


cdef int map_single(ReadMapper mapper, const ReadState* state, Alignments alignments) except -1 nogil:
    gather(mapper, state, False, mapper.mates)
    cdef Choice choice = choose_alone(mapper.mates)
    doubt_presence(mapper, mapper.mates, &choice, SINGLE_PRIOR)
    return report_read(mapper, mapper.mates, choice, alignments)


cdef int map_pair(ReadMapper mapper, const ReadState* states, Alignments alignments) except -1 nogil:
    cdef Choice choices[2]
    cdef size_t starts[2]
    cdef size_t number
    cdef int mate
    for mate in range(2):
        gather(mapper, &states[mate], True, &mapper.mates[mate])
    mapper.pairer.choose(mapper.mates, choices)
    if choices[0].proper:
        doubt_proper_pair(mapper, choices)
    for mate in range(2):
        if not choices[mate].proper:
            doubt_presence(mapper, &mapper.mates[mate], &choices[mate], IMPROPER_PRIOR)
        starts[mate] = alignments.items.count
        report_read(mapper, &mapper.mates[mate], choices[mate], alignments)
    for number in range(starts[0], alignments.items.count):
        alignment_at(alignments, number).mate = starts[number < starts[1]]
    return 0


cdef inline const Hit* only_best_hit(ReadMapper mapper, const ReadState* state) noexcept nogil:
    cdef const Hit* hit = <Hit*>mapper.best_hits.hits.data + state.first_hit
    if state.best_hits != 1 or is_sample(state):
        return NULL
    while hit.errors != state.best_errors:
        hit += 1
    return hit


cdef int look_beside_mates(ReadMapper mapper, ReadState* states, size_t count) except -1 nogil:
    cdef const Hit* partner
    cdef size_t number
    for number in range(count):
        if states[number].best_errors == NO_HIT and states[number].unexplained.stop:
            partner = only_best_hit(mapper, &states[number ^ 1])
            if partner != NULL:
                mapper.pairer.mate_rescue.explain(
                    mapper.pairer.geometry, partner, number % 2, &states[number]
                )
    return 0


cdef class ReadMapper:
    def __cinit__(self, StoredIndex stored not None, options, InsertModel inserts not None):
        self.whole_reads = options.aligns_whole_reads
        self.max_records = min(options.max_hits or INT64_MAX, INT64_MAX)
        self.searcher = Searcher(stored, options.metric == "edit")
        self.best_hits = BestHits(self.searcher)
        self.inserts = InsertFitter(inserts)
        reserve(&self.fragments, 0)
        self.anchors = Anchors(stored)
        self.extender = Extender(stored)
        self.chainer = Chainer(self.extender)
        self.pairer = Pairer(MateRescue(self.chainer, self.searcher.verifier, self.whole_reads))

    def __dealloc__(self):
        for mate in range(2):
            release_candidates(&self.mates[mate])
        release(&self.fragments)

    cdef int list_fragments(self, ReadStates states) except -1 nogil:
        cdef const ReadState* items = <ReadState*>states.items.data
        cdef const Hit* first
        cdef const Hit* second
        cdef size_t pair
        self.fragments.count = 0
        for pair in range(states.items.count // 2):
            first, second = only_best_hit(self, &items[2 * pair]), only_best_hit(self, &items[2 * pair + 1])
            if first != NULL and second != NULL and first.contig == second.contig:
                add_fragment(&self.fragments, self.inserts.start, extent_of_hit(first), extent_of_hit(second))
        return 0

    cdef int map_reads(self, ReadStates states, ReadBatch batch, Alignments alignments) except -1 nogil:
        cdef ReadState* items = <ReadState*>states.items.data
        cdef size_t number, ahead, count = states.items.count
        cdef bint paired = batch.paired
        self.best_hits.find_best(items, count, paired)
        if paired:
            self.list_fragments(states)
            number = 0 if batch.is_sampled else self.fragments.count
            self.pairer.geometry = self.inserts.adapt(<uint64_t*>self.fragments.data, number)
            if not self.whole_reads:
                self.best_hits.find_fragments(items, count)
        self.best_hits.find_runners_up(items, count, self.pairer.geometry if paired else NULL)
        if not self.whole_reads:
            if paired:
                look_beside_mates(self, items, count)
            self.anchors.find(items, count)
        for number in range(count):
            for ahead in range(burst_start(number), burst_stop(number, count)):
                prefetch_hit(self, &items[ahead])
            if not paired:
                map_single(self, &items[number], alignments)
            elif number % 2:
                map_pair(self, &items[number - 1], alignments)
        return 0
