"""What a read's bases alone say of its conversion."""

from libc.stdint cimport uint32_t

from mapper.core.batch cimport Read, ReadBatch


cdef enum:
    DEPLETION = 2  # a read lacks C if it has more than so many times as many G


def count_depleted(ReadBatch batch not None):
    """The reads that lack C, and those that lack G. Second mates count the other way round."""
    cdef const Read* read
    cdef size_t number
    cdef uint32_t position, cytosines, guanines
    cdef size_t[2] counts = [0, 0]
    cdef bint is_second
    for number in range(batch.reads.count):
        read, is_second = <Read*>batch.reads.data + number, batch.paired and number % 2 == 1
        cytosines = guanines = 0
        for position in range(read.length):
            cytosines += read.bases[position] == c"C"
            guanines += read.bases[position] == c"G"
        counts[is_second] += DEPLETION * cytosines < guanines
        counts[not is_second] += DEPLETION * guanines < cytosines
    return counts[0], counts[1]
