"""The tags that hold a letter for each base, and so must turn around when their read does."""

from libc.string cimport memchr, memcmp, strlen


cdef enum:
    STRING_TAG_HEAD_SIZE = 6  # a tab and `OQ:Z:`


cdef inline void reverse_text(char* text, size_t size) noexcept nogil:
    cdef size_t place
    for place in range(size // 2):
        text[place], text[size - 1 - place] = text[size - 1 - place], text[place]


cdef inline void reverse_complement_text(char* text, size_t size) noexcept nogil:
    """What is no base, or is its own complement, stays."""
    cdef const char* bases = b"ACGTRYKMBDHVacgtrykmbdhv"
    cdef const char* complements = b"TGCAYRMKVHDBtgcayrmkvhdb"
    cdef const char* found
    cdef size_t place
    reverse_text(text, size)
    for place in range(size):
        found = <const char*>memchr(bases, text[place], strlen(bases))
        if found != NULL:
            text[place] = complements[found - bases]


cdef inline bint has_head(const char* field, const char* end, const char* head) noexcept nogil:
    return end - field > STRING_TAG_HEAD_SIZE and memcmp(field, head, STRING_TAG_HEAD_SIZE) == 0


cdef inline void turn_tags(char* field, char* end) noexcept nogil:
    """Among SAM fields, each after a tab: the original qualities, and the second calls with theirs."""
    cdef char* stop
    while field < end:
        stop = <char*>memchr(field + 1, c"\t", end - field - 1)
        if stop == NULL:
            stop = end
        if has_head(field, stop, b"\tOQ:Z:") or has_head(field, stop, b"\tU2:Z:"):
            reverse_text(field + STRING_TAG_HEAD_SIZE, stop - field - STRING_TAG_HEAD_SIZE)
        elif has_head(field, stop, b"\tE2:Z:"):
            reverse_complement_text(field + STRING_TAG_HEAD_SIZE, stop - field - STRING_TAG_HEAD_SIZE)
        field = stop
