"""Banded alignment with affine gaps, a vector of diagonals at a time.

Cell (i, d) is the best score after i bases of the read and i + d of the text. A match comes from (i - 1, d),
an insertion from (i - 1, d + 1), and deletions from the left, by a running maximum along the row.
"""

from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t
from libc.stdlib cimport llabs
from libc.string cimport memset

from mapper.align.scoring cimport OUTSIDE_PENALTY, Gap, Scoring, gap_penalty, mismatch_penalty
from mapper.core.cigar cimport CIGAR_DELETION, CIGAR_INSERTION, CIGAR_MATCH, CIGAR_SOFT_CLIP, add_operation
from mapper.core.vector cimport Vector, release, reserve
from mapper.reference.windows cimport OUTSIDE_CODE


cdef extern from "mapper/align/banded.h" nogil:
    enum: LANE_COUNT
    ctypedef struct Lanes:
        pass
    Lanes lanes_load(const int16_t* address)
    void lanes_store(int16_t* address, Lanes lanes)
    Lanes lanes_all(int16_t value)
    Lanes lanes_all_last(Lanes lanes)
    Lanes lanes_add(Lanes left, Lanes right)
    Lanes lanes_subtract(Lanes left, Lanes right)
    Lanes lanes_max(Lanes left, Lanes right)
    Lanes lanes_running_max(Lanes lanes)
    Lanes lanes_shift_down(Lanes lanes, Lanes next)
    Lanes lanes_where_mismatched(Lanes text, Lanes pattern, Lanes values)

cdef enum:
    ZERO = 1 << 14  # scores are kept above 0
    EDIT_PENALTY = 64  # outweighs all gap openings at 1 each: fewest errors first, then fewest gaps
    UNREACHABLE = ZERO - 128 * EDIT_PENALTY


cdef inline int16_t* row_at(BandedAligner banded, int32_t row) noexcept nogil:
    return banded.cells + <size_t>row * (banded.task.width + LANE_COUNT)


cdef int lay_out(BandedAligner banded, Task task, Scores scores) except -1 nogil:
    """Rows end in one vector of zeros, from which no insertion can come."""
    cdef size_t stride = task.width + LANE_COUNT, rows = task.length + 1, columns = task.length + task.width
    cdef size_t column, size = rows * (stride + LANE_COUNT) + stride + 3 * columns
    cdef int16_t* text = <int16_t*>reserve(&banded.storage, size * sizeof(int16_t)) + size - 3 * columns
    banded.task = task
    banded.scores = scores
    banded.cells = <int16_t*>banded.storage.data
    banded.row_maxima = banded.cells + rows * stride
    banded.insertions = banded.row_maxima + rows * LANE_COUNT
    banded.text = text
    banded.losses[0] = text + columns
    banded.losses[1] = text + 2 * columns
    memset(banded.insertions, 0, stride * sizeof(int16_t))
    memset(banded.cells, 0, stride * sizeof(int16_t))
    for column in range(columns):
        text[column] = task.text[column]
    return 0


cdef inline Lanes make_ramp(int16_t step) noexcept nogil:
    cdef int16_t values[LANE_COUNT]
    cdef int lane
    for lane in range(LANE_COUNT):
        values[lane] = lane * step
    return lanes_load(values)


cdef struct Constants:
    Lanes match
    Lanes deletion_open
    Lanes insertion_open
    Lanes insertion_extend
    Lanes floor
    Lanes ramp  # what extending a deletion from the first lane to each one costs
    Lanes ramp_step  # and to the next vector


