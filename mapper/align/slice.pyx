"""The reads that go through the stages together: coded on both strands, hashed, and given error bounds."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from mapper.align.read_state cimport ReadState
from mapper.align.scoring cimport FOR_STRETCHES, HIGHEST_CLIP, HIGHEST_READ_SCORE, Gap, Scoring
from mapper.core.batch cimport Read, read_at
from mapper.core.draw cimport mix
from mapper.core.intrinsics cimport load_word
from mapper.core.vector cimport append, release, reserve
from mapper.search.query cimport CODE_PADDING, MAX_ERRORS, REVERSE

from mapper.core.errors import EprmapError


cdef enum:
    BY_DEFAULT = -1
    BY_FRACTION = -2
    BY_LENGTH = -3
    BASES_PER_DEFAULT_ERROR = 25
    MAX_DEFAULT_ERRORS = 8
    BLOCK = 32  # loops run over whole blocks, so that the compiler vectorises them to the end


cdef inline size_t padded(size_t length) noexcept nogil:
    return (length + BLOCK - 1) // BLOCK * BLOCK + CODE_PADDING


cdef inline void encode_strands(const Read* read, uint8_t* forward, uint8_t* reverse) noexcept nogil:
    """One bit for each of A, C, G and T, and none for other letters. Reads up to a block before `forward`."""
    cdef Py_ssize_t position, length = read.length, size = padded(read.length) - CODE_PADDING
    cdef const char* bases = read.bases
    cdef uint8_t code
    for position in range(size):
        code = bases[position]
        forward[position] = (code == b"A") | (code == b"C") << 1 | (code == b"G") << 2 | (code == b"T") << 3
    for position in range(size):
        code = forward[length - 1 - position]
        reverse[position] = (code == 8) | (code == 4) << 1 | (code == 2) << 2 | (code == 1) << 3
    memset(forward + length, 0, CODE_PADDING)
    memset(reverse + length, 0, CODE_PADDING)


cdef inline uint64_t hash_text(uint64_t hash, const char* text, size_t length) noexcept nogil:
    cdef size_t offset = 0
    while offset + 8 <= length:
        hash = mix(hash, load_word(text + offset))
        offset += 8
    return mix(hash, load_word(text + offset) & ((1ULL << 8 * (length - offset)) - 1))


cdef int refuse_fraction(Slice self, const Read* read, int errors) except -1:
    name = read.name[:read.name_length].decode("ascii", "replace")
    raise EprmapError(
        f"--max-errors {self.max_errors:g} allows {errors} errors in read {name}, "
        f"and the limit is {MAX_ERRORS}: give a smaller fraction or a count"
    )


cdef int refuse_length(Slice self, const Read* read) except -1:
    name = read.name[:read.name_length].decode("ascii", "replace")
    raise EprmapError(
        f"a match score of {self.scoring[0].match} allows reads of "
        f"{HIGHEST_READ_SCORE // self.scoring[0].match:,} bases, and read {name} has {read.length:,}"
    )


cdef Scoring scoring_of(options, int left_clip, int right_clip) except *:
    match, mismatch, gap_open, gap_extend, _ = options.scores
    insertion = options.insertion_scores or (gap_open, gap_extend)
    min_score = max(1, options.least_score)
    return Scoring(
        match, mismatch, Gap(gap_open, gap_extend), Gap(insertion[0], insertion[1]), left_clip, right_clip,
        Gap(min(gap_open, insertion[0]), min(gap_extend, insertion[1])), max(left_clip, right_clip),
        min_score, min(min_score, options.shortest_mate_match * match),
        options.aligns_whole_reads, options.discounts_chance, options.doubts_score_ties,
    )


cdef int set_scoring(Slice self, options) except -1:
    match, mismatch, _, _, five_prime = options.scores
    three_prime = five_prime if options.three_prime_clip is None else options.three_prime_clip
    if options.aligns_whole_reads:
        five_prime = three_prime = HIGHEST_CLIP
    cheap = min(five_prime, three_prime, match + mismatch)
    self.scoring[0] = scoring_of(options, five_prime, three_prime)
    self.scoring[REVERSE] = scoring_of(options, three_prime, five_prime)
    self.scoring[FOR_STRETCHES] = scoring_of(options, cheap, cheap)
    return 0


cdef inline int error_bound(Slice self, const Read* read) except -1 nogil:
    cdef int errors = self.fixed_errors
    if errors == BY_DEFAULT:
        return min(
            (<int>read.length + BASES_PER_DEFAULT_ERROR - 1) // BASES_PER_DEFAULT_ERROR, MAX_DEFAULT_ERRORS
        )
    if errors == BY_LENGTH:
        errors = self.error_steps.count
        while errors and read.length < (<uint32_t*>self.error_steps.data)[errors - 1]:
            errors -= 1
    elif errors == BY_FRACTION:
        errors = <int>(self.error_fraction * read.length + 1e-9)  # 0.29 * 100 is just below 29
        if errors > MAX_ERRORS:
            with gil:
                refuse_fraction(self, read, errors)
    return errors


cdef class Slice:
    def __cinit__(self, options):
        set_scoring(self, options)
        self.strands = 2 * options.codings
        self.chooses_pairs = options.pair_mates
        reserve(&self.hits, 0)
        self.max_errors = max_errors = options.max_errors
        if max_errors is None:
            self.fixed_errors = BY_LENGTH if options.error_steps else BY_DEFAULT
            for length in options.error_steps:
                (<uint32_t*>append(&self.error_steps, sizeof(uint32_t)))[0] = length
        elif 0 < max_errors < 1:
            self.fixed_errors = BY_FRACTION
            self.error_fraction = max_errors
        else:
            self.fixed_errors = int(max_errors)

    def __dealloc__(self):
        release(&self.hits)
        release(&self.anchors)
        release(&self.state_room)
        release(&self.codes)
        release(&self.error_steps)

    cdef int load(self, size_t first, size_t count) except -1 nogil:
        """So many reads of the batch."""
        cdef ReadState* state = <ReadState*>reserve(&self.state_room, count * sizeof(ReadState))
        cdef size_t number, size = BLOCK
        cdef const Read* read
        cdef uint8_t* codes
        cdef int strand
        for number in range(count):
            size += self.strands * padded(read_at(self.batch, first + number).length)
        codes = <uint8_t*>reserve(&self.codes, size) + BLOCK
        self.states, self.count, self.paired, self.geometry = state, count, self.batch.paired, NULL
        self.anchors.count = 0
        memset(state, 0, count * sizeof(ReadState))
        for number in range(count):
            state.number = first + number
            read = state.read = read_at(self.batch, state.number)
            state.scoring = self.scoring
            if self.scoring[0].match * read.length > HIGHEST_READ_SCORE:
                with gil:
                    refuse_length(self, read)
            size = padded(read.length)
            encode_strands(read, codes, codes + size)
            for strand in range(self.strands):
                state.query.codes[strand] = codes
                codes += size
            state.query.hash = hash_text(hash_text(0, read.name, read.name_length), read.bases, read.length)
            state.query.length = read.length
            state.query.max_errors = error_bound(self, read)
            state.query.strands = self.strands
            state += 1
        return 0
