"""Hand over the records that `scanner` has found, in blocks that depend on the records alone."""

from libc.stdint cimport uint8_t, uint64_t
from libc.stdlib cimport strtoull

from mapper.core.vector cimport append, release
from mapper.input.characters cimport Range
from mapper.input.fastx cimport FROM_BAM, OPENS_PAIR, Record, listed_number
from mapper.input.scanner cimport Run

from mapper.core.errors import EprmapError
from mapper.input.sources import SourceError


cdef enum:
    FULL_BLOCK_SIZE = 1 << 23  # a block ends with the record that reaches this, however few it holds


cdef inline size_t size_before_last(Stretch stretch) noexcept:
    return stretch.records[stretch.count - 1].start - stretch.records[0].start


cdef inline size_t size_of(Stretch stretch) noexcept:
    return size_before_last(stretch) + stretch.records[stretch.count - 1].size if stretch.count else 0


cdef void widen_by_qualities(Range* found, Stretch stretch) noexcept:
    cdef const uint8_t* qualities
    cdef uint8_t lowest = found.lowest, highest = found.highest
    cdef size_t offset
    cdef Record record
    for record in stretch.records[: stretch.count]:
        qualities = <uint8_t*>stretch.text + record.start + record.qualities.start
        for offset in range(record.qualities.size):
            lowest = min(lowest, qualities[offset] if qualities[offset] > c" " else <uint8_t>255)
            highest = max(highest, qualities[offset])
    found[0] = Range(lowest, highest)


cdef class Block:
    """Consecutive records of one file."""

    def __len__(self):
        return self.count

    def __dealloc__(self):
        release(&self.stretches)

    def place_of(self, size_t number):
        """The file and the record, for a message."""
        cdef uint64_t in_file = self.first_number + number
        cdef const Stretch* stretch = <Stretch*>self.stretches.data
        if number >= self.count:
            raise IndexError("the block has no such record")
        while number >= stretch.count:
            number -= stretch.count
            stretch += 1
        cdef const Record* record = stretch.records + number
        if record.marks & FROM_BAM:
            in_file = strtoull(listed_number(stretch.text + record.start, record), NULL, 10)
        return f"{self.label}: record {in_file}"


cdef class Chunker:
    """Hands over what `find_records` yields, a block at a time."""

    cdef object coming  # the runs not yet seen
    cdef str label
    cdef list runs  # with the records found and not yet handed over
    cdef size_t taken  # of the first run's records
    cdef size_t pending, pending_size  # those records, and their bytes
    cdef uint64_t next_number  # of the first of them
    cdef bint has_ended
    cdef readonly object failure  # what stopped the search, after the records found

    def __cinit__(self, runs, str label):
        self.coming = runs
        self.label = label
        self.runs = []
        self.next_number = 1

    def gather(self, size_t wanted):
        """Find the next records and say how many: fewer than wanted at the end, a fault or a full block."""
        while not self.has_ended and self.pending < wanted and self.pending_size < FULL_BLOCK_SIZE:
            self.add_run()
        return self.count_fitting(wanted)

    def take(self, size_t count):
        """Hand over records that `gather` has found."""
        if count > self.pending:
            raise ValueError("more records are taken than were gathered")
        cdef Block block = Block()
        block.label, block.first_number, block.owners = self.label, self.next_number, []
        while block.count < count:
            self.take_stretch(block, self.runs[0], count - block.count)
        self.pending -= count
        self.next_number += count
        return block

    def header(self, size_t number):
        """Of one of the records that `gather` has found, counted from 0."""
        cdef Stretch found = self.find(number)
        return (found.text + found.records.start + found.records.header.start)[: found.records.header.size]

    def length(self, size_t number):
        """Its bases."""
        return self.find(number).records.length

    def opens_pair(self, size_t number):
        """Whether a BAM's flags make such a record a first mate."""
        return self.find(number).records.marks & OPENS_PAIR != 0

    def quality_range(self, size_t wanted):
        """The lowest and highest quality character of the next records, or None if they have none."""
        cdef Range found = Range(255, 0)
        cdef Stretch stretch
        cdef Run run
        wanted = self.gather(wanted)
        for run in self.runs:
            stretch = self.peek(run, wanted)
            widen_by_qualities(&found, stretch)
            wanted -= stretch.count
        return (found.lowest, found.highest) if found.lowest <= found.highest else None

    cdef Stretch peek(self, Run run, size_t most):
        cdef size_t taken = self.taken if run is self.runs[0] else 0
        cdef size_t count = min(most, run.records.count - taken)
        return Stretch(run.buffer.content.data, <Record*>run.records.data + taken, count)

    cdef Stretch find(self, size_t number) except *:
        cdef Stretch stretch
        cdef Run run
        for run in self.runs:
            stretch = self.peek(run, number + 1)
            if number < stretch.count:
                return Stretch(stretch.text, stretch.records + number, 1)
            number -= stretch.count
        raise IndexError("the record has not been gathered")

    cdef size_t count_fitting(self, size_t wanted) except? 0:
        cdef size_t count = 0, room = FULL_BLOCK_SIZE
        cdef Stretch stretch
        cdef Run run
        for run in self.runs:
            stretch = self.peek(run, wanted - count)
            if size_of(stretch) >= room:
                while size_before_last(stretch) >= room:
                    stretch.count -= 1
                return count + stretch.count
            count += stretch.count
            room -= size_of(stretch)
        return count

    cdef take_stretch(self, Block block, Run run, size_t most):
        cdef Stretch stretch = self.peek(run, most)
        (<Stretch*>append(&block.stretches, sizeof(Stretch)))[0] = stretch
        block.owners.append(run)
        block.count += stretch.count
        self.pending_size -= size_of(stretch)
        self.taken += stretch.count
        if self.taken == run.records.count:
            self.taken = 0
            del self.runs[0]

    cdef add_run(self):
        cdef Run run = None
        try:
            run = next(self.coming, None)
        except SourceError as cause:
            number = cause.record or self.next_number + self.pending
            self.failure = EprmapError(f"{self.label}: record {number}: {cause}")
        self.has_ended = run is None
        if run is not None:
            self.runs.append(run)
            self.pending += run.records.count
            self.pending_size += run.stop - run.start
