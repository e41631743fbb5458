"""A read on its way through the aligner, and the places where it may lie."""

from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mapper.align.batch cimport Read
from mapper.align.scoring cimport DELETED_BASE_COST, GAP_OPEN_COST
from mapper.native.intrinsics cimport multiply_high
from mapper.native.vector cimport Vector
from mapper.search.query cimport Query


cdef enum:
    NO_HIT = 0xFF  # in place of a number of errors

cdef struct Place:
    int64_t start  # in the joined text
    int64_t stop
    int32_t contig
    int32_t read_start  # what is not clipped, counted along the forward strand
    int32_t read_stop
    int32_t score  # less the penalties for clipping
    int32_t cost
    int32_t errors
    float weight  # as in Hit
    uint32_t cigar_start
    uint32_t cigar_count
    uint8_t strand
    uint8_t reportable  # if not, it only competes
    uint8_t has_partner  # a place of the mate makes a proper pair with it
    uint8_t mate_sought
    double likelihood  # relative to the read's best place

cdef struct Subject:
    const Read* read
    uint32_t number  # of the read in its batch
    Query query  # max_errors is the read's error bound
    int32_t best_errors  # or NO_HIT
    int64_t best_hits  # verified ones
    int32_t searched_errors  # XK
    int32_t listed_errors  # every hit with up to so many errors is among the read's hits
    int32_t mismatch_cost  # of one more mismatch at a good base, given how many errors the read has
    int32_t unlisted_margin  # how much more than the best place one that was not found must cost
    int32_t unlisted_prior  # Phred odds against there being one
    uint32_t first_hit
    uint32_t hit_count
    bint needs_seeds
    uint32_t first_anchor
    uint32_t anchor_count

cdef struct Places:  # of one read
    const Subject* subject
    Vector items  # of Place
    Vector cigars  # of uint32_t
    int32_t best_cost
    size_t first_recent  # a new place may be one from here on over again

cdef struct Choice:
    const Place* place  # NULL: unmapped
    int32_t mapq
    bint proper


cdef inline Place* place_at(const Places* places, size_t number) noexcept nogil:
    return <Place*>places.items.data + number


cdef inline int32_t unlisted_cost(const Subject* subject) noexcept nogil:
    return subject.unlisted_margin + subject.unlisted_prior


cdef inline int32_t unlisted_gap_cost(const Subject* subject) noexcept nogil:
    """Of the shortest single gap that takes a place off the list of hits."""
    return GAP_OPEN_COST + DELETED_BASE_COST * (subject.listed_errors + 1)


cdef inline bint is_sample(const Subject* subject) noexcept nogil:
    """Whether even the read's best hits are too many to be listed."""
    return subject.listed_errors < subject.best_errors != NO_HIT


cdef inline bint is_searchable(const Subject* subject) noexcept nogil:
    return subject.query.length > subject.query.max_errors


cdef inline bint compete(const Place* one, const Place* other, int32_t length) noexcept nogil:
    """Whether two places claim the same bases of a read: at least half of the shorter one's."""
    cdef int32_t start = other.read_start, stop = other.read_stop
    if one.strand != other.strand:
        start, stop = length - stop, length - start
    return 2 * (min(one.read_stop, stop) - max(one.read_start, start)) >= min(
        one.read_stop - one.read_start, stop - start
    )


cdef inline uint64_t mix(uint64_t hash, uint64_t word) noexcept nogil:
    cdef uint64_t value = hash ^ word ^ 0xA0761D6478BD642FULL
    return multiply_high(value, 0x9E3779B97F4A7C15ULL) ^ value * 0x9E3779B97F4A7C15ULL


cdef struct Draw:  # picks one of the cheapest offers, each in proportion to its weight
    uint64_t hash
    double total_weight
    int64_t cost


cdef inline Draw start_draw(uint64_t hash) noexcept nogil:
    return Draw(hash, 0, 1LL << 62)


cdef inline bint wins(Draw* draw, int64_t cost, double weight) noexcept nogil:
    if cost < draw.cost:
        draw.cost = cost
        draw.total_weight = weight
        return True
    if cost > draw.cost:
        return False
    draw.total_weight += weight
    draw.hash = mix(draw.hash, 0)
    return draw.hash * draw.total_weight < weight * UINT64_MAX
