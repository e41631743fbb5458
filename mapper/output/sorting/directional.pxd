"""The directional rule of UMI-tools (Smith, Heger and Sudbery 2017), by looking up neighbours.

A UMI seen n times takes in each that differs from it in one base and was seen at most (n + 1) / 2 times, and
those do so in turn. The most frequent UMI begins; of equally frequent ones, the first in the alphabet.
A label is a cell barcode, a tab and a UMI, either of which may be empty.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcmp, memcpy, memset

from mapper.core.barcodes cimport LONGEST_BARCODE, Letters
from mapper.core.vector cimport Vector, append_word, release, reserve, words_of
from mapper.output.sorting.labels cimport NOT_FOUND, Label, Labels, find_label, label_at, letter_hash, text_of


cdef struct Ranked:
    uint64_t count
    Letters text
    size_t number

cdef struct Joiner:
    const Labels* labels
    Vector ranked  # of Ranked
    Vector is_taken  # a byte for each label
    Vector molecule  # of words: the numbers of its labels
    size_t done  # of the ranked


cdef inline int compare_ranked(const void* one, const void* other) noexcept nogil:
    cdef const Ranked* left = <const Ranked*>one
    cdef const Ranked* right = <const Ranked*>other
    if left.count != right.count:
        return -1 if left.count > right.count else 1
    cdef int longer = <int>left.text.length - <int>right.text.length
    return longer or memcmp(left.text.start, right.text.start, left.text.length)


cdef inline int start_joining(Joiner* joiner, const Labels* labels) except -1 nogil:
    cdef size_t number, count = labels.items.count
    cdef Ranked* ranked = <Ranked*>reserve(&joiner.ranked, count * sizeof(Ranked))
    for number in range(count):
        ranked[number] = Ranked(label_at(labels, number).count, text_of(labels, number), number)
    qsort(ranked, count, sizeof(Ranked), compare_ranked)
    memset(reserve(&joiner.is_taken, count), False, count)
    joiner.labels, joiner.done = labels, 0
    return 0


cdef inline int take(Joiner* joiner, size_t number) except -1 nogil:
    if not joiner.is_taken.data[number]:
        joiner.is_taken.data[number] = True
        append_word(&joiner.molecule, number)
    return 0


cdef inline int take_neighbours(Joiner* joiner, size_t number) except -1 nogil:
    cdef const Label* label = label_at(joiner.labels, number)
    cdef char[2 * LONGEST_BARCODE + 1] text
    cdef Letters neighbour = Letters(&text[0], label.length)
    cdef size_t place = label.length - 1
    cdef Py_ssize_t found
    cdef uint64_t rest
    cdef char own, letter
    memcpy(text, text_of(joiner.labels, number).start, label.length)
    while text[place] != c"\t":
        own = text[place]
        rest = label.hash - letter_hash(place, own)
        for letter in b"ACGTN":
            text[place] = letter
            found = find_label(joiner.labels, neighbour, rest + letter_hash(place, letter))
            if found != NOT_FOUND and label.count >= 2 * label_at(joiner.labels, found).count - 1:
                take(joiner, found)
        text[place] = own
        place -= 1
    return 0


cdef inline bint next_molecule(Joiner* joiner) except -1 nogil:
    """Set `joiner.molecule`, unless there is none left."""
    cdef size_t visited = 0, count = joiner.labels.items.count
    joiner.molecule.count = 0
    while joiner.done < count and joiner.molecule.count == 0:
        take(joiner, (<Ranked*>joiner.ranked.data)[joiner.done].number)
        joiner.done += 1
    while visited < joiner.molecule.count and joiner.done < count:
        take_neighbours(joiner, words_of(&joiner.molecule)[visited])
        visited += 1
    return joiner.molecule.count > 0


cdef inline void release_joiner(Joiner* joiner) noexcept nogil:
    release(&joiner.ranked)
    release(&joiner.is_taken)
    release(&joiner.molecule)
