from mapper.index.view cimport Index


cdef class StoredIndex:
    cdef Index view
    cdef bytes circles  # what the view points to
    cdef readonly object path
    cdef readonly object header
    cdef readonly object alphabet
    cdef readonly list names
    cdef readonly list lengths
    cdef readonly dict sections  # by name; they keep the mapping alive
    cdef list checksum_cache
    cdef object catalogues  # what the search has learned of the text, for all threads

    cdef int attach_contigs(self) except -1
    cdef int attach_text(self) except -1
    cdef int attach_dictionary(self, int side, str section) except -1
