"""A pattern's hits in the extra sequences, lifted back and merged with its hits in the contigs.

One of a pattern's k + 1 parts matches exactly in any hit, so the extras' words give the candidates. These are
verified as those of the contigs are.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memmove

from mapper.core.intrinsics cimport prefetch
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport append, append_word, release, reserve, words_of
from mapper.index.bits cimport low_bits
from mapper.reference.extras cimport (
    Extra, Extras, belongs_to, extra_at, is_left_to_extras, lift_from, piece_at,
)
from mapper.reference.windows cimport contig_length
from mapper.search.diagonals cimport NOTE_BITS, candidate_key, unmirrored
from mapper.search.extra_words cimport POSITION_BITS, SharedWords, Word, first_with, first_word
from mapper.search.query cimport (
    MAX_ERRORS, MOST_STRANDS, Hit, HitRun, Query, add_hit, hit_at, is_sought, part_start,
)
from mapper.search.seeder cimport NO_SYMBOL, Seeder
from mapper.search.sieve cimport is_worth_sifting, release_sieve, sift
from mapper.search.verifier cimport Verifier

from functools import partial

from mapper.reference.extras import around_origins


cdef struct Part:
    Word word
    uint64_t key  # of the diagonal on which it would stand at the text's start

cdef struct Lifted:  # a hit, and where its bases lie in the joined contigs
    Hit hit
    int64_t middle
    int64_t last
    int64_t route  # the sum of its pieces' sources, which tells apart two ways between the same ends


cdef inline int64_t margin_for(ExtraSearch self, int max_errors) noexcept nogil:
    """Text further than this from a hit has no say in whether it is a locus."""
    return 2 * max_errors + 1 if self.verifier.allows_gaps else 0


cdef int widen_extras(ExtraSearch self, int64_t flank) except -1:
    self.words = self.shared.covering(self.seeder, flank)
    self.flank, self.verifier.index = self.words.flank, &self.words.extras.view
    self.sieve.index, self.sieve.allows_gaps = &self.words.packed, self.verifier.allows_gaps
    return 0


cdef inline int add_part(ExtraSearch self, const Query* query, Word word, uint64_t key) except -1 nogil:
    cdef uint64_t entry, last = word.symbols | low_bits(64 - word.bits)
    for entry in self.words.words[first_with(self.words, word.symbols)[0] : first_with(self.words, last)[1]]:
        if word.symbols <= entry <= last:
            entry = key + ((entry & low_bits(POSITION_BITS)) << NOTE_BITS)
            append_word(&self.candidates, unmirrored(self.verifier.index, entry, query.length))
    return 0


cdef int list_parts(ExtraSearch self, const Query* query, Part* parts) noexcept nogil:
    """Those that may match. Return their number."""
    cdef int32_t strand, part, start, count = 0
    for strand in range(query.strands):
        if not is_sought(query, strand):
            continue
        for part in range(query.max_errors + 1):
            start = part_start(query, part)
            parts[count].key = candidate_key(strand, -start, 1)
            parts[count].word = first_word(
                self.words, self.seeder, query.codes[strand] + start, part_start(query, part + 1) - start
            )
            count += parts[count].word.bits != NO_SYMBOL
    return count


cdef int add_candidates(ExtraSearch self, const Query* query) except -1 nogil:
    """In three passes over the parts, so that their cache misses overlap."""
    cdef Part parts[MOST_STRANDS * (MAX_ERRORS + 1)]
    cdef int number, count = list_parts(self, query, parts)
    for number in range(count):
        prefetch(first_with(self.words, parts[number].word.symbols))
    for number in range(count):
        prefetch(self.words.words + first_with(self.words, parts[number].word.symbols)[0])
    for number in range(count):
        add_part(self, query, parts[number].word, parts[number].key)
    if is_worth_sifting(&self.sieve, query, self.candidates.count):
        self.candidates.count = sift(&self.sieve, query, &self.candidates, 0, self.candidates.count)
    return 0


cdef inline Lifted* lifted_at(ExtraSearch self, size_t number) noexcept nogil:
    return <Lifted*>self.lifted.data + number


cdef inline Lifted as_lifted(const Hit* hit) noexcept nogil:
    """Of a hit in the contigs."""
    return Lifted(hit[0], hit.start + hit.length // 2, hit.start + hit.length - 1, 0)


cdef Lifted lift_hit(Extras extras, Hit hit) noexcept nogil:
    cdef const Extra* extra = extra_at(extras, hit.contig)
    cdef size_t piece = piece_at(extras, hit.start)
    cdef Lifted lifted = as_lifted(&hit)
    lifted.hit.contig, lifted.hit.next_exon = extra.contig, extra.next_exon
    lifted.hit.start = lift_from(extras, piece, hit.start)
    lifted.middle = lift_from(extras, piece, lifted.middle)
    lifted.last = lift_from(extras, piece, lifted.last)
    while <int64_t>words_of(&extras.piece_starts)[piece + 1] < hit.start + hit.length:
        piece += 1
        lifted.route += words_of(&extras.piece_sources)[piece]
    return lifted


cdef inline bint comes_before(const Hit* hit, const Hit* other) noexcept nogil:
    return hit.start < other.start if hit.strand == other.strand else hit.strand < other.strand


cdef inline bint is_preferred(const Lifted* one, const Lifted* other) noexcept nogil:
    """The fewest errors, no gap, no junction. The rest only makes the order independent of the flanks."""
    if one.hit.errors != other.hit.errors:
        return one.hit.errors < other.hit.errors
    if one.hit.gapped != other.hit.gapped:
        return other.hit.gapped
    if one.route != other.route:
        return one.route < other.route
    return one.last < other.last if one.hit.start == other.hit.start else one.hit.start < other.hit.start


cdef inline bint are_one_locus(const Lifted* one, const Lifted* other) noexcept nogil:
    """A spliced hit is a view of any other that has its first, middle or last base in the same place."""
    return (one.hit.next_exon or other.hit.next_exon) and one.hit.strand == other.hit.strand and (
        one.hit.start == other.hit.start or one.middle == other.middle or one.last == other.last
    )


cdef int keep_in_order(ExtraSearch self, Lifted lifted) except -1 nogil:
    """Of the views of a locus that start at one base, only the preferred one is kept."""
    cdef size_t place = self.lifted.count
    cdef Lifted* earlier
    while place and comes_before(&lifted.hit, &lifted_at(self, place - 1).hit):
        place -= 1
    earlier = lifted_at(self, place - 1) if place else NULL
    if earlier != NULL and earlier.hit.start == lifted.hit.start and are_one_locus(earlier, &lifted):
        if is_preferred(&lifted, earlier):
            earlier[0] = lifted
        return 0
    append(&self.lifted, sizeof(Lifted))
    memmove(
        lifted_at(self, place + 1), lifted_at(self, place), (self.lifted.count - 1 - place) * sizeof(Lifted)
    )
    lifted_at(self, place)[0] = lifted
    return 0


cdef int lift_hits(ExtraSearch self, int64_t margin) except -1 nogil:
    """Keep those that belong to their extra sequence. At a splice junction the contig's hits need no help."""
    cdef const Extra* extra
    cdef Hit hit
    for hit in hit_at(&self.hits, 0)[: self.hits.count]:
        extra = extra_at(self.words.extras, hit.contig)
        if belongs_to(extra, hit.start, hit.length, 0 if extra.next_exon else margin) and (
            self.winds or hit.length <= contig_length(self.seeder.index, extra.contig)
        ):
            keep_in_order(self, lift_hit(self.words.extras, hit))
    return 0


