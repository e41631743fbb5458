"""A filter that spares nearly every read the verifying at the origins of circular contigs.

One of a read's k + 1 parts matches exactly in any hit. So the words around each origin are listed, and where
a part begins with one of them, every diagonal across that origin is verified.
"""

from libc.stdint cimport UINT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t

from mapper.core.draw cimport mix
from mapper.core.intrinsics cimport load_word
from mapper.core.sorting cimport first_from, sort_keys
from mapper.core.substitution cimport C_TO_T, G_TO_A, collapsed
from mapper.core.vector cimport Vector, append, append_word, release
from mapper.index.mirror cimport has_mirror
from mapper.index.stored cimport StoredIndex
from mapper.reference.windows cimport contig_length, fetch_unrolled
from mapper.search.origins cimport OriginVerifier, circle_at, margin_for
from mapper.search.query cimport Hit, Query, part_start


cdef inline uint64_t first_codes(const uint8_t* codes, int count, uint8_t substitution) noexcept nogil:
    return collapsed(load_word(codes), substitution) << 8 * (8 - min(count, 8)) if count > 0 else 0


cdef inline uint64_t word_key(const uint8_t* codes, int length, uint8_t substitution) noexcept nogil:
    cdef uint64_t head = mix(substitution, first_codes(codes, length, substitution))
    return mix(head, first_codes(codes + 8, length - 8, substitution)) & ~<uint64_t>UINT32_MAX


cdef inline int add_word(Junctions self, const uint8_t* codes, int length, int32_t contig) except -1 nogil:
    cdef Vector* keys = &self.words[length].keys
    if not has_mirror(self.origins.index):
        return append_word(keys, word_key(codes, length, 0) | contig)
    append_word(keys, word_key(codes, length, C_TO_T) | contig)
    return append_word(keys, word_key(codes, length, G_TO_A) | contig)


cdef int list_words(Junctions self, int length, int64_t reach) except -1 nogil:
    cdef Words* words = &self.words[length]
    cdef const uint8_t* text
    cdef int64_t origin, offset
    cdef int32_t contig
    cdef size_t number
    words.reach, words.keys.count = reach, 0
    for number in range(self.origins.circles.contigs.count):
        contig = circle_at(self.origins.circles, number)
        origin = self.origins.index.contig_starts[contig]
        text = fetch_unrolled(self.origins.index, contig, origin - reach, origin + reach + length, &self.text)
        for offset in range(min(2 * reach, contig_length(self.origins.index, contig))):
            add_word(self, text + offset, length, contig)
    return sort_keys(<uint64_t*>words.keys.data, words.keys.count, &self.scratch)


cdef int list_suspects(Junctions self, const Query* query, int strand) except -1 nogil:
    """The contigs that have the beginning of a part near their origin: in order, some more than once."""
    cdef int part, length = min(query.length // (query.max_errors + 1), <int>LONGEST_WORD)
    cdef int64_t reach = query.length + 2 * margin_for(self.origins, query)
    cdef Words* words = &self.words[length]
    cdef const uint64_t* keys
    cdef size_t number
    cdef uint64_t key
    if words.reach < reach:
        list_words(self, length, reach + reach // 4)
    keys, self.suspects.count = <uint64_t*>words.keys.data, 0
    for part in range(query.max_errors + 1):
        key = word_key(
            query.codes[strand] + part_start(query, part), length, query.free_substitutions[strand]
        )
        number = first_from(keys, words.keys.count, key)
        while number < words.keys.count and keys[number] - key <= UINT32_MAX:
            append_word(&self.suspects, <uint32_t>keys[number])
            number += 1
    return sort_keys(<uint64_t*>self.suspects.data, self.suspects.count, &self.scratch)


cdef class Junctions:
    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.origins = OriginVerifier(stored, allows_gaps, winds=True)

    def __dealloc__(self):
        for length in range(LONGEST_WORD + 1):
            release(&self.words[length].keys)
        release(&self.text)
        release(&self.suspects)
        release(&self.scratch)

    cdef int add_hits(self, const Query* query, Vector* hits) except -1 nogil:
        cdef const uint64_t* suspects
        cdef size_t number
        cdef int strand
        cdef Hit hit
        self.origins.hits.count = 0
        for strand in range(query.strands):
            list_suspects(self, query, strand)
            suspects = <uint64_t*>self.suspects.data
            for number in range(self.suspects.count):
                if number == 0 or suspects[number] != suspects[number - 1]:
                    self.origins.add_hits_at(query, strand, suspects[number])
        for hit in (<Hit*>self.origins.hits.data)[: self.origins.hits.count]:
            (<Hit*>append(hits, sizeof(Hit)))[0] = hit
        return 0
