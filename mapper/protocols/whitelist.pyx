"""Cell barcodes against their list.

One that is not listed becomes a listed one that differs in one base, if that holds over 90% of the weight of
all such. The weight of each is its abundance, times the chance of an error at that base by its quality.
"""

from libc.stdint cimport UINT16_MAX, int64_t, uint16_t, uint64_t
from libc.stdlib cimport free

from mapper.core.bam cimport PHRED_ZERO
from mapper.core.barcodes cimport (
    FIELD_HEAD_SIZE, LONGEST_LISTED, NO_BASE, Letters, base_code, find_tag, without_group,
)
from mapper.core.batch cimport Read, ReadBatch, read_at
from mapper.core.draw cimport mix
from mapper.core.intrinsics cimport multiply_high, prefetch
from mapper.core.vector cimport allocate_zeros

from mapper.core.errors import EprmapError, quoted


cdef enum:
    LEAST_PERCENT = 90
    BEST_QUALITY = 40  # errors of synthesis and PCR outweigh rarer ones
    EMPTY = 0  # as a slot's tally
    UNSEEN = 1
    PREFETCH_DISTANCE = 16  # barcodes

cdef enum Verdict:
    LISTED
    CORRECTED
    UNASSIGNED
    VERDICTS

cdef packed struct Slot:
    uint64_t code
    uint16_t tally  # one more than the first reads with this barcode

cdef struct Query:  # a read's barcode, turned as those of the list are
    uint64_t code  # with A for N
    uint64_t unknown  # a bit for each N, from the last base

cdef double[BEST_QUALITY + 1] ERROR_CHANCES = [10 ** (-quality / 10.0) for quality in range(BEST_QUALITY + 1)]


