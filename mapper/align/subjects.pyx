"""Reads made ready for the search: coded on both strands, hashed, and given their error bounds."""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from mapper.align.batch cimport Read
from mapper.align.place cimport Subject, mix
from mapper.native.intrinsics cimport load_word
from mapper.native.vector cimport release, reserve
from mapper.search.query cimport CODE_PADDING, MAX_ERRORS

from mapper.errors import EprmapError


cdef enum:
    BY_DEFAULT = -1
    BY_SHARE = -2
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


cdef int refuse_share(Subjects subjects, const Read* read, int errors) except -1:
    name = read.name[:read.name_length].decode("ascii", "replace")
    raise EprmapError(
        f"--max-errors {subjects.max_errors:g} allows {errors} errors in read {name}, "
        f"and the limit is {MAX_ERRORS}: give a smaller share or a count"
    )


cdef inline int error_bound(Subjects subjects, const Read* read) except -1 nogil:
    cdef int errors = subjects.fixed_errors
    if errors == BY_DEFAULT:
        return min(
            (<int>read.length + BASES_PER_DEFAULT_ERROR - 1) // BASES_PER_DEFAULT_ERROR, MAX_DEFAULT_ERRORS
        )
    if errors == BY_SHARE:
        errors = <int>(subjects.error_share * read.length + 1e-9)  # 0.29 * 100 is just below 29
        if errors > MAX_ERRORS:
            with gil:
                refuse_share(subjects, read, errors)
    return errors


cdef class Subjects:
    def __cinit__(self, max_errors):
        self.max_errors = max_errors
        if max_errors is None:
            self.fixed_errors = BY_DEFAULT
        elif 0 < max_errors < 1:
            self.fixed_errors = BY_SHARE
            self.error_share = max_errors
        else:
            self.fixed_errors = int(max_errors)

    def __dealloc__(self):
        release(&self.items)
        release(&self.codes)

    cdef int load(self, const Read* reads, size_t first, size_t count) except -1 nogil:
        cdef Subject* subject = <Subject*>reserve(&self.items, count * sizeof(Subject))
        cdef size_t number, size = BLOCK
        cdef const Read* read
        cdef uint8_t* codes
        for number in range(count):
            size += 2 * padded(reads[first + number].length)
        codes = <uint8_t*>reserve(&self.codes, size) + BLOCK
        memset(subject, 0, count * sizeof(Subject))
        for number in range(count):
            subject.number = first + number
            read = subject.read = &reads[subject.number]
            size = padded(read.length)
            encode_strands(read, codes, codes + size)
            subject.query.codes[0] = codes
            subject.query.codes[1] = codes + size
            subject.query.hash = hash_text(hash_text(0, read.name, read.name_length), read.bases, read.length)
            subject.query.length = read.length
            subject.query.max_errors = error_bound(self, read)
            subject.query.strands = 2
            codes += 2 * size
            subject += 1
        self.items.count = count
        return 0
