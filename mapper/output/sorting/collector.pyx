"""A worker's block of records becomes a sorted frame, with the signatures of its templates."""

from libc.stdint cimport INT32_MAX, int64_t, uint8_t, uint64_t

from mapper.core.bam cimport (
    FLAG_LAST,
    FLAG_REVERSE,
    FLAG_SECONDARY,
    FLAG_SUPPLEMENTARY,
    FLAG_UNMAPPED,
    BamRecord,
    is_whole,
    parts_fit,
    record_name,
    record_size,
    record_span,
)
from mapper.core.vector cimport Vector, append, release
from mapper.output.sorting.duplicates cimport ReadGroup, Signer, sign
from mapper.output.sorting.entries cimport (
    RECORD_SHIFT,
    Entries,
    Entry,
    add_entry,
    make_key,
)


cdef inline bint begins_template(const BamRecord* record) noexcept nogil:
    return not record.flags & (FLAG_SECONDARY | FLAG_SUPPLEMENTARY | FLAG_LAST)


cdef inline bint is_sound(const BamRecord* record, int64_t contig_count) noexcept nogil:
    """Records may come from a shard's file, whose checksums come after them."""
    if not parts_fit(record) or record_name(record)[record.name_size - 1] != 0:
        return False
    if record.contig == -1:
        return record.flags & FLAG_UNMAPPED != 0
    cdef int64_t span = record_span(record)
    return 0 <= record.contig < contig_count and 0 <= record.position <= INT32_MAX - span


def last_template(const uint8_t[::1] records):
    """Where it begins, among records of which the last may be cut short."""
    cdef const char* start = <const char*>&records[0]
    cdef const char* place = start
    cdef size_t found = 0
    with nogil:
        while is_whole(place, start + records.shape[0]):
            if not parts_fit(<const BamRecord*>place):
                raise ValueError("a BAM record is damaged")
            if begins_template(<const BamRecord*>place):
                found = place - start
            place += record_size(<const BamRecord*>place)
    return found


cdef class Collector:
    """For one thread. A template begins with its first read's primary record, and may span blocks."""

    cdef Entries entries
    cdef uint64_t contig_count
    cdef Signer signer
    cdef Vector groups  # of ReadGroup
    cdef tuple storage  # which the signer points into

    def __cinit__(self, uint64_t contig_count, dict libraries=None, uint64_t[::1] counts=None, options=None):
        """Given `libraries`, a number for each read group in the header's order, it signs and counts."""
        cdef bytes name
        cdef ReadGroup group
        self.entries, self.contig_count, self.storage = Entries(), contig_count, (libraries, counts)
        if libraries is not None:
            for name, number in sorted(zip(libraries, range(len(libraries)))):
                group = ReadGroup(name, libraries[name], number)
                (<ReadGroup*>append(&self.groups, sizeof(ReadGroup)))[0] = group
            self.signer.groups, self.signer.group_count = <ReadGroup*>self.groups.data, self.groups.count
            self.signer.counts, self.signer.entries = &counts[0], &self.entries.items
            self.signer.by_cell, self.signer.by_umi = options.cell is not None, options.umi is not None
            self.signer.merged_reads = options.merged_reads

    def __dealloc__(self):
        release(&self.groups)
        release(&self.signer.signatures)

    cdef inline uint64_t key_of(self, const BamRecord* record) noexcept nogil:
        """Unplaced records come last."""
        cdef uint64_t contig = min(<uint64_t>record.contig, self.contig_count)
        cdef bint is_reverse = record.flags & FLAG_REVERSE != 0
        return <uint64_t>1 << RECORD_SHIFT | make_key(contig, record.position, is_reverse)

    cdef int64_t collect(self, const char* place, const char* end) except -1 nogil:
        """Say how many templates begin here. They are numbered from 1."""
        cdef const BamRecord* record
        cdef uint64_t template = 0
        self.entries.items.count = self.signer.signatures.count = 0
        while place < end:
            record = <const BamRecord*>place
            if not is_whole(place, end) or not is_sound(record, self.contig_count):
                raise ValueError("a BAM record is damaged")
            template += begins_template(record)
            add_entry(&self.entries.items, Entry(self.key_of(record), template, <size_t>record))
            if self.signer.entries != NULL:
                sign(&self.signer, record, template)
            place += record_size(record)
        return template

    def frame_of(self, const uint8_t[::1] records, allocate):
        """In the memory that `allocate` gives for its size."""
        cdef const char* start = <const char*>&records[0]
        cdef size_t template_count
        with nogil:
            template_count = self.collect(start, start + records.shape[0])
        return self.entries.as_frame(self.signer.signatures.data, template_count, allocate)
