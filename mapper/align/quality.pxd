from libc.stdint cimport int8_t

from mapper.align.place cimport Choice, Place, Places, Subject


cdef double likelihood_of(int cost) noexcept nogil
cdef int phred_of(double wrong, double right) noexcept nogil
cdef void weigh(Places* places) noexcept nogil
cdef int lone_mapq(const Places* places, const Place* chosen) noexcept nogil
cdef const Place* draw_best(const Places* places) noexcept nogil
cdef Choice choose_alone(Places* places) noexcept nogil
cdef bint is_bare_repeat(const Subject* subject, const Place* place, const int8_t* symbols) noexcept nogil
