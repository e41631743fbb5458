from mapper.align.geometry cimport Geometry
from mapper.align.read_state cimport ReadState, is_sample
from mapper.align.scoring cimport FOR_STRETCHES, Scoring
from mapper.core.batch cimport Alignments, ReadBatch
from mapper.core.vector cimport Vector
from mapper.search.query cimport Hit, hit_at


cdef class Slice:
    cdef ReadBatch batch
    cdef ReadState* states
    cdef size_t count
    cdef bint paired
    cdef bint chooses_pairs  # whether mates, if there are any, have a say in each other's locus
    # What stages leave for later ones:
    cdef Vector hits
    cdef const Geometry* geometry  # NULL until it is fitted, and for single reads
    cdef Vector anchors  # diagonal keys, each noting where in the read its seed starts
    cdef Alignments alignments

    cdef Vector state_room
    cdef Vector codes
    cdef Scoring scoring[FOR_STRETCHES + 1]
    cdef int strands
    cdef object max_errors
    cdef int fixed_errors  # or one of BY_DEFAULT, BY_FRACTION and BY_LENGTH
    cdef Vector error_steps  # of uint32_t: the lengths from which one more error is allowed
    cdef double error_fraction

    cdef int load(self, size_t first, size_t count) except -1 nogil


cdef inline bint are_pairs_chosen(Slice reads) noexcept nogil:
    return reads.paired and reads.chooses_pairs


cdef inline const Hit* only_best_hit(Slice reads, size_t number) noexcept nogil:
    """Or NULL."""
    cdef const ReadState* state = &reads.states[number]
    cdef const Hit* hit = hit_at(&reads.hits, state.first_hit)
    if state.best_hits != 1 or is_sample(state):
        return NULL
    while hit.errors != state.best_errors:
        hit += 1
    return hit
