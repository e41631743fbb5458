"""The hits around the origins of circular contigs, which the index cannot show.

One of a read's k + 1 parts matches exactly in any hit. So the words around each origin are listed, and where
a part begins with one of them, every diagonal across that origin is verified.
"""

from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mapper.align.contigs.circles cimport contig_length, fetch_circle
from mapper.core.draw cimport mix
from mapper.core.intrinsics cimport load_word
from mapper.core.sorting cimport first_from, sort_keys
from mapper.core.vector cimport Vector, append, append_word, release
from mapper.index.stored cimport StoredIndex
from mapper.search.query cimport Hit, Query, part_start
from mapper.search.verifier cimport Band, Verifier

from mapper.index.layout import CIRCULAR


cdef inline uint64_t first_codes(const uint8_t* codes, int count) noexcept nogil:
    return load_word(codes) << 8 * (8 - min(count, 8)) if count > 0 else 0


cdef inline uint64_t word_key(const uint8_t* codes, int length) noexcept nogil:
    return mix(mix(0, first_codes(codes, length)), first_codes(codes + 8, length - 8)) & ~<uint64_t>UINT32_MAX


cdef int list_words(Junctions self, int length, int64_t reach) except -1 nogil:
    cdef Words* words = &self.words[length]
    cdef const uint8_t* text
    cdef int64_t origin, offset
    cdef int32_t contig
    words.reach, words.keys.count = reach, 0
    for contig in (<int32_t*>self.circles.data)[: self.circles.count]:
        origin = self.index.contig_starts[contig]
        text = fetch_circle(self.index, contig, origin - reach, origin + reach + length, &self.text)
        for offset in range(min(2 * reach, contig_length(self.index, contig))):
            append_word(&words.keys, word_key(text + offset, length) | contig)
    return sort_keys(<uint64_t*>words.keys.data, words.keys.count, &self.scratch)


cdef int list_suspects(Junctions self, const Query* query, int strand) except -1 nogil:
    """The contigs that have the beginning of a part near their origin: in order, some more than once."""
    cdef int part, length = min(query.length // (query.max_errors + 1), <int>LONGEST_WORD)
    cdef int64_t reach = query.length + 2 * edge_margin(query)
    cdef Words* words = &self.words[length]
    cdef const uint64_t* keys
    cdef size_t number
    cdef uint64_t key
    if words.reach < reach:
        list_words(self, length, reach + reach // 4)
    keys, self.suspects.count = <uint64_t*>words.keys.data, 0
    for part in range(query.max_errors + 1):
        key = word_key(query.codes[strand] + part_start(query, part), length)
        number = first_from(keys, words.keys.count, key)
        while number < words.keys.count and keys[number] - key <= UINT32_MAX:
            append_word(&self.suspects, <uint32_t>keys[number])
            number += 1
    return sort_keys(<uint64_t*>self.suspects.data, self.suspects.count, &self.scratch)


cdef int verify_origin(
    Junctions self, const Query* query, int32_t contig, int strand, Vector* hits
) except -1 nogil:
    """Add the hits that end where `is_near_origin` holds, each with its start inside the contig."""
    cdef int64_t margin = edge_margin(query), circle = contig_length(self.index, contig)
    cdef int64_t origin = self.index.contig_starts[contig], reach = query.length + 2 * margin
    cdef size_t number, kept = hits.count
    cdef Hit hit
    self.view.text = fetch_circle(self.index, contig, origin - reach, origin + reach, &self.text)
    self.view.length = self.view_ends[1] = 2 * reach
    self.verifier.verify(query, Band(0, 2 * reach - query.length, strand, 1), hits)
    for number in range(kept, hits.count):
        hit = (<Hit*>hits.data)[number]
        if 0 < hit.start + hit.length - reach + margin <= min(reach, circle):
            hit.start, hit.contig = origin + ((hit.start - reach) % circle + circle) % circle, contig
            (<Hit*>hits.data)[kept] = hit
            kept += 1
    hits.count = kept
    return 0


cdef class Junctions:
    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.index = &stored.view
        for contig, mark in enumerate(stored.marks):
            if mark & CIRCULAR:
                (<int32_t*>append(&self.circles, sizeof(int32_t)))[0] = contig
        self.view.contig_count, self.view.contig_starts = 1, self.view_ends
        self.view.letter_codes = list(range(256))  # its text is codes already
        self.verifier = Verifier(stored, allows_gaps)
        self.verifier.index = &self.view

    def __dealloc__(self):
        for length in range(LONGEST_WORD + 1):
            release(&self.words[length].keys)
        release(&self.circles)
        release(&self.text)
        release(&self.suspects)
        release(&self.scratch)

    cdef int add_hits(self, const Query* query, Vector* hits) except -1 nogil:
        cdef const uint64_t* suspects
        cdef size_t number
        cdef int strand
        for strand in range(query.strands):
            list_suspects(self, query, strand)
            suspects = <uint64_t*>self.suspects.data
            for number in range(self.suspects.count):
                if number == 0 or suspects[number] != suspects[number - 1]:
                    verify_origin(self, query, suspects[number], strand, hits)
        return 0
