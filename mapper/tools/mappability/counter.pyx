"""Each possible seed is searched once, with its reverse complement, for all blocks that have it."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.core.vector cimport append
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport prefetch_text, symbol_code
from mapper.reference.bases cimport WORD_BASES, Strand, reverse_complement
from mapper.reference.windows cimport circle_length
from mapper.search.query cimport CODE_PADDING, Hit, HitRun, Query
from mapper.search.searcher cimport Searcher
from mapper.tools.mappability.comparer cimport BlockShape, Comparer, Place


cdef enum:
    SEEDS_PER_BATCH = 256

cdef struct SeedCodes:
    uint8_t strands[2][WORD_BASES + CODE_PADDING]
    bint is_palindrome


cdef class KmerCounter:
    """Adds to the counts of the k-mers from the text's position `first` on. Threads may share the counts."""

    cdef Searcher searcher
    cdef Comparer comparer
    cdef uint32_t[::1] counts
    cdef int32_t kmer_length  # a k-mer goes round a circle at most once
    cdef const uint8_t[::1] left_out  # for each contig, whether it is as if absent
    cdef Query queries[SEEDS_PER_BATCH]
    cdef SeedCodes seeds[SEEDS_PER_BATCH]

    def __cinit__(
        self, StoredIndex stored not None, blocks, int64_t first, uint32_t[::1] counts not None,
        bytes left_out not None,
    ):
        self.searcher = Searcher(stored, False)
        self.counts, self.kmer_length = counts, blocks.kmer_length
        self.left_out = left_out
        self.comparer = Comparer()
        self.comparer.index = &stored.view
        self.comparer.counts = &counts[0]
        self.comparer.first_counted = first
        self.comparer.blocks = BlockShape(
            blocks.max_errors, blocks.size, blocks.core_length, blocks.margins // 2,
            blocks.seed_count, blocks.seed_length, blocks.seed_errors,
        )

    def count(self, uint64_t first_seed, uint64_t stop_seed):
        """A seed is its bases as a number. It is passed over if its reverse complement is smaller."""
        cdef uint64_t seed, reverse
        cdef size_t count = 0
        with nogil:
            for seed in range(first_seed, stop_seed):
                reverse = reverse_complement(seed, self.comparer.blocks.seed_length)
                if seed <= reverse:
                    self.set_query(count, seed, reverse)
                    count += 1
                if count == SEEDS_PER_BATCH or seed + 1 == stop_seed:
                    self.count_batch(count)
                    count = 0

    cdef void set_query(self, size_t number, uint64_t seed, uint64_t reverse) noexcept nogil:
        cdef Query* query = &self.queries[number]
        cdef SeedCodes* codes = &self.seeds[number]
        cdef int position
        memset(query, 0, sizeof(Query))
        query.length = self.comparer.blocks.seed_length
        query.max_errors = self.comparer.blocks.seed_errors
        query.strands = 2
        query.codes[0], query.codes[1] = codes.strands[0], codes.strands[1]
        codes.is_palindrome = seed == reverse
        for position in range(query.length):
            codes.strands[0][position] = symbol_code(self.searcher.index, seed >> 2 * position & 3)
            codes.strands[1][position] = symbol_code(self.searcher.index, reverse >> 2 * position & 3)

    cdef int count_batch(self, size_t count) except -1 nogil:
        cdef HitRun run = HitRun(NULL, 0)
        cdef size_t number, hit
        self.searcher.ask(self.queries, count)
        for number in range(count):
            self.comparer.places.count = 0
            while self.searcher.next_hits(number, &run):
                for hit in range(run.count):
                    self.add_place(&run.hits[hit], self.seeds[number].is_palindrome)
            self.comparer.compare_places()
        return 0

    cdef inline int add_place(self, const Hit* hit, bint is_palindrome) except -1 nogil:
        """A palindrome has a hit on either strand: both are places, but its block is counted once."""
        if self.left_out[hit.contig]:
            return 0
        cdef int32_t core_length = self.comparer.blocks.core_length
        cdef Place* place = <Place*>append(&self.comparer.places, sizeof(Place))
        cdef const uint64_t* ends = self.searcher.index.contig_starts + hit.contig
        cdef bint is_circular = circle_length(self.searcher.index, hit.contig) >= self.kmer_length
        place.strand = Strand(ends[0], ends[1], -1 if hit.strand else 1, is_circular)
        place.position = hit.start + hit.length - 1 if hit.strand else hit.start
        prefetch_text(self.searcher.index, hit.start - core_length, 2 * core_length)
        place.is_counted = hit.errors == 0 and not (hit.strand and is_palindrome) and (
            0 <= hit.start - self.comparer.first_counted < self.counts.shape[0]
        )
        return 0
