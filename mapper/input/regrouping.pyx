"""A sorted file mixes its read groups. Gathered into blocks, each can be mapped with its own insert size."""

from libc.string cimport memchr, memcmp, memcpy

from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.vector cimport Vector, append, append_many, release
from mapper.input.fastx cimport OPENS_PAIR

from collections import deque


cdef extern from "<string.h>" nogil:
    void* memmem(const void* text, size_t size, const void* wanted, size_t wanted_size)

cdef enum:
    BLOCK_READS = 4096  # enough to learn the inserts from
    BLOCK_SIZE = 1 << 21  # bytes, where reads are long
    TAG_HEAD_SIZE = 6

cdef struct Group:
    const char* name
    size_t name_length
    Vector* text
    size_t count  # of the reads in it

MOST_GROUPS = 64  # each holds a block in memory


cdef inline const char* next_line(const char* line, const char* end) noexcept nogil:
    return <const char*>memchr(line, c"\n", end - line) + 1


cdef const char* after_template(const char* line, const char* end, size_t* count) noexcept nogil:
    """Step over a read of the "listed" layout, and over its mate if it has one."""
    cdef bint opens_pair = True
    while opens_pair:
        line = next_line(next_line(line, end), end)
        opens_pair = line[0] & OPENS_PAIR
        line = next_line(next_line(line, end), end)
        count[0] += 1
    return line


cdef inline bint is_named(const Group* group, const char* name, const char* end) noexcept nogil:
    if <size_t>(end - name) <= group.name_length or name[group.name_length] not in b"\t\n":
        return False
    return memcmp(name, group.name, group.name_length) == 0


cdef class Regrouper:
    """One thread may `regroup` while another takes account of the reads that have come out."""

    cdef Vector groups  # of Group; the last is for reads of none of the others
    cdef list names, buffers  # which they point into
    cdef object blocks  # the group and the number of reads not yet taken, of each that has come out
    cdef BufferPool pool

    def __cinit__(self, list names not None):
        cdef bytes name
        self.names, self.blocks, self.pool = [*names, b""], deque(), BufferPool()
        self.buffers = [None] * len(self.names)
        for name in self.names:
            (<Group*>append(&self.groups, sizeof(Group)))[0] = Group(name, len(name), NULL, 0)
            self.begin_block(self.groups.count - 1)

    def __dealloc__(self):
        release(&self.groups)

    def regroup(self, texts):
        cdef const unsigned char[::1] text
        cdef const char* line
        cdef Py_ssize_t full
        for text in texts:
            line = <const char*>&text[0]
            while line < <const char*>&text[0] + text.shape[0]:
                with nogil:
                    full = self.fill(&line, <const char*>&text[0] + text.shape[0])
                if full >= 0:
                    yield self.end_block(full)
        for full in range(len(self.names)):
            if self.group(full).count:
                yield self.end_block(full)

    def left_in_block(self):
        """Of the one that the next read to be taken is in."""
        return self.blocks[0][1]

    def take(self, count):
        """Give the number of the group that so many next reads belong to."""
        block = self.blocks[0]
        block[1] -= count
        if block[1] == 0:
            self.blocks.popleft()
        return block[0]

    cdef inline Group* group(self, size_t number) noexcept nogil:
        return <Group*>self.groups.data + number

    cdef begin_block(self, size_t number):
        cdef Buffer buffer = self.pool.take(0)
        self.buffers[number] = buffer
        self.group(number).text, self.group(number).count = &buffer.content, 0

    cdef end_block(self, size_t number):
        text = memoryview(self.buffers[number])
        self.blocks.append([number, self.group(number).count])
        self.begin_block(number)
        return text

    cdef size_t group_of(self, const char* header, const char* end) noexcept nogil:
        cdef const char* tag = <const char*>memmem(header, end - header, b"\tRG:Z:", TAG_HEAD_SIZE)
        cdef size_t number
        for number in range(self.groups.count - 1):
            if tag != NULL and is_named(self.group(number), tag + TAG_HEAD_SIZE, end):
                return number
        return self.groups.count - 1

    cdef Py_ssize_t fill(self, const char** line, const char* end) except -2 nogil:
        """Add reads to their blocks until one is full. Give its group, or -1 at the end of the text."""
        cdef const char* start
        cdef Group* group
        while line[0] < end:
            start = line[0]
            group = self.group(self.group_of(start, next_line(start, end)))
            line[0] = after_template(start, end, &group.count)
            memcpy(append_many(group.text, line[0] - start, 1), start, line[0] - start)
            if group.count >= BLOCK_READS or group.text.count >= BLOCK_SIZE:
                return group - self.group(0)
        return -1
