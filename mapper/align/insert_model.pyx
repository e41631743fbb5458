"""The orientations and insert sizes of a library, as a few normal modes.

They are fitted to the first pairs of the input, and again with the recent pairs wherever those disagree.
"""

from libc.math cimport M_LOG10E, ceil, fabs, floor, log10, sqrt
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from mapper.align.candidate cimport extent_of_hit
from mapper.align.geometry cimport (
    FR, MOST_MODES, ORIENTATIONS, Extent, Geometry, Mode, Sizes, insert_size, nearest_turn, orientation_of,
    size_cost,
)
from mapper.align.slice cimport Slice, only_best_hit
from mapper.align.stage cimport Stage
from mapper.core.sorting cimport first_from, sort_keys
from mapper.core.vector cimport Vector, append_items, append_word, release, reserve, words_of
from mapper.index.stored cimport StoredIndex
from mapper.index.view cimport Index
from mapper.reference.windows cimport circle_length
from mapper.search.query cimport Hit


cdef enum:  # a fragment's key: | orientation | size | start, modulo a vast length | whether it is recent |
    START_BITS = 40
    SIZE_BITS = 21
    SIZE_SHIFT = START_BITS + 1
    ORIENTATION_SHIFT = SIZE_SHIFT + SIZE_BITS
    LONGEST_LEARNED = 30_000

cdef enum:
    DEFAULT_LONGEST = 1000
    FEWEST_PAIRS = 20  # to learn sizes from
    FEWEST_VOTES = 3  # for an orientation other than FR, where no sizes are learned
    FEWEST_IN_MODE = 6
    MOST_CLUSTERS = 32
    CLUSTER_DEVIATIONS = 3
    PROPER_DEVIATIONS = 5
    LEAST_DEVIATION = 20  # amplicons of one size still have indels
    HIGHEST_MODE_COST = 15
    SURPRISING_COST = 25
    AMPLICON_COPIES = 4  # of each fragment, on average
    FEWEST_LOCI = 3

cdef double RARE = 0.005, COMMON = 0.05, MOST = 0.5  # fractions of the pairs
cdef double VALLEY_DEVIATIONS = 1.5  # a tail begins one deviation before its mean, a peak further off

ORIENTATION_NAMES = ("FR", "RF", "FF", "RR")

cdef struct Cluster:  # a run of the sorted fragments
    const uint64_t* first
    const uint64_t* stop
    double mean
    double deviation
    double fraction  # of all pairs, or of the recent ones if that is more

cdef struct Survey:
    Cluster everything
    size_t recent
    Cluster clusters[MOST_CLUSTERS]  # the largest first
    int count


cdef inline int32_t size_of(uint64_t key) noexcept nogil:
    return (key >> SIZE_SHIFT) & ((1 << SIZE_BITS) - 1)


cdef inline size_t count_of(Cluster cluster) noexcept nogil:
    return cluster.stop - cluster.first


cdef inline double spread_of(Cluster cluster) noexcept nogil:
    return max(cluster.deviation, <double>LEAST_DEVIATION)


cdef Cluster measure(const Survey* survey, const uint64_t* first, const uint64_t* stop) noexcept nogil:
    cdef uint64_t number, size, total = 0, squares = 0, recent = 0, count = stop - first
    for number in range(count):
        size = size_of(first[number])
        total += size
        squares += size * size
        recent += first[number] & 1
    cdef double mean = <double>total / count, fraction = <double>count / count_of(survey.everything)
    if recent >= FEWEST_IN_MODE:
        fraction = max(fraction, <double>recent / survey.recent)
    return Cluster(first, stop, mean, sqrt(max(0.0, <double>squares / count - mean * mean)), fraction)


cdef const uint64_t* densest(const uint64_t* first, const uint64_t* stop, size_t count) noexcept nogil:
    """The first of so many consecutive fragments whose sizes differ least."""
    cdef const uint64_t* best = first
    while first + count <= stop:
        if size_of(first[count - 1]) - size_of(first[0]) < size_of(best[count - 1]) - size_of(best[0]):
            best = first
        first += 1
    return best


