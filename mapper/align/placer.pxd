from libc.stdint cimport int64_t

from mapper.align.anchors cimport Anchors
from mapper.align.batch cimport Alignments
from mapper.align.chainer cimport Chainer
from mapper.align.finisher cimport Finisher
from mapper.align.pairing cimport Pairer
from mapper.align.place cimport Places
from mapper.align.strata cimport Strata
from mapper.align.subjects cimport Subjects
from mapper.search.searcher cimport Searcher


cdef class Placer:
    cdef Searcher searcher
    cdef Strata strata
    cdef Anchors anchors
    cdef Finisher finisher
    cdef Chainer chainer
    cdef Pairer pairer
    cdef bint whole_reads
    cdef int64_t max_records  # for each read
    cdef Places mates[2]

    cdef int place(self, Subjects subjects, bint paired, Alignments alignments) except -1 nogil
