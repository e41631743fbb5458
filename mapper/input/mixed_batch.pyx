"""Smart pairing: neighbours of one name are mates, and the other reads of the same input are single."""

from libc.stdint cimport uint32_t
from libc.string cimport memcmp, memcpy

from mapper.core.batch cimport ABSENT, Alignment, Alignments, Read, ReadBatch
from mapper.core.vector cimport Vector, append, append_many, release


cdef inline void drop_mate_number(Read* read) noexcept nogil:
    cdef const char* ending = read.name + read.name_length - 2
    if read.name_length > 2 and ending[0] == c"/" and c"0" <= ending[1] <= c"9":
        read.name_length -= 2


cdef inline bint share_name(const Read* one, const Read* other) noexcept nogil:
    return one.name_length == other.name_length and memcmp(one.name, other.name, one.name_length) == 0


cdef inline int add_items(Vector* vector, const void* items, size_t count, size_t size) except -1 nogil:
    if count:
        memcpy(append_many(vector, count, size), items, count * size)
    return 0


cdef struct Part:  # the alignments of the pairs, or of the single reads
    const Alignment* items
    size_t count
    size_t done
    uint32_t next_read
    uint32_t first_read  # where its reads and its CIGARs begin in the whole
    uint32_t first_cigar


cdef int move_records(Part* part, uint32_t reads, Vector* items) except -1 nogil:
    """Those of the part's next reads, which refer only to each other."""
    cdef int shift = items.count - part.done
    cdef Alignment* item
    part.next_read += reads
    while part.done < part.count and part.items[part.done].read < part.next_read:
        item = <Alignment*>append(items, sizeof(Alignment))
        item[0] = part.items[part.done]
        item.read += part.first_read
        item.cigar_start += part.first_cigar
        item.mate += 0 if item.mate == ABSENT else shift
        part.done += 1
    return 0


cdef class MixedBatch(ReadBatch):
    """Holds the pairs first and then the single reads, and each kind also as a batch of its own."""

    cdef readonly ReadBatch pairs
    cdef readonly ReadBatch singles
    cdef Vector sizes  # of char: in input order, 2 for a pair and 1 for a single read

    def __cinit__(self, ReadBatch unpaired not None):
        self.pairs, self.singles = ReadBatch(), ReadBatch()
        self.storage = self.pairs.storage = self.singles.storage = unpaired
        self.paired = self.pairs.paired = True
        with nogil:
            self.classify(<Read*>unpaired.reads.data, unpaired.reads.count)
            add_items(&self.reads, self.pairs.reads.data, self.pairs.reads.count, sizeof(Read))
            add_items(&self.reads, self.singles.reads.data, self.singles.reads.count, sizeof(Read))

    def __dealloc__(self):
        release(&self.sizes)

    cdef int classify(self, Read* reads, size_t count) except -1 nogil:
        cdef size_t number
        cdef Vector* kind
        cdef char size
        for number in range(count):
            drop_mate_number(&reads[number])
        number = 0
        while number < count:
            size = 1 + (number + 1 < count and share_name(&reads[number], &reads[number + 1]))
            kind = &self.pairs.reads if size == 2 else &self.singles.reads
            add_items(kind, &reads[number], size, sizeof(Read))
            add_items(&self.sizes, &size, 1, 1)
            number += size
        return 0

    def merge(self, Alignments pairs not None, Alignments singles not None):
        """All alignments of both kinds, in input order."""
        cdef Alignments merged = Alignments()
        cdef Part parts[2]
        cdef size_t number, size, pair_reads = self.pairs.reads.count
        parts[0] = Part(
            <Alignment*>singles.items.data, singles.items.count, 0, 0, pair_reads, pairs.cigars.count
        )
        parts[1] = Part(<Alignment*>pairs.items.data, pairs.items.count, 0, 0, 0, 0)
        with nogil:
            add_items(&merged.cigars, pairs.cigars.data, pairs.cigars.count, sizeof(uint32_t))
            add_items(&merged.cigars, singles.cigars.data, singles.cigars.count, sizeof(uint32_t))
            for number in range(self.sizes.count):
                size = self.sizes.data[number]
                move_records(&parts[size - 1], size, &merged.items)
        return merged
