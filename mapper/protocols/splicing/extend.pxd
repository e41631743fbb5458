from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.align.candidate cimport Candidates
from mapper.align.extend cimport Extender, Target
from mapper.core.vector cimport Vector, append
from mapper.index.view cimport Index
from mapper.protocols.splicing.junctions cimport Intron, Junctions
from mapper.search.query cimport Hit


cdef class SplicedExtender:
    cdef const Index* index
    cdef Junctions junctions
    cdef Vector introns  # of Intron, in order: those to leave out
    cdef Extender extender  # on `view`
    cdef Index view  # the exons around a read, as one contig
    cdef uint64_t view_bounds[2]
    cdef int64_t origin  # of the view, as a spliced position
    cdef Vector letters
    cdef Candidates trial  # in the view

    cdef int add_hit(self, Candidates* candidates, const Hit* hit) except -1 nogil
    cdef int add_local(self, Candidates* candidates, Target target) except -1 nogil


cdef inline Intron* introns_in(const Vector* introns) noexcept nogil:
    return <Intron*>introns.data


cdef inline int add_intron(Vector* introns, Intron intron) except -1 nogil:
    (<Intron*>append(introns, sizeof(Intron)))[0] = intron
    return 0


cdef inline int64_t spliced(const Vector* introns, int64_t position) noexcept nogil:
    """A position in an exon, less the introns before it."""
    cdef int64_t skipped = 0
    cdef Intron intron
    for intron in introns_in(introns)[: introns.count]:
        skipped += intron.stop - intron.start if intron.stop <= position else 0
    return position - skipped
