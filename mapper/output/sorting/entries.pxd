"""What is sorted: records, and the signatures that tell which of them are duplicates.

Entries are ordered by key, library, other end and template; the two in the middle count for signatures alone.
Equal entries stay as in the input. Signatures come first, so a duplicate is known before it is met.
"""

from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t

from mapper.core.bam cimport load_number
from mapper.core.buffer_pool cimport Buffer
from mapper.core.vector cimport Vector, append


cdef enum:
    RECORD_SHIFT = 63  # a key holds this bit for a record, the contig, 32 bits of coordinate, and the strand
    CONTIG_SHIFT = 33
    COORDINATE_BIAS = 1 << 30  # a clipped end may lie before the start of its contig

cdef struct Entry:
    uint64_t key
    uint64_t template  # the number of the read or pair, in the input
    size_t content  # the address of a BamRecord or a Signature; in a frame, from the frame's start

cdef packed struct Signature:  # of a template at the end that its key gives; then its name, a zero, a label
    uint32_t size  # of all after this field, as in a BamRecord
    uint64_t library  # with the hash of the cell barcode in the high half
    uint64_t other_end  # a key, or one of the two values in duplicates.pxd
    uint64_t rank  # the lowest is kept
    uint16_t lane  # copies on the flow cell share it: the read group, and the strand of the first read

cdef struct FrameHead:  # then sorted entries, then their contents
    uint64_t count
    uint64_t template_count  # that begin here, in a frame that counts them from 0


cdef class Entries:
    cdef Vector items  # of Entry
    cdef Buffer lender  # of their memory
    cdef object owner  # of their contents

    cdef int sort(self) except -1 nogil
    cdef size_t frame_size(self, size_t start, size_t* stop, size_t enough) noexcept nogil
    cdef void put_frame(self, char* out, size_t start, FrameHead head) noexcept nogil
    cdef as_frame(self, const char* signatures, size_t template_count, allocate)


cdef inline uint64_t make_key(uint64_t contig, int64_t coordinate, bint reverse) noexcept nogil:
    return contig << CONTIG_SHIFT | <uint64_t><uint32_t>(coordinate + COORDINATE_BIAS) << 1 | reverse


cdef inline uint32_t contig_of(uint64_t key) noexcept nogil:
    return key >> CONTIG_SHIFT


cdef inline int64_t coordinate_of(uint64_t key) noexcept nogil:
    return <int64_t><uint32_t>(key >> 1) - COORDINATE_BIAS


cdef inline bint is_record(uint64_t key) noexcept nogil:
    return key >> RECORD_SHIFT


cdef inline size_t content_size(const Entry* entry) noexcept nogil:
    return sizeof(uint32_t) + load_number(<const char*>entry.content)


cdef inline int add_entry(Vector* entries, Entry entry) except -1 nogil:
    (<Entry*>append(entries, sizeof(Entry)))[0] = entry
    return 0
