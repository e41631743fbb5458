from mapper.align.place cimport Subject
from mapper.index.stored cimport Index
from mapper.native.vector cimport Vector
from mapper.search.seeder cimport Seeder


cdef class Anchors:
    cdef const Index* index
    cdef Seeder seeder
    cdef Vector keys  # candidate keys, each noting where in the read its seed starts
    cdef Vector rows

    cdef int find(self, Subject* subjects, size_t count) except -1 nogil
