from mapper.core.buffer_pool cimport Buffer
from mapper.core.vector cimport Vector
from mapper.input.fastx cimport Layout, Outcome, Record


cdef str describe(Outcome outcome, unsigned length)


cdef class Run:
    cdef Buffer buffer
    cdef Vector records  # of Record
    cdef size_t start, stop, end  # in the buffer: of the records, and of the text
    cdef bint is_final  # no text follows
    cdef Outcome outcome  # of the last search for a record
    cdef Record last  # as far as that search came

    cdef int scan(self, Layout layout, size_t stop) except -1 nogil
