"""Bisulfite and EM-seq reads: T also has the code of C, or on the other strand A that of G."""

from libc.stdint cimport int32_t, uint8_t, uint32_t

from mapper.align.read_state cimport ReadState
from mapper.align.slice cimport Slice
from mapper.align.stage cimport Stage
from mapper.core.batch cimport Read, ReadBatch, read_at
from mapper.core.substitution cimport C_CODE, C_TO_T, G_CODE, G_TO_A, widened
from mapper.index.bits cimport low_bits
from mapper.search.query cimport CODE_PADDING, MOST_STRANDS, REVERSE, Query, is_sought

from mapper.core.errors import EprmapError
from mapper.protocols import Protocol
from mapper.protocols.methylation_report import REPORT

SHORTEST_MATE_MATCH = 25  # with three letters, as unlikely by chance as the usual one is with four
FEWEST_READS = 50
LEAST_DEPLETED = 0.4  # of the reads, if they were converted
ONE_SIDED = 0.85  # of those
MOST_CONVERTED_HITS = 0.2  # of converted reads, on an ordinary index
LEAST_CONVERTED = 0.7  # of the reads lack C or G, for that to be the likely cause


cdef enum:
    MIRRORED_IF_ORIGINAL = 0b0110  # the strands on which G may read as A, for a read of an original strand
    MOST_RETENTION_COST = 20
    DEPLETION = 2  # a read lacks C if it has more than so many times as many G


cdef inline void price_retention(ReadState* state, bint is_original) noexcept nogil:
    """Where both conversions fit, the likelier is that which leaves fewer bases unconverted."""
    cdef int32_t position, surplus = 0
    cdef const uint8_t* codes = state.query.codes[0]
    for position in range(state.query.length):
        surplus += (codes[position] == C_CODE) - (codes[position] == G_CODE)
    surplus = min(max(surplus if is_original else -surplus, -MOST_RETENTION_COST), MOST_RETENTION_COST)
    state.coding_costs[0], state.coding_costs[1] = max(surplus, 0), max(-surplus, 0)


cdef inline void allow_conversions(ReadState* state, bint is_original) noexcept nogil:
    """`is_original` is false for a read of a strand that is complementary to a converted one."""
    cdef Query* query = &state.query
    cdef int32_t position, strand, size = query.length + CODE_PADDING
    cdef uint8_t conversion
    cdef const uint8_t* plain
    cdef uint8_t* codes
    query.mirrored_strands = MIRRORED_IF_ORIGINAL if is_original else ~MIRRORED_IF_ORIGINAL
    query.mirrored_strands &= low_bits(query.strands)
    if query.strands == MOST_STRANDS:
        price_retention(state, is_original)
    for strand in range(query.strands - 1, -1, -1):
        plain, codes = query.codes[strand & REVERSE], <uint8_t*>query.codes[strand]
        query.free_substitutions[strand] = conversion = C_TO_T if is_sought(query, strand) else G_TO_A
        for position in range(size):
            codes[position] = widened(plain[position], conversion)


cdef class Converter(Stage):
    cdef bint is_pbat  # whether the first read is that of the complementary strand

    def __cinit__(self, library):
        self.is_pbat = library == "pbat"

    cdef int run(self, Slice reads) except -1 nogil:
        cdef size_t number
        for number in range(reads.count):
            allow_conversions(&reads.states[number], (reads.paired and number % 2 == 1) == self.is_pbat)
        return 0


def count_depleted(ReadBatch batch not None):
    """The reads that lack C, and those that lack G. Second mates count the other way round."""
    cdef const Read* read
    cdef size_t number
    cdef uint32_t position, cytosines, guanines
    cdef size_t[2] counts = [0, 0]
    cdef bint is_second
    for number in range(batch.reads.count):
        read, is_second = read_at(batch, number), batch.paired and number % 2 == 1
        cytosines = guanines = 0
        for position in range(read.length):
            cytosines += read.bases[position] == c"C"
            guanines += read.bases[position] == c"G"
        counts[is_second] += DEPLETION * cytosines < guanines
        counts[not is_second] += DEPLETION * guanines < cytosines
    return counts[0], counts[1]


def looks_converted(bytes bases):
    """It lacks C and is rich in T, or likewise G and A."""
    a, c, g, t = map(bases.count, b"ACGT")
    return (DEPLETION * c < g and t >= a) or (DEPLETION * g < c and a >= t)


class Bisulfite(Protocol):
    report = REPORT

    def applies(self, index, options):
        return index.header.bisulfite or options.bisulfite is not None

    def settings(self, index, options):
        if not index.header.bisulfite:
            raise EprmapError(
                f"{index.path}: --bisulfite needs a bisulfite index; "
                "build one with `eprmap index REF --bisulfite`"
            )
        codings = 2 if options.bisulfite == "non-directional" else 1
        return dict(bisulfite="directional", codings=codings, shortest_mate_match=SHORTEST_MATE_MATCH)

    def study(self, options, first_reads):
        batches = first_reads()
        counts = [count_depleted(batch) for batch in batches]
        original, depleted = sum([count[0] for count in counts]), sum(map(sum, counts))
        reads = sum(map(len, batches))
        if reads < FEWEST_READS:
            return []
        if (share := depleted / reads) < LEAST_DEPLETED:
            return [f"warning: the first reads do not look converted: only {share:.0%} lack C or G"]
        share = original / depleted
        seen = "directional" if share > ONE_SIDED else "pbat" if share < 1 - ONE_SIDED else "non-directional"
        if seen == options.bisulfite:
            return []
        return [
            f"warning: the first reads look {seen}, not {options.bisulfite}: {share:.0%} of their fragments "
            f"begin with an original strand; consider --bisulfite {seen}"
        ]

    def diagnose(self, index, reads):
        if sum([read.has_hit for read in reads]) > MOST_CONVERTED_HITS * len(reads):
            return None
        depleted = sum([looks_converted(read.bases) for read in reads]) / len(reads)
        if depleted < LEAST_CONVERTED:
            return None
        return (
            f"the reads look converted, as by bisulfite or EM-seq: {depleted:.0%} of the first lack C or G; "
            "map them to an index from `eprmap index REF --bisulfite`"
        )

    def add_stages(self, stages, index, options):
        from mapper.protocols.methylation import MethylationCaller, MethylationProfiler  # loaded only here

        if options.metrics is None:
            caller = MethylationCaller(index)
        else:
            caller = MethylationProfiler(index)
            stages.histograms.append(caller.histograms)
        stages.prepare.append(Converter(options.bisulfite))
        stages.tag.append(caller)
        stages.counters.append(caller.counts)


PROTOCOL = Bisulfite()
