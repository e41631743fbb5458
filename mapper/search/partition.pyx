"""Candidates for a pattern with a simple repeat, whose even parts are frequent with or without errors.

The pattern is cut anew, into tracts of the repeat and rare pieces between them. A piece has one share of the
k + 1 and a tract may have several. Every hit has fewer errors than shares in one of them, so it lies at a
piece's occurrence or at a run of the text that reaches nearly as far as the tract.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

from mapper.core.vector cimport Vector, append, release
from mapper.index.cursor cimport Interval, text_start
from mapper.index.stored cimport StoredIndex
from mapper.search.catalogue cimport UNKNOWN, Cataloguer, Starts, Wanted
from mapper.search.query cimport Query, Span, add_span, band_reach
from mapper.search.seeder cimport Seed, SeedRule, Seeder, add_seed, seed_at
from mapper.search.tracts cimport Pattern, Section, Tract, find_tract


cdef enum:
    LONGEST_PATTERN = 1 << 14
    SHORTEST_TRACT = 32
    FEWEST_ROWS = 8  # of a rare piece at first; while the shares fall short, pieces may have ever more
    ROWS_GROWTH = 8
    ROWS_PER_RUN = 4  # measuring and verifying a run costs about as much as so many rows

cdef struct Share:
    Tract tract
    int32_t count
    int32_t runs  # of the text, that it then has to look at

cdef struct Job:
    const Query* query
    Pattern pattern
    Span template
    Vector* spans
    int32_t lacking  # shares
    int64_t cost  # in rows
    int64_t budget


cdef int divide(Partitioner self, Pattern pattern, Section section) except -1 nogil:
    cdef Tract tract
    if find_tract(pattern, section, &tract) and tract.stop - tract.start >= SHORTEST_TRACT:
        (<Share*>append(&self.shares, sizeof(Share))).tract = tract
        divide(self, pattern, Section(section.start, tract.start))
        divide(self, pattern, Section(tract.stop, section.stop))
    else:
        (<Section*>append(&self.flanks, sizeof(Section)))[0] = section
    return 0


cdef inline int add_rows(Job* job, Interval interval, int64_t offset) except -1 nogil:
    cdef Span* span = add_span(job.spans, &job.template)
    span.interval, span.offset = interval, offset
    job.cost += interval.size
    return 0


cdef int add_pieces(Partitioner self, Job* job, Section flank, int32_t few_rows) except -1 nogil:
    """From right to left, each piece ends as soon as it is rare."""
    cdef const Seed* piece
    while job.lacking and flank.stop > flank.start:
        self.seeder.seeds.count = 0
        add_seed(&self.seeder.seeds, job.pattern.codes, flank.start, flank.stop)
        self.seeder.run(SeedRule(0, few_rows, few_rows, keep_longest=False))
        piece = seed_at(self.seeder, 0)
        if piece.interval.size <= <uint64_t>few_rows:
            add_rows(job, piece.interval, piece.start)
            job.lacking -= 1
        flank.stop = piece.start
        if flank.stop > flank.start:  # a letter that is no single base may be what ended the piece
            flank.stop -= job.pattern.symbols[job.pattern.codes[flank.stop - 1]] < 0
    return 0


cdef inline Wanted wanted_for(Partitioner self, const Tract* tract, int errors) noexcept nogil:
    return Wanted(&tract.unit, tract.stop - tract.start - errors * self.allows_gaps, tract.breaks + errors)


cdef int deal_share(Partitioner self, int64_t* runs_in_all) except -1 nogil:
    """Give one more share to the tract that has the fewest runs with it. Return whether any can take it."""
    cdef Share* share
    cdef Share* chosen = NULL
    cdef const uint64_t* runs
    cdef int count, fewest = 0
    cdef size_t number
    for number in range(self.shares.count):
        share = <Share*>self.shares.data + number
        if share.count < share.tract.cores:
            count = self.cataloguer.find_runs(wanted_for(self, &share.tract, share.count), &runs)
            if count != UNKNOWN and (chosen == NULL or count < fewest):
                chosen, fewest = share, count
    if chosen == NULL:
        return False
    runs_in_all[0] += fewest - chosen.runs
    chosen.runs = fewest
    chosen.count += 1
    return True


cdef int add_band(Partitioner self, Job* job, int64_t first, int64_t last) except -1 nogil:
    """As candidates so close that they merge into the band: each is the text's start, with an offset."""
    cdef Interval start = text_start(self.seeder.index)
    while first < last and job.cost <= job.budget:
        add_rows(job, start, -first)
        first += max(1, band_reach(job.query, self.allows_gaps))
    return add_rows(job, start, -last)


cdef int add_runs(Partitioner self, Job* job, const Share* share) except -1 nogil:
    cdef Wanted wanted = wanted_for(self, &share.tract, share.count - 1)
    cdef const uint64_t* runs
    cdef int number, count = self.cataloguer.find_runs(wanted, &runs)
    cdef Starts starts
    for number in range(count):
        starts = self.cataloguer.starts_at(wanted, runs, number, count)
        add_band(self, job, starts.first - share.tract.start, starts.last - share.tract.start)
    return 0


cdef int cover(Partitioner self, Job* job, int32_t few_rows) except -1 nogil:
    """Add spans for all shares. Return whether that could be done within the budget."""
    cdef Share* shares = <Share*>self.shares.data
    cdef int64_t runs = 0
    cdef size_t number
    for number in range(self.flanks.count):
        add_pieces(self, job, (<Section*>self.flanks.data)[number], few_rows)
    for number in range(self.shares.count):
        shares[number].count = shares[number].runs = 0
    while job.lacking and deal_share(self, &runs):
        job.lacking -= 1
    if job.lacking or job.cost + ROWS_PER_RUN * runs > job.budget:
        return False
    for number in range(self.shares.count):
        if shares[number].count:
            add_runs(self, job, &shares[number])
    return job.cost <= job.budget


cdef class Partitioner:
    def __cinit__(self, StoredIndex stored not None, bint allows_gaps):
        self.seeder = Seeder(stored)
        self.cataloguer = Cataloguer(stored)
        self.allows_gaps = allows_gaps

    def __dealloc__(self):
        release(&self.shares)
        release(&self.flanks)

    cdef int64_t add_spans(
        self, const Query* query, Span template, int64_t budget, Vector* spans
    ) except -2 nogil:
        """Cover every hit of the template's strand and return the rows, unless they exceed the budget."""
        cdef Pattern pattern = Pattern(query.codes[template.strand], &self.seeder.symbols[0])
        cdef size_t first = spans.count
        cdef int32_t few_rows = FEWEST_ROWS
        cdef Job job
        if budget < FEWEST_ROWS or not self.seeder.index.packed_text or query.length > LONGEST_PATTERN:
            return NOT_COVERED
        self.shares.count = self.flanks.count = 0
        divide(self, pattern, Section(0, query.length))
        while self.shares.count and few_rows <= budget:
            job = Job(query, pattern, template, spans, query.max_errors + 1, 0, budget)
            if cover(self, &job, few_rows):
                return job.cost
            spans.count = first
            few_rows *= ROWS_GROWTH
        return NOT_COVERED
