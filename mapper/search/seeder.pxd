from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint64_t

from mapper.core.intrinsics cimport load_word, usually
from mapper.core.vector cimport Vector, append
from mapper.index.cursor cimport Interval, kmer_interval, step_back, whole_interval
from mapper.index.lines cimport DNA_SYMBOLS
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index


cdef extern from "mapper/index/bits.h" nogil:
    const uint64_t EACH_BYTE "EPRMAP_BYTE_ONES"

cdef enum:
    STEPS_PER_ROW = 4
    WORD = 8  # codes
    UNSEARCHED = 1  # in place of a seed's rows

cdef enum:  # in place of a code's symbol
    NO_SYMBOL = -1
    SEVERAL_SYMBOLS = -2

cdef struct Seed:
    Interval interval  # the rows of codes[start:stop]
    const uint8_t* codes
    int32_t limit  # start goes no further left than this
    int32_t start
    int32_t stop

cdef struct SeedRule:
    int32_t enough  # a seed of this length ends as soon as it has at most `few_rows`
    int32_t few_rows
    int32_t most_rows  # longer seeds end with more rows, up to so many
    bint keep_longest  # on a mismatch, keep the rows from before it


cdef class Seeder:
    cdef StoredIndex stored
    cdef const Index* index
    cdef int8_t symbols[256]
    cdef int32_t chance_length  # a random string of this length is expected about once in the text
    cdef Vector seeds  # of Seed

    cdef int run(self, SeedRule rule) except -1 nogil


cdef inline Seed* seed_at(Seeder seeder, size_t number) noexcept nogil:
    return <Seed*>seeder.seeds.data + number


cdef inline int add_seed(Vector* seeds, const uint8_t* codes, int32_t limit, int32_t stop) except -1 nogil:
    cdef Seed* seed = <Seed*>append(seeds, sizeof(Seed))
    seed.codes = codes
    seed.limit = limit
    seed.start = seed.stop = stop
    seed.interval.size = UNSEARCHED
    return 0


cdef inline int add_known(Vector* seeds, const uint8_t* codes, int32_t limit, int32_t stop) except -1 nogil:
    """A stretch that is known to have no rows of interest. It is passed over."""
    (<Seed*>append(seeds, sizeof(Seed)))[0] = Seed(Interval(0, 0), codes, limit, stop, stop)
    return 0


cdef inline uint64_t number_of_bases(uint64_t codes) noexcept nogil:
    """Of a word of codes that are one base each, the first most significant."""
    codes = (codes >> 1 & 7 * EACH_BYTE) - (codes >> 3 & EACH_BYTE)
    codes = (codes << 10 | codes) >> 8 & 0x000F000F000F000FULL
    return codes * 0x1000010000100001ULL >> 48


cdef inline bint are_bases(uint64_t codes) noexcept nogil:
    """Whether each code of a word has exactly one of its four lowest bits."""
    return ((codes - EACH_BYTE) & (codes | 0xF0 * EACH_BYTE)) | (codes & 0xF0 * EACH_BYTE) == 0


cdef inline void encode_kmer(const Index* index, const int8_t* symbols, Seed* seed) noexcept nogil:
    """Take the seed's last k symbols at once if it has them, leaving their code in the interval."""
    cdef int32_t position, start = seed.stop - index.kmer_length
    cdef uint64_t first, last, code = 0
    cdef int symbol, flags = 0
    seed.interval.start = 0
    if start < seed.limit:
        return
    if index.symbol_count == DNA_SYMBOLS and index.packed_text and WORD <= index.kmer_length <= 2 * WORD:
        first, last = load_word(seed.codes + start), load_word(seed.codes + seed.stop - WORD)
        if usually(are_bases(first) & are_bases(last)):  # the two words may overlap
            code = number_of_bases(first) << 2 * (index.kmer_length - WORD) | number_of_bases(last)
            seed.start, seed.interval.start = start, code
            return
    for position in range(start, seed.stop):
        symbol = symbols[seed.codes[position]]
        flags |= symbol
        code = code * index.symbol_count + symbol
    if flags >= 0:
        seed.start, seed.interval.start = start, code


cdef inline bint goes_on(const Seed* seed, SeedRule rule) noexcept nogil:
    """Beyond `enough` symbols, a seed may end with one more row for every STEPS_PER_ROW that it has grown."""
    cdef int64_t size = seed.interval.size, length = seed.stop - seed.start
    cdef bint is_short = length < rule.enough + STEPS_PER_ROW * max(size - rule.few_rows, 0)
    return (size > (0 if is_short else rule.most_rows)) & (seed.start > seed.limit)


cdef inline bint look_up(const Index* index, Seed* seed, SeedRule rule) noexcept nogil:
    """The first step, after `encode_kmer`. Return whether the seed goes on."""
    if seed.start < seed.stop:
        seed.interval = kmer_interval(index, seed.interval.start)
    else:
        seed.interval = whole_interval(index)
    return goes_on(seed, rule)


cdef inline bint advance(const Index* index, const int8_t* symbols, Seed* seed, SeedRule rule) noexcept nogil:
    """One further step. Return whether the seed goes on."""
    cdef int symbol = symbols[seed.codes[seed.start - 1]]
    cdef Interval interval
    if not usually(symbol >= 0):
        if symbol == NO_SYMBOL and not rule.keep_longest:
            seed.interval.size = 0
            seed.start -= 1
        return False
    interval = step_back(index, seed.interval, symbol)
    if rule.keep_longest and interval.size == 0:
        return False
    seed.interval = interval
    seed.start -= 1
    return goes_on(seed, rule)
