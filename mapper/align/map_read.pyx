"""The one best alignment of each read or pair: search, rescue, finish, choose."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.align.best_hits cimport BestHits
from mapper.align.candidate cimport (
    Candidate,
    Candidates,
    Choice,
    aligned_score,
    candidate_at,
    extent_of_hit,
    overlap_of,
    release_candidates,
    start_candidates,
)
from mapper.align.chain cimport Chainer
from mapper.align.contigs.scope cimport Scope, circle_length
from mapper.align.extend cimport Extender
from mapper.align.libraries.conversion cimport allow_conversions
from mapper.align.libraries.damage cimport add_damaged
from mapper.align.libraries.tails cimport TailFinder
from mapper.align.mapq cimport (
    IMPROPER_PRIOR,
    PROPER_PRIOR,
    SINGLE_PRIOR,
    Evidence,
    choose_alone,
    doubt_presence,
    gather_evidence,
    joint_evidence,
    presence_mapq,
)
from mapper.align.pairs.geometry cimport Extent, nearest_turn
from mapper.align.pairs.insert_model cimport InsertFitter, InsertModel, add_fragment
from mapper.align.pairs.mate_rescue cimport MateRescue
from mapper.align.pairs.pairing cimport Pairer
from mapper.align.read_state cimport NO_HIT, ReadState, ReadStates, is_sample
from mapper.align.reporting cimport Reporter, link_mates
from mapper.align.seed cimport Anchors
from mapper.core.batch cimport Alignments, ReadBatch
from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.vector cimport release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport prefetch_text
from mapper.search.query cimport Hit


cdef inline void prefetch_hit(ReadMapper mapper, const ReadState* state) noexcept nogil:
    cdef const Hit* hit = <Hit*>mapper.best_hits.hits.data + state.first_hit
    if state.hit_count and hit.errors:
        prefetch_text(mapper.extender.index, hit.start, hit.length)


cdef void hold_back_weak(Candidates* candidates) noexcept nogil:
    cdef const ReadState* state = candidates.state
    cdef Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        candidate.needs_partner |= aligned_score(candidate, state) < state.scoring.min_score


cdef int gather(
    ReadMapper mapper, const ReadState* state, bint paired, Candidates* candidates
) except -1 nogil:
    cdef const Hit* hits = <Hit*>mapper.best_hits.hits.data + state.first_hit
    cdef int32_t most_errors = state.query.max_errors if paired else state.best_errors
    cdef size_t number
    start_candidates(candidates, state)
    for number in range(state.hit_count):
        if mapper.whole_reads and state.scoring.has_damage:
            add_damaged(mapper.extender, candidates, &hits[number])
        elif mapper.whole_reads:
            mapper.extender.add_whole(candidates, &hits[number])
            candidate_at(candidates, number).reportable = hits[number].errors <= most_errors
        else:
            mapper.extender.add_hit(candidates, &hits[number])
    if state.anchor_count:
        mapper.chainer.add_candidates(
            candidates, <uint64_t*>mapper.anchors.keys.data + state.first_anchor, state.anchor_count
        )
    if not mapper.keeps_weak_hits:
        hold_back_weak(candidates)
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


cdef int map_single(ReadMapper mapper, const ReadState* state, Alignments alignments) except -1 nogil:
    gather(mapper, state, False, mapper.mates)
    cdef Choice choice = choose_alone(mapper.mates)
    doubt_presence(mapper.mates, &choice, mapper.reporter.chance_length, SINGLE_PRIOR)
    return mapper.reporter.report(mapper.mates, choice, alignments)


cdef int map_pair(ReadMapper mapper, const ReadState* states, Alignments alignments) except -1 nogil:
    cdef Choice choices[2]
    cdef size_t start = alignments.items.count
    cdef bint is_as_chosen = True
    cdef int mate
    for mate in range(2):
        gather(mapper, &states[mate], True, &mapper.mates[mate])
    mapper.pairer.choose(mapper.mates, choices)
    if choices[0].proper:
        doubt_proper_pair(mapper, choices)
    for mate in range(2):
        if not choices[mate].proper:
            doubt_presence(&mapper.mates[mate], &choices[mate], mapper.reporter.chance_length, IMPROPER_PRIOR)
        is_as_chosen &= mapper.reporter.report(&mapper.mates[mate], choices[mate], alignments)
    link_mates(alignments, start, is_as_chosen)
    return 0


cdef int map_apart(ReadMapper mapper, const ReadState* states, Alignments alignments) except -1 nogil:
    """Two mates as if they were single reads."""
    cdef size_t start = alignments.items.count
    map_single(mapper, &states[0], alignments)
    map_single(mapper, &states[1], alignments)
    link_mates(alignments, start, False)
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


cdef int list_fragments(ReadMapper mapper, ReadStates states) except -1 nogil:
    cdef const ReadState* items = <ReadState*>states.items.data
    cdef const Hit* first
    cdef const Hit* second
    cdef Extent extent
    cdef int64_t circle
    cdef size_t pair
    mapper.fragments.count = 0
    for pair in range(states.items.count // 2):
        first, second = only_best_hit(mapper, &items[2 * pair]), only_best_hit(mapper, &items[2 * pair + 1])
        if first != NULL and second != NULL and first.contig == second.contig:
            extent, circle = extent_of_hit(first), circle_length(mapper.scope, first.contig)
            add_fragment(
                &mapper.fragments, mapper.inserts.start, extent,
                nearest_turn(extent_of_hit(second), extent, circle),
            )
    return 0


cdef int prepare(ReadMapper mapper, ReadState* states, size_t count, bint paired) except -1 nogil:
    """Tell the reads what the kind of library implies. A forward fragment's second read is reverse."""
    cdef size_t number
    for number in range(count if mapper.forward_only else 0):
        states[number].barred_strands = 1 if paired and number % 2 else 2
    for number in range(count if mapper.is_bisulfite else 0):
        allow_conversions(&states[number], (paired and number % 2 == 1) == mapper.is_pbat)
    if mapper.tails is not None:
        mapper.tails.trim(states, count)
    return 0


