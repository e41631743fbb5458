"""Banded alignment with affine gaps, a vector of diagonals at a time.

Cell (i, d) is the best score after i bases of the read and i + d of the text. A match comes from (i - 1, d),
an insertion from (i - 1, d + 1), and deletions from the left, by a running maximum along the row.
"""

from libc.stdint cimport int16_t, int32_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport llabs

from mapper.align.lanes cimport (
    LANE_COUNT, ZERO, Lanes, lanes_add, lanes_all, lanes_all_last, lanes_equal, lanes_load, lanes_max,
    lanes_running_max, lanes_shift_down, lanes_store, lanes_subtract, lanes_where_mismatched, largest,
)
from mapper.align.scoring cimport OUTSIDE_PENALTY, Gap, Scoring, gap_penalty, mismatch_penalty
from mapper.core.cigar cimport CIGAR_DELETION, CIGAR_INSERTION, CIGAR_MATCH, CIGAR_SOFT_CLIP, add_operation
from mapper.core.intrinsics cimport leading_zeros, load_word
from mapper.core.vector cimport Vector, release, reserve
from mapper.reference.windows cimport OUTSIDE_CODE


cdef enum:
    WORD = 8  # codes
    EDIT_PENALTY = 64  # outweighs all gap openings at 1 each: fewest errors first, then fewest gaps
    UNREACHABLE = ZERO - 128 * EDIT_PENALTY


cdef inline int16_t* row_at(BandedAligner banded, int32_t row) noexcept nogil:
    return banded.cells + <size_t>row * banded.task.width


cdef int lay_out(BandedAligner banded, Task task, Scores scores) except -1 nogil:
    cdef size_t width = task.width, rows = task.length + 1, columns = task.length + task.width
    cdef size_t column, size = rows * (width + LANE_COUNT) + 2 * width + LANE_COUNT + 3 * columns
    cdef int16_t* text = <int16_t*>reserve(&banded.storage, size * sizeof(int16_t)) + size - 3 * columns
    banded.task = task
    banded.scores = scores
    banded.cells = <int16_t*>banded.storage.data
    banded.row_maxima = banded.cells + rows * width
    banded.spare_rows = banded.row_maxima + rows * LANE_COUNT
    banded.text = text
    banded.losses[0] = text + columns
    banded.losses[1] = text + 2 * columns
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


cdef inline Lanes fill_vector(
    const Constants* constants, Lanes matched, Lanes* carried, int16_t* insertions
) noexcept nogil:
    """An insertion need not wait for the row's deletions: the two score the same in either order."""
    cdef Lanes inserted = lanes_shift_down(lanes_load(insertions), lanes_load(insertions + LANE_COUNT))
    cdef Lanes best = lanes_max(matched, lanes_max(inserted, constants.floor))
    cdef Lanes reach = lanes_max(lanes_running_max(lanes_add(best, constants.ramp)), carried[0])
    inserted = lanes_max(inserted, lanes_subtract(best, constants.insertion_open))
    lanes_store(insertions, lanes_subtract(inserted, constants.insertion_extend))
    carried[0] = lanes_subtract(lanes_all_last(reach), constants.ramp_step)
    return lanes_max(best, lanes_subtract(reach, lanes_add(constants.ramp, constants.deletion_open)))


