"""The stage behind `--metrics`: records by contig, pairs by insert size, and bases by cycle."""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy

from mapper.core.batch cimport ABSENT, MAX_READ_LENGTH, PRIMARY, Alignment, Alignments, Read, ReadBatch
from mapper.core.cigar cimport (
    CIGAR_DELETION, CIGAR_INSERTION, CIGAR_MATCH, CIGAR_SOFT_CLIP, Operation, next_operation, walk_cigar,
)
from mapper.core.intrinsics cimport trailing_zeros
from mapper.core.substitution cimport CODE_BITS, CODE_MASK
from mapper.core.vector cimport Vector, release
from mapper.index.stored cimport StoredIndex
from mapper.output.context cimport PREFETCH_DISTANCE, fetch_exons, prefetch_reference
from mapper.output.flags cimport Piece, cigar_of, is_mapped, locus_of, mate_of, template_length, view_piece
from mapper.output.histogram cimport as_dictionary, bins_up_to, count_value
from mapper.output.sequence cimport LANE, mismatches_in_lane, reverse_complement_before

from mapper.output.metrics.cycles import ADAPTERS, CYCLE_COUNTS, cycle_histogram
from mapper.output.metrics.inserts import ORIENTATIONS, insert_histogram


cdef extern from "string.h" nogil:
    void* memmem(const void* text, size_t length, const void* word, size_t word_length)

cdef enum:  # in the order of CYCLE_COUNTS
    READS  # up to INSERTED, the change from the cycle before is kept, so that a stretch takes two steps
    MAPPED
    CLIPPED
    INSERTED
    MISMATCHES
    DELETIONS
    FIRST_ADAPTER
    MOST_ADAPTERS = 8
    KINDS = FIRST_ADAPTER + MOST_ADAPTERS

cdef enum:  # in the order of ORIENTATIONS
    FACING
    OUTWARD
    TANDEM
    ORIENTATION_COUNT

cdef enum:
    ADAPTER_LENGTH = 12
    FEWEST_ADAPTER_ERRORS = 3  # a whole read that aligns with fewer is of the genome throughout
    EXACT_SIZES = 10_000  # longer inserts keep four digits, which bounds their histogram

cdef struct Cycles:  # of the read at hand
    Vector* histograms  # by kind
    int32_t length
    bint reverse


cdef inline int32_t cycle_at(const Cycles* cycles, int32_t offset) noexcept nogil:
    """From 1, for an offset along the forward strand."""
    return cycles.length - offset if cycles.reverse else offset + 1


cdef inline int add_stretch(const Cycles* cycles, int kind, int32_t offset, int32_t length) except -1 nogil:
    cdef int32_t first = cycle_at(cycles, offset + length - 1 if cycles.reverse else offset)
    cdef int64_t* changes = bins_up_to(&cycles.histograms[kind], first + length)
    changes[first] += 1
    changes[first + length] -= 1
    return 0


cdef inline bint is_free(char reference, char base, int substitution) noexcept nogil:
    cdef const char* letters = b"-AC-G---T"  # by code
    return reference == letters[substitution >> CODE_BITS] and base == letters[substitution & CODE_MASK]


cdef inline int add_mismatches(
    const Cycles* cycles, const Operation* operation, const char* bases, const char* reference, int free
) except -1 nogil:
    cdef uint32_t mismatches
    cdef int32_t place, done = 0
    bases += operation.read_offset
    while done < operation.length:
        mismatches = mismatches_in_lane(bases + done, reference + done)
        mismatches &= (1ULL << min(operation.length - done, <int32_t>LANE)) - 1
        while mismatches:
            place = done + trailing_zeros(mismatches)
            if not is_free(reference[place], bases[place], free):
                count_value(&cycles.histograms[MISMATCHES], cycle_at(cycles, operation.read_offset + place))
            mismatches &= mismatches - 1
        done += LANE
    return 0


cdef inline size_t size_bin(int64_t size) noexcept nogil:
    cdef size_t dropped_digits = 0
    while size >= EXACT_SIZES:
        size //= 10
        dropped_digits += 1
    return dropped_digits * EXACT_SIZES + size


