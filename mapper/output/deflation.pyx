"""Contents become BGZF blocks."""

from libc.string cimport memcpy

from mapper.core.compressor cimport Compressor, Part, find_functions, put_through

import deflate
from isal import igzip_lib

FASTEST_LEVEL = 1  # of ours; isal serves it
# At levels 1 and 2, isal's bytes now and then vary with the address of the stack, and so from run to run.
ISAL_LEVEL = 3
LIBDEFLATE_LEVELS = {0: 0, 2: 1, 3: 3, 4: 5, 5: 6, 6: 7, 7: 8, 8: 10, 9: 12}  # from 3 on, as in samtools


cdef enum:
    LARGEST_BLOCK = 1 << 16
    START_SIZE = 16
    HEAD_SIZE = START_SIZE + 2  # the start, and the block's size less one
    GZIP_START = HEAD_SIZE - 10  # the libraries write gzip, whose head of ten bytes we overwrite
    GZIP_ROOM = LARGEST_BLOCK - GZIP_START

cdef struct Functions:
    void* (*alloc_compressor)(int level) noexcept nogil
    size_t (*gzip_compress)(void* state, const char* data, size_t size, char* out, size_t room) noexcept nogil
    void (*free_compressor)(void* state) noexcept nogil

cdef const char* block_start = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"
cdef Functions libdeflate
BLOCK_START = block_start[:START_SIZE]
has_functions = find_functions(
    getattr(deflate, "_deflate", None),
    "libdeflate_alloc_compressor libdeflate_gzip_compress libdeflate_free_compressor",
    &libdeflate,
)


cdef class BlockCompressor(Compressor):
    cdef int level
    cdef int direct_level  # libdeflate's, or -1 if it is not called
    cdef void* state

    def __cinit__(self, int level):
        self.level = level
        self.direct_level = LIBDEFLATE_LEVELS.get(level, -1) if has_functions else -1

    def gzip(self, content):
        if self.level == FASTEST_LEVEL:
            return igzip_lib.compress(content, ISAL_LEVEL, igzip_lib.COMP_GZIP)
        return deflate.gzip_compress(content, LIBDEFLATE_LEVELS[self.level])

    cdef size_t room_for(self, size_t size) noexcept nogil:
        return LARGEST_BLOCK

    cdef void open(self) noexcept nogil:
        self.state = NULL if self.direct_level < 0 else libdeflate.alloc_compressor(self.direct_level)

    cdef size_t put(self, Part part, char* out) except 0 nogil:
        cdef size_t size = 0
        if self.state != NULL:
            size = libdeflate.gzip_compress(self.state, part.data, part.size, out + GZIP_START, GZIP_ROOM)
        if size == 0:
            with gil:
                size = put_through(self.gzip, part, out + GZIP_START, GZIP_ROOM)
        size += GZIP_START
        memcpy(out, block_start, START_SIZE)
        out[START_SIZE], out[START_SIZE + 1] = (size - 1) % 256, (size - 1) // 256
        return size

    cdef void close(self) noexcept nogil:
        if self.state != NULL:
            libdeflate.free_compressor(self.state)
