"""Duplicates by cell and UMI. The copies of a molecule get as MI the number of the one that is kept.

A template is linked to the first of its set that has its label, and that one to the copy that is kept. So a
set takes memory for each label, not for each read.
"""

from libc.errno cimport ENOSPC, errno
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy, strcmp, strlen
from posix.unistd cimport pread, pwrite

from mapper.core.bam cimport FLAG_DUPLICATE, TAG_HEAD_SIZE, BamRecord, record_end, record_tags, tag_end
from mapper.core.intrinsics cimport prefetch
from mapper.core.vector cimport (
    Vector, allocate_zeros, append, append_items, append_word, release, reserve, words_of,
)
from mapper.output.sorting.directional cimport Joiner, next_molecule, release_joiner, start_joining
from mapper.output.sorting.duplicates cimport far_end, is_single, label_of, no_other_end
from mapper.output.sorting.entries cimport Entry, Signature, content_size
from mapper.output.sorting.labels cimport Labels, clear_labels, count_label, release_labels
from mapper.output.sorting.marking cimport FAMILIES, LARGEST_OPTICAL_SET, Judge, Marks, has_spot, spot_of

import os

from mapper.core.destination import blame


cdef enum:
    NO_MOLECULE = 0  # as a link; any other is twice a template's number, plus this if that one is kept:
    IS_KEPT = 1
    TAG_ROOM = 32  # for MI

cdef struct Copies:  # of one label. Templates count from 1.
    uint64_t count
    uint64_t first
    uint64_t best
    uint64_t best_rank
    size_t best_name  # where it starts among the pile's names
    uint64_t pair  # one that has an end at this place
    uint32_t last_spot  # one more than its number, or 0

cdef struct Spot:
    uint64_t spot
    uint32_t earlier  # of the same label, like `last_spot`

cdef struct Pile:
    Labels labels
    Vector copies  # of Copies, for each label
    Vector names
    Vector spots  # of Spot


cdef inline Copies* copies_at(const Pile* pile, size_t number) noexcept nogil:
    return <Copies*>pile.copies.data + number


cdef inline Copies* copies_like(Pile* pile, const Signature* signature) except NULL nogil:
    cdef size_t number = count_label(&pile.labels, label_of(signature))
    if number == pile.copies.count:
        (<Copies*>append(&pile.copies, sizeof(Copies)))[0] = Copies(0, 0, 0, 0, 0, 0, 0)
    return copies_at(pile, number)


cdef inline bint outranks(
    const Pile* pile, uint64_t rank, const char* name, const Copies* other
) noexcept nogil:
    if other.count == 0 or rank != other.best_rank:
        return other.count == 0 or rank < other.best_rank
    return strcmp(name, pile.names.data + other.best_name) < 0


cdef inline void clear_pile(Pile* pile) noexcept nogil:
    clear_labels(&pile.labels)
    pile.copies.count = pile.names.count = pile.spots.count = 0


cdef inline void release_pile(Pile* pile) noexcept nogil:
    release_labels(&pile.labels)
    release(&pile.copies)
    release(&pile.names)
    release(&pile.spots)


cdef inline char* copy_without_molecule(char* out, const BamRecord* record) noexcept nogil:
    """An MI from the input would mean another molecule."""
    cdef const char* end = record_end(record)
    cdef const char* tag = record_tags(record)
    cdef const char* next_tag = tag_end(tag, end)
    while next_tag != NULL and memcmp(tag, b"MI", TAG_HEAD_SIZE - 1) != 0:
        tag, next_tag = next_tag, tag_end(next_tag, end)
    cdef size_t before = tag - <const char*>record, after = end - (tag if next_tag == NULL else next_tag)
    memcpy(out, record, before)
    memcpy(out + before, end - after, after)
    return out + before + after