cdef dict by_size(const Vector* histogram):
    bins = as_dictionary(histogram)
    return {place % EXACT_SIZES * int(10) ** (place // EXACT_SIZES): bins[place] for place in bins}


cdef dict accumulated(const Vector* changes):
    cdef dict totals = {}
    cdef int64_t total = 0
    cdef size_t cycle
    for cycle in range(changes.count):
        total += (<const int64_t*>changes.data)[cycle]
        if total:
            totals[cycle] = total
    return totals


cdef class MetricsCounter:
    """The share of one thread. It must see the alignments before a protocol adds free substitutions to NM."""

    cdef StoredIndex stored
    cdef char[MOST_ADAPTERS][ADAPTER_LENGTH] adapters
    cdef int adapter_count
    cdef Vector[2] by_contig  # unmapped records, then mapped ones
    cdef Vector[ORIENTATION_COUNT] inserts
    cdef Vector[2][KINDS] by_cycle  # first and single reads, then second ones
    cdef Vector window
    cdef char[MAX_READ_LENGTH + 2 * LANE] reversed_bases

    def __cinit__(self, StoredIndex stored not None):
        cdef bytes bases
        self.stored = stored
        for bases in ADAPTERS.values():
            if self.adapter_count == MOST_ADAPTERS or len(bases) != ADAPTER_LENGTH:
                raise ValueError("the adapters do not fit")
            memcpy(self.adapters[self.adapter_count], <const char*>bases, ADAPTER_LENGTH)
            self.adapter_count += 1

    def __dealloc__(self):
        cdef int side, kind
        release(&self.window)
        for kind in range(ORIENTATION_COUNT):
            release(&self.inserts[kind])
        for side in range(2):
            release(&self.by_contig[side])
            for kind in range(KINDS):
                release(&self.by_cycle[side][kind])

    cdef int add_adapters(self, const Read* read, Vector* histograms) except -1 nogil:
        """A read counts once, for the adapter that begins first."""
        cdef const char* found
        cdef size_t length = read.length
        cdef int number, first = ABSENT
        for number in range(self.adapter_count):
            found = <const char*>memmem(read.bases, length, self.adapters[number], ADAPTER_LENGTH)
            if found != NULL:
                first, length = number, found - read.bases + ADAPTER_LENGTH
        if first != ABSENT:
            count_value(&histograms[FIRST_ADAPTER + first], length - ADAPTER_LENGTH + 1)
        return 0

    cdef int add_alignment(self, const Piece* piece, const Alignment* item, Cycles* cycles) except -1 nogil:
        cdef const char* bases = piece.reads[item.read].bases
        cdef char* room_end = self.reversed_bases + MAX_READ_LENGTH + LANE
        cdef const char* reference = NULL
        cdef Operation operation = walk_cigar(cigar_of(piece, item), item.cigar_count)
        cdef int32_t cycle
        if item.errors:
            reference = fetch_exons(&self.stored.view, piece, item, &self.window)
        if item.errors and item.reverse:
            bases = reverse_complement_before(room_end, bases, cycles.length)
        add_stretch(cycles, MAPPED, 0, cycles.length)
        while next_operation(&operation):
            if operation.kind == CIGAR_MATCH and item.errors:
                add_mismatches(cycles, &operation, bases, reference, item.free_substitution)
                reference += operation.length
            elif operation.kind == CIGAR_SOFT_CLIP:
                add_stretch(cycles, CLIPPED, operation.read_offset, operation.length)
            elif operation.kind == CIGAR_INSERTION:
                add_stretch(cycles, INSERTED, operation.read_offset, operation.length)
            elif operation.kind == CIGAR_DELETION:  # it counts for the cycle before it
                cycle = cycle_at(cycles, operation.read_offset - (not item.reverse))
                count_value(&cycles.histograms[DELETIONS], cycle)
                reference += operation.length
        return 0

    cdef int add_insert(self, const Piece* piece, const Alignment* item) except -1 nogil:
        cdef int64_t size = template_length(piece, item)
        cdef int orientation = FACING if (size < 0) == item.reverse else OUTWARD
        if size == 0:
            return 0
        if item.reverse == mate_of(piece, item).reverse:
            orientation = TANDEM
        return count_value(&self.inserts[orientation], size_bin(max(size, -size)))

    cdef int add_read(self, const Piece* piece, const Alignment* item) except -1 nogil:
        cdef const Read* read = &piece.reads[item.read]
        cdef bint is_second = mate_of(piece, item) != NULL and item.read % 2 == 1
        cdef Vector* histograms = self.by_cycle[is_second]
        cdef Cycles cycles = Cycles(histograms, read.length, is_mapped(item) and item.reverse)
        add_stretch(&cycles, READS, 0, read.length)
        if not is_mapped(item) or item.cigar_count > 1 or item.errors >= FEWEST_ADAPTER_ERRORS:
            self.add_adapters(read, histograms)
        if is_mapped(item):
            self.add_alignment(piece, item, &cycles)
            if is_second:
                self.add_insert(piece, item)
        return 0

    def __call__(self, ReadBatch batch not None, Alignments alignments not None):
        cdef Piece piece = view_piece(batch, alignments)
        cdef const Alignment* item
        cdef size_t number
        with nogil:
            for number in range(piece.count):
                prefetch_reference(&self.stored.view, &piece, number + PREFETCH_DISTANCE)
                item = &piece.items[number]
                if not item.context_only:
                    count_value(&self.by_contig[is_mapped(item)], locus_of(&piece, item).contig + 1)
                    if item.role == PRIMARY:
                        self.add_read(&piece, item)

    def histograms(self):
        cdef int side, kind
        cdef const Vector* counts
        found = {"contig_unmapped": as_dictionary(&self.by_contig[0])}
        found["contig_mapped"] = as_dictionary(&self.by_contig[1])
        for kind, name in enumerate(ORIENTATIONS):
            found[insert_histogram(name)] = by_size(&self.inserts[kind])
        for side in range(2):
            for kind, name in enumerate(CYCLE_COUNTS):
                counts = &self.by_cycle[side][kind]
                found[cycle_histogram(side + 1, name)] = (
                    accumulated(counts) if kind <= INSERTED else as_dictionary(counts)
                )
        return found
