"""Pick the well-formed SAM tags out of a read's comment, by section 1.5 of the SAM specification."""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memchr, memmove


cdef enum:
    TAG_PREFIX_SIZE = 5  # as in `RX:Z:`
    MAX_FLOAT_EXPONENT = 38

cdef struct TagRules:
    const char* barred  # two characters for each name that is never copied; NULL if no tag is
    size_t barred_size


cdef inline bint is_digit(char byte) noexcept nogil:
    return c"0" <= byte <= c"9"


cdef inline bint is_letter(char byte) noexcept nogil:
    return c"A" <= byte <= c"Z" or c"a" <= byte <= c"z"


cdef inline bint starts_tag(const char* text, const char* end) noexcept nogil:
    if end - text < TAG_PREFIX_SIZE or text[2] != c":" or text[4] != c":":
        return False
    return is_letter(text[0]) and (is_letter(text[1]) or is_digit(text[1])) and is_letter(text[3])


cdef inline const char* after_sign(const char* text, const char* end) noexcept nogil:
    return text + (text < end and (text[0] == c"-" or text[0] == c"+"))


cdef inline const char* after_digits(const char* text, const char* end) noexcept nogil:
    while text < end and is_digit(text[0]):
        text += 1
    return text


cdef inline const char* find_or_end(const char* text, const char* end, char wanted) noexcept nogil:
    cdef const char* place = <const char*>memchr(text, wanted, end - text)
    return end if place == NULL else place


cdef inline bint read_integer(const char* text, const char* end, int64_t* value) noexcept nogil:
    cdef const char* digit = after_sign(text, end)
    if digit == end or end - digit > 18 or after_digits(digit, end) != end:
        return False
    value[0] = 0
    while digit < end:
        value[0] = value[0] * 10 + (digit[0] - c"0")
        digit += 1
    if text[0] == c"-":
        value[0] = -value[0]
    return True


cdef inline bint is_float(const char* text, const char* end) noexcept nogil:
    """Whether it has the form that SAM asks for, and is safely within single precision."""
    cdef const char* start = after_sign(text, end)
    cdef const char* stop = after_digits(start, end)
    cdef int64_t exponent = 0, whole_digits = stop - start
    if stop < end and stop[0] == c".":
        start = stop + 1
        stop = after_digits(start, end)
    if stop == start:
        return False
    if stop < end and not (stop[0] in b"eE" and read_integer(stop + 1, end, &exponent)):
        return False
    return whole_digits + exponent <= MAX_FLOAT_EXPONENT


cdef inline bint is_number(const char* text, const char* end, char kind) noexcept nogil:
    """`kind` is a type of an array's items, or 0 for any integer that BAM can hold."""
    cdef int64_t value, span
    if kind == c"f":
        return is_float(text, end)
    if not read_integer(text, end, &value):
        return False
    span = <int64_t>1 << (8 if kind in b"cC" else 16 if kind in b"sS" else 32)
    return (0 if kind in b"CSI" else -(span // 2)) <= value < (span // 2 if kind in b"csi" else span)


cdef inline bint is_array(const char* text, const char* end) noexcept nogil:
    cdef const char* item = text + 1
    cdef const char* stop
    if text == end or text[0] not in b"cCsSiIf":
        return False
    while item < end:
        stop = find_or_end(item + 1, end, c",")
        if item[0] != c"," or not is_number(item + 1, stop, text[0]):
            return False
        item = stop
    return True


cdef inline bint is_printable(const char* text, const char* end) noexcept nogil:
    cdef size_t place
    cdef uint8_t faults = 0
    for place in range(<size_t>(end - text)):
        faults |= <uint8_t>(text[place] - c" ") > c"~" - c" "
    return not faults


cdef inline bint is_hexadecimal(const char* text, const char* end) noexcept nogil:
    if (end - text) % 2:
        return False
    while text < end and (is_digit(text[0]) or c"A" <= text[0] <= c"F"):
        text += 1
    return text == end


cdef inline bint is_value(const char* text, const char* end, char kind) noexcept nogil:
    if kind == c"Z":
        return is_printable(text, end)
    if kind == c"A":
        return end - text == 1 and c"!" <= text[0] <= c"~"
    if kind == c"i" or kind == c"f":
        return is_number(text, end, 0 if kind == c"i" else kind)
    if kind == c"H":
        return is_hexadecimal(text, end)
    return kind == c"B" and is_array(text, end)


cdef inline bint is_barred(const char* tag, const TagRules* rules) noexcept nogil:
    cdef size_t place
    for place in range(0, rules.barred_size, 2):
        if rules.barred[place] == tag[0] and rules.barred[place + 1] == tag[1]:
            return True
    return False


cdef inline bint is_among(const char* tag, const char* kept, const char* end) noexcept nogil:
    while kept < end:
        if kept[1] == tag[0] and kept[2] == tag[1]:
            return True
        kept = find_or_end(kept + 1, end, c"\t")
    return False


cdef inline const char* field_end(const char* field, const char* end, bint by_tabs) noexcept nogil:
    """Where tabs part the fields, a string keeps its spaces; elsewhere a space ends any field."""
    cdef bint keeps_spaces = by_tabs and starts_tag(field, end) and field[3] == c"Z"
    while field < end and field[0] != c"\t" and (keeps_spaces or field[0] != c" "):
        field += 1
    return field


cdef inline uint32_t keep_tags(char* comment, const char* end, const TagRules* rules) noexcept nogil:
    """Rewrite a comment, which begins with a blank, as its tags with a tab before each; give their size."""
    cdef bint by_tabs = find_or_end(comment, end, c"\t") != end
    cdef char* kept_end = comment
    cdef const char* field
    cdef const char* stop = comment
    while stop < end:
        field = stop + 1
        stop = field_end(field, end, by_tabs)
        if not starts_tag(field, stop) or not is_value(field + TAG_PREFIX_SIZE, stop, field[3]):
            continue
        if not is_barred(field, rules) and not is_among(field, comment, kept_end):
            kept_end[0] = c"\t"
            memmove(kept_end + 1, field, stop - field)
            kept_end += 1 + (stop - field)
    return kept_end - comment
