from libc.stdint cimport int64_t, uint8_t, uint64_t

from mapper.core.sorting cimport first_from
from mapper.core.vector cimport Vector, words_of
from mapper.index.bits cimport low_bits
from mapper.index.text cimport bases_at, has_ambiguous
from mapper.index.view cimport Index


cdef enum:  # the ways along the text. Going backward, the place x between two bases is at length - x
    FORWARD
    BACKWARD

cdef enum Motif:  # an intron's ends on the forward strand, numbered as by STAR: odd for a gene on that strand
    NO_MOTIF
    GT_AG
    CT_AC
    GC_AG
    CT_GC
    AT_AC
    GT_AT

cdef enum:  # two bases of the packed text
    AC = 0 | 1 << 2
    AG = 0 | 2 << 2
    AT = 0 | 3 << 2
    CT = 1 | 3 << 2
    GC = 2 | 1 << 2
    GT = 2 | 3 << 2

cdef struct Intron:  # in the joined contigs
    int64_t start
    int64_t stop

cdef struct Known:
    Intron intron
    uint8_t strand  # +, - or .
    uint8_t is_annotated  # else it is only in --known-junctions

cdef struct KnownRange:
    const Known* first
    const Known* stop


cdef class Junctions:
    cdef readonly object transcripts
    cdef const uint64_t* bounds  # of their exons
    cdef int64_t longest  # intron
    cdef Vector known[2]  # of Known, in order along each way
    cdef Vector starts[2]  # of those


cdef inline Intron along(const Index* index, int way, Intron intron) noexcept nogil:
    """From the forward way to this one, or back."""
    return intron if way == FORWARD else Intron(index.length - intron.stop, index.length - intron.start)


cdef inline KnownRange known_from(Junctions junctions, int way, int64_t first, int64_t stop) noexcept nogil:
    """The introns that start in this range."""
    cdef const uint64_t* starts = words_of(&junctions.starts[way])
    cdef size_t count = junctions.starts[way].count
    cdef size_t low = first_from(starts, count, max(first, 0)), high = low
    cdef const Known* known = <Known*>junctions.known[way].data
    while high < count and <int64_t>starts[high] < stop:
        high += 1
    return KnownRange(known + low, known + high)


cdef inline const Known* find_known(Junctions junctions, Intron intron) noexcept nogil:
    """Or NULL."""
    cdef KnownRange known = known_from(junctions, FORWARD, intron.start, intron.start + 1)
    while known.first < known.stop and known.first.intron.stop != intron.stop:
        known.first += 1
    return known.first if known.first < known.stop else NULL


cdef inline int two_bases(const Index* index, int64_t start) noexcept nogil:
    return bases_at(index.text, start) & low_bits(4)


cdef inline Motif motif_of(const Index* index, Intron intron) noexcept nogil:
    cdef int first = two_bases(index, intron.start), last = two_bases(index, max(intron.stop - 2, 0))
    cdef Motif motif = NO_MOTIF
    if last == AG:
        motif = GT_AG if first == GT else GC_AG if first == GC else NO_MOTIF
    elif last == AC:
        motif = CT_AC if first == CT else AT_AC if first == AT else NO_MOTIF
    elif first == CT and last == GC:
        motif = CT_GC
    elif first == GT and last == AT:
        motif = GT_AT
    if motif and (has_ambiguous(index, intron.start, 2) or has_ambiguous(index, intron.stop - 2, 2)):
        return NO_MOTIF
    return motif
