from mapper.align.contigs.scope cimport Scope
from mapper.core.batch cimport Alignments, ReadBatch
from mapper.core.vector cimport Vector


cdef class OriginCutter:
    cdef Scope scope
    cdef Vector window
    cdef Vector places  # of int32_t: where each alignment has gone
    cdef Vector waiting  # of Alignment: cut off, and to follow the read's other parts

    cdef Alignments cut(self, ReadBatch batch, Alignments alignments)