cdef inline bint gives_way(const Lifted* one, const Lifted* other) noexcept nogil:
    return are_one_locus(one, other) and is_preferred(other, one)


cdef bint gives_way_to_lifted(ExtraSearch self, Lifted one) noexcept nogil:
    cdef size_t number
    for number in range(self.lifted.count):
        if gives_way(&one, lifted_at(self, number)):
            return True
    return False


cdef bint gives_way_to_any(ExtraSearch self, const Lifted* one, const HitRun* contig_run) noexcept nogil:
    cdef Lifted other
    cdef size_t number
    for number in range(contig_run.count):
        other = as_lifted(&contig_run.hits[number])
        if gives_way(one, &other):
            return True
    return gives_way_to_lifted(self, one[0])


cdef inline int merge_before(ExtraSearch self, const HitRun* contig_run, const Hit* hit) except -1 nogil:
    """Or, without a hit, all that are left."""
    cdef const Lifted* lifted
    while self.merged_count < self.lifted.count:
        lifted = lifted_at(self, self.merged_count)
        if hit != NULL and not comes_before(&lifted.hit, hit):
            break
        if not (lifted.hit.next_exon and gives_way_to_any(self, lifted, contig_run)):
            add_hit(&self.merged, lifted.hit)
        self.merged_count += 1
    return 0


