"""Give each end of a read's best candidates its cheapest ending, and align again if the introns change."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcmp

from mapper.align.candidate cimport Candidate, Candidates, candidate_at, walk_candidate
from mapper.align.extend cimport Extender, Target
from mapper.core.cigar cimport CIGAR_MATCH, CIGAR_SKIP, Operation, next_operation
from mapper.core.vector cimport Vector, append, append_items, release, reserve
from mapper.protocols.splicing.endings cimport FIRM_BASES, EndFinder, Ending
from mapper.protocols.splicing.extend cimport SplicedExtender, add_intron, introns_in, spliced
from mapper.protocols.splicing.junctions cimport (
    BACKWARD, FORWARD, Intron, Junctions, KnownRange, along, known_from,
)
from mapper.reference.windows cimport fetch_window
from mapper.search.compare cimport mismatches_within


cdef enum:
    MOST_REVISED = 48  # of a read's candidates
    CLEAN_END = 16  # bases that match by no chance
    NONE = -1

cdef struct Block:  # a gap-free part of an alignment
    int64_t position  # in the text
    int32_t start  # in the read
    int32_t length
    int32_t introns_before


cdef inline const Block* block_at(Reviser self, int way, size_t rank) noexcept nogil:
    """Counted from the end of the alignment that the way leads to."""
    return <Block*>self.blocks.data + (rank if way == BACKWARD else self.blocks.count - 1 - rank)


cdef int list_blocks(Reviser self, const Candidates* candidates, const Candidate* candidate) except -1 nogil:
    cdef Operation operation = walk_candidate(candidates, candidate)
    cdef int64_t position
    self.blocks.count = self.introns.count = 0
    while next_operation(&operation):
        position = candidate.start + operation.reference_offset
        if operation.kind == CIGAR_SKIP:
            add_intron(&self.introns, Intron(position, position + operation.length))
        elif operation.kind == CIGAR_MATCH:
            (<Block*>append(&self.blocks, sizeof(Block)))[0] = Block(
                position, operation.read_offset, operation.length, self.introns.count
            )
    return 0


cdef int choose_introns(Reviser self, const Block* block, int way) except -1 nogil:
    """For the extender: the old ones behind the block, and the best ahead. Return whether any changed."""
    cdef int32_t number, length = self.finder.length, before = block.introns_before
    cdef int64_t diagonal = block.position - block.start
    cdef Vector* introns = &self.extender.introns
    cdef Ending ending
    introns.count = 0
    if way == FORWARD:
        self.finder.best_ending(diagonal, block.start, &ending)
        append_items(introns, self.introns.data, before, sizeof(Intron))
        append_items(introns, ending.introns, ending.count, sizeof(Intron))
    else:
        diagonal = self.finder.index.length - length - diagonal
        self.finder.best_ending(diagonal, length - block.start - block.length, &ending)
        for number in range(ending.count - 1, -1, -1):
            add_intron(introns, along(self.finder.index, way, ending.introns[number]))
        append_items(introns, introns_in(&self.introns) + before, self.introns.count - before, sizeof(Intron))
    return introns.count != self.introns.count or (
        memcmp(introns.data, self.introns.data, introns.count * sizeof(Intron)) != 0
    )


cdef inline int64_t spliced_diagonal(Reviser self, int way, size_t rank) noexcept nogil:
    """By the block's inner end: the outer one may reach into a new intron."""
    cdef const Block* block = block_at(self, way, rank)
    cdef int32_t offset = 0 if way == FORWARD else block.length - 1
    return spliced(&self.extender.introns, block.position + offset) - block.start - offset


cdef Target target_behind(Reviser self, const Candidate* candidate, int way, size_t rank) noexcept nogil:
    """Of that block and those behind it."""
    cdef int64_t diagonal = spliced_diagonal(self, way, rank)
    cdef Target target = Target(
        diagonal, diagonal, diagonal, candidate.contig, candidate.strand, candidate.weight,
        is_hit=False, is_gapped=False, is_gap_free=False,
    )
    cdef size_t other
    for other in range(rank + 1, self.blocks.count):
        diagonal = spliced_diagonal(self, way, other)
        target.first, target.last = min(target.first, diagonal), max(target.last, diagonal)
    target.final = target.final if way == FORWARD else diagonal
    return target


