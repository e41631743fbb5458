from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.core.sorting cimport first_from
from mapper.core.vector cimport Vector, words_of
from mapper.index.view cimport Index
from mapper.reference.windows cimport circle_length


cdef struct Extra:
    int32_t contig  # that its pieces are of
    int32_t next_exon  # the number of the exon beyond a splice junction; 0 for a circle's origin
    int64_t junction  # the one that it is there for, as a position in the extras' text
    int64_t previous_junction  # or else the extra's start


cdef class Extras:
    cdef Index view  # their text, each as one contig
    cdef Vector letters
    cdef Vector items  # of Extra
    cdef Vector starts  # of each extra in their text, and then its end
    cdef Vector piece_starts  # likewise
    cdef Vector piece_sources  # where each piece starts in the joined contigs


cdef inline const Extra* extra_at(Extras extras, size_t number) noexcept nogil:
    return <Extra*>extras.items.data + number


cdef inline size_t piece_at(Extras extras, int64_t position) noexcept nogil:
    return first_from(words_of(&extras.piece_starts), extras.piece_starts.count, position + 1) - 1


cdef inline int64_t lift_from(Extras extras, size_t piece, int64_t position) noexcept nogil:
    """For a position in that piece, or in one soon after it."""
    cdef const uint64_t* starts = words_of(&extras.piece_starts)
    while <int64_t>starts[piece + 1] <= position:
        piece += 1
    return words_of(&extras.piece_sources)[piece] + position - starts[piece]


cdef inline int64_t lift(Extras extras, int64_t position) noexcept nogil:
    """From the extras' text to the joined contigs."""
    return lift_from(extras, piece_at(extras, position), position)


cdef inline bint belongs_to(const Extra* extra, int64_t start, int64_t length, int64_t margin) noexcept nogil:
    """Whether the extra's junction is the first that a hit crosses, with `margin` added at either end."""
    return extra.previous_junction <= start - margin < extra.junction < start + length + margin


cdef inline bint is_left_to_extras(
    const Index* index, int32_t contig, int64_t start, int64_t length, int64_t margin
) noexcept nogil:
    """Whether a contig's hit, with those margins, crosses an origin: the contig alone cannot judge it."""
    cdef int64_t offset = start - index.contig_starts[contig], circle = circle_length(index, contig)
    return circle and (offset < margin or offset + length + margin > circle)