cdef inline Lanes fill_row(BandedAligner banded, int32_t row, const Constants* constants) noexcept nogil:
    """Fill in row + 1, and return the maximum of its vectors."""
    cdef const int16_t* above = row_at(banded, row)
    cdef int16_t* cells = row_at(banded, row + 1)
    cdef int16_t* insertions = banded.insertions
    cdef const int16_t* text = banded.text + row
    cdef const int16_t* losses = banded.losses[banded.task.read[row] == 0] + row
    cdef Lanes base = lanes_all(banded.task.read[row]), highest = lanes_all(0), carried = lanes_all(0)
    cdef Lanes matched, inserted, best, reach
    cdef int32_t lane = 0, width = banded.task.width
    while lane < width:
        matched = lanes_subtract(
            lanes_add(lanes_load(above + lane), constants.match),
            lanes_where_mismatched(lanes_load(text + lane), base, lanes_load(losses + lane)),
        )
        inserted = lanes_shift_down(lanes_load(insertions + lane), lanes_load(insertions + lane + LANE_COUNT))
        best = lanes_max(lanes_max(matched, constants.floor), inserted)
        reach = lanes_max(lanes_running_max(lanes_add(best, constants.ramp)), carried)
        carried = lanes_subtract(lanes_all_last(reach), constants.ramp_step)
        best = lanes_max(best, lanes_subtract(reach, lanes_add(constants.ramp, constants.deletion_open)))
        inserted = lanes_max(inserted, lanes_subtract(best, constants.insertion_open))
        lanes_store(insertions + lane, lanes_subtract(inserted, constants.insertion_extend))
        lanes_store(cells + lane, best)
        highest = lanes_max(highest, best)
        lane += LANE_COUNT
    return highest


cdef Lanes fill(BandedAligner banded) noexcept nogil:
    """Fill in every row after the first, and return the maximum of all their vectors."""
    cdef Scores scores = banded.scores
    cdef Constants constants = Constants(
        lanes_all(scores.match), lanes_all(scores.deletion.open), lanes_all(scores.insertion.open),
        lanes_all(scores.insertion.extend), lanes_all(scores.floor), make_ramp(scores.deletion.extend),
        lanes_all(LANE_COUNT * scores.deletion.extend),
    )
    cdef Lanes row_highest, highest = lanes_all(0)
    cdef int32_t row, diagonal
    for diagonal in range(banded.task.width):
        banded.insertions[diagonal] = banded.cells[diagonal] - gap_penalty(scores.insertion, 1)
    for row in range(banded.task.length):
        row_highest = fill_row(banded, row, &constants)
        lanes_store(banded.row_maxima + (row + 1) * LANE_COUNT, row_highest)
        highest = lanes_max(highest, row_highest)
    return highest


cdef inline int16_t largest(Lanes lanes) noexcept nogil:
    cdef int16_t values[LANE_COUNT]
    lanes_store(values, lanes_running_max(lanes))
    return values[LANE_COUNT - 1]


cdef inline int16_t row_maximum(BandedAligner banded, int32_t row) noexcept nogil:
    return largest(lanes_load(banded.row_maxima + row * LANE_COUNT))


cdef inline bint is_start(BandedAligner banded, int32_t row, int32_t diagonal) noexcept nogil:
    return row == 0 or row_at(banded, row)[diagonal] == banded.scores.floor


cdef inline int base_score(BandedAligner banded, int32_t position, int32_t diagonal) noexcept nogil:
    cdef uint8_t base = banded.task.read[position]
    cdef int32_t column = position + diagonal
    return banded.scores.match - (banded.losses[base == 0][column] if banded.task.text[column] & ~base else 0)


cdef inline bint came_by_match(BandedAligner banded, int32_t row, int32_t diagonal) noexcept nogil:
    cdef int gain = row_at(banded, row)[diagonal] - row_at(banded, row - 1)[diagonal]
    return gain == base_score(banded, row - 1, diagonal)


cdef int32_t gap_before(BandedAligner banded, int32_t row, int32_t diagonal) noexcept nogil:
    """The longest gap that explains a cell, as its change of diagonal: an insertion's is negative."""
    cdef int32_t length, score = row_at(banded, row)[diagonal]
    for length in range(diagonal, 0, -1):
        if row_at(banded, row)[diagonal - length] == score + gap_penalty(banded.scores.deletion, length):
            return length
    for length in range(min(row, banded.task.width - 1 - diagonal), 0, -1):
        if row_at(banded, row - length)[diagonal + length] == (
            score + gap_penalty(banded.scores.insertion, length)
        ):
            return -length
    return 0