cdef inline bint has_clean_end(Reviser self, const Candidate* candidate, int way) noexcept nogil:
    cdef const uint8_t* read = self.finder.candidates.state.query.codes[candidate.strand]
    cdef int64_t start = candidate.stop - CLEAN_END if way == FORWARD else candidate.start
    cdef const uint8_t* text = fetch_window(
        self.finder.index, candidate.contig, start, start + CLEAN_END, &self.finder.window
    )
    return not mismatches_within(text, read + (self.finder.length - CLEAN_END) * (way == FORWARD), CLEAN_END)


cdef inline bint is_settled(Reviser self, const Candidate* candidate, int way) noexcept nogil:
    """Whether this end needs no other junction."""
    cdef int64_t end = along(self.finder.index, way, Intron(candidate.start, candidate.stop)).stop
    cdef int32_t length = self.finder.length
    cdef bint is_whole = candidate.read_stop == length if way == FORWARD else candidate.read_start == 0
    if not is_whole or block_at(self, way, 0).length < (CLEAN_END if candidate.errors else FIRM_BASES):
        return False
    if candidate.errors and not has_clean_end(self, candidate, way):
        return False
    if not self.finder.is_spliced_elsewhere:
        return True
    cdef KnownRange known = known_from(self.finder.junctions, way, end - FIRM_BASES, end)
    return known.first == known.stop


cdef int revise_end(Reviser self, Candidates* candidates, Candidate candidate, int way) except -1 nogil:
    """From its last firm block, and from earlier ones of that exon: a gap may stand in for a junction.

    Return whether a better candidate has taken its place, as the last one.
    """
    cdef const Block* block
    cdef bint is_replaced = False
    cdef int32_t exon = NONE
    cdef size_t rank
    list_blocks(self, candidates, &candidate)
    if is_settled(self, &candidate, way):
        return False
    self.finder.face(candidate.contig, candidate.strand, way)
    for rank in range(self.blocks.count):
        block = block_at(self, way, rank)
        if block.length >= FIRM_BASES and (exon == NONE or exon == block.introns_before):
            exon = block.introns_before
            if choose_introns(self, block, way):
                is_replaced |= self.extender.add_local(candidates, target_behind(self, &candidate, way, rank))
    return is_replaced


cdef Candidate* next_to_revise(const Candidates* candidates) noexcept nogil:
    cdef Candidate* cheapest = NULL
    cdef Candidate* candidate
    cdef size_t number
    for number in range(candidates.items.count):
        candidate = candidate_at(candidates, number)
        if not candidate.is_revised and (cheapest == NULL or candidate.cost < cheapest.cost):
            cheapest = candidate
    return cheapest


cdef int revise_both_ends(Reviser self, Candidates* candidates, Candidate* candidate) except -1 nogil:
    cdef int way
    candidate.is_revised = True
    if candidate.stop > <int64_t>self.finder.index.contig_starts[candidate.contig + 1]:
        return 0  # it goes round a circle
    for way in range(2):
        if revise_end(self, candidates, candidate[0], way):
            candidate = candidate_at(candidates, candidates.items.count - 1)
            candidate.is_revised = True
    return 0


cdef class Reviser:
    def __cinit__(self, Extender extender not None, Junctions junctions not None, options):
        self.finder = EndFinder(extender, junctions, options)
        self.extender = SplicedExtender(extender.scope, junctions)
        reserve(&self.introns, 0)
        reserve(&self.extender.introns, 0)

    def __dealloc__(self):
        release(&self.blocks)
        release(&self.introns)

    cdef int revise(self, Candidates* candidates) except -1 nogil:
        """Those that are new since the last call."""
        cdef Candidate* candidate
        cdef size_t number, _turn
        self.finder.start_read(candidates)
        for _turn in range(MOST_REVISED):
            candidate = next_to_revise(candidates)
            if candidate == NULL:
                return 0
            revise_both_ends(self, candidates, candidate)
        for number in range(candidates.items.count):
            candidate_at(candidates, number).is_revised = True
        return 0
