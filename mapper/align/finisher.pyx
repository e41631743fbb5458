"""Turn hits and seeded sites into places: alignments with a CIGAR, a score and a cost."""

from libc.math cimport log10, lround, pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

from mapper.align.batch cimport (
    CIGAR_DELETION,
    CIGAR_INSERTION,
    CIGAR_MASK,
    CIGAR_MATCH,
    CIGAR_SHIFT,
    CIGAR_SOFT_CLIP,
)
from mapper.align.matrix cimport Matrix, Path, Task, add_operation, band_width
from mapper.align.place cimport Place, Places, Subject, place_at
from mapper.align.scoring cimport (
    AMBIGUOUS_PENALTY,
    CLIP_COST,
    CLIP_PENALTY,
    DELETED_BASE_COST,
    GAP_EXTEND_PENALTY,
    GAP_OPEN_COST,
    GAP_OPEN_PENALTY,
    MATCH_SCORE,
    MIN_MATE_SCORE,
    RANDOM_BASE_COST,
    clip_penalties,
    mismatch_penalty,
)
from mapper.align.stretch cimport (
    LONGEST_UNSEEDED_GAP,
    Mismatches,
    Stretch,
    best_stretch,
    gaps_may_pay,
    longest_useful_gap,
    mismatches_of,
    next_mismatch,
)
from mapper.index.stored cimport StoredIndex
from mapper.native.vector cimport append, release
from mapper.search.compare cimport fetch_window
from mapper.search.query cimport Hit


cdef enum:
    PHRED_OFFSET = 33
    RIVAL_MARGIN = 15  # in score
    RECENT_PLACES = 16  # duplicates come close together: only so many places are searched for one


cdef inline int base_cost(
    Finisher finisher, const Subject* subject, int strand, int32_t position
) noexcept nogil:
    cdef const char* qualities = subject.read.qualities
    cdef int32_t base = subject.query.length - 1 - position if strand else position
    if qualities == NULL:
        return subject.mismatch_cost
    return min(subject.mismatch_cost, finisher.mismatch_costs[<uint8_t>qualities[base]])


cdef inline void assess_matches(
    Finisher finisher, const Places* places, Place* place, const uint8_t* text, int32_t start, int32_t length
) noexcept nogil:
    cdef const uint8_t* read = places.subject.query.codes[place.strand] + start
    cdef Mismatches scan = mismatches_of(text, read, length)
    cdef int32_t penalty, position = next_mismatch(&scan)
    place.score += MATCH_SCORE * length
    while position < length:
        penalty = mismatch_penalty(text[position], read[position])
        place.errors += 1
        place.score -= MATCH_SCORE + penalty
        if penalty == AMBIGUOUS_PENALTY:
            place.cost += RANDOM_BASE_COST
        else:
            place.cost += base_cost(finisher, places.subject, place.strand, start + position)
        position = next_mismatch(&scan)


cdef void assess(Finisher finisher, const Places* places, Place* place, const uint8_t* text) noexcept nogil:
    """Count errors, score and cost along the CIGAR. `text` is at the place's start."""
    cdef const uint32_t* cigar = <uint32_t*>places.cigars.data + place.cigar_start
    cdef int32_t length, operation, position = 0
    cdef uint32_t number
    for number in range(place.cigar_count):
        length, operation = cigar[number] >> CIGAR_SHIFT, cigar[number] & CIGAR_MASK
        if operation == CIGAR_MATCH:
            assess_matches(finisher, places, place, text, position, length)
        elif operation == CIGAR_SOFT_CLIP:
            place.score -= CLIP_PENALTY
            place.cost += CLIP_COST + RANDOM_BASE_COST * length
        else:
            place.errors += length
            place.score -= GAP_OPEN_PENALTY + GAP_EXTEND_PENALTY * length
            place.cost += GAP_OPEN_COST + length * (
                RANDOM_BASE_COST if operation == CIGAR_INSERTION else DELETED_BASE_COST
            )
        position += 0 if operation == CIGAR_DELETION else length
        text += length if operation == CIGAR_MATCH or operation == CIGAR_DELETION else 0