cdef class Molecules(Marks):
    """A mark for each template that is kept, and a link for each other copy.

    Threads may set them side by side, and follow them once all are set.
    """

    cdef uint64_t* links  # or NULL, if they are in the file
    cdef object file
    cdef int descriptor

    def __init__(self, uint64_t template_count, file=None):
        super().__init__(template_count)
        self.file = file
        if file is None:
            self.links = <uint64_t*>allocate_zeros((template_count + 1) * sizeof(uint64_t))
        else:
            self.descriptor = file.file.fileno()

    def __dealloc__(self):
        free(self.links)

    cdef int fail(self, int cause, str action) except -1:
        raise blame(self.file.name, OSError(cause, os.strerror(cause)), action)

    cdef inline int link(self, uint64_t template, uint64_t target, bint is_kept) except -1 nogil:
        cdef uint64_t link = 2 * target + is_kept
        if target == template:
            self.mark(template)
            return 0
        if self.links != NULL:
            self.links[template] = link
            return 0
        cdef ssize_t written = pwrite(self.descriptor, &link, sizeof(link), template * sizeof(link))
        cdef int cause = errno if written < 0 else ENOSPC
        if written != sizeof(link):
            with gil:
                self.fail(cause, "write")
        return 0

    cdef inline int64_t link_of(self, uint64_t template) except -1 nogil:
        cdef uint64_t link = NO_MOLECULE  # also past the end of the file
        cdef int cause
        if self.bits[template // 8] >> template % 8 & 1:
            return 2 * template + IS_KEPT
        if self.links != NULL:
            return self.links[template]
        if pread(self.descriptor, &link, sizeof(link), template * sizeof(link)) < 0:
            cause = errno
            with gil:
                self.fail(cause, "read")
        return link

    cdef void fetch_mark(self, uint64_t template) noexcept nogil:
        Marks.fetch_mark(self, template)
        if self.links != NULL:
            prefetch(self.links + template)

    cdef int put_record(self, Vector* out, const Entry* entry) except -1 nogil:
        cdef uint64_t link = self.link_of(entry.template)
        while link != NO_MOLECULE and not link & IS_KEPT:
            link = self.link_of(link // 2)
        cdef char* start = <char*>reserve(out, out.count + content_size(entry) + TAG_ROOM) + out.count
        cdef char* end = copy_without_molecule(start, <const BamRecord*>entry.content)
        cdef BamRecord* record = <BamRecord*>start
        if link != NO_MOLECULE:
            end += snprintf(end, TAG_ROOM, b"MIZ%llu", <unsigned long long>(link // 2)) + 1
            record.flags |= FLAG_DUPLICATE if link // 2 != entry.template else 0
        record.size = end - start - sizeof(record.size)
        out.count += end - start
        return 0


cdef class MoleculeJudge(Judge):
    """Parts each set into molecules. A read with no other end may belong to a pair that has an end there."""

    cdef Molecules molecules
    cdef Pile both_ends  # the set at hand
    cdef Pile one_end  # all at this place: pairs, and then the set of reads with no other end
    cdef Joiner joiner

    def __cinit__(self, Molecules molecules not None, *_):
        self.molecules = molecules

    def __dealloc__(self):
        release_pile(&self.both_ends)
        release_pile(&self.one_end)
        release_joiner(&self.joiner)

    cdef void open_place(self) noexcept nogil:
        clear_pile(&self.one_end)

    cdef inline Pile* pile_of_set(self) noexcept nogil:
        return &self.one_end if self.set.best.other_end == no_other_end() else &self.both_ends

    cdef int add_to_set(self, const Signature* signature, uint64_t template) except -1 nogil:
        if not is_single(signature.other_end):
            copies_like(&self.one_end, signature).pair = template
        if signature.other_end != far_end():
            self.add_copy(self.pile_of_set(), signature, template)
        return 0

    cdef inline int add_copy(self, Pile* pile, const Signature* signature, uint64_t template) except -1 nogil:
        cdef Copies* copies = copies_like(pile, signature)
        cdef const char* name = <const char*>(signature + 1)
        if outranks(pile, signature.rank, name, copies):
            copies.best, copies.best_rank, copies.best_name = template, signature.rank, pile.names.count
            append_items(&pile.names, name, strlen(name) + 1, 1)
        if has_spot(signature) and pile.spots.count < LARGEST_OPTICAL_SET:
            (<Spot*>append(&pile.spots, sizeof(Spot)))[0] = Spot(spot_of(signature), copies.last_spot)
            copies.last_spot = pile.spots.count
        if copies.count:
            self.molecules.link(template, copies.first, False)
        else:
            copies.first = template
        copies.count += 1
        self.set.size += 1
        return 0

    cdef inline int add_up(self, const Pile* pile, Copies* total) except -1 nogil:
        """The labels of the molecule at hand as one, with their spots in `self.spots`."""
        cdef Copies copies
        cdef uint64_t number
        for number in words_of(&self.joiner.molecule)[: self.joiner.molecule.count]:
            copies = copies_at(pile, number)[0]
            if copies.count and outranks(pile, copies.best_rank, pile.names.data + copies.best_name, total):
                total.best, total.best_rank, total.best_name = copies.best, copies.best_rank, copies.best_name
                total.first = copies.first
            total.count += copies.count
            total.pair = total.pair or copies.pair
            while copies.last_spot:
                append_word(&self.spots, (<Spot*>pile.spots.data)[copies.last_spot - 1].spot)
                copies.last_spot = (<Spot*>pile.spots.data)[copies.last_spot - 1].earlier
        return 0

    cdef inline int close_molecule(self, const Pile* pile) except -1 nogil:
        cdef Copies total = Copies(0, 0, 0, 0, 0, 0, 0)
        cdef uint64_t number
        self.add_up(pile, &total)
        for number in words_of(&self.joiner.molecule)[: self.joiner.molecule.count]:
            if copies_at(pile, number).count:
                self.molecules.link(copies_at(pile, number).first, total.pair or total.best, not total.pair)
        if total.count and not total.pair:
            if total.best != total.first:
                self.molecules.link(total.best, total.best, True)
            self.count_set(FAMILIES, total.count)
        return self.count_copies(total.count, total.pair != 0)

    cdef int close_set(self) except -1 nogil:
        cdef Pile* pile = self.pile_of_set()
        if self.set.size:
            start_joining(&self.joiner, &pile.labels)
            while next_molecule(&self.joiner):
                self.close_molecule(pile)
            clear_pile(pile)
        self.set.size = 0
        return 0
