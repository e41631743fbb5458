"""Bismark's call for each base of a bisulfite read, and counts of the calls by context."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy, memset

from mapper.core.batch cimport (
    HIGHEST_TIED_MAPQ, MAX_READ_LENGTH, PRIMARY, Alignment, Alignments, ReadBatch, add_tag, alignment_at,
)
from mapper.core.cigar cimport CIGAR_MATCH, Operation, next_operation, walk_cigar
from mapper.core.substitution cimport C_TO_T
from mapper.core.vector cimport Vector, release
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport fetch_around
from mapper.index.view cimport Index
from mapper.output.context cimport PREFETCH_DISTANCE, prefetch_reference, text_position
from mapper.output.flags cimport Piece, cigar_of, is_mapped, mate_of, reference_span, view_piece
from mapper.output.histogram cimport as_dictionary, bins_up_to
from mapper.output.sequence cimport LANE, reverse_complement_before
from mapper.reference.windows cimport circle_length

from mapper.protocols.methylation_report import CALLS


cdef enum:
    CONTEXT = 2  # bases after a cytosine
    LOWER_CASE = 0x20
    COUNTED_CALLS = 6

cdef const char* COUNTED = b"ZzXxHh"  # in the order of CALLS

cdef struct Letters:  # as the forward strand spells those of the converted one
    char cytosine
    char thymine
    char guanine
    int step


cdef inline bint is_base(char letter) noexcept nogil:
    return (letter == c"A") | (letter == c"C") | (letter == c"G") | (letter == c"T")


cdef inline char context_of(char second, char third, char guanine) noexcept nogil:
    cdef char far = c"X" if third == guanine else c"H"
    far = far if is_base(second) & is_base(third) else c"U"
    return c"Z" if second == guanine else far


cdef int call_stretch(
    Letters letters, const char* bases, const char* reference, size_t length, char* calls
) noexcept nogil:
    """Return the conversions. The loop has no branch, so that the compiler vectorises it."""
    cdef const char* seconds = reference + letters.step
    cdef const char* thirds = seconds + letters.step
    cdef uint16_t conversions = 0
    cdef uint8_t is_cytosine, is_kept, is_converted
    cdef char call
    cdef size_t place
    for place in range(length):
        is_cytosine = reference[place] == letters.cytosine
        is_kept = is_cytosine & (bases[place] == letters.cytosine)
        is_converted = is_cytosine & (bases[place] == letters.thymine)
        call = context_of(seconds[place], thirds[place], letters.guanine) + LOWER_CASE * is_converted
        calls[place] = call if is_kept | is_converted else c"."
        conversions += is_converted
    return conversions


cdef inline const char* conversion_name(bint is_c_to_t) noexcept nogil:
    return <const char*>b"CT" if is_c_to_t else <const char*>b"GA"


cdef inline int occurrences(const char* calls, size_t length, char call) noexcept nogil:
    cdef uint16_t count = 0
    cdef size_t place
    for place in range(length):
        count += calls[place] == call
    return count


cdef inline void add_occurrences(int64_t* counts, const char* calls, size_t length, char call) noexcept nogil:
    cdef size_t place
    for place in range(length):
        counts[place] += calls[place] == call


cdef class MethylationCaller:
    """The share of one thread. It counts the calls of primary alignments that are not tied."""

    cdef StoredIndex stored
    cdef Vector window
    cdef int64_t[COUNTED_CALLS] totals
    cdef char[MAX_READ_LENGTH + 2 * LANE] reversed_bases

    def __cinit__(self, StoredIndex stored not None):
        self.stored = stored

    def __dealloc__(self):
        release(&self.window)

    cdef const char* fetch_reference(self, const Alignment* item, int64_t span) except NULL nogil:
        """From the alignment's start, with the context on either side: N beyond a linear contig."""
        cdef const Index* index = &self.stored.view
        cdef int64_t start = text_position(index, item), stop = start + span
        cdef int64_t room = index.contig_starts[item.contig + 1] - stop
        cdef char* letters = <char*>fetch_around(
            index, item.contig, start - CONTEXT, stop + CONTEXT, True, &self.window
        )
        if not circle_length(index, item.contig):
            memset(letters, c"N", max(0, CONTEXT - item.position))
            memset(letters + CONTEXT + span + min(room, <int64_t>CONTEXT), c"N", CONTEXT)
        return letters + CONTEXT

    cdef int call_read(self, const Piece* piece, Alignment* item, char* calls) except -1 nogil:
        cdef const char* bases = piece.reads[item.read].bases
        cdef const char* reference = self.fetch_reference(item, reference_span(piece, item))
        cdef Letters letters = Letters(c"G", c"A", c"C", -1)
        cdef uint32_t length = piece.reads[item.read].length
        cdef Operation operation = walk_cigar(cigar_of(piece, item), item.cigar_count)
        if item.free_substitution == C_TO_T:
            letters = Letters(c"C", c"T", c"G", 1)
        if item.reverse:
            bases = reverse_complement_before(self.reversed_bases + MAX_READ_LENGTH + LANE, bases, length)
        memset(calls, c".", length)
        while next_operation(&operation):
            if operation.kind == CIGAR_MATCH:
                item.errors += call_stretch(
                    letters, bases + operation.read_offset, reference + operation.reference_offset,
                    operation.length, calls + operation.read_offset,
                )
        return 0

    cdef int add_calls(self, const Piece* piece, Alignment* item, Alignments alignments) except -1 nogil:
        cdef size_t length = piece.reads[item.read].length
        cdef bint is_top = item.free_substitution == C_TO_T
        memcpy(add_tag(alignments, item, b"XG", 2, False), conversion_name(is_top), 2)
        memcpy(add_tag(alignments, item, b"XR", 2, False), conversion_name(is_top != item.reverse), 2)
        add_tag(alignments, item, b"YD", 1, False)[0] = c"f" if is_top else c"r"
        cdef char* calls = add_tag(alignments, item, b"XM", length, True)
        self.call_read(piece, item, calls)
        if item.role == PRIMARY and item.mapq > HIGHEST_TIED_MAPQ and not item.context_only:
            self.count_calls(piece, item, calls)
        return 0

    cdef int count_calls(self, const Piece* piece, const Alignment* item, const char* calls) except -1 nogil:
        cdef size_t kind
        for kind in range(COUNTED_CALLS):
            self.totals[kind] += occurrences(calls, piece.reads[item.read].length, COUNTED[kind])
        return 0

    def __call__(self, ReadBatch batch not None, Alignments alignments not None):
        """Add the tags, and add the conversions to each alignment's errors, as SAM's NM has them."""
        cdef Piece piece = view_piece(batch, alignments)
        cdef Alignment* items = alignment_at(alignments, 0)
        cdef size_t number
        with nogil:
            for number in range(piece.count):
                prefetch_reference(&self.stored.view, &piece, number + PREFETCH_DISTANCE)
                if is_mapped(&items[number]):
                    self.add_calls(&piece, &items[number], alignments)

    def counts(self):
        return dict(zip(CALLS, self.totals))