cdef inline Place* open_place(
    Places* places, const Site* site, int64_t origin, const Path* path, size_t cigar_start
) except NULL nogil:
    """Add a place for a path through the text from `origin`, whose CIGAR is the last one added."""
    cdef Place* place = <Place*>append(&places.items, sizeof(Place))
    memset(place, 0, sizeof(Place))
    place.start = origin + path.text_start
    place.stop = origin + path.text_stop
    place.read_start = path.read_start
    place.read_stop = path.read_stop
    place.contig = site.contig
    place.strand = site.strand
    place.weight = site.weight
    place.cigar_start = cigar_start
    place.cigar_count = places.cigars.count - cigar_start
    place.reportable = True
    return place


cdef inline bint coincide(const Place* one, const Place* other) noexcept nogil:
    """Whether two alignments start or end on the same diagonal, and so are two views of one place."""
    return one.strand == other.strand and one.contig == other.contig and (
        one.start - one.read_start == other.start - other.read_start
        or one.stop - one.read_stop == other.stop - other.read_stop
    ) and one.read_start < other.read_stop and other.read_start < one.read_stop


cdef inline void merge_last(Places* places) noexcept nogil:
    """If the last place is a recent one over again, keep only the better view of it."""
    cdef size_t number, last = places.items.count - 1
    cdef Place* new = place_at(places, last)
    cdef Place* old
    for number in range(places.first_recent, last):
        old = place_at(places, number)
        if coincide(old, new):
            if new.score > old.score:
                new.weight, new.mate_sought = old.weight, old.mate_sought
                old[0] = new[0]
            places.items.count = last
            return


cdef struct Window:  # the text around a site
    const Site* site
    const uint8_t* text
    int64_t origin
    int32_t margin  # before the site's first diagonal
    int32_t min_score


cdef inline int add_path(
    Finisher finisher, Places* places, const Window* window, const Path* path, size_t cigar_start
) except -1 nogil:
    """Return whether the path scores enough to be a place."""
    cdef int score = path.score + clip_penalties(path.read_start, path.read_stop, places.subject.query.length)
    if path.read_start == path.read_stop or score < window.min_score:
        places.cigars.count = cigar_start
        return False
    cdef Place* place = open_place(places, window.site, window.origin, path, cigar_start)
    assess(finisher, places, place, window.text + path.text_start)
    merge_last(places)
    return True


cdef inline int add_gap_free(
    Finisher finisher, Places* places, const Window* window, Stretch stretch
) except -1 nogil:
    cdef size_t cigar_start = places.cigars.count
    cdef Path path = Path(
        stretch.start, stretch.stop, window.margin + stretch.start, window.margin + stretch.stop,
        stretch.score,
    )
    add_operation(&places.cigars, CIGAR_SOFT_CLIP, stretch.start)
    add_operation(&places.cigars, CIGAR_MATCH, stretch.stop - stretch.start)
    add_operation(&places.cigars, CIGAR_SOFT_CLIP, places.subject.query.length - stretch.stop)
    return add_path(finisher, places, window, &path, cigar_start)


cdef int add_gapped(
    Finisher finisher, Places* places, const Window* window, Stretch stretch, int32_t reach
) except -1 nogil:
    """The best of the matrix. In a tandem repeat that may lie beside the site, which then is its rival."""
    cdef const Site* site = window.site
    cdef int32_t spread = site.last - site.first, width = band_width(spread + 1 + 2 * reach)
    cdef int32_t shift = window.margin - (width - spread) // 2
    cdef Task task = Task(
        window.text + shift, places.subject.query.codes[site.strand], places.subject.query.length, width
    )
    cdef size_t cigar_start = places.cigars.count
    cdef Path path
    finisher.matrix.align_local(task, site.final - window.origin - shift, &path, &places.cigars)
    if path.score <= stretch.score:
        places.cigars.count = cigar_start
        return add_gap_free(finisher, places, window, stretch)
    path.text_start += shift
    path.text_stop += shift
    if not add_path(finisher, places, window, &path, cigar_start):
        return False
    if stretch.score + RIVAL_MARGIN >= path.score and (
        path.text_start - path.read_start != window.margin != path.text_stop - path.read_stop
    ):
        add_gap_free(finisher, places, window, stretch)
    return True


