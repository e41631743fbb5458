"""Pairs and single reads in one chunk: each kind is mapped by itself, then put back in order."""

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcmp, memcpy

from mapper.core.batch cimport ABSENT, Alignment, Alignments, Read, ReadBatch
from mapper.core.vector cimport Vector, append, append_many
from mapper.input.mate_names cimport join_inner_numbers


cdef inline void drop_mate_number(Read* read) noexcept nogil:
    cdef const char* ending = read.name + read.name_length - 2
    if read.name_length > 2 and ending[0] == c"/" and c"0" <= ending[1] <= c"9":
        read.name_length -= 2


cdef inline bint are_mates(Read* one, Read* other) noexcept nogil:
    if one.name_length == other.name_length and memcmp(one.name, other.name, one.name_length) == 0:
        return True
    return join_inner_numbers(one, other)


def find_neighbours(ReadBatch batch not None):
    """For each read, whether it opens a pair with the next by their names, which lose a last /1 or /2."""
    cdef Read* reads = <Read*>batch.reads.data
    cdef uint8_t[::1] opens_pair = bytearray(batch.reads.count + 1)
    cdef size_t number
    with nogil:
        for number in range(batch.reads.count):
            drop_mate_number(&reads[number])
            if number and not (number > 1 and opens_pair[number - 2]):
                opens_pair[number - 1] = are_mates(&reads[number - 1], &reads[number])
    return opens_pair.base


def group_pairs(ReadBatch batch not None, const uint8_t[::1] opens_pair not None):
    """The batch itself if its reads are of one kind."""
    cdef size_t number, pair_count = 0
    for number in range(batch.reads.count):
        pair_count += opens_pair[number]
    if 0 < 2 * pair_count < batch.reads.count:
        return MixedBatch(batch, opens_pair, pair_count)
    batch.paired = pair_count > 0
    return batch


cdef inline int add_items(Vector* vector, const void* items, size_t count, size_t size) except -1 nogil:
    if count:
        memcpy(append_many(vector, count, size), items, count * size)
    return 0


cdef class Part:
    """The walk over the alignments of one kind, which may come in several pieces."""

    cdef object pieces
    cdef Alignments piece  # None after the last
    cdef size_t done  # of its items
    cdef uint32_t first_read  # where its reads begin in the whole
    cdef uint32_t first_cigar  # and its CIGARs in the merged piece

    def __cinit__(self, pieces, uint32_t first_read):
        self.pieces = iter(pieces)
        self.first_read = first_read
        self.advance()

    cdef advance(self):
        self.piece, self.done = next(filter(len, self.pieces), None), 0

    cdef inline bint is_used_up(self) noexcept nogil:
        return self.piece is not None and self.done == self.piece.items.count

    cdef inline const Alignment* next_item(self) noexcept nogil:
        return NULL if self.piece is None else <Alignment*>self.piece.items.data + self.done

    cdef lend_cigars(self, Alignments merged):
        if self.piece is not None:
            self.first_cigar = merged.cigars.count
            add_items(&merged.cigars, self.piece.cigars.data, self.piece.cigars.count, sizeof(uint32_t))

    cdef int move_item(self, Alignments merged) except -1 nogil:
        """Those of one pair stay together, and refer only to each other."""
        cdef int shift = merged.items.count - self.done
        cdef Alignment* item = <Alignment*>append(&merged.items, sizeof(Alignment))
        item[0] = self.next_item()[0]
        item.read += self.first_read
        item.cigar_start += self.first_cigar
        item.mate += 0 if item.mate == ABSENT else shift
        self.done += 1
        return 0


cdef class MixedBatch(ReadBatch):
    """Holds the pairs first and then the single reads, and each kind also as a batch of its own."""

    cdef readonly ReadBatch pairs
    cdef readonly ReadBatch singles
    cdef readonly uint32_t[::1] places  # for each read, where it was in the chunk

    def __cinit__(self, ReadBatch chunk not None, const uint8_t[::1] opens_pair not None, size_t pair_count):
        cdef size_t count = chunk.reads.count, pair_reads = 2 * pair_count
        cdef Read* reads = <Read*>append_many(&self.reads, count, sizeof(Read))
        cdef size_t place, is_mate
        cdef size_t[2] next_number = [pair_reads, 0]  # for a single read, and for a mate
        self.pairs, self.singles = ReadBatch(), ReadBatch()
        self.storage = self.pairs.storage = self.singles.storage = chunk
        self.paired = self.pairs.paired = True
        self.pairs.is_sampled = chunk.is_sampled
        self.places = memoryview(bytearray(count * sizeof(uint32_t))).cast("I")
        with nogil:
            for place in range(count):
                is_mate = opens_pair[place] or (place > 0 and opens_pair[place - 1])
                reads[next_number[is_mate]] = (<Read*>chunk.reads.data)[place]
                self.places[next_number[is_mate]] = place
                next_number[is_mate] += 1
            add_items(&self.pairs.reads, reads, pair_reads, sizeof(Read))
            add_items(&self.singles.reads, reads + pair_reads, count - pair_reads, sizeof(Read))

    cdef inline uint32_t next_place(self, Part part) noexcept nogil:
        if part.next_item() == NULL:
            return self.reads.count
        return self.places[part.first_read + part.next_item().read]

    cdef int move_items(self, Part pairs, Part singles, Alignments merged) except -1 nogil:
        """Until a piece is used up, whose last read may go on in the next."""
        while not pairs.is_used_up() and not singles.is_used_up():
            if self.next_place(pairs) < self.next_place(singles):
                pairs.move_item(merged)
            else:
                singles.move_item(merged)
        return 0

    def merge(self, pair_pieces, single_pieces):
        """Yield the alignments of both kinds in input order, a piece at a time."""
        cdef Part part, pairs = Part(pair_pieces, 0), singles = Part(single_pieces, self.pairs.reads.count)
        cdef Alignments merged
        while pairs.piece is not None or singles.piece is not None:
            merged = Alignments()
            pairs.lend_cigars(merged)
            singles.lend_cigars(merged)
            with nogil:
                self.move_items(pairs, singles, merged)
            yield merged
            for part in (pairs, singles):
                if part.is_used_up():
                    part.advance()