cdef inline Lanes fill_rows(
    BandedAligner banded, const Constants* constants, int32_t width, int16_t* above, int16_t* insertions
) noexcept nogil:
    """`above` and `insertions` have room for a row, and the second for a vector more."""
    cdef const uint8_t* read = banded.task.read
    cdef const int16_t* text = banded.text
    cdef const int16_t* losses
    cdef int16_t* cells = banded.cells
    cdef int16_t* row_maxima = banded.row_maxima
    cdef Lanes base, carried, gains, best, row_highest, highest = lanes_all(0)
    cdef int32_t row, number, lane, length = banded.task.length
    cdef int16_t first_insertion = ZERO - gap_penalty(banded.scores.insertion, 1)
    for number in range(width // LANE_COUNT):
        lanes_store(above + number * LANE_COUNT, lanes_all(ZERO))
        lanes_store(insertions + number * LANE_COUNT, lanes_all(first_insertion))
    lanes_store(insertions + width, lanes_all(0))
    for row in range(length):
        losses, base, cells = banded.losses[read[row] == 0] + row, lanes_all(read[row]), cells + width
        carried = row_highest = lanes_all(0)
        for number in range(width // LANE_COUNT):
            lane = number * LANE_COUNT
            gains = lanes_where_mismatched(lanes_load(text + row + lane), base, lanes_load(losses + lane))
            gains = lanes_subtract(constants.match, gains)
            best = lanes_add(lanes_load(above + lane), gains)
            best = fill_vector(constants, best, &carried, insertions + lane)
            lanes_store(above + lane, best)
            lanes_store(cells + lane, best)
            row_highest = lanes_max(row_highest, best)
        lanes_store(row_maxima + (row + 1) * LANE_COUNT, row_highest)
        highest = lanes_max(highest, row_highest)
    return highest


cdef Lanes fill(BandedAligner banded) noexcept nogil:
    """Fill in every row, and return the maximum of their vectors. A narrow band's stay in registers."""
    cdef Scores scores = banded.scores
    cdef Constants constants = Constants(
        lanes_all(scores.match), lanes_all(scores.deletion.open), lanes_all(scores.insertion.open),
        lanes_all(scores.insertion.extend), lanes_all(scores.floor), make_ramp(scores.deletion.extend),
        lanes_all(LANE_COUNT * scores.deletion.extend),
    )
    cdef int16_t above[2 * BAND_UNIT]
    cdef int16_t insertions[2 * BAND_UNIT + LANE_COUNT]
    cdef int32_t diagonal, width = banded.task.width
    for diagonal in range(width):
        banded.cells[diagonal] = ZERO
    if width == BAND_UNIT:
        return fill_rows(banded, &constants, BAND_UNIT, above, insertions)
    if width == 2 * BAND_UNIT:
        return fill_rows(banded, &constants, 2 * BAND_UNIT, above, insertions)
    return fill_rows(banded, &constants, width, banded.spare_rows, banded.spare_rows + width)


cdef inline Lanes maxima_of(BandedAligner banded, int32_t row) noexcept nogil:
    return lanes_load(banded.row_maxima + row * LANE_COUNT)


cdef inline bint is_start(BandedAligner banded, int32_t row, int32_t diagonal) noexcept nogil:
    return row == 0 or row_at(banded, row)[diagonal] == banded.scores.floor


cdef inline int base_score(BandedAligner banded, int32_t position, int32_t diagonal) noexcept nogil:
    cdef uint8_t base = banded.task.read[position]
    cdef int32_t column = position + diagonal
    return banded.scores.match - (banded.losses[base == 0][column] if banded.task.text[column] & ~base else 0)


cdef inline bint came_by_match(BandedAligner banded, int32_t row, int32_t diagonal) noexcept nogil:
    cdef int gain = row_at(banded, row)[diagonal] - row_at(banded, row - 1)[diagonal]
    return gain == base_score(banded, row - 1, diagonal)


cdef inline int32_t before_matches(BandedAligner banded, int32_t row, int32_t diagonal) noexcept nogil:
    """Go back over matching bases, several at a time, as long as they alone explain the scores."""
    cdef const uint8_t* text = banded.task.text + diagonal
    cdef uint64_t missing = 0
    cdef int32_t run
    while row >= WORD and missing == 0:
        missing = load_word(text + row - WORD) & ~load_word(banded.task.read + row - WORD)
        run = leading_zeros(missing) // 8 if missing else WORD
        if row_at(banded, row)[diagonal] - row_at(banded, row - run)[diagonal] != run * banded.scores.match:
            break
        row -= run
    return row


cdef int32_t gap_before(BandedAligner banded, int32_t row, int32_t diagonal) noexcept nogil:
    """The longest gap that explains a cell, as its change of diagonal: an insertion's is negative."""
    cdef int32_t length, score = row_at(banded, row)[diagonal]
    for length in range(diagonal, 0, -1):
        if row_at(banded, row)[diagonal - length] == score + gap_penalty(banded.scores.deletion, length):
            return length
    for length in range(min(row, banded.task.width - 1 - diagonal), 0, -1):
        if row_at(banded, row - length)[diagonal + length] >= (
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
            row = before_matches(banded, row - 1, diagonal)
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
    cdef int16_t score = largest(maxima_of(banded, row))
    if score <= highest - banded.scores.right_clip:
        score = highest
        row = max(1, (score - ZERO) // banded.scores.match)
        while not lanes_equal(maxima_of(banded, row), lanes_all(score)):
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
        fill(self)
        path.read_stop = task.length
        return trace_back(self, path, cigar)