cdef class ExtraSearch:
    """Of the circles' origins, unless other extra sequences are `shared`."""

    def __cinit__(self, Seeder seeder not None, bint allows_gaps, bint winds, SharedWords shared=None):
        self.seeder, self.winds, self.is_spliced = seeder, winds, shared is not None
        self.verifier = Verifier(seeder.stored, allows_gaps)
        overlap = None if winds else 2 * margin_for(self, MAX_ERRORS)
        self.shared = shared or SharedWords(partial(around_origins, seeder.stored, overlap=overlap))
        reserve(&self.merged, 0)

    def __dealloc__(self):
        release(&self.candidates)
        release(&self.scratch)
        release(&self.hits)
        release(&self.lifted)
        release(&self.merged)
        release_sieve(&self.sieve)

    cdef int find(self, const Query* query) except -1 nogil:
        """Return whether there was any candidate. If not, the hits in the contigs stand as they are."""
        cdef int64_t margin = margin_for(self, query.max_errors)
        cdef int64_t flank = query.length + query.max_errors + 2 * margin
        if query == self.query:
            return self.candidates.count > 0
        self.query = query
        if flank > self.flank:
            with gil:
                widen_extras(self, flank)
        self.candidates.count = self.hits.count = self.lifted.count = 0
        add_candidates(self, query)
        if self.candidates.count == 0:
            return False
        sort_keys(words_of(&self.candidates), self.candidates.count, &self.scratch)
        self.verifier.verify_candidates(query, words_of(&self.candidates), self.candidates.count, &self.hits)
        lift_hits(self, margin)
        return True

    cdef int least_errors(self, Query query, int most) except -1 nogil:
        """Of any hit across a junction; or one more than `most`."""
        cdef int errors = most + 1
        cdef size_t number
        query.max_errors, self.query = most, NULL
        self.find(&query)
        self.query = NULL
        for number in range(self.lifted.count):
            errors = min(errors, <int>lifted_at(self, number).hit.errors)
        return errors

    cdef int merge(self, const HitRun* contig_run, bint is_last, HitRun* run) except -1 nogil:
        """Before a query's first run, set `merged_count` to 0."""
        cdef int64_t margin = margin_for(self, self.query.max_errors)
        cdef Hit hit
        self.merged.count = 0
        for hit in contig_run.hits[: contig_run.count]:
            if not is_left_to_extras(self.seeder.index, hit.contig, hit.start, hit.length, margin):
                merge_before(self, contig_run, &hit)
                if not (self.is_spliced and gives_way_to_lifted(self, as_lifted(&hit))):
                    add_hit(&self.merged, hit)
        if is_last:
            merge_before(self, contig_run, NULL)
        run[0] = HitRun(hit_at(&self.merged, 0), self.merged.count)
        return 0
