"""A growable array that needs no GIL. All zeros is an empty one; its owner calls `release`."""

from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy


cdef struct Vector:
    char* data
    size_t count  # items
    size_t capacity  # bytes


cdef inline void* allocate_zeros(size_t size) except NULL nogil:
    cdef void* memory = calloc(1, size)
    if memory == NULL:
        with gil:
            raise MemoryError()
    return memory


cdef inline int grow(Vector* vector, size_t size) except -1 nogil:
    cdef size_t capacity = size + size // 2 + 64
    cdef char* data = <char*>realloc(vector.data, capacity)
    if data == NULL:
        with gil:
            raise MemoryError()
    vector.data = data
    vector.capacity = capacity
    return 0


cdef inline void* reserve(Vector* vector, size_t size) except NULL nogil:
    """Make room for `size` bytes in all and return the first. Earlier pointers may go stale."""
    if size >= vector.capacity:
        grow(vector, size)
    return vector.data


cdef inline void* append_many(Vector* vector, size_t count, size_t item_size) except NULL nogil:
    """Add `count` uninitialised items and return the first. Earlier pointers may go stale."""
    reserve(vector, (vector.count + count) * item_size)
    vector.count += count
    return vector.data + (vector.count - count) * item_size


cdef inline void* append(Vector* vector, size_t item_size) except NULL nogil:
    return append_many(vector, 1, item_size)


cdef inline int append_items(Vector* vector, const void* items, size_t count, size_t size) except -1 nogil:
    if count:
        memcpy(append_many(vector, count, size), items, count * size)
    return 0


cdef inline uint64_t* words_of(const Vector* vector) noexcept nogil:
    return <uint64_t*>vector.data


cdef inline int append_word(Vector* vector, uint64_t word) except -1 nogil:
    (<uint64_t*>append(vector, sizeof(word)))[0] = word
    return 0


cdef inline void trim(Vector* vector, size_t item_size) noexcept nogil:
    """Give back the room beyond the items."""
    cdef size_t capacity = vector.count * item_size + 1
    cdef char* data = <char*>realloc(vector.data, capacity)
    if data != NULL:
        vector.data = data
        vector.capacity = capacity


cdef inline void release(Vector* vector) noexcept nogil:
    free(vector.data)
    vector.data = NULL
    vector.count = vector.capacity = 0
