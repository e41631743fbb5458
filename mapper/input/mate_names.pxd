"""Names in which a UMI follows the mate's number, as fastp leaves those of MGI: NAME/1:UMI and NAME/2:UMI."""

from libc.string cimport memcmp, memmove

from mapper.core.batch cimport Read


cdef inline size_t inner_mate_number(const Read* first, const Read* second) noexcept nogil:
    """Where it is, if the names differ in that alone; else 0."""
    cdef size_t place = 0, length = first.name_length
    if length != second.name_length:
        return 0
    while place < length and first.name[place] == second.name[place]:
        place += 1
    if not 2 <= place < length - 1 or first.name[place - 1] != c"/" or first.name[place + 1] not in b":_#":
        return 0
    return place if memcmp(first.name + place + 1, second.name + place + 1, length - place - 1) == 0 else 0


cdef inline bint are_first_and_second(char one, char other) noexcept nogil:
    return one == c"1" and other in b"23"  # with /3, /2 is an index read


cdef inline void drop_inner_number(Read* read, size_t place) noexcept nogil:
    memmove(<char*>read.name + 2, read.name, place - 1)
    read.name += 2
    read.name_length -= 2


cdef inline bint join_inner_numbers(Read* first, Read* second) noexcept nogil:
    """Whether they are such mates. Both are then named NAME:UMI."""
    cdef size_t place = inner_mate_number(first, second)
    if place == 0 or not are_first_and_second(first.name[place], second.name[place]):
        return False
    drop_inner_number(first, place)
    drop_inner_number(second, place)
    return True