cdef Cluster grow_cluster(
    const Survey* survey, const uint64_t* low, const uint64_t* high, size_t fewest
) noexcept nogil:
    """From the densest third, take in whatever lies within a few deviations, until nothing more does."""
    cdef size_t count = max(<size_t>(high - low) // 3, fewest)
    cdef const uint64_t* first = densest(low, high, count)
    cdef const uint64_t* stop = first + count
    cdef Cluster cluster
    cdef double reach
    while True:
        cluster = measure(survey, first, stop)
        reach = CLUSTER_DEVIATIONS * spread_of(cluster)
        while first > low and size_of((first - 1)[0]) >= cluster.mean - reach:
            first -= 1
        while stop < high and size_of(stop[0]) <= cluster.mean + reach:
            stop += 1
        if <size_t>(stop - first) == count_of(cluster):
            return cluster


cdef void find_clusters(
    Survey* survey, const uint64_t* low, const uint64_t* high, size_t fewest
) noexcept nogil:
    if high - low < FEWEST_IN_MODE or survey.count == MOST_CLUSTERS:
        return
    cdef Cluster cluster = grow_cluster(survey, low, high, min(fewest, <size_t>(high - low)))
    cdef int rank = survey.count
    while rank and count_of(survey.clusters[rank - 1]) < count_of(cluster):
        survey.clusters[rank] = survey.clusters[rank - 1]
        rank -= 1
    survey.clusters[rank] = cluster
    survey.count += 1
    find_clusters(survey, low, cluster.first, FEWEST_IN_MODE)
    find_clusters(survey, cluster.stop, high, FEWEST_IN_MODE)


cdef inline const uint64_t* start_of(const Survey* survey, uint64_t orientation) noexcept nogil:
    cdef Cluster everything = survey.everything
    if orientation == ORIENTATIONS:
        return everything.stop
    return everything.first + first_from(
        everything.first, count_of(everything), orientation << ORIENTATION_SHIFT
    )


cdef int64_t count_loci(InsertFitter fitter, Cluster cluster) except -1 nogil:
    """How many of the fragments lie side by side. Those across one deletion all overlap."""
    cdef size_t number, count = count_of(cluster)
    cdef uint64_t* starts = <uint64_t*>reserve(&fitter.starts, count * sizeof(uint64_t))
    cdef uint64_t free_from = 0, loci = 0
    for number in range(count):
        starts[number] = cluster.first[number] >> 1 & ((1ULL << START_BITS) - 1)
    sort_keys(starts, count, &fitter.scratch)
    for number in range(count):
        if starts[number] >= free_from:
            free_from = starts[number] + <uint64_t>cluster.mean
            loci += 1
    return loci


cdef bint are_amplicons(Cluster cluster) noexcept nogil:
    cdef size_t number, distinct = 1
    for number in range(1, count_of(cluster)):
        distinct += cluster.first[number] >> 1 != cluster.first[number - 1] >> 1
    return distinct * AMPLICON_COPIES <= count_of(cluster)


cdef int is_widespread(InsertFitter fitter, Cluster cluster, Cluster main) except -1 nogil:
    """Whether the fragments pile up little more than they would if strewn as the main mode's are."""
    cdef double loci = count_loci(fitter, cluster)
    cdef double main_depth = <double>count_of(main) / count_loci(fitter, main)
    cdef double depth = 1 + (main_depth - 1) * count_of(cluster) * cluster.mean / (count_of(main) * main.mean)
    return loci >= FEWEST_LOCI and (cluster.fraction >= MOST or count_of(cluster) <= 2 * depth * loci)


cdef bint is_peak(const Survey* survey, Cluster cluster) noexcept nogil:
    """Whether it is narrow, and no mere tail of the sizes beside it."""
    cdef double valley = VALLEY_DEVIATIONS * cluster.deviation
    if CLUSTER_DEVIATIONS * cluster.deviation > cluster.mean:
        return False
    return cluster.first == survey.everything.first or (
        fabs(cluster.mean - size_of((cluster.first - 1)[0])) >= valley
    )


cdef int is_mode(InsertFitter fitter, const Survey* survey, Cluster cluster) except -1 nogil:
    """Whether a lesser cluster comes from the library, rather than from chimeras or structural variants."""
    cdef Cluster main = survey.clusters[0]
    cdef bint is_main_orientation = (cluster.first[0] ^ main.first[0]) >> ORIENTATION_SHIFT == 0
    if cluster.fraction < COMMON and not (is_main_orientation and is_peak(survey, cluster)):
        return False
    if cluster.fraction < MOST and 2 * cluster.deviation > cluster.mean:
        return False
    return are_amplicons(cluster) or (cluster.fraction >= RARE and is_widespread(fitter, cluster, main))


cdef void add_mode(Geometry* geometry, Mode mode, Sizes sizes) noexcept nogil:
    cdef Sizes* proper = &geometry.proper[mode.orientation]
    geometry.modes[geometry.mode_count] = mode
    geometry.mode_count += 1
    proper.shortest = min(proper.shortest, sizes.shortest)
    proper.longest = max(proper.longest, sizes.longest)
    geometry.longest = max(geometry.longest, sizes.longest)


cdef void add_cluster(Geometry* geometry, Cluster cluster, Cluster main) noexcept nogil:
    cdef int orientation = cluster.first[0] >> ORIENTATION_SHIFT
    cdef double spread = spread_of(cluster), reach = PROPER_DEVIATIONS * spread
    cdef double cost = 10 * log10(main.fraction * spread / (cluster.fraction * spread_of(main)))
    cdef Mode mode = Mode(
        orientation, 0, cluster.mean, cluster.deviation, 10 * M_LOG10E / (2 * spread * spread)
    )
    mode.cost = <int32_t>min(max(cost, 0.0), <double>HIGHEST_MODE_COST)
    # Facing reads from a fragment that is too short overlap or run into adapter, and are still a pair.
    cdef int32_t shortest = 1 if orientation == FR else max(1, <int32_t>floor(cluster.mean - reach))
    add_mode(geometry, mode, Sizes(shortest, <int32_t>ceil(cluster.mean + reach)))


cdef void fit_orientations(Geometry* geometry, const Survey* survey, Sizes sizes) noexcept nogil:
    """Where the sizes are given, or cannot be learned: every common orientation, and at the least FR."""
    cdef size_t votes[ORIENTATIONS]
    cdef int _turn, orientation, best
    for orientation in range(ORIENTATIONS):
        votes[orientation] = start_of(survey, orientation + 1) - start_of(survey, orientation)
    for _turn in range(ORIENTATIONS):
        best = FR
        for orientation in range(ORIENTATIONS):
            best = orientation if votes[orientation] > votes[best] else best
        if votes[best] >= max(<double>FEWEST_VOTES, COMMON * count_of(survey.everything)):
            add_mode(geometry, Mode(best, 0, (sizes.shortest + sizes.longest) / 2.0, 0, 0), sizes)
        votes[best] = 0
    if geometry.mode_count == 0:
        add_mode(geometry, Mode(FR, 0, (sizes.shortest + sizes.longest) / 2.0, 0, 0), sizes)


cdef int fit(InsertFitter fitter, const uint64_t* recent, size_t recent_count) except -1 nogil:
    cdef size_t number, known = fitter.start.fragments.count, count = known + recent_count
    cdef uint64_t* keys = <uint64_t*>reserve(&fitter.fragments, count * sizeof(uint64_t))
    cdef Geometry* geometry = &fitter.geometry
    cdef Sizes bounds = fitter.start.bounds
    cdef Survey survey
    memcpy(keys, fitter.start.fragments.data, known * sizeof(uint64_t))
    for number in range(recent_count):
        keys[known + number] = recent[number] | 1
    sort_keys(keys, count, &fitter.scratch)
    survey.everything, survey.recent, survey.count = Cluster(keys, keys + count, 0, 0, 1), recent_count, 0
    geometry.mode_count = geometry.longest = 0
    for number in range(<size_t>ORIENTATIONS):
        geometry.proper[number] = Sizes(INT32_MAX, -1)
        find_clusters(&survey, start_of(&survey, number), start_of(&survey, number + 1), FEWEST_PAIRS)
    if bounds.longest >= 0 or survey.count == 0 or count_of(survey.clusters[0]) < FEWEST_PAIRS:
        fit_orientations(geometry, &survey, bounds if bounds.longest >= 0 else Sizes(1, DEFAULT_LONGEST))
        return 0
    add_cluster(geometry, survey.clusters[0], survey.clusters[0])
    for number in range(1, <size_t>survey.count):
        if geometry.mode_count < MOST_MODES and is_mode(fitter, &survey, survey.clusters[number]):
            add_cluster(geometry, survey.clusters[number], survey.clusters[0])
    return 0


cdef class InsertFitter:
    """The model of one thread, which follows the pairs at hand."""

    cdef InsertModel start
    cdef Vector fragments
    cdef Vector starts
    cdef Vector scratch
    cdef Geometry geometry

    def __cinit__(self, InsertModel start not None):
        self.start = start

    def __dealloc__(self):
        release(&self.fragments)
        release(&self.starts)
        release(&self.scratch)

    cdef const Geometry* adapt(self, const uint64_t* recent, size_t count) except NULL nogil:
        """The geometry for some consecutive pairs. It depends on them and on the input's start alone."""
        cdef const Geometry* usual = &self.start.geometry
        cdef size_t number, surprises = 0
        cdef int orientation
        for number in range(count):
            orientation = recent[number] >> ORIENTATION_SHIFT
            surprises += size_cost(usual, orientation, size_of(recent[number])) >= SURPRISING_COST
        if surprises < FEWEST_IN_MODE and self.start.fragments.count >= FEWEST_PAIRS:
            return usual
        fit(self, recent, count)
        return &self.geometry


cdef class InsertModel:
    """Of the first pairs. The properties describe the main mode and its orientation, for the statistics."""

    cdef Vector fragments  # keys
    cdef Sizes bounds  # given by the user, or empty
    cdef Geometry geometry

    def __cinit__(self, bytes fragments not None, bounds):
        cdef InsertFitter fitter = InsertFitter(self)
        cdef size_t count = len(fragments) // sizeof(uint64_t)
        reserve(&self.fragments, 0)
        append_items(&self.fragments, <const char*>fragments, count, sizeof(uint64_t))
        self.bounds.shortest, self.bounds.longest = bounds or (0, -1)
        fit(fitter, NULL, 0)
        self.geometry = fitter.geometry

    def __dealloc__(self):
        release(&self.fragments)

    @property
    def orientation(self):
        return ORIENTATION_NAMES[self.geometry.modes[0].orientation]

    @property
    def mean(self):
        return self.geometry.modes[0].mean

    @property
    def deviation(self):
        return self.geometry.modes[0].deviation

    @property
    def shortest(self):
        return self.geometry.proper[self.geometry.modes[0].orientation].shortest

    @property
    def longest(self):
        return self.geometry.proper[self.geometry.modes[0].orientation].longest

    @property
    def pairs_seen(self):
        cdef const uint64_t* keys = words_of(&self.fragments)
        cdef size_t number, count = 0
        for number in range(self.fragments.count):
            count += <int>(keys[number] >> ORIENTATION_SHIFT) == self.geometry.modes[0].orientation
        return count


cdef inline int add_fragment(Vector* keys, InsertModel model, Extent first, Extent second) except -1 nogil:
    """Note a pair whose reads each have one best hit, on the same contig, if it can teach anything."""
    cdef uint64_t orientation = orientation_of(first, second)
    cdef uint64_t start = min(first.start, second.start) & ((1ULL << START_BITS) - 1)
    cdef int64_t size = insert_size(orientation, first, second)
    cdef Sizes sizes = model.bounds if model.bounds.longest >= 0 else Sizes(1, LONGEST_LEARNED)
    if sizes.shortest <= size <= sizes.longest:
        append_word(keys, orientation << ORIENTATION_SHIFT | <uint64_t>size << SIZE_SHIFT | start << 1)
    return 0


cdef int add_fragments(Vector* keys, const Index* index, InsertModel model, Slice reads) except -1 nogil:
    cdef const Hit* first
    cdef const Hit* second
    cdef Extent extent
    cdef int64_t circle
    cdef size_t pair
    for pair in range(reads.count // 2):
        first, second = only_best_hit(reads, 2 * pair), only_best_hit(reads, 2 * pair + 1)
        if first != NULL and second != NULL and first.contig == second.contig:
            extent, circle = extent_of_hit(first), circle_length(index, first.contig)
            add_fragment(keys, model, extent, nearest_turn(extent_of_hit(second), extent, circle))
    return 0


cdef class InsertTracker(Stage):
    """Gives each slice of pairs its geometry, unless it has one."""

    cdef StoredIndex stored
    cdef InsertFitter fitter
    cdef Vector keys

    def __cinit__(self, StoredIndex stored not None, InsertModel start not None):
        self.stored, self.fitter = stored, InsertFitter(start)
        reserve(&self.keys, 0)

    def __dealloc__(self):
        release(&self.keys)

    def start_from(self, InsertModel start not None):
        self.fitter.start = start

    cdef int run(self, Slice reads) except -1 nogil:
        if reads.paired and reads.geometry == NULL:
            self.keys.count = 0
            if not reads.batch.is_sampled:
                add_fragments(&self.keys, &self.stored.view, self.fitter.start, reads)
            reads.geometry = self.fitter.adapt(words_of(&self.keys), self.keys.count)
        return 0


cdef class FragmentSampler(InsertTracker):
    """Only collects the fragments, for the model to start from."""

    cdef int run(self, Slice reads) except -1 nogil:
        reads.batch.is_sampled = True
        return add_fragments(&self.keys, &self.stored.view, self.fitter.start, reads)

    def take(self):
        size, self.keys.count = self.keys.count * sizeof(uint64_t), 0
        return self.keys.data[:size]
