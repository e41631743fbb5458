"""Tags that a stage adds, of SAM's types A and i. They begin with a zero, which no text does."""

from libc.stdint cimport int32_t

from mapper.core.batch cimport AddedTag, Alignment, Alignments, add_tag


cdef packed struct TypedValue:
    char zero
    char kind
    int32_t value


cdef inline int add_typed_tag(
    Alignments alignments, Alignment* alignment, const char* name, char kind, int32_t value
) except -1 nogil:
    cdef TypedValue* typed = <TypedValue*>add_tag(alignments, alignment, name, sizeof(TypedValue), False)
    typed[0] = TypedValue(0, kind, value)
    return 0


cdef inline const TypedValue* typed_value(const AddedTag* tag) noexcept nogil:
    """NULL for text."""
    cdef const TypedValue* typed = <const TypedValue*>(tag + 1)
    return typed if tag.length == sizeof(TypedValue) and typed.zero == 0 else NULL