cdef class Whitelist:
    """Threads may share one, while nobody turns it or lets it learn."""

    cdef readonly size_t length  # of a barcode
    cdef public bint is_reversed  # the reads have the reverse complements
    cdef Slot* slots
    cdef size_t slot_count
    cdef double unseen_abundance

    def __cinit__(self, size_t length, const uint64_t[::1] codes):
        cdef Py_ssize_t number
        self.length, self.slot_count, self.unseen_abundance = length, 2 * codes.shape[0] + 1, 1
        self.slots = <Slot*>allocate_zeros(self.slot_count * sizeof(Slot))
        for number in range(codes.shape[0]):
            prefetch(self.home(codes[min(number + PREFETCH_DISTANCE, codes.shape[0] - 1)]))
            self.find(codes[number])[0] = Slot(codes[number], UNSEEN)

    def __dealloc__(self):
        free(self.slots)

    cdef inline Slot* home(self, uint64_t code) noexcept nogil:
        return self.slots + multiply_high(mix(mix(code, 0), 0), self.slot_count)

    cdef inline Slot* find(self, uint64_t code) noexcept nogil:
        """Or the empty slot where it would be."""
        cdef Slot* slot = self.home(code)
        while slot.tally != EMPTY and slot.code != code:
            slot = slot + 1 if slot + 1 < self.slots + self.slot_count else self.slots
        return slot

    cdef inline size_t place_in_read(self, size_t from_last) noexcept nogil:
        return from_last if self.is_reversed else self.length - 1 - from_last

    cdef inline int encode(self, const Read* read, Letters barcode, Query* query) except -1 nogil:
        cdef size_t place, length = without_group(barcode.start, barcode.length)
        cdef uint64_t base
        if length != self.length:
            with gil:
                raise EprmapError(
                    f"read {quoted(read.name[: read.name_length])}: its cell barcode "
                    f"{quoted(barcode.start[:length])} has {length} bases, "
                    f"and those of the whitelist {self.length}"
                )
        query[0] = Query(0, 0)
        for place in range(length):
            base = base_code(barcode.start[self.place_in_read(place)])
            if base == NO_BASE:
                query.unknown |= <uint64_t>1 << place
            else:
                query.code |= (3 - base if self.is_reversed else base) << 2 * place
        return 0

    cdef inline double weight(self, uint64_t code, Letters qualities, size_t place) noexcept nogil:
        cdef uint16_t tally = self.find(code).tally
        if tally == EMPTY:
            return 0
        cdef int quality = 0
        if qualities.length == self.length:
            quality = qualities.start[self.place_in_read(place)] - PHRED_ZERO
        quality = max(0, min(quality, <int>BEST_QUALITY))
        return (tally - UNSEEN + self.unseen_abundance) * ERROR_CHANCES[quality]

    cdef Verdict correct(self, Query* query, Letters qualities) noexcept nogil:
        cdef uint64_t[4 * LONGEST_LISTED] neighbours
        cdef double weight, best = 0, total = 0
        cdef size_t number
        if not query.unknown and self.find(query.code).tally != EMPTY:
            return LISTED
        for number in range(4 * self.length):
            neighbours[number] = query.code ^ <uint64_t>(number % 4) << 2 * (number // 4)
            prefetch(self.home(neighbours[number]))
        for number in range(4 * self.length):
            if query.unknown in (0, <uint64_t>1 << number // 4):
                weight = self.weight(neighbours[number], qualities, number // 4)
                total += weight
                if weight > best:
                    best, query.code = weight, neighbours[number]
        return CORRECTED if 100 * best > LEAST_PERCENT * total else UNASSIGNED

    cdef inline Verdict judge(self, const Read* read, Query* query) except VERDICTS nogil:
        cdef Letters barcode = find_tag(read, b"CB"), qualities = find_tag(read, b"CY")
        if barcode.length == 0:
            return UNASSIGNED
        self.encode(read, barcode, query)
        return self.correct(query, qualities)

    cdef inline void rewrite(self, Read* read, Verdict verdict, uint64_t code) noexcept nogil:
        """CB is the last of its tags."""
        cdef Letters barcode = find_tag(read, b"CB")
        cdef size_t place
        if verdict != UNASSIGNED:
            for place in range(self.length):
                (<char*>barcode.start)[self.length - 1 - place] = b"ACGT"[code >> 2 * place & 3]
        elif barcode.length:
            read.tags_length -= FIELD_HEAD_SIZE + barcode.length

    def trial(self, batches, size_t step):
        """The listed, the corrected and the unassigned, among every so many reads that have a barcode."""
        cdef int64_t[VERDICTS] counts = [0, 0, 0]
        cdef ReadBatch batch
        cdef Query query
        cdef size_t number
        for batch in batches:
            for number in range(0, batch.reads.count, step):
                if find_tag(read_at(batch, number), b"CB").length:
                    counts[<int>self.judge(read_at(batch, number), &query)] += 1
        return tuple(counts)

    def learn_abundance(self, batches):
        """The barcodes that were not seen share as many reads as were seen once (Good and Turing)."""
        cdef size_t number, unseen = 0, seen_once = 0
        for number in range(self.slot_count):
            self.slots[number].tally = min(self.slots[number].tally, <uint16_t>UNSEEN)
        for batch in batches:
            self.count_listed(batch)
        for number in range(self.slot_count):
            unseen += self.slots[number].tally == UNSEEN
            seen_once += self.slots[number].tally == UNSEEN + 1
        self.unseen_abundance = min(1.0, (seen_once + 1.0) / (unseen + 1))

    cdef count_listed(self, ReadBatch batch):
        cdef Letters barcode
        cdef Query query
        cdef Slot* slot
        cdef size_t number = 0
        while number < batch.reads.count:
            barcode = find_tag(read_at(batch, number), b"CB")
            if barcode.length:
                self.encode(read_at(batch, number), barcode, &query)
                slot = self.find(query.code)
                slot.tally += not query.unknown and EMPTY < slot.tally < UINT16_MAX
            number += 1 + batch.paired


cdef class Corrector:
    """Sets CB for one thread, and counts reads."""

    cdef Whitelist whitelist
    cdef int64_t[VERDICTS] verdicts

    def __cinit__(self, Whitelist whitelist not None):
        self.whitelist = whitelist

    def __call__(self, ReadBatch batch not None):
        cdef Verdict verdict = UNASSIGNED
        cdef Query query = Query(0, 0)
        cdef size_t number
        cdef Read* read
        with nogil:
            for number in range(batch.reads.count):
                read = read_at(batch, number)
                if number % 2 == 0 or not batch.paired:
                    verdict = self.whitelist.judge(read, &query)
                    self.verdicts[<int>verdict] += 1
                self.whitelist.rewrite(read, verdict, query.code)

    def counts(self):
        return dict(zip(["barcodes_listed", "barcodes_corrected", "barcodes_unassigned"], self.verdicts))