cdef inline void reverse_operations(Vector* cigar, size_t first) noexcept nogil:
    cdef uint32_t* operations = <uint32_t*>cigar.data
    cdef size_t last = cigar.count - 1
    while first < last:
        operations[first], operations[last] = operations[last], operations[first]
        first += 1
        last -= 1


cdef int trace_back(BandedAligner banded, Path* path, Vector* cigar) except -1 nogil:
    """From the path's stop to its start. Taking matches wherever they fit moves gaps to the left."""
    cdef int32_t row = path.read_stop, diagonal = path.text_stop - path.read_stop, run_stop = row, gap
    cdef size_t first = cigar.count
    path.score = row_at(banded, row)[diagonal] - ZERO - banded.scores.right_clip * (row < banded.task.length)
    add_operation(cigar, CIGAR_SOFT_CLIP, banded.task.length - run_stop)
    while True:
        while not is_start(banded, row, diagonal) and came_by_match(banded, row, diagonal):
            row -= 1
        if is_start(banded, row, diagonal):
            break
        gap = gap_before(banded, row, diagonal)
        add_operation(cigar, CIGAR_MATCH, run_stop - row)
        add_operation(cigar, CIGAR_DELETION if gap > 0 else CIGAR_INSERTION, max(gap, -gap))
        run_stop = row = row + min(gap, 0)
        diagonal -= gap
    path.read_start = row
    path.text_start = path.read_start + diagonal
    add_operation(cigar, CIGAR_MATCH, run_stop - path.read_start)
    add_operation(cigar, CIGAR_SOFT_CLIP, path.read_start)
    reverse_operations(cigar, first)
    return 0


cdef void find_local_stop(BandedAligner banded, int16_t highest, int32_t final, Path* path) noexcept nogil:
    """The read's end if that beats clipping; else the first row with the best score."""
    cdef int32_t diagonal, nearest = -2 * banded.task.width, row = banded.task.length
    cdef int16_t score = row_maximum(banded, row)
    if score <= highest - banded.scores.right_clip:
        score = highest
        row = max(1, (score - ZERO) // banded.scores.match)
        while row_maximum(banded, row) < score:
            row += 1
    for diagonal in range(banded.task.width):
        if row_at(banded, row)[diagonal] == score and llabs(diagonal - final) < llabs(nearest - final):
            nearest = diagonal
    path.read_stop = row
    path.text_stop = row + nearest


cdef class BandedAligner:
    def __dealloc__(self):
        release(&self.storage)

    cdef int align_local(
        self, const Scoring* scoring, Task task, int32_t final, Path* path, Vector* cigar
    ) except -1 nogil:
        """The best alignment under the scores, perhaps empty. Of equals, it ends nearest `final`."""
        cdef int32_t column, match = scoring.match, mismatch = scoring.mismatch
        cdef int16_t floor = ZERO - scoring.left_clip
        lay_out(self, task, Scores(match, scoring.deletion, scoring.insertion, scoring.right_clip, floor))
        cdef int16_t* base_losses = self.losses[0]
        cdef int16_t* ambiguous_losses = self.losses[1]
        for column in range(task.length + task.width):
            base_losses[column] = match + mismatch_penalty(mismatch, task.text[column], 1)
            ambiguous_losses[column] = match + mismatch_penalty(mismatch, task.text[column], 0)
        for column in range(task.width):
            self.cells[column] = ZERO
        find_local_stop(self, largest(fill(self)), final, path)
        return trace_back(self, path, cigar)

    cdef int align_whole(self, Task task, Path* path, Vector* cigar) except -1 nogil:
        """The whole read up to the path's stop in the text, with the fewest errors, then the fewest gaps."""
        cdef int32_t column
        lay_out(self, task, Scores(0, Gap(1, EDIT_PENALTY), Gap(1, EDIT_PENALTY), 0, UNREACHABLE))
        cdef int16_t* losses = self.losses[0]
        self.losses[1] = losses
        for column in range(task.length + task.width):
            losses[column] = OUTSIDE_PENALTY if task.text[column] == OUTSIDE_CODE else EDIT_PENALTY
        for column in range(task.width):
            self.cells[column] = ZERO
        fill(self)
        path.read_stop = task.length
        return trace_back(self, path, cigar)
