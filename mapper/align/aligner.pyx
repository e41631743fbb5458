"""Batches of reads in, alignments out. Each thread has its own aligner."""

from libc.stdint cimport uint64_t

from mapper.align.all_hits cimport AllHits
from mapper.align.contigs.alt cimport AltMapper
from mapper.align.contigs.origins cimport OriginCutter
from mapper.align.map_read cimport ReadMapper
from mapper.align.pairs.insert_model cimport InsertModel
from mapper.align.pairs.paired_hits cimport PairedHits
from mapper.align.read_state cimport ReadStates
from mapper.core.batch cimport Alignments, Read, ReadBatch
from mapper.index.stored cimport StoredIndex


cdef enum:
    SLICE = 1024  # reads searched together: enough to hide memory latency, few enough to stay in the cache


cdef class Aligner:
    """The index must be of DNA, and the options must suit it."""

    cdef ReadStates states
    cdef ReadMapper mapper
    cdef AllHits all_hits  # None under `best`
    cdef AltMapper alt_mapper  # None without ALT contigs
    cdef OriginCutter cutter  # None without circular ones

    def __cinit__(self, StoredIndex index not None, options, InsertModel inserts=None):
        self.states = ReadStates(options)
        self.mapper = ReadMapper(index, options, inserts or InsertModel(b"", options.insert_size))
        if options.report != "best":
            lister = PairedHits if options.paired_hits else AllHits
            self.all_hits = lister(self.mapper, options.report == "all-best")
        if self.mapper.scope.alts != NULL:
            self.alt_mapper = AltMapper(self.mapper, self.all_hits is not None)
        if self.mapper.scope.circles != NULL:
            self.cutter = OriginCutter(self.mapper.scope)

    def align(self, ReadBatch batch not None):
        for piece in self.align_uncut(batch):
            yield piece if self.cutter is None else self.cutter.cut(batch, piece)

    def align_uncut(self, ReadBatch batch):
        if self.all_hits is None:
            yield self.map_slices(batch, 0, len(batch))
            return
        for first in range(0, len(batch), SLICE):
            self.all_hits.begin(self.states, self.map_slices(batch, first, min(first + SLICE, len(batch))))
            more = True
            while more:
                piece = Alignments()
                more = self.fill(piece)
                yield piece

    def sample_fragments(self, ReadBatch batch not None):
        """What `InsertModel` learns from."""
        with nogil:
            self.states.load(<Read*>batch.reads.data, 0, batch.reads.count)
            self.mapper.sample_fragments(self.states)
        batch.is_sampled = True
        return self.mapper.fragments.data[: self.mapper.fragments.count * sizeof(uint64_t)]

    cdef Alignments map_slices(self, ReadBatch batch, size_t first, size_t stop):
        cdef Alignments alignments = Alignments()
        with nogil:
            while first < stop:
                self.states.load(<Read*>batch.reads.data, first, min(stop - first, <size_t>SLICE))
                if self.alt_mapper is None:
                    self.mapper.map_reads(self.states, batch, alignments, True)
                else:
                    self.alt_mapper.map_reads(self.states, batch, alignments)
                first += SLICE
        return alignments

    cdef int fill(self, Alignments piece) except -1:
        with nogil:
            return self.all_hits.fill(piece)
