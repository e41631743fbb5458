"""A table that numbers short texts as they come, and counts each.

A hash is the sum of one term for each letter, so that the hash with one letter changed costs two terms.
"""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memset

from mapper.core.barcodes cimport Letters
from mapper.core.draw cimport mix
from mapper.core.vector cimport Vector, append, append_items, release, reserve


cdef enum:
    LEAST_SLOTS = 16
    NOT_FOUND = -1

cdef struct Label:
    uint64_t hash
    uint64_t count
    size_t start  # in the text
    uint32_t length

cdef struct Labels:  # all zeros is an empty one
    Vector items  # of Label
    Vector text
    Vector slots  # of uint32_t: one more than a label's number, or 0. A power of two, at most half full.


cdef inline uint64_t letter_hash(size_t place, char letter) noexcept nogil:
    return mix(mix(place << 8 | <uint8_t>letter, 0), 0)


cdef inline uint64_t hash_of(Letters text) noexcept nogil:
    cdef uint64_t total = 0
    cdef size_t place
    for place in range(text.length):
        total += letter_hash(place, text.start[place])
    return total


cdef inline Label* label_at(const Labels* labels, size_t number) noexcept nogil:
    return <Label*>labels.items.data + number


cdef inline Letters text_of(const Labels* labels, size_t number) noexcept nogil:
    return Letters(labels.text.data + label_at(labels, number).start, label_at(labels, number).length)


cdef inline uint32_t* slot_for(const Labels* labels, Letters text, uint64_t hash) noexcept nogil:
    """Its slot, or the empty one where it would be."""
    cdef uint32_t* slots = <uint32_t*>labels.slots.data
    cdef size_t place = hash & labels.slots.count - 1
    cdef const Label* label
    while slots[place]:
        label = label_at(labels, slots[place] - 1)
        if label.hash == hash and label.length == text.length:
            if memcmp(labels.text.data + label.start, text.start, text.length) == 0:
                break
        place = place + 1 & labels.slots.count - 1
    return slots + place


cdef inline Py_ssize_t find_label(const Labels* labels, Letters text, uint64_t hash) noexcept nogil:
    """In a table that is not empty."""
    return <Py_ssize_t>slot_for(labels, text, hash)[0] - 1


cdef inline int double_slots(Labels* labels) except -1 nogil:
    cdef size_t number, count = max(2 * labels.slots.count, <size_t>LEAST_SLOTS)
    memset(reserve(&labels.slots, count * sizeof(uint32_t)), 0, count * sizeof(uint32_t))
    labels.slots.count = count
    for number in range(labels.items.count):
        slot_for(labels, text_of(labels, number), label_at(labels, number).hash)[0] = number + 1
    return 0


cdef inline Py_ssize_t count_label(Labels* labels, Letters text) except -1 nogil:
    """Gives its number."""
    cdef uint64_t hash = hash_of(text)
    if 2 * labels.items.count >= labels.slots.count:
        double_slots(labels)
    cdef uint32_t* slot = slot_for(labels, text, hash)
    if slot[0] == 0:
        (<Label*>append(&labels.items, sizeof(Label)))[0] = Label(hash, 0, labels.text.count, text.length)
        append_items(&labels.text, text.start, text.length, 1)
        slot[0] = labels.items.count
    label_at(labels, slot[0] - 1).count += 1
    return slot[0] - 1


cdef inline void clear_labels(Labels* labels) noexcept nogil:
    labels.items.count = labels.text.count = labels.slots.count = 0


cdef inline void release_labels(Labels* labels) noexcept nogil:
    release(&labels.items)
    release(&labels.text)
    release(&labels.slots)
