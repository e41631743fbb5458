"""How often each intron has been crossed, in all threads and lanes of a run."""

from libc.string cimport memset

from mapper.core.draw cimport mix
from mapper.core.vector cimport append_many, release
from mapper.protocols.splicing.junctions cimport Known, find_known, motif_of

import threading
from bisect import bisect_right

from mapper.protocols.splicing.table import Row


cdef enum:
    FIRST_SLOTS = 16


cdef Facts facts_of(StoredIndex stored, Junctions junctions, Intron intron) noexcept nogil:
    """The strand is that of the genes, else of the motif, else of --known-junctions."""
    cdef const Known* known = find_known(junctions, intron)
    cdef int motif = motif_of(&stored.view, intron)
    cdef Facts facts = Facts(c".", motif, False)
    if known != NULL:
        facts.strand, facts.is_annotated = known.strand, known.is_annotated
    if motif and (facts.strand == c"." or not facts.is_annotated):
        facts.strand = c"+" if motif % 2 else c"-"
    return facts


cdef inline Crossing* slot_for(const Vector* slots, Intron intron) noexcept nogil:
    cdef Crossing* first = <Crossing*>slots.data
    cdef size_t place = mix(mix(0, intron.start), intron.stop) & slots.count - 1
    while first[place].intron.stop and (
        first[place].intron.start != intron.start or first[place].intron.stop != intron.stop
    ):
        place = place + 1 & slots.count - 1
    return first + place


cdef int double_slots(Vector* slots) except -1 nogil:
    cdef Vector larger = Vector(NULL, 0, 0)
    cdef size_t count = max(2 * slots.count, <size_t>FIRST_SLOTS)
    cdef Crossing crossing
    memset(append_many(&larger, count, sizeof(Crossing)), 0, count * sizeof(Crossing))
    for crossing in (<Crossing*>slots.data)[: slots.count]:
        if crossing.intron.stop:
            slot_for(&larger, crossing.intron)[0] = crossing
    release(slots)
    slots[0] = larger
    return 0


cdef int add_crossing(CrossingTable table, const Crossing* crossing) except -1 nogil:
    if 2 * table.used >= table.slots.count:
        double_slots(&table.slots)
    cdef Crossing* total = slot_for(&table.slots, crossing.intron)
    table.used += not total.intron.stop
    total.intron = crossing.intron
    total.unique += crossing.unique
    total.multiple += crossing.multiple
    total.overhang = max(total.overhang, crossing.overhang)
    return 0


cdef class CrossingTable:
    def __cinit__(self, StoredIndex stored not None, Junctions junctions not None):
        self.stored, self.junctions, self.lock = stored, junctions, threading.Lock()

    def __dealloc__(self):
        release(&self.slots)

    cdef int add(self, const Vector* crossings) except -1:
        cdef size_t number
        with self.lock, nogil:
            for number in range(crossings.count):
                add_crossing(self, <Crossing*>crossings.data + number)
        return 0

    def rows(self):
        """In no order."""
        cdef Crossing total
        cdef Facts facts
        starts, rows = self.stored.sections["starts"].cast("Q"), []
        for total in (<Crossing*>self.slots.data)[: self.slots.count]:
            if total.intron.stop:
                facts = facts_of(self.stored, self.junctions, total.intron)
                contig = bisect_right(starts, total.intron.start) - 1
                place = contig, total.intron.start - starts[contig] + 1, total.intron.stop - starts[contig]
                kind = b".+-".index(facts.strand), facts.motif, int(facts.is_annotated)
                rows.append(Row(*place, *kind, total.unique, total.multiple, total.overhang))
        return rows
