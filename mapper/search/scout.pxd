from mapper.core.vector cimport Vector
from mapper.index.text cimport prefetch_text
from mapper.index.tiles cimport prefetch_tiles
from mapper.index.view cimport Index
from mapper.search.query cimport NO_LEAD, Hit, Query
from mapper.search.seeder cimport Seeder


cdef class Scout:
    cdef const Index* index
    cdef Seeder seeder
    cdef Vector seeking  # of Query*: those without a lead
    cdef Vector following  # of Query*: those that are first looked for beside their mates
    cdef Vector owners  # of Query*, one for each row
    cdef Vector rows
    cdef Vector keys
    cdef Vector window

    cdef bint suits(self, const Query* query) noexcept nogil
    cdef int add(self, Query* query, bint follows_mate) except -1 nogil
    cdef int find_leads(self) except -1 nogil
    cdef int find_foothold(self, Query* query, const Hit* hit) except -1 nogil


cdef inline void prefetch_lead(const Index* index, const Query* query) noexcept nogil:
    """What `find_foothold` reads there."""
    if query.lead.mismatches != NO_LEAD:
        prefetch_tiles(index, query.lead.diagonal, query.length)
        if query.lead.mismatches:
            prefetch_text(index, query.lead.diagonal, query.length)
