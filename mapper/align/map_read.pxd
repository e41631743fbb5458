from libc.stdint cimport int64_t

from mapper.align.best_hits cimport BestHits
from mapper.align.candidate cimport Candidates
from mapper.align.chain cimport Chainer
from mapper.align.extend cimport Extender
from mapper.align.pairs.pairing cimport Pairer
from mapper.align.read_state cimport ReadStates
from mapper.align.seed cimport Anchors
from mapper.core.batch cimport Alignments
from mapper.search.searcher cimport Searcher


cdef class ReadMapper:
    cdef Searcher searcher
    cdef BestHits best_hits
    cdef Anchors anchors
    cdef Extender extender
    cdef Chainer chainer
    cdef Pairer pairer
    cdef bint whole_reads
    cdef int64_t max_records  # for each read
    cdef Candidates mates[2]

    cdef int map_reads(self, ReadStates states, bint paired, Alignments alignments) except -1 nogil
