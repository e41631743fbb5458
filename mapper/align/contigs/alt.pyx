"""bwa's rules for ALT contigs. Reads are mapped without them, and those that met one once more with them."""

from libc.stdint cimport int32_t, uint32_t, uint64_t

from mapper.align.contigs.scope cimport is_alt
from mapper.align.map_read cimport ReadMapper
from mapper.align.read_state cimport ReadState, ReadStates
from mapper.align.reporting cimport RIVAL_PERCENT, alignment_at, copy_cigar, link_mates
from mapper.core.batch cimport ABSENT, RIVAL, SUPPLEMENTARY, Alignment, Alignments, Read, ReadBatch, Role
from mapper.core.vector cimport append, append_word, release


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


cdef int add_alt_rivals(
    AltMapper self, Alignments alignments, Records anywhere, int32_t score
) except -1 nogil:
    cdef const Alignment* item = anywhere.first
    while item < anywhere.stop:
        if item.role != SUPPLEMENTARY and item.part == 0 and is_alt(self.mapper.scope, item.contig):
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
    if is_alt(self.mapper.scope, anywhere.first.contig) and anywhere.first.score > primary.score and (
        parts.stop - primary < self.mapper.reporter.max_records
    ):
        better = add_copy(alignments, anywhere.first, anywhere.cigars, SUPPLEMENTARY)
        better.record_count, better.proper = primary.record_count, primary.proper
        anywhere.first += 1
    add_all(alignments, Records(parts.stop, assembly.stop, assembly.cigars))
    if self.mapper.reporter.most_rivals[1]:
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


cdef int load_again(AltMapper self, ReadStates states, ReadBatch batch) except -1 nogil:
    """Only the reads or pairs that met an ALT contig, unless all hits are to be listed."""
    cdef ReadState* items = <ReadState*>states.items.data
    cdef size_t number
    self.again.count = 0
    for number in range(states.items.count):
        if self.lists_all or items[number].met_alt or items[number ^ batch.paired].met_alt:
            append_word(&self.again, number)
    states.load(<Read*>batch.reads.data, items.number, states.items.count)
    items, states.items.count = <ReadState*>states.items.data, self.again.count
    for number in range(self.again.count):
        items[number] = items[(<uint64_t*>self.again.data)[number]]
    return 0


cdef class AltMapper:
    def __cinit__(self, ReadMapper mapper not None, bint lists_all):
        self.mapper = mapper
        self.lists_all = lists_all
        self.assembly, self.anywhere = Alignments(), Alignments()

    def __dealloc__(self):
        release(&self.again)

    cdef int map_reads(self, ReadStates states, ReadBatch batch, Alignments alignments) except -1 nogil:
        cdef size_t count = states.items.count, first = (<ReadState*>states.items.data).number
        self.assembly.items.count = self.assembly.cigars.count = 0
        self.anywhere.items.count = self.anywhere.cigars.count = 0
        self.mapper.scope.skips_alts = True
        self.mapper.map_reads(states, batch, self.assembly, True)
        self.mapper.scope.skips_alts = False
        load_again(self, states, batch)
        self.mapper.map_reads(states, batch, self.anywhere, False)
        return merge(self, alignments, first, count, batch.paired)
