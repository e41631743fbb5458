from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.align.candidate cimport Candidates
from mapper.align.extend cimport Extender
from mapper.core.vector cimport Vector
from mapper.index.view cimport Index
from mapper.protocols.splicing.junctions cimport Intron, Junctions
from mapper.reference.bases cimport Strand
from mapper.search.query cimport Hit


cdef enum:
    MOST_INTRONS = 8  # in one ending
    FIRM_BASES = 8  # that an exon must have for a new junction to follow it

cdef struct Ending:  # a way to align the rest of a read
    int32_t cost
    int32_t stop  # in the read; the bases beyond are clipped
    int32_t count
    Intron introns[MOST_INTRONS]


cdef class EndFinder:
    cdef Extender extender
    cdef const Index* index
    cdef Junctions junctions
    cdef int64_t max_intron
    # The read at hand, along one way. Going backward, it is the opposite strand that is aligned.
    cdef Candidates* candidates
    cdef bint is_spliced_elsewhere  # its molecule
    cdef const Hit* mate  # its mate's only best hit, or NULL
    cdef int32_t longest_fragment
    cdef int way
    cdef int strand
    cdef int32_t contig
    cdef Strand text
    cdef const uint8_t* codes
    cdef int32_t length
    cdef Vector landings  # diagonals on which other parts of the read lie
    cdef Intron near_mate  # where the read may end, if it is to pair without a further intron
    cdef int32_t most_spent  # on mismatches before a new junction
    cdef int32_t trials_left
    cdef int32_t scans_left  # for all its candidates
    cdef Vector window
    cdef Vector spent  # of int32_t, a row for each depth
    cdef Vector places  # that scans have found

    cdef void start_read(self, Candidates* candidates) noexcept nogil
    cdef int face(self, int32_t contig, int strand, int way) except -1 nogil
    cdef int best_ending(self, int64_t diagonal, int32_t start, Ending* best) except -1 nogil
