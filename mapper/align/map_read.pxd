from libc.stdint cimport int64_t

from mapper.align.best_hits cimport BestHits
from mapper.align.candidate cimport Candidates
from mapper.align.chain cimport Chainer
from mapper.align.extend cimport Extender
from mapper.align.pairs.insert_model cimport InsertFitter
from mapper.align.pairs.pairing cimport Pairer
from mapper.align.read_state cimport ReadStates
from mapper.align.seed cimport Anchors
from mapper.core.batch cimport Alignments, ReadBatch
from mapper.core.vector cimport Vector
from mapper.search.searcher cimport Searcher


cdef class ReadMapper:
    cdef Searcher searcher
    cdef BestHits best_hits
    cdef Anchors anchors
    cdef Extender extender
    cdef Chainer chainer
    cdef Pairer pairer
    cdef InsertFitter inserts
    cdef Vector fragments  # keys, of the pairs at hand that the insert model can learn from
    cdef bint whole_reads
    cdef int64_t max_records  # for each read
    cdef Candidates mates[2]

    cdef int list_fragments(self, ReadStates states) except -1 nogil
    cdef int map_reads(self, ReadStates states, ReadBatch batch, Alignments alignments) except -1 nogil
