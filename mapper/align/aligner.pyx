"""Batches of reads in, alignments out. Each thread has its own aligner."""

from mapper.align.batch cimport Alignments, Read, ReadBatch
from mapper.align.enumerator cimport Enumerator
from mapper.align.placer cimport Placer
from mapper.align.subjects cimport Subjects
from mapper.index.stored cimport StoredIndex

from mapper.align.insert_model import estimate_inserts


cdef enum:
    SLICE = 1024  # reads searched together: enough to hide memory latency, few enough to stay in the cache


cdef class Aligner:
    """The index must be of DNA."""

    cdef Subjects subjects
    cdef Placer placer
    cdef Enumerator enumerator  # None under `best`

    def __cinit__(self, StoredIndex index not None, options, inserts=None):
        inserts = inserts or estimate_inserts([], options.insert_size)
        self.subjects = Subjects(options.max_errors)
        self.placer = Placer(index, options, inserts.geometry())
        if options.report != "best":
            self.enumerator = Enumerator(self.placer, options.report == "all-best")

    def align(self, ReadBatch batch not None):
        if self.enumerator is None:
            yield self.place(batch, 0, len(batch))
            return
        for first in range(0, len(batch), SLICE):
            self.enumerator.begin(self.subjects, self.place(batch, first, min(first + SLICE, len(batch))))
            more = True
            while more:
                piece = Alignments()
                more = self.fill(piece)
                yield piece

    cdef Alignments place(self, ReadBatch batch, size_t first, size_t stop):
        cdef Alignments alignments = Alignments()
        with nogil:
            while first < stop:
                self.subjects.load(<Read*>batch.reads.data, first, min(stop - first, <size_t>SLICE))
                self.placer.place(self.subjects, batch.paired, alignments)
                first += SLICE
        return alignments

    cdef int fill(self, Alignments piece) except -1:
        with nogil:
            return self.enumerator.fill(piece)
