"""The tags that hold a value for each base, and so follow SEQ when it is reversed or clipped."""

from libc.stdint cimport uint32_t
from libc.string cimport memchr, memcmp, memmove, strlen


cdef enum:
    NAME_AND_TYPE_SIZE = 4  # `OQ:Z`
    FIELD_HEAD_SIZE = 6  # a tab and `OQ:Z:`

cdef struct Shown:  # how SEQ shows a read
    uint32_t length  # of the read
    bint reverse
    uint32_t first  # of the bases that it holds, counted after any reversal
    uint32_t count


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


cdef inline bint is_one_of(const char* field, const char* names) noexcept nogil:
    """Each of the names has its type and then a blank."""
    while names[0] and memcmp(field + 1, names, NAME_AND_TYPE_SIZE) != 0:
        names += NAME_AND_TYPE_SIZE + 1
    return names[0] != 0


cdef inline bint has_qualities(const char* field) noexcept nogil:
    """Those of SAM, GATK's for indels, Ultima's, and fgbio's for each strand of a duplex."""
    return is_one_of(field, b"OQ:Z U2:Z BQ:Z BI:Z BD:Z t0:Z aq:Z bq:Z ")


cdef inline bint has_bases(const char* field) noexcept nogil:
    """SAM's second calls, and fgbio's for each strand."""
    return is_one_of(field, b"E2:Z ac:Z bc:Z ")


cdef inline bint has_numbers(const char* field) noexcept nogil:
    """Ultima's, and the depths and errors of fgbio's consensus."""
    return is_one_of(field, b"tp:B cd:B ce:B ad:B ae:B bd:B be:B ")


cdef inline bint needs_whole_read(const char* field) noexcept nogil:
    """Modified bases are counted from the read's own start, on either strand."""
    return is_one_of(field, b"MM:Z ML:B MN:i ")


cdef inline char* find_or_end(char* text, char* end, char wanted) noexcept nogil:
    cdef char* place = <char*>memchr(text, wanted, end - text)
    return end if place == NULL else place


cdef inline char* follow_letters(char* letters, char* end, Shown shown, bint are_bases) noexcept nogil:
    if end - letters != shown.length:
        return end
    if shown.reverse and are_bases:
        reverse_complement_text(letters, shown.length)
    elif shown.reverse:
        reverse_text(letters, shown.length)
    memmove(letters, letters + shown.first, shown.count)
    return letters + shown.count


cdef inline char* skip_numbers(char* comma, char* end, size_t count) noexcept nogil:
    """NULL if there are fewer."""
    while count and comma < end:
        comma = find_or_end(comma + 1, end, c",")
        count -= 1
    return NULL if count else comma


cdef inline void reverse_numbers(char* comma, char* end) noexcept nogil:
    cdef char* stop
    reverse_text(comma + 1, end - comma - 1)
    while comma < end:
        stop = find_or_end(comma + 1, end, c",")
        reverse_text(comma + 1, stop - comma - 1)
        comma = stop


cdef inline char* follow_numbers(char* numbers, char* end, Shown shown) noexcept nogil:
    """Each comes after a comma."""
    if numbers >= end or skip_numbers(numbers, end, shown.length) != end:
        return end
    if shown.reverse:
        reverse_numbers(numbers, end)
    cdef char* first = skip_numbers(numbers, end, shown.first)
    cdef size_t size = skip_numbers(first, end, shown.count) - first
    memmove(numbers, first, size)
    return numbers + size


cdef inline char* follow_field(char* field, char* end, Shown shown) noexcept nogil:
    if end - field < FIELD_HEAD_SIZE:
        return end
    if has_qualities(field) or has_bases(field):
        return follow_letters(field + FIELD_HEAD_SIZE, end, shown, has_bases(field))
    if has_numbers(field):
        return follow_numbers(field + FIELD_HEAD_SIZE + 1, end, shown)
    return field if shown.count < shown.length and needs_whole_read(field) else end


cdef inline char* follow_bases(char* field, char* end, Shown shown) noexcept nogil:
    """Rewrite SAM fields, each after a tab, and give their new end.

    A tag with more or fewer values than the read has bases means something else, and stays as it is.
    """
    cdef char* kept_end = field
    cdef char* stop
    cdef size_t size
    if not shown.reverse and shown.count == shown.length:
        return end
    while field < end:
        stop = find_or_end(field + 1, end, c"\t")
        size = follow_field(field, stop, shown) - field
        if kept_end != field:
            memmove(kept_end, field, size)
        kept_end += size
        field = stop
    return kept_end
