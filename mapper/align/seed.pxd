from mapper.align.read_state cimport ReadState
from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.search.seeder cimport Seeder


cdef class Anchors:
    cdef const Index* index
    cdef Seeder seeder
    cdef Vector keys  # diagonal keys, each noting where in the read its seed starts
    cdef Vector rows

    cdef int find(self, ReadState* states, size_t count) except -1 nogil
