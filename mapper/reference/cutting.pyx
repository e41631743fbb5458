"""An alignment across the origin of a circular contig becomes a part for each side, as SAM's readers need."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from mapper.core.batch cimport (
    ABSENT, RIVAL, SUPPLEMENTARY, Alignment, Alignments, Read, ReadBatch, alignment_at, cigar_in, read_at,
)
from mapper.core.cigar cimport (
    CIGAR_DELETION, CIGAR_INSERTION, CIGAR_MATCH, CIGAR_SKIP, CIGAR_SOFT_CLIP, Operation, add_operation,
    cigar_span, next_operation, walk_cigar,
)
from mapper.core.substitution cimport widened
from mapper.core.vector cimport Vector, append, append_items, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.reference.windows cimport circle_length, fetch_window


cdef inline uint8_t code_at(const Read* read, bint reverse, int32_t position) noexcept nogil:
    cdef char base = read.bases[read.length - 1 - position if reverse else position]
    cdef int symbol = 0 if base == c"A" else 1 if base == c"C" else 2 if base == c"G" else 3
    return 1 << (3 - symbol if reverse else symbol) if base in b"ACGT" else 0


cdef int count_mismatches(
    OriginCutter self, const Read* read, const Alignment* item, int64_t start, int32_t first, int32_t length
) except -1 nogil:
    cdef const uint8_t* text = fetch_window(self.index, item.contig, start, start + length, &self.window)
    cdef int32_t offset, count = 0
    cdef uint8_t code
    for offset in range(length):
        code = widened(code_at(read, item.reverse, first + offset), item.free_substitution)
        count += text[offset] & ~code != 0
    return count


cdef int cut_turn(
    OriginCutter self, const Read* read, Alignments alignments, Alignment* item, int64_t turn
) except -1 nogil:
    """Reduce an alignment to what it has on one turn. Return the bases that it still aligns, if any."""
    cdef int64_t circle = circle_length(self.index, item.contig), first_place = item.position - turn * circle
    cdef int64_t place, first, origin = self.index.contig_starts[item.contig]
    cdef int32_t inside, stop = 0, aligned = 0, gaps = 0
    cdef size_t start = alignments.cigars.count, kept = start
    reserve(&alignments.cigars, (start + item.cigar_count + 2) * sizeof(uint32_t))  # so that it stays put
    cdef Operation operation = walk_cigar(cigar_in(alignments, item), item.cigar_count)
    item.errors = 0
    while next_operation(&operation):
        place = first_place + operation.reference_offset
        first = max(place, 0)
        inside = min(place + operation.length, circle) - first
        if operation.kind == CIGAR_MATCH and inside > 0:
            stop = operation.read_offset + first - place
            if not aligned:
                item.position = first
                add_operation(&alignments.cigars, CIGAR_SOFT_CLIP, stop)
            add_operation(&alignments.cigars, CIGAR_MATCH, inside)
            item.errors += gaps + count_mismatches(self, read, item, origin + first, stop, inside)
            stop, aligned, gaps, kept = stop + inside, aligned + inside, 0, alignments.cigars.count
        elif aligned and operation.kind in (CIGAR_INSERTION, CIGAR_DELETION, CIGAR_SKIP):
            # It is kept only if a match follows.
            add_operation(&alignments.cigars, operation.kind, operation.length)
            gaps += operation.length * (operation.kind != CIGAR_SKIP)
    alignments.cigars.count = kept
    add_operation(&alignments.cigars, CIGAR_SOFT_CLIP, operation.read_offset - stop)
    item.cigar_start, item.cigar_count = start, alignments.cigars.count - start
    return aligned


cdef int cut_alignment(
    OriginCutter self, const Read* read, Alignments alignments, Alignment* item
) except -1 nogil:
    """Leave the longest part in its place. An entry of XA stays whole."""
    cdef int64_t turn, circle = circle_length(self.index, item.contig)
    cdef int32_t aligned, longest = 0
    item.position %= circle
    cdef Alignment part, whole = item[0]
    cdef int64_t stop = item.position + cigar_span(cigar_in(alignments, item), item.cigar_count)
    if stop <= circle or item.role == RIVAL:
        return 0
    for turn in range((stop + circle - 1) // circle):
        part = whole
        aligned = cut_turn(self, read, alignments, &part, turn)
        if aligned > longest:
            part, item[0] = item[0], part
            aligned, longest = longest, aligned
        if aligned:
            part.role = SUPPLEMENTARY
            (<Alignment*>append(&self.waiting, sizeof(Alignment)))[0] = part
    return 0


cdef int add_waiting(OriginCutter self, Vector* items) except -1 nogil:
    append_items(items, self.waiting.data, self.waiting.count, sizeof(Alignment))
    self.waiting.count = 0
    return 0


cdef int cut_all(OriginCutter self, const Read* reads, Alignments alignments, Vector* items) except -1 nogil:
    cdef size_t number, count = alignments.items.count
    cdef int32_t* places = <int32_t*>reserve(&self.places, count * sizeof(int32_t))
    cdef Alignment* item
    for number in range(count):
        item = alignment_at(alignments, number)
        if item.role != SUPPLEMENTARY:
            add_waiting(self, items)
        if item.contig != ABSENT and circle_length(self.index, item.contig):
            cut_alignment(self, &reads[item.read], alignments, item)
        places[number] = items.count
        (<Alignment*>append(items, sizeof(Alignment)))[0] = item[0]
    add_waiting(self, items)
    for number in range(items.count):
        item = <Alignment*>items.data + number
        item.mate = ABSENT if item.mate == ABSENT else places[item.mate]
    return 0


cdef class OriginCutter:
    cdef StoredIndex stored
    cdef const Index* index
    cdef Vector window
    cdef Vector places  # of int32_t: where each alignment has gone
    cdef Vector waiting  # of Alignment: cut off, and to follow the read's other parts

    def __cinit__(self, StoredIndex stored not None):
        self.stored, self.index = stored, &stored.view

    def __dealloc__(self):
        release(&self.window)
        release(&self.places)
        release(&self.waiting)

    def __call__(self, ReadBatch batch not None, Alignments alignments not None):
        cdef Alignments parts = Alignments()
        with nogil:
            cut_all(self, read_at(batch, 0), alignments, &parts.items)
        parts.items, alignments.items = alignments.items, parts.items
