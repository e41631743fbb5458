from mapper.align.map_read cimport ReadMapper
from mapper.align.read_state cimport ReadStates
from mapper.core.batch cimport Alignments, ReadBatch
from mapper.core.vector cimport Vector


cdef class AltMapper:
    cdef ReadMapper mapper
    cdef bint lists_all  # whether every hit will follow the primary alignments
    cdef Alignments assembly  # with the ALT contigs left out
    cdef Alignments anywhere  # with them, of the reads that it matters to
    cdef Vector again  # of uint64_t: those reads

    cdef int map_reads(self, ReadStates states, ReadBatch batch, Alignments alignments) except -1 nogil
