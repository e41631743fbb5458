"""bwa's rules for ALT contigs. Reads are mapped without them, and those that met one once more with them."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from mapper.align.choose cimport Chooser
from mapper.align.geometry cimport Geometry
from mapper.align.read_state cimport ReadState
from mapper.align.reporting cimport RIVAL_PERCENT, copy_cigar, link_mates
from mapper.align.scope cimport Scope
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.batch cimport ABSENT, RIVAL, SUPPLEMENTARY, Alignment, Alignments, Role, alignment_at
from mapper.core.vector cimport Vector, append, append_word, release, words_of

from mapper.index.layout import ALT
from mapper.protocols import Protocol


cdef struct Records:  # of one read, the primary first
    const Alignment* first
    const Alignment* stop
    const uint32_t* cigars


cdef inline Records no_records(Alignments alignments) noexcept nogil:
    cdef const Alignment* first = alignment_at(alignments, 0)
    return Records(first, first, <uint32_t*>alignments.cigars.data)


cdef inline void advance(Records* records, Alignments alignments, uint32_t read) noexcept nogil:
    """To those of the next read, which may have none."""
    records.first = records.stop
    while records.stop < alignment_at(alignments, alignments.items.count) and records.stop.read == read:
        records.stop += 1


cdef inline bint is_mapped(Records records) noexcept nogil:
    return records.first < records.stop and records.first.contig != ABSENT


cdef Alignment* add_copy(
    Alignments alignments, const Alignment* item, const uint32_t* cigars, Role role
) except NULL nogil:
    cdef Alignment* copy = <Alignment*>append(&alignments.items, sizeof(Alignment))
    copy[0] = item[0]
    copy.role, copy.context_only = role, role == RIVAL
    copy_cigar(alignments, copy, cigars + item.cigar_start)
    return copy


cdef int add_all(Alignments alignments, Records records) except -1 nogil:
    while records.first < records.stop:
        add_copy(alignments, records.first, records.cigars, <Role>records.first.role)
        records.first += 1
    return 0


cdef inline bint is_alt(AltMapper self, int32_t contig) noexcept nogil:
    return contig != ABSENT and self.alts[contig]


cdef int add_alt_rivals(
    AltMapper self, Alignments alignments, Records anywhere, int32_t score
) except -1 nogil:
    cdef const Alignment* item = anywhere.first
    while item < anywhere.stop:
        if item.role != SUPPLEMENTARY and item.part == 0 and is_alt(self, item.contig):
            if 100 * item.score >= RIVAL_PERCENT * score:
                add_copy(alignments, item, anywhere.cigars, RIVAL)
        item += 1
    return 0


cdef int add_both(AltMapper self, Alignments alignments, Records assembly, Records anywhere) except -1 nogil:
    """The read's records on the primary assembly, with a better ALT alignment as one more part."""
    cdef const Alignment* primary = assembly.first
    cdef Records parts = Records(primary, primary + 1, assembly.cigars)
    cdef Alignment* better
    while parts.stop < assembly.stop and parts.stop.role == SUPPLEMENTARY:
        parts.stop += 1
    add_all(alignments, parts)
    if is_alt(self, anywhere.first.contig) and anywhere.first.score > primary.score and (
        parts.stop - primary < self.max_records
    ):
        better = add_copy(alignments, anywhere.first, anywhere.cigars, SUPPLEMENTARY)
        better.record_count, better.proper = primary.record_count, primary.proper
        anywhere.first += 1
    add_all(alignments, Records(parts.stop, assembly.stop, assembly.cigars))
    if self.lists_rivals:
        add_alt_rivals(self, alignments, anywhere, primary.score)
    return 0


cdef int merge(
    AltMapper self, Alignments alignments, size_t first, size_t count, bint paired
) except -1 nogil:
    cdef Records assembly = no_records(self.assembly), anywhere = no_records(self.anywhere)
    cdef size_t read, start = 0
    cdef int from_anywhere = 0
    for read in range(first, first + count):
        if not (paired and read % 2):
            start, from_anywhere = alignments.items.count, 0
        advance(&assembly, self.assembly, read)
        advance(&anywhere, self.anywhere, read)
        if is_mapped(anywhere) and not is_mapped(assembly):
            add_all(alignments, anywhere)
            from_anywhere += 1
        elif is_mapped(anywhere) and not self.lists_all:
            add_both(self, alignments, assembly, anywhere)
        else:
            add_all(alignments, assembly)
        if paired and read % 2:
            link_mates(alignments, start, from_anywhere != 1)
    return 0


cdef int load_again(AltMapper self, Slice reads) except -1 nogil:
    """Only the reads or pairs that met an ALT contig, unless all hits are to be listed."""
    cdef const Geometry* geometry = reads.geometry
    cdef const ReadState* states = reads.states
    cdef size_t number
    self.again.count = 0
    for number in range(reads.count):
        if self.lists_all or states[number].met_barred or states[number ^ reads.paired].met_barred:
            append_word(&self.again, number)
    reads.load(reads.states.number, reads.count)
    reads.count, reads.geometry = self.again.count, geometry
    for number in range(self.again.count):
        reads.states[number] = reads.states[words_of(&self.again)[number]]
    return 0


cdef inline void swap_contents(Alignments one, Alignments other) noexcept nogil:
    one.items, other.items = other.items, one.items
    one.cigars, other.cigars = other.cigars, one.cigars


cdef class AltMapper(Stage):
    cdef Stage mapping  # all stages, from the reads to their alignments
    cdef Scope scope
    cdef const uint8_t* alts  # whether each contig is one
    cdef bint lists_all  # whether every hit will follow the primary alignments
    cdef bint lists_rivals
    cdef int64_t max_records
    cdef Alignments assembly  # with the ALT contigs left out
    cdef Alignments anywhere  # with them, of the reads that it matters to
    cdef Vector again  # of uint64_t: those reads

    def __cinit__(self, Chooser chooser not None, options):
        self.scope = chooser.extender.scope
        self.scope.marks = self.scope.stored.marked(ALT)
        self.alts = self.scope.marks
        self.scope.barred = chooser.reporter.redundant = self.alts
        self.lists_all, self.lists_rivals = options.report != "best", chooser.reporter.most_rivals[1]
        self.max_records = options.most_records
        self.assembly, self.anywhere = Alignments(), Alignments()

    def __dealloc__(self):
        release(&self.again)

    def wrap(self, Stage mapping not None):
        self.mapping = mapping
        return self

    cdef int map_into(self, Alignments alignments, Slice reads) except -1 nogil:
        alignments.items.count = alignments.cigars.count = 0
        swap_contents(alignments, reads.alignments)
        self.mapping.run(reads)
        swap_contents(alignments, reads.alignments)
        return 0

    cdef int run(self, Slice reads) except -1 nogil:
        """The contigs stay open afterwards, for the listing of all hits."""
        cdef size_t count = reads.count, first = reads.states.number
        self.scope.barred = self.alts
        self.map_into(self.assembly, reads)
        self.scope.barred = NULL
        load_again(self, reads)
        self.map_into(self.anywhere, reads)
        return merge(self, reads.alignments, first, count, reads.paired)


class Alt(Protocol):
    def applies(self, index, options):
        return not options.ignore_alt and 1 in index.marked(ALT)

    def add_stages(self, stages, index, options):
        stages.around.append(AltMapper(stages.chooser, options).wrap)


PROTOCOL = Alt()
