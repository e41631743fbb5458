"""The depth of coverage as mosdepth counts it: aligned bases, and once where proper mates overlap.

Contigs lie one after another, a base apart. A step holds a position in its high bits, and in the others how
much the depth changes there. A piece of sorted records becomes sorted steps.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport strtoul
from libc.string cimport memcmp, memset, strchr

from mapper.core.bam cimport (
    FLAG_DUPLICATE,
    FLAG_FAILED_CHECKS,
    FLAG_LAST,
    FLAG_PROPER,
    FLAG_SECONDARY,
    FLAG_SUPPLEMENTARY,
    FLAG_UNMAPPED,
    TAG_HEAD_SIZE,
    BamRecord,
    record_cigar,
    record_end,
    record_size,
    record_tags,
    tag_end,
)
from mapper.core.cigar cimport CIGAR_MATCH, Operation, add_operation, next_operation, walk_cigar
from mapper.core.sorting cimport first_from, sort_keys
from mapper.core.vector cimport Vector, append_many, append_word, release, words_of


cdef enum:
    CHANGE_BITS = 24  # for more than the records of a range
    NO_CHANGE = 1 << CHANGE_BITS - 1
    NOT_COUNTED = FLAG_UNMAPPED | FLAG_SECONDARY | FLAG_FAILED_CHECKS | FLAG_DUPLICATE

POSITION_SHIFT = CHANGE_BITS


cdef inline uint64_t make_step(uint64_t position, int64_t change) noexcept nogil:
    return position << CHANGE_BITS | NO_CHANGE + change


cdef inline int64_t change_of(uint64_t step) noexcept nogil:
    return <int64_t>(step % (1 << CHANGE_BITS)) - NO_CHANGE


cdef inline bint may_overlap_earlier_mate(const BamRecord* record) noexcept nogil:
    cdef bint is_proper = record.flags & (FLAG_PROPER | FLAG_SUPPLEMENTARY) == FLAG_PROPER
    if not is_proper or record.mate_contig != record.contig:
        return False
    return record.mate_position < record.position + (record.flags & FLAG_LAST != 0)


cdef int read_mate_cigar(const BamRecord* record, Vector* cigar) except -1 nogil:
    cdef const char* kinds = b"MIDNSHP=X"
    cdef const char* tag = record_tags(record)
    cdef const char* next_tag = tag_end(tag, record_end(record))
    while next_tag != NULL and memcmp(tag, b"MCZ", TAG_HEAD_SIZE):
        tag, next_tag = next_tag, tag_end(next_tag, record_end(record))
    cdef char* text = <char*>tag + TAG_HEAD_SIZE
    cdef uint32_t length
    while next_tag != NULL:
        length = strtoul(text, &text, 10)
        if text[0] == 0 or strchr(kinds, text[0]) == NULL:
            break
        add_operation(cigar, strchr(kinds, text[0]) - kinds, length)
        text += 1
    return 0


cdef class Depths:
    """For one thread. `starts` has that of each contig, and of one more."""

    cdef const uint64_t[::1] starts
    cdef Vector steps, scratch, mate_cigar, histogram

    def __cinit__(self, const uint64_t[::1] starts):
        self.starts = starts

    def __dealloc__(self):
        release(&self.steps)
        release(&self.scratch)
        release(&self.mate_cigar)
        release(&self.histogram)

    cdef inline int add_stretch(self, int contig, int64_t start, int64_t stop) except -1 nogil:
        stop = min(stop, <int64_t>(self.starts[contig + 1] - self.starts[contig] - 1))
        if 0 <= start < stop:
            append_word(&self.steps, make_step(self.starts[contig] + start, 1))
            append_word(&self.steps, make_step(self.starts[contig] + stop, -1))
        return 0

    cdef inline int add_block(self, const BamRecord* record, int64_t start, int64_t stop) except -1 nogil:
        """But for what the mate covers."""
        cdef Operation operation = walk_cigar(self.mate_cigar.data, self.mate_cigar.count)
        cdef int64_t covered
        while next_operation(&operation):
            covered = <int64_t>record.mate_position + operation.reference_offset
            if operation.kind == CIGAR_MATCH and covered + operation.length > start:
                self.add_stretch(record.contig, start, min(stop, covered))
                start = covered + operation.length
        return self.add_stretch(record.contig, start, stop)

    cdef inline int add_record(self, const BamRecord* record) except -1 nogil:
        cdef Operation operation = walk_cigar(record_cigar(record), record.cigar_count)
        cdef int64_t start
        self.mate_cigar.count = 0
        if may_overlap_earlier_mate(record):
            read_mate_cigar(record, &self.mate_cigar)
        while next_operation(&operation):
            if operation.kind == CIGAR_MATCH:
                start = <int64_t>record.position + operation.reference_offset
                self.add_block(record, start, start + operation.length)
        return 0

    cdef int join_steps(self) except -1 nogil:
        """Sort them, and make one of those at a position."""
        cdef uint64_t* steps = words_of(&self.steps)
        cdef size_t number, count = 0
        sort_keys(steps, self.steps.count, &self.scratch)
        for number in range(self.steps.count):
            if count and steps[number] >> CHANGE_BITS == steps[count - 1] >> CHANGE_BITS:
                steps[count - 1] += change_of(steps[number])
            else:
                steps[count], count = steps[number], count + 1
        self.steps.count = count
        return 0

    def steps_of(self, const uint8_t[::1] records):
        """The first is where the first record starts, though that may count for nothing."""
        cdef const BamRecord* record = <const BamRecord*>&records[0]
        cdef const char* end = <const char*>record + records.shape[0]
        if record.contig < 0:
            return b""
        with nogil:
            self.steps.count = 0
            append_word(&self.steps, make_step(self.start_of(record), 0))
            while <const char*>record < end:
                if not record.flags & NOT_COUNTED:
                    self.add_record(record)
                record = <const BamRecord*>(<const char*>record + record_size(record))
            self.join_steps()
        return self.steps.data[: self.steps.count * sizeof(uint64_t)]

    cdef inline uint64_t start_of(self, const BamRecord* record) noexcept nogil:
        return min(self.starts[record.contig] + record.position, self.starts[record.contig + 1] - 1)

    cdef int64_t collect(self, const uint64_t[::1] steps, uint64_t low, uint64_t high) except -1 nogil:
        """Take the steps between two positions, and give the depth that they start from."""
        cdef int64_t depth = 0
        cdef Py_ssize_t number
        for number in range(steps.shape[0]):
            if steps[number] >> CHANGE_BITS < low:
                depth += change_of(steps[number])
            elif steps[number] >> CHANGE_BITS < high:
                append_word(&self.steps, steps[number])
        return depth

    cdef inline int count_bases(self, size_t depth, uint64_t bases) except -1 nogil:
        cdef size_t missing
        if depth >= self.histogram.count:
            missing = depth + 1 - self.histogram.count
            memset(append_many(&self.histogram, missing, sizeof(uint64_t)), 0, missing * sizeof(uint64_t))
        words_of(&self.histogram)[depth] += bases
        return 0

    cdef int report(self, list found, size_t contig) except -1:
        cdef const uint64_t* bases = words_of(&self.histogram)
        cdef size_t depth
        if counts := {depth: bases[depth] for depth in range(self.histogram.count) if bases[depth]}:
            found.append((contig, counts))
        self.histogram.count = 0
        return 0

    def histograms(self, list sources, uint64_t low, uint64_t high):
        """Contigs with their bases at each depth but 0, between two positions that all `sources` reach."""
        cdef const uint64_t[::1] source
        cdef int64_t depth = 0
        cdef size_t number, contig = 0
        cdef uint64_t step
        cdef list found = []
        self.steps.count = 0
        for source in sources:
            with nogil:
                depth += self.collect(source, low, high)
        with nogil:
            append_word(&self.steps, make_step(high, 0))
            sort_keys(words_of(&self.steps), self.steps.count, &self.scratch)
            for number in range(self.steps.count):
                step = words_of(&self.steps)[number]
                if depth > 0 and step >> CHANGE_BITS > low:
                    if low >= self.starts[contig + 1]:
                        with gil:
                            self.report(found, contig)
                        contig = first_from(&self.starts[0], self.starts.shape[0], low + 1) - 1
                    self.count_bases(depth, (step >> CHANGE_BITS) - low)
                depth, low = depth + change_of(step), step >> CHANGE_BITS
        self.report(found, contig)
        return found