cdef int align_at(Finisher finisher, Places* places, const Site* site, int32_t min_score) except -1 nogil:
    """Add the best local alignment at a site. Return whether it scores enough."""
    cdef int32_t length = places.subject.query.length, spread = site.last - site.first
    cdef const uint8_t* read = places.subject.query.codes[site.strand]
    cdef int32_t margin = band_width(spread + 1 + 2 * LONGEST_UNSEEDED_GAP) - spread
    cdef Window window = Window(site, NULL, site.first - margin, margin, min_score)
    window.text = fetch_window(
        finisher.index, site.contig, window.origin, site.last + margin + length, &finisher.window
    )
    cdef Stretch stretch = best_stretch(window.text + margin, read, length)
    cdef int32_t reach = min(longest_useful_gap(length, stretch.score), <int32_t>LONGEST_UNSEEDED_GAP)
    if reach > 0 and (spread or gaps_may_pay(window.text + margin, read, length, stretch, reach)):
        return add_gapped(finisher, places, &window, stretch, reach)
    return add_gap_free(finisher, places, &window, stretch)


cdef inline Site site_of(const Hit* hit, int32_t length) noexcept nogil:
    cdef int64_t other = hit.start + hit.length - length
    return Site(min(hit.start, other), max(hit.start, other), other, hit.contig, hit.strand, hit.weight)


cdef int align_whole_at(Finisher finisher, Places* places, const Hit* hit) except -1 nogil:
    cdef int32_t length = places.subject.query.length, width = band_width(2 * hit.errors + 1)
    cdef const uint8_t* read = places.subject.query.codes[hit.strand]
    cdef int64_t origin = hit.start - hit.errors
    cdef Path path = Path(0, length, hit.errors, hit.errors + hit.length, 0)
    cdef size_t cigar_start = places.cigars.count
    cdef Site site = site_of(hit, length)
    cdef const uint8_t* text = read
    if hit.errors:
        text = fetch_window(finisher.index, hit.contig, origin, origin + width + length, &finisher.window)
    if hit.gapped:
        finisher.matrix.align_whole(Task(text, read, length, width), &path, &places.cigars)
    else:
        add_operation(&places.cigars, CIGAR_MATCH, length)
    assess(finisher, places, open_place(places, &site, origin, &path, cigar_start), text + hit.errors)
    return 0


cdef class Finisher:
    def __cinit__(self, StoredIndex stored not None):
        cdef int letter
        cdef double wrong
        self.stored = stored
        self.index = &stored.view
        self.matrix = Matrix()
        for letter in range(PHRED_OFFSET, 256):
            wrong = min(0.75, pow(10, (PHRED_OFFSET - letter) / 10.0))
            self.mismatch_costs[letter] = max(
                <long>RANDOM_BASE_COST, lround(10 * log10(3 * (1 - wrong) / wrong))
            )

    def __dealloc__(self):
        release(&self.window)

    cdef int add_whole(self, Places* places, const Hit* hit) except -1 nogil:
        """The hit as it is: the whole read, with exactly its errors."""
        return align_whole_at(self, places, hit)

    cdef int add_hit(self, Places* places, const Hit* hit) except -1 nogil:
        """The best alignment under affine gaps and clipping where the hit is."""
        cdef int32_t length = places.subject.query.length, min_score = min(length // 2, MIN_MATE_SCORE)
        cdef Site site = site_of(hit, length)
        places.first_recent = places.items.count - min(places.items.count, <size_t>RECENT_PLACES)
        # A hit stays whole if clipping leaves next to nothing. With gaps, it may be the rival of a shift.
        if hit.errors == 0 or not align_at(self, places, &site, min_score) or hit.gapped:
            align_whole_at(self, places, hit)
            merge_last(places)
        return 0

    cdef int add_local(self, Places* places, Site site, int32_t min_score) except -1 nogil:
        """The best alignment at a site that seeds point to, if it is new and scores enough."""
        places.first_recent = 0
        return align_at(self, places, &site, min_score)
