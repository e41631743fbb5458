"""The one best alignment of each read or pair: search, rescue, finish, choose."""

from libc.stdint cimport INT64_MAX, int32_t, uint64_t

from mapper.align.best_hits cimport BestHits
from mapper.align.candidate cimport Candidate, Candidates, Choice, aligned_score, candidate_at, compete
from mapper.align.chain cimport Chainer
from mapper.align.extend cimport Extender
from mapper.align.mapq cimport choose_alone, is_bare_repeat, lone_mapq
from mapper.align.pairs.mate_rescue cimport MateRescue
from mapper.align.pairs.pairing cimport Pairer
from mapper.align.read_state cimport ReadState, ReadStates
from mapper.align.reporting cimport add_candidate, add_unmapped, alignment_at
from mapper.align.scoring cimport MIN_RESCUE_SCORE
from mapper.align.seed cimport Anchors
from mapper.core.batch cimport ABSENT, PRIMARY, SUPPLEMENTARY, Alignment, Alignments, Role
from mapper.core.draw cimport start_draw, wins
from mapper.core.vector cimport release
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport prefetch_text
from mapper.search.query cimport Hit
from mapper.search.searcher cimport Searcher


cdef enum:
    MOST_PIECES = 8  # of a chimeric read
    LOOKAHEAD = 4  # reads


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
    candidates.state = state
    candidates.items.count = candidates.cigars.count = 0
    for number in range(state.hit_count):
        if mapper.whole_reads:
            mapper.extender.add_whole(candidates, &hits[number])
            candidate_at(candidates, number).reportable = hits[number].errors <= most_errors
        else:
            mapper.extender.add_hit(candidates, &hits[number])
    if state.anchor_count:
        mapper.chainer.add_candidates(
            candidates, <uint64_t*>mapper.anchors.keys.data + state.first_anchor, state.anchor_count,
            MIN_RESCUE_SCORE,
        )
    return 0


cdef inline int32_t rival_score(const Candidates* candidates, const Candidate* chosen) noexcept nogil:
    cdef int32_t length = candidates.state.query.length, score = ABSENT
    cdef const Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if candidate != chosen and compete(chosen, candidate, length):
            score = max(score, aligned_score(candidate, length))
    return score


cdef inline int report_choice(
    ReadMapper mapper, const Candidates* candidates, Choice choice, Role role, Alignments alignments
) except -1 nogil:
    cdef Alignment* alignment = add_candidate(
        alignments, mapper.extender.index, candidates, choice.candidate, role
    )
    alignment.mapq = choice.mapq
    if role == SUPPLEMENTARY or not choice.proper:
        if is_bare_repeat(candidates.state, choice.candidate, mapper.anchors.seeder.symbols):
            alignment.mapq = 0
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
            if aligned_score(candidate, length) >= MIN_RESCUE_SCORE and wins(
                &draw, candidate.cost, candidate.weight
            ):
                chosen = candidate
    return chosen


cdef int report_read(
    ReadMapper mapper, const Candidates* candidates, Choice choice, Alignments alignments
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
        report_choice(mapper, candidates, choice, SUPPLEMENTARY, alignments)
        count += 1
    for number in range(count):
        alignment_at(alignments, alignments.items.count - 1 - number).record_count = count
    return 0


cdef int map_pair(ReadMapper mapper, const ReadState* states, Alignments alignments) except -1 nogil:
    cdef Choice choices[2]
    cdef size_t starts[2]
    cdef size_t number
    cdef int mate
    for mate in range(2):
        gather(mapper, &states[mate], True, &mapper.mates[mate])
    mapper.pairer.choose(mapper.mates, choices)
    for mate in range(2):
        starts[mate] = alignments.items.count
        report_read(mapper, &mapper.mates[mate], choices[mate], alignments)
    for number in range(starts[0], alignments.items.count):
        alignment_at(alignments, number).mate = starts[number < starts[1]]
    return 0


cdef class ReadMapper:
    def __cinit__(self, StoredIndex stored not None, options, dict geometry):
        self.whole_reads = options.aligns_whole_reads
        self.max_records = min(options.max_hits or INT64_MAX, INT64_MAX)
        self.searcher = Searcher(stored, options.metric == "edit")
        self.best_hits = BestHits(self.searcher, geometry)
        self.anchors = Anchors(stored)
        self.extender = Extender(stored)
        self.chainer = Chainer(self.extender)
        self.pairer = Pairer(
            MateRescue(self.chainer, self.searcher.verifier, self.whole_reads), geometry
        )

    def __dealloc__(self):
        for mate in range(2):
            release(&self.mates[mate].items)
            release(&self.mates[mate].cigars)

    cdef int map_reads(self, ReadStates states, bint paired, Alignments alignments) except -1 nogil:
        cdef ReadState* items = <ReadState*>states.items.data
        cdef size_t number, count = states.items.count
        self.best_hits.find_best(items, count, paired)
        if not self.whole_reads:
            self.anchors.find(items, count)
        for number in range(count):
            if number + LOOKAHEAD < count:
                prefetch_hit(self, &items[number + LOOKAHEAD])
            if not paired:
                gather(self, &items[number], False, self.mates)
                report_read(self, self.mates, choose_alone(self.mates), alignments)
            elif number % 2:
                map_pair(self, &items[number - 1], alignments)
        return 0