cdef class ReadMapper:
    def __cinit__(self, StoredIndex stored not None, options, InsertModel inserts not None):
        self.whole_reads = options.aligns_whole_reads
        self.forward_only = options.forward_only
        self.is_bisulfite, self.is_pbat = stored.header.bisulfite, options.bisulfite == "pbat"
        self.keeps_weak_hits = options.weak_hits
        self.scope = Scope(stored, options)
        self.searcher = self.scope.searcher
        self.best_hits = BestHits(self.scope)
        self.tails = TailFinder(self.best_hits, options.longest_tail) if options.longest_tail else None
        self.reporter = Reporter(self.scope, options)
        self.inserts = InsertFitter(inserts)
        reserve(&self.fragments, 0)
        self.anchors = Anchors(stored)
        self.extender = Extender(self.scope)
        self.chainer = Chainer(self.extender)
        self.pairer = Pairer(MateRescue(self.chainer, self.searcher.verifier, self.whole_reads), options)

    def __dealloc__(self):
        for mate in range(2):
            release_candidates(&self.mates[mate])
        release(&self.fragments)

    cdef int sample_fragments(self, ReadStates states) except -1 nogil:
        """Fill `fragments`, and no more."""
        self.scope.skips_alts = self.scope.alts != NULL
        prepare(self, <ReadState*>states.items.data, states.items.count, True)
        self.best_hits.find_best(<ReadState*>states.items.data, states.items.count, True)
        return list_fragments(self, states)

    cdef int map_reads(
        self, ReadStates states, ReadBatch batch, Alignments alignments, bint adapts
    ) except -1 nogil:
        """Unless it `adapts`, pairs have the geometry of the last call."""
        cdef ReadState* items = <ReadState*>states.items.data
        cdef size_t number, ahead, count = states.items.count
        cdef bint paired = batch.paired and self.pairer.joins_mates
        cdef bint rescues = batch.paired and self.pairer.rescues_mates
        prepare(self, items, count, batch.paired)
        self.best_hits.find_best(items, count, paired)
        if batch.paired and adapts:
            list_fragments(self, states)
            number = 0 if batch.is_sampled else self.fragments.count
            self.pairer.geometry = self.inserts.adapt(<uint64_t*>self.fragments.data, number)
        if paired and not self.whole_reads:
            self.best_hits.find_fragments(items, count)
        self.best_hits.find_runners_up(items, count, self.pairer.geometry if paired else NULL)
        if not self.whole_reads:
            if paired and rescues:
                look_beside_mates(self, items, count)
            self.anchors.find(items, count)
        for number in range(count):
            for ahead in range(burst_start(number), burst_stop(number, count)):
                prefetch_hit(self, &items[ahead])
            if not batch.paired:
                map_single(self, &items[number], alignments)
            elif number % 2 and (paired or rescues):
                map_pair(self, &items[number - 1], alignments)
            elif number % 2:
                map_apart(self, &items[number - 1], alignments)
        return 0
