"""The loci where a read may lie, each with its alignment."""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

from mapper.align.complexity cimport Complexity
from mapper.align.geometry cimport Extent
from mapper.align.read_state cimport ReadState, scoring_on
from mapper.align.scoring cimport without_clip_penalties
from mapper.core.cigar cimport CIGAR_MATCH, Operation, next_operation, walk_cigar
from mapper.core.vector cimport Vector, release
from mapper.search.query cimport REVERSE, SECOND_CODING, Hit
from mapper.search.tracts cimport Section, length_of


cdef struct Candidate:
    int64_t start  # in the joined text; on a circular contig it may run on past the contig's end
    int64_t stop
    int32_t contig
    int32_t read_start  # what is not clipped, counted along the forward strand
    int32_t read_stop
    int32_t score  # less the penalties for clipping
    int32_t peak  # the score of its best part, which is what has to reach a threshold
    int32_t cost
    int32_t divergence
    int32_t errors
    float weight  # as in Hit
    uint32_t cigar_start
    uint32_t cigar_count
    uint8_t strand
    uint8_t reportable  # if not, it only competes
    uint8_t needs_partner  # too weak to be written but in a proper pair
    uint8_t has_partner  # a candidate of the mate makes a proper pair with it
    uint8_t mate_sought
    uint8_t is_revised  # by a protocol, since it was aligned
    int16_t preference  # that a protocol has taken off its cost, and that counts only against other loci
    double likelihood  # relative to the read's best candidate

cdef struct Candidates:  # of one read
    const ReadState* state
    Vector items  # of Candidate
    Vector cigars  # of uint32_t
    Complexity complexity
    int32_t best_cost
    size_t first_recent  # a new candidate may be one from here on over again

cdef struct Choice:
    const Candidate* candidate  # NULL: unmapped
    int32_t mapq
    bint proper


cdef inline Candidate* candidate_at(const Candidates* candidates, size_t number) noexcept nogil:
    return <Candidate*>candidates.items.data + number


cdef inline void start_candidates(Candidates* candidates, const ReadState* state) noexcept nogil:
    candidates.state = state
    candidates.items.count = candidates.cigars.count = 0
    candidates.complexity.is_known = False


cdef inline void release_candidates(Candidates* candidates) noexcept nogil:
    release(&candidates.items)
    release(&candidates.cigars)
    release(&candidates.complexity.counts)


cdef inline const uint32_t* cigar_at(const Candidates* candidates, const Candidate* candidate) noexcept nogil:
    return <uint32_t*>candidates.cigars.data + candidate.cigar_start


cdef inline Operation walk_candidate(const Candidates* candidates, const Candidate* candidate) noexcept nogil:
    return walk_cigar(cigar_at(candidates, candidate), candidate.cigar_count)


cdef inline Extent extent_of(const Candidate* candidate) noexcept nogil:
    return Extent(candidate.start, candidate.stop, candidate.strand & REVERSE)


cdef inline int64_t overlap_of(const Candidate* one, const Candidate* other) noexcept nogil:
    """In the text."""
    return max(0, min(one.stop, other.stop) - max(one.start, other.start))


cdef inline bint next_match(Operation* operation) noexcept nogil:
    while next_operation(operation):
        if operation.kind == CIGAR_MATCH:
            return True
    return False


cdef inline int32_t bases_aligned_alike(
    const Candidates* candidates, const Candidate* one, const Candidate* other
) noexcept nogil:
    cdef Operation own = walk_candidate(candidates, one), others = walk_candidate(candidates, other)
    cdef int32_t own_stop, other_stop, count = 0
    cdef bint more = next_match(&own) and next_match(&others)
    while more:
        own_stop, other_stop = own.read_offset + own.length, others.read_offset + others.length
        if one.start + own.reference_offset - own.read_offset == (
            other.start + others.reference_offset - others.read_offset
        ):
            count += max(0, min(own_stop, other_stop) - max(own.read_offset, others.read_offset))
        more = next_match(&own if own_stop < other_stop else &others)
    return count


cdef inline bint coincide(
    const Candidates* candidates, const Candidate* one, const Candidate* other
) noexcept nogil:
    """Whether two alignments are views of one locus: they share an end's diagonal, or half of their bases."""
    if overlap_of(one, other) == 0 or one.strand != other.strand:
        return False
    if one.start - one.read_start == other.start - other.read_start:
        return True
    if one.stop - one.read_stop == other.stop - other.read_stop:
        return True
    return 2 * bases_aligned_alike(candidates, one, other) >= min(
        one.read_stop - one.read_start, other.read_stop - other.read_start
    )


cdef inline Section bases_of(const Candidate* candidate, int32_t length) noexcept nogil:
    """Those that it aligns, counted from the read's 5' end."""
    if candidate.strand & REVERSE:
        return Section(length - candidate.read_stop, length - candidate.read_start)
    return Section(candidate.read_start, candidate.read_stop)


cdef inline bint compete(const Candidate* one, const Candidate* other, int32_t length) noexcept nogil:
    """Whether two candidates claim the same bases of a read: at least half of the shorter one's."""
    cdef Section own = bases_of(one, length), others = bases_of(other, length)
    cdef int32_t shared = min(own.stop, others.stop) - max(own.start, others.start)
    return 2 * shared >= min(length_of(own), length_of(others))


cdef inline bint is_same_locus(const Candidate* one, const Candidate* other) noexcept nogil:
    """A read may fit one locus in both of its codings."""
    return one == other or (one.strand ^ other.strand == SECOND_CODING and overlap_of(one, other) > 0)


cdef inline bint are_rivals(const Candidate* one, const Candidate* other, int32_t length) noexcept nogil:
    return not is_same_locus(one, other) and compete(one, other, length)


cdef inline int32_t aligned_score(const Candidate* candidate, const ReadState* state) noexcept nogil:
    """Of the aligned bases alone, as AS has it."""
    return without_clip_penalties(
        scoring_on(state, candidate.strand), candidate.score, candidate.read_start, candidate.read_stop,
        state.query.length,
    )


cdef inline Extent extent_of_hit(const Hit* hit) noexcept nogil:
    return Extent(hit.start, hit.start + hit.length, hit.strand & REVERSE)