cdef class MethylationProfiler(MethylationCaller):
    """For `--metrics`, it also counts the calls by cycle and by contig."""

    cdef Vector[2][COUNTED_CALLS] by_cycle  # first and single reads, then second ones
    cdef Vector[COUNTED_CALLS] by_contig

    def __dealloc__(self):
        cdef size_t kind
        for kind in range(COUNTED_CALLS):
            release(&self.by_cycle[0][kind])
            release(&self.by_cycle[1][kind])
            release(&self.by_contig[kind])

    cdef int count_calls(self, const Piece* piece, const Alignment* item, const char* calls) except -1 nogil:
        cdef Vector* by_cycle = self.by_cycle[mate_of(piece, item) != NULL and item.read % 2 == 1]
        cdef size_t kind, place, length = piece.reads[item.read].length
        cdef char[MAX_READ_LENGTH] reversed_calls
        cdef int count
        if item.reverse:
            for place in range(length):
                reversed_calls[place] = calls[length - 1 - place]
            calls = reversed_calls
        for kind in range(COUNTED_CALLS):
            count = occurrences(calls, length, COUNTED[kind])
            if count:
                self.totals[kind] += count
                bins_up_to(&self.by_contig[kind], item.contig + 1)[item.contig + 1] += count
                add_occurrences(bins_up_to(&by_cycle[kind], length) + 1, calls, length, COUNTED[kind])
        return 0

    def histograms(self):
        cdef size_t kind
        found = {}
        for kind, name in enumerate(CALLS):
            found[f"read1_{name}"] = as_dictionary(&self.by_cycle[0][kind])
            found[f"read2_{name}"] = as_dictionary(&self.by_cycle[1][kind])
            found[f"contig_{name}"] = as_dictionary(&self.by_contig[kind])
        return found
