"""The BAM records whose mates have not come yet, in a hash table of bounded size.

Entries lie one after another in the order in which they came. One that has met its mate leaves a gap.
"""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove, memset, strlen

from mapper.core.bam cimport (
    TAG_HEAD_SIZE,
    BamRecord,
    record_end,
    record_name,
    record_size,
    record_tags,
    tag_end,
)
from mapper.core.draw cimport mix
from mapper.core.vector cimport Vector, append_many


cdef extern from "<string.h>" nogil:
    size_t strnlen(const char* text, size_t most)

cdef enum:
    CHAINS = 1 << 15
    FEWEST_GAPS = 1 << 19  # bytes that are worth closing up
    GAP = 0  # in place of a record's number

cdef packed struct Waiting:  # then the record
    uint64_t number  # of the record in its file, from 1
    uint64_t key
    uint32_t next  # in its chain: one more than an offset, or 0

cdef struct WaitingMates:  # all zeros is an empty table
    Vector entries  # of bytes
    size_t count, size  # of those that still wait
    uint32_t[CHAINS] chains


cdef inline size_t name_length(const BamRecord* record) noexcept nogil:
    return strnlen(record_name(record), record.name_size)


cdef inline size_t stem_length(const BamRecord* record) noexcept nogil:
    """Of the name without a last /1 or /2, which some mappers keep."""
    cdef size_t length = name_length(record)
    cdef const char* ending = record_name(record) + length - 2
    return length - 2 if length > 2 and ending[0] == c"/" and ending[1] in b"12" else length


cdef inline const char* read_group_of(const BamRecord* record) noexcept nogil:
    cdef const char* tag = record_tags(record)
    cdef const char* stop = tag_end(tag, record_end(record))
    while stop != NULL and memcmp(tag, b"RGZ", TAG_HEAD_SIZE) != 0:
        tag, stop = stop, tag_end(stop, record_end(record))
    if stop == NULL:
        return b""
    return tag + TAG_HEAD_SIZE


cdef inline uint64_t mix_text(uint64_t key, const char* text, size_t length) noexcept nogil:
    cdef uint64_t word
    while length >= sizeof(word):
        memcpy(&word, text, sizeof(word))
        key, text, length = mix(key, word), text + sizeof(word), length - sizeof(word)
    word = 0
    memcpy(&word, text, length)
    return mix(key, word)


cdef inline uint64_t key_of(const BamRecord* record, uint64_t seed) noexcept nogil:
    """Mates share a name and a read group. Runs that were merged may use the same names."""
    cdef const char* group = read_group_of(record)
    return mix_text(mix_text(mix(seed, 0), record_name(record), stem_length(record)), group, strlen(group))


cdef inline const BamRecord* record_of(const Waiting* entry) noexcept nogil:
    return <const BamRecord*>(entry + 1)


cdef inline size_t entry_size(const Waiting* entry) noexcept nogil:
    return sizeof(Waiting) + record_size(record_of(entry))


cdef inline Waiting* entry_at(const WaitingMates* table, size_t offset) noexcept nogil:
    return <Waiting*>(table.entries.data + offset)


cdef inline void link(WaitingMates* table, size_t offset) noexcept nogil:
    cdef Waiting* entry = entry_at(table, offset)
    entry.next = table.chains[entry.key % CHAINS]
    table.chains[entry.key % CHAINS] = offset + 1
    table.count += 1
    table.size += entry_size(entry)


cdef inline void clear(WaitingMates* table) noexcept nogil:
    table.entries.count = table.count = table.size = 0
    memset(table.chains, 0, sizeof(table.chains))


cdef inline void close_gaps(WaitingMates* table) noexcept nogil:
    cdef size_t size, offset = 0, end = table.entries.count
    clear(table)
    while offset < end:
        size = entry_size(entry_at(table, offset))
        if entry_at(table, offset).number != GAP:
            memmove(entry_at(table, table.size), entry_at(table, offset), size)
            link(table, table.size)
        offset += size
    table.entries.count = table.size


cdef inline int add_waiting(
    WaitingMates* table, const BamRecord* record, uint64_t number, uint64_t key
) except -1 nogil:
    if table.entries.count > 2 * table.size + FEWEST_GAPS:
        close_gaps(table)
    cdef size_t size = sizeof(Waiting) + record_size(record)
    cdef Waiting* entry = <Waiting*>append_many(&table.entries, size, 1)
    entry.number, entry.key = number, key
    memcpy(entry + 1, record, record_size(record))
    link(table, table.entries.count - size)
    return 0


cdef inline bint share_stem(const BamRecord* one, const BamRecord* other) noexcept nogil:
    cdef size_t length = stem_length(one)
    return length == stem_length(other) and memcmp(record_name(one), record_name(other), length) == 0


cdef inline const BamRecord* take_namesake(
    WaitingMates* table, const BamRecord* record, uint64_t key, uint64_t* number
) noexcept nogil:
    """Remove the record that waits under this one's name, if any. It can be read until the next is added."""
    cdef uint32_t place = table.chains[key % CHAINS]
    cdef Waiting* earlier = NULL
    cdef Waiting* entry
    while place:
        entry = entry_at(table, place - 1)
        if entry.key == key and share_stem(record, record_of(entry)):
            if earlier == NULL:
                table.chains[key % CHAINS] = entry.next
            else:
                earlier.next = entry.next
            number[0], entry.number = entry.number, GAP
            table.count -= 1
            table.size -= entry_size(entry)
            return record_of(entry)
        earlier, place = entry, entry.next
    return NULL
