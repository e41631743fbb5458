"""Zstandard frames with a checksum, for temporary files."""

from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.compressor cimport Compressor, Part, find_functions, put_through
from mapper.core.vector cimport Vector, append, append_many, release

import sys
from functools import partial

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# Level 1 is the fastest that shrinks qualities.
PARAMETERS = {zstd.CompressionParameter.compression_level: 1, zstd.CompressionParameter.checksum_flag: 1}


cdef struct Functions:
    void* (*create)() noexcept nogil
    size_t (*set_parameter)(void* state, int parameter, int value) noexcept nogil
    size_t (*compress)(void* state, char* out, size_t room, const char* data, size_t size) noexcept nogil
    size_t (*free)(void* state) noexcept nogil
    size_t (*decompress)(char* out, size_t room, const char* data, size_t size) noexcept nogil

cdef struct Expansion:
    Part packed
    size_t size
    Vector* content

cdef Functions library
has_functions = find_functions(
    getattr(zstd, "_zstd", None),
    "ZSTD_createCCtx ZSTD_CCtx_setParameter ZSTD_compress2 ZSTD_freeCCtx ZSTD_decompress",
    &library,
)


cdef class FrameCompressor(Compressor):
    cdef void* state

    def __cinit__(self):
        self.state = library.create() if has_functions else NULL
        if self.state != NULL:
            for parameter, value in PARAMETERS.items():
                library.set_parameter(self.state, parameter, value)

    cdef size_t room_for(self, size_t size) noexcept nogil:
        return size + size // 256 + 64  # as ZSTD_compressBound allows at most

    cdef size_t put(self, Part part, char* out) except 0 nogil:
        cdef size_t size, room = self.room_for(part.size)
        if self.state != NULL:
            size = library.compress(self.state, out, room, part.data, part.size)
            if size <= room:  # or else it is the code of an error
                return size
        with gil:
            return put_through(partial(zstd.compress, options=PARAMETERS), part, out, room)

    cdef void close(self) noexcept nogil:
        if self.state != NULL:
            library.free(self.state)


cdef class FrameExpander:
    """Any thread may use it."""

    cdef BufferPool pool

    def __cinit__(self):
        self.pool = BufferPool()

    def expand(self, list frames not None, list sizes not None):
        """The contents, which have those sizes; or None if one is damaged."""
        if not has_functions:
            return expand_by_package(frames)
        cdef Vector expansions = Vector(NULL, 0, 0)
        cdef list contents = [self.pool.take(0) for _ in frames]
        cdef Expansion each
        cdef Buffer content
        cdef bytes frame
        cdef bint are_sound = True
        try:
            for frame, size, content in zip(frames, sizes, contents):
                each = Expansion(Part(frame, len(frame)), size, &content.content)
                (<Expansion*>append(&expansions, sizeof(Expansion)))[0] = each
            with nogil:
                for each in (<Expansion*>expansions.data)[: expansions.count]:
                    are_sound &= expand(each)
        finally:
            release(&expansions)
        return list(map(memoryview, contents)) if are_sound else None


cdef bint expand(Expansion each) except -1 nogil:
    cdef char* out = <char*>append_many(each.content, each.size, 1)
    return library.decompress(out, each.size, each.packed.data, each.packed.size) == each.size


def expand_by_package(frames):
    try:
        return [memoryview(zstd.decompress(frame)) for frame in frames]
    except zstd.ZstdError:
        return None
