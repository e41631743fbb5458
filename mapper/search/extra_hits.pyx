"""A pattern's hits in the extra sequences, lifted back and merged with its hits in the contigs.

One of a pattern's k + 1 parts matches exactly in any hit. The index does not hold the extra sequences, so a
sorted list of their words gives the candidates. These are verified as those of the contigs are.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from mapper.core.sorting cimport first_from, sort_keys
from mapper.core.vector cimport append_word, release, reserve, words_of
from mapper.index.bits cimport low_bits
from mapper.index.mirror cimport SPACER, has_mirror, indexed_symbol, true_start
from mapper.index.view cimport Index
from mapper.reference.extras cimport Extra, belongs_to, extra_at, is_left_to_extras, lift
from mapper.reference.windows cimport contig_length
from mapper.search.diagonals cimport candidate_key, unmirrored
from mapper.search.query cimport MAX_ERRORS, Hit, add_hit, hit_at, is_sought, part_start
from mapper.search.seeder cimport NO_SYMBOL

from mapper.reference.extras import around_origins


cdef enum:
    WORD_BITS = 28
    POSITION_BITS = 64 - WORD_BITS

cdef struct Word:
    uint64_t symbols  # the first in the highest bits
    int bits  # of those; or NO_SYMBOL if it matches nowhere


cdef inline int64_t margin_for(ExtraSearch self, int max_errors) noexcept nogil:
    """Text further than this from a hit has no say in whether it is a locus."""
    return 2 * max_errors + 1 if self.verifier.allows_gaps else 0


cdef int symbol_at(ExtraSearch self, int64_t position, bint in_mirror) noexcept nogil:
    """As the index has it. Any will do for a letter that matches nothing."""
    cdef const Index* index = self.seeder.index
    cdef int64_t source = lift(self.extras, position)
    if not index.packed_text:
        return max(self.seeder.symbols[index.letter_codes[index.text[source]]], 0)
    return indexed_symbol(index, index.indexed_length - 1 - source if in_mirror else source)


cdef int list_words(ExtraSearch self) except -1 nogil:
    cdef const Index* view = &self.extras.view
    cdef uint64_t symbol, prefix, word = 0
    cdef int64_t position, place
    self.words.count = 0
    memset(self.prefixes, 0, sizeof(self.prefixes))
    for position in range(<int64_t>view.indexed_length - 1, -1, -1):
        place = true_start(view, position, 1)
        if place < <int64_t>view.length:
            symbol = symbol_at(self, place, place != position)
            word = symbol << (64 - self.symbol_bits) | word >> self.symbol_bits
            append_word(&self.words, word & ~low_bits(POSITION_BITS) | position)
            prefix = word >> (64 - PREFIX_BITS)
            self.prefixes[prefix >> 3] |= 1 << (prefix & 7)
    return sort_keys(words_of(&self.words), self.words.count, &self.scratch)


cdef int widen_extras(ExtraSearch self, int64_t flank) except -1:
    overlap = None if self.winds else 2 * margin_for(self, MAX_ERRORS)
    self.extras = around_origins(self.seeder.stored, flank, overlap)
    if has_mirror(self.seeder.index):
        self.extras.view.indexed_length += SPACER + self.extras.view.length
    self.verifier.index = &self.extras.view
    with nogil:
        list_words(self)
    self.flank = flank
    return 0


cdef inline Word first_word(ExtraSearch self, const uint8_t* codes, int32_t length, int bits) noexcept nogil:
    """The first symbols, for at least so many bits. A code that stands for several ends it early."""
    cdef Word word = Word(0, 0)
    cdef int32_t position, symbol
    for position in range(length):
        symbol = self.seeder.symbols[codes[position]]
        if symbol < 0 or word.bits >= bits:
            return Word(0, NO_SYMBOL) if symbol == NO_SYMBOL else word
        word.bits += self.symbol_bits
        word.symbols |= <uint64_t>symbol << (64 - word.bits)
    return word


cdef inline int add_candidates(
    ExtraSearch self, const Query* query, int strand, int32_t start, int32_t stop
) except -1 nogil:
    """For one part. Nearly all are ruled out by their prefix."""
    cdef Word word = first_word(self, query.codes[strand] + start, stop - start, PREFIX_BITS)
    cdef uint64_t key, prefix = word.symbols >> (64 - PREFIX_BITS)
    if word.bits >= PREFIX_BITS and not self.prefixes[prefix >> 3] >> (prefix & 7) & 1:
        return 0
    word = first_word(self, query.codes[strand] + start, stop - start, WORD_BITS)
    if word.bits == NO_SYMBOL:
        return 0
    cdef uint64_t free_bits = low_bits(64 - min(word.bits, <int>WORD_BITS))
    cdef const uint64_t* words = words_of(&self.words)
    cdef size_t number = first_from(words, self.words.count, word.symbols & ~free_bits)
    while number < self.words.count and words[number] <= word.symbols | free_bits:
        key = candidate_key(strand, <int64_t>(words[number] & low_bits(POSITION_BITS)) - start, 1)
        append_word(&self.candidates, unmirrored(&self.extras.view, key, query.length))
        number += 1
    return 0


cdef inline bint comes_before(const Hit* hit, const Hit* other) noexcept nogil:
    return hit.start < other.start if hit.strand == other.strand else hit.strand < other.strand


cdef void lift_hits(ExtraSearch self, int64_t margin) noexcept nogil:
    """Keep those that belong to their extra sequence, and put them in the order of the contigs."""
    cdef Hit* hits = hit_at(&self.hits, 0)
    cdef const Extra* extra
    cdef size_t place, kept = 0
    cdef Hit hit
    for hit in hits[: self.hits.count]:
        extra = extra_at(self.extras, hit.contig)
        if belongs_to(extra, hit.start, hit.length, margin) and (
            self.winds or hit.length <= contig_length(self.seeder.index, extra.contig)
        ):
            hit.start, hit.contig, place = lift(self.extras, hit.start), extra.contig, kept
            while place and comes_before(&hit, &hits[place - 1]):
                hits[place] = hits[place - 1]
                place -= 1
            hits[place] = hit
            kept += 1
    self.hits.count = kept


cdef inline int merge_before(ExtraSearch self, const Hit* hit) except -1 nogil:
    """Or, without a hit, all that are left."""
    while self.merged_count < self.hits.count and (
        hit == NULL or comes_before(hit_at(&self.hits, self.merged_count), hit)
    ):
        add_hit(&self.merged, hit_at(&self.hits, self.merged_count)[0])
        self.merged_count += 1
    return 0


cdef class ExtraSearch:
    def __cinit__(self, Seeder seeder not None, bint allows_gaps, bint winds):
        self.seeder, self.winds = seeder, winds
        self.symbol_bits = int(seeder.index.symbol_count - 1).bit_length()
        self.verifier = Verifier(seeder.stored, allows_gaps)
        reserve(&self.merged, 0)

    def __dealloc__(self):
        release(&self.words)
        release(&self.candidates)
        release(&self.scratch)
        release(&self.hits)
        release(&self.merged)

    cdef int find(self, const Query* query) except -1 nogil:
        """Return whether there was any candidate. If not, the hits in the contigs stand as they are."""
        cdef int64_t margin = margin_for(self, query.max_errors)
        cdef int64_t flank = query.length + query.max_errors + 2 * margin
        cdef int strand, part
        if query == self.query:
            return self.candidates.count > 0
        self.query = query
        if flank > self.flank:
            with gil:
                widen_extras(self, flank + flank // 4)
        self.candidates.count = self.hits.count = 0
        for strand in range(query.strands):
            if is_sought(query, strand):
                for part in range(query.max_errors + 1):
                    add_candidates(self, query, strand, part_start(query, part), part_start(query, part + 1))
        if self.candidates.count == 0:
            return False
        sort_keys(words_of(&self.candidates), self.candidates.count, &self.scratch)
        self.verifier.verify_candidates(query, words_of(&self.candidates), self.candidates.count, &self.hits)
        lift_hits(self, margin)
        return True

    cdef int merge(self, const HitRun* contig_run, bint is_last, HitRun* run) except -1 nogil:
        """Before a query's first run, set `merged_count` to 0."""
        cdef int64_t margin = margin_for(self, self.query.max_errors)
        cdef Hit hit
        self.merged.count = 0
        for hit in contig_run.hits[: contig_run.count]:
            if not is_left_to_extras(self.seeder.index, hit.contig, hit.start, hit.length, margin):
                merge_before(self, &hit)
                add_hit(&self.merged, hit)
        if is_last:
            merge_before(self, NULL)
        run[0] = HitRun(hit_at(&self.merged, 0), self.merged.count)
        return 0
