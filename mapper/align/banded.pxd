from libc.stdint cimport int16_t, int32_t, uint8_t

from mapper.align.scoring cimport Gap, Scoring
from mapper.core.vector cimport Vector


cdef enum:
    BAND_UNIT = 16  # a band's width is a multiple of this on every processor, so that results are the same

cdef struct Task:
    const uint8_t* text  # length + width codes; diagonal d pairs read[i] with text[i + d]
    const uint8_t* read
    int32_t length
    int32_t width

cdef struct Path:
    int32_t read_start
    int32_t read_stop
    int32_t text_start
    int32_t text_stop
    int32_t score

cdef struct Scores:
    int16_t match
    Gap deletion
    Gap insertion
    int16_t right_clip
    int16_t floor  # of every cell: what starting afresh scores


cdef class BandedAligner:
    cdef Task task
    cdef Scores scores
    cdef Vector storage
    cdef int16_t* cells
    cdef int16_t* row_maxima  # a vector for each row
    cdef int16_t* spare_rows  # for `fill`
    cdef int16_t* text
    cdef int16_t* losses[2]  # of a mismatch in each column against a match: for a base, and for an N

    cdef int align_local(
        self, const Scoring* scoring, Task task, int32_t final, Path* path, Vector* cigar
    ) except -1 nogil
    cdef int align_whole(self, Task task, Path* path, Vector* cigar) except -1 nogil


cdef inline int32_t band_width(int32_t diagonals) noexcept nogil:
    return (diagonals + BAND_UNIT - 1) // BAND_UNIT * BAND_UNIT
