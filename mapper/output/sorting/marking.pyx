"""Sorted entries become BAM records again, with flag 0x400 on every record of a duplicate template."""

from libc.stdint cimport uint8_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from mapper.core.bam cimport FLAG_DUPLICATE, BamRecord
from mapper.core.buffer_pool cimport Buffer, BufferPool
from mapper.core.vector cimport Vector, allocate_zeros
from mapper.output.sorting.duplicates cimport far_end, no_other_end
from mapper.output.sorting.entries cimport Entry, Signature


cdef class Marker:
    """Takes all frames in order. Without signatures it marks nothing."""

    cdef readonly uint64_t duplicate_pairs, duplicate_singles
    cdef uint8_t* duplicates  # a bit for each template
    cdef uint64_t last_key
    cdef Signature last
    cdef BufferPool pool

    def __cinit__(self, uint64_t template_count):
        self.duplicates = <uint8_t*>allocate_zeros(template_count // 8 + 1)
        self.pool = BufferPool()

    def __dealloc__(self):
        free(self.duplicates)

    cdef inline void judge(self, const Entry* entry) noexcept nogil:
        """At one end, pairs come before single reads, and the best of each kind comes first."""
        cdef Signature signature = (<const Signature*>(entry + 1))[0]
        cdef bint follows_another = entry.key == self.last_key and signature.library == self.last.library
        cdef bint is_single = signature.other_end == no_other_end()
        if follows_another and (is_single or signature.other_end == self.last.other_end != far_end()):
            self.duplicates[entry.template // 8] |= 1 << entry.template % 8
            self.duplicate_singles += is_single
            self.duplicate_pairs += not is_single
        self.last_key, self.last = entry.key, signature

    cdef inline size_t put_record(self, char* out, const Entry* entry) noexcept nogil:
        cdef size_t size = entry.size - sizeof(Entry)
        memcpy(out, entry + 1, size)
        if self.last_key and self.duplicates[entry.template // 8] >> entry.template % 8 & 1:
            (<BamRecord*>out).flags |= FLAG_DUPLICATE
        return size

    def records_of(self, const uint8_t[::1] frame):
        cdef size_t done = 0, size = frame.shape[0]
        cdef Buffer records = self.pool.take(size)
        cdef Vector* out = &records.content
        cdef const Entry* entry
        with nogil:
            while done < size:
                entry = <const Entry*>&frame[done]
                if entry.is_signature:
                    self.judge(entry)
                else:
                    out.count += self.put_record(out.data + out.count, entry)
                done += entry.size
        return memoryview(records)
