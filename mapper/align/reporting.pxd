"""From chosen places to the alignments that become records."""

from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy, memset

from mapper.align.batch cimport ABSENT, Alignment, Alignments, Role
from mapper.align.place cimport NO_HIT, Place, Places, Subject
from mapper.align.scoring cimport clip_penalties
from mapper.index.stored cimport Index
from mapper.native.vector cimport append, append_many


cdef inline Alignment* alignment_at(Alignments alignments, size_t number) noexcept nogil:
    return <Alignment*>alignments.items.data + number


cdef inline int32_t aligned_score(const Place* place, int32_t length) noexcept nogil:
    """Of the aligned bases alone, as AS has it."""
    return place.score + clip_penalties(place.read_start, place.read_stop, length)


cdef inline int copy_cigar(
    Alignments alignments, Alignment* alignment, const uint32_t* cigar
) except -1 nogil:
    alignment.cigar_start = alignments.cigars.count
    if alignment.cigar_count == 0:
        return 0
    memcpy(
        append_many(&alignments.cigars, alignment.cigar_count, sizeof(uint32_t)),
        cigar,
        alignment.cigar_count * sizeof(uint32_t),
    )
    return 0


cdef inline Alignment* add_unmapped(
    Alignments alignments, const Subject* subject, Role role
) except NULL nogil:
    cdef Alignment* alignment = <Alignment*>append(&alignments.items, sizeof(Alignment))
    memset(alignment, 0, sizeof(Alignment))
    alignment.read = subject.number
    alignment.role = role
    alignment.mate = alignment.contig = alignment.other_score = ABSENT
    alignment.searched_errors = subject.searched_errors
    return alignment


cdef inline Alignment* add_place(
    Alignments alignments, const Index* index, const Places* places, const Place* place, Role role
) except NULL nogil:
    cdef Alignment* alignment = add_unmapped(alignments, places.subject, role)
    alignment.contig = place.contig
    alignment.position = place.start - index.contig_starts[place.contig]
    alignment.reverse = place.strand
    alignment.errors = place.errors
    alignment.score = aligned_score(place, places.subject.query.length)
    alignment.best_hits = places.subject.best_hits
    alignment.rescued = places.subject.best_errors == NO_HIT
    alignment.cigar_count = place.cigar_count
    copy_cigar(alignments, alignment, <uint32_t*>places.cigars.data + place.cigar_start)
    return alignment
