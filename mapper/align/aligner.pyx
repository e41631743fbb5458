"""Batches of reads in, alignments out: a slice at a time, through the stages that it is given."""

from mapper.align.all_hits cimport AllHits
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.batch cimport Alignments, ReadBatch


cdef enum:
    SLICE = 1024  # reads searched together: enough to hide memory latency, few enough to stay in the cache


cdef class Aligner:
    cdef Slice reads
    cdef Stage stages
    cdef AllHits all_hits  # None under `best`

    def __cinit__(self, options, Stage stages not None, AllHits all_hits=None):
        self.reads, self.stages, self.all_hits = Slice(options), stages, all_hits

    def align(self, ReadBatch batch not None):
        if self.all_hits is None:
            yield self.map_slices(batch, 0, len(batch))
            return
        for first in range(0, len(batch), SLICE):
            self.all_hits.begin(self.reads, self.map_slices(batch, first, min(first + SLICE, len(batch))))
            more = True
            while more:
                piece = Alignments()
                more = self.fill(piece)
                yield piece

    cpdef Alignments map_slices(self, ReadBatch batch, size_t first, size_t stop):
        cdef Alignments alignments = Alignments()
        self.reads.batch, self.reads.alignments = batch, alignments
        with nogil:
            while first < stop:
                self.reads.load(first, min(stop - first, <size_t>SLICE))
                self.stages.run(self.reads)
                first += SLICE
        self.reads.batch = self.reads.alignments = None  # the batch's buffer can then be used again
        return alignments

    cdef int fill(self, Alignments piece) except -1:
        with nogil:
            return self.all_hits.fill(piece)
