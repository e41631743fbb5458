"""Every site of a pattern: walk its plan, verify the tip of each row, and align those that hold.

One strand of one pattern has nodes and rows enough to keep the prefetching busy, so they go one at a time.
Positions in the pattern count from the tip, to the right or below zero; so a span's rows give tips.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.intrinsics cimport prefetch
from mapper.core.sorting cimport sort_keys
from mapper.core.vector cimport Vector, append, append_word, release, reserve, words_of
from mapper.index.cursor cimport LEFT, RIGHT, whole_interval
from mapper.index.locate cimport LOCATE_BATCH, locate_rows
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport contig_at, wrapped
from mapper.index.view cimport Index
from mapper.reference.extras cimport Extras, extra_at, lift
from mapper.search.backtrack cimport Backtracker, Leg, Route
from mapper.search.query cimport Query, Span, hit_at, span_at
from mapper.search.seeder cimport Seeder
from mapper.search.sweeper cimport Sweeper
from mapper.search.verifier cimport Band
from mapper.tools.sites.tips cimport TipVerifier
from mapper.tools.sites.match cimport MATCHES_PER_RUN, Match
from mapper.tools.sites.screen cimport Screen, address_of, passes, screen_for
from mapper.tools.sites.alignment cimport Pattern, SiteAlignment, most_gap_bases, pattern_for, reach

from mapper.reference.extras import around_origins


cdef enum:
    ANY_BASE = 0x0F
    WALKS_AT_ONCE = 16
    MOST_SPANS = 1 << 18  # of one walk, to bound memory
    MOST_TIPS = 1 << 19  # more are left to the sweeper
    SWEPT_FRACTION = 8  # with rows for one in so many positions, to verify all of the text costs no more
    FREE_NODES = 1 << 20  # a walk may take so many, and some for each position, before it is given up
    NODES_PER_POSITION = 2

cdef enum:  # a span's query, which says how far from a row the tip may be
    TIGHT
    LOOSE

cdef struct Walk:
    int32_t bulge_position
    int32_t bulge_size
    bint is_loose
    size_t first_leg
    size_t leg_count

cdef struct Rows:  # to be located together
    uint64_t rows[LOCATE_BATCH]
    const Span* spans[LOCATE_BATCH]
    size_t count


cdef int add_legs(Vector* laid, legs, int step) except -1:
    cdef Leg* leg = NULL
    for first, stop, lower, upper in legs:
        leg = <Leg*>append(laid, sizeof(Leg))
        leg.first, leg.stop, leg.lower, leg.upper = first * step, stop * step, lower, upper
        leg.direction = 1 if leg.first < leg.stop else -1
        leg.side = RIGHT if leg.direction > 0 else LEFT
        leg.is_last = False
    leg.is_last = True
    return 0


cdef class Plan:
    """A layout and its walks, for any number of patterns and threads."""

    cdef Pattern pattern
    cdef Vector walks
    cdef Vector legs[2]  # by the side to which outward is

    def __cinit__(self, layout, walks):
        self.pattern = pattern_for(layout)
        for (position, size), legs, is_loose in walks:
            (<Walk*>append(&self.walks, sizeof(Walk)))[0] = Walk(
                position, size, is_loose, self.legs[LEFT].count, len(legs)
            )
            add_legs(&self.legs[LEFT], legs, -1)
            add_legs(&self.legs[RIGHT], legs, 1)

    def __dealloc__(self):
        release(&self.walks)
        release(&self.legs[LEFT])
        release(&self.legs[RIGHT])


cdef inline void write_bulged(
    const Pattern* pattern, const Walk* walk, int step, uint8_t* tip
) noexcept nogil:
    cdef int32_t position
    cdef uint8_t code
    for position in range(pattern.length + walk.bulge_size):
        if position < walk.bulge_position:
            code = pattern.codes[position]
        elif position < walk.bulge_position + walk.bulge_size:
            code = ANY_BASE
        else:
            code = pattern.codes[position - walk.bulge_size]
        tip[position * step] = code


cdef inline Span all_rows(const Index* index) noexcept nogil:
    return Span(whole_interval(index), 0, TIGHT, 0, 0, 0, False)


cdef class SiteSearch:
    cdef const Index* index
    cdef Backtracker backtracker
    cdef TipVerifier verifier
    cdef Extras extras
    cdef int32_t flank  # their letters on either side of a junction
    cdef Screen screen
    cdef Sweeper sweeper
    cdef int plus_step  # the way outward on the forward strand
    cdef Query queries[2]  # of no length, as hits are tips
    cdef bint is_swept
    cdef bint is_all_marked
    cdef size_t listed  # tips
    cdef Vector codes
    cdef Vector spans
    cdef Vector hits
    cdef Vector tips  # of uint64_t
    cdef Vector scratch
    cdef Vector matches

    def __cinit__(self, StoredIndex stored not None, bint allows_gaps, int plus_step):
        self.index = &stored.view
        self.backtracker = Backtracker(Seeder(stored), allows_gaps)
        self.verifier = TipVerifier(stored, allows_gaps)
        self.sweeper = Sweeper(self.verifier)
        self.plus_step = plus_step
        self.queries[TIGHT].strands = self.queries[LOOSE].strands = 1

    def __dealloc__(self):
        release(&self.codes)
        release(&self.spans)
        release(&self.hits)
        release(&self.tips)
        release(&self.scratch)
        release(&self.matches)

    def search(self, list patterns, int64_t first_number):
        """Yield runs of `Match`. A pattern is its plan, and the padded outward codes of each strand."""
        cdef Plan plan
        cdef bytes codes
        cdef int64_t number
        cdef int strand
        cdef bint has_more
        self.matches.count = 0
        flank = max([reach(&(<Plan>each).pattern) for each, _ in patterns], default=1)
        if flank > self.flank:
            stored = self.verifier.stored
            self.extras, self.flank = Extras(stored, around_origins(stored, flank)), flank
        for number, (plan, strands) in enumerate(patterns, first_number):
            for strand, codes in enumerate(strands):
                self.verifier.pattern = plan.pattern
                self.verifier.pattern.codes = codes
                self.verifier.step = -self.plus_step if strand else self.plus_step
                with nogil:
                    self.find_tips(plan)
                    has_more = self.list_sites(number, strand)
                while has_more:
                    yield self.take_matches()
                    with nogil:
                        has_more = self.list_sites(number, strand)
        if self.matches.count:
            yield self.take_matches()

    cdef bytes take_matches(self):
        cdef size_t size = self.matches.count * sizeof(Match)
        self.matches.count = 0
        return self.matches.data[:size]

    cdef int find_tips(self, Plan plan) except -1 nogil:
        cdef size_t first = 0
        self.queries[LOOSE].max_errors = most_gap_bases(&plan.pattern)
        self.screen = screen_for(&self.verifier.pattern, self.verifier.step)
        self.is_swept = self.is_all_marked = False
        self.tips.count = self.listed = 0
        while first < plan.walks.count and not self.is_all_marked:
            self.walk(plan, first, min(plan.walks.count - first, <size_t>WALKS_AT_ONCE))
            self.verify_spans()
            first += WALKS_AT_ONCE
        self.verify_extras()
        return self.tidy_tips()

    cdef int walk(self, Plan plan, size_t first, size_t count) except -1 nogil:
        cdef int step = self.verifier.step
        cdef size_t number, width = reach(&plan.pattern)
        cdef uint8_t* tip = <uint8_t*>reserve(&self.codes, count * width) + (0 if step > 0 else width - 1)
        cdef const Leg* legs = <Leg*>plan.legs[RIGHT if step > 0 else LEFT].data
        cdef int64_t budget = FREE_NODES + NODES_PER_POSITION * self.index.length
        cdef const Walk* walk
        cdef Span everywhere = all_rows(self.index)
        for number in range(count):
            walk = <Walk*>plan.walks.data + first + number
            write_bulged(&self.verifier.pattern, walk, step, tip)
            everywhere.query = LOOSE if walk.is_loose else TIGHT
            self.backtracker.add_route(
                Route(&self.queries[everywhere.query], tip, everywhere, budget, MOST_SPANS),
                legs + walk.first_leg, walk.leg_count,
            )
            tip += width
        self.spans.count = 0
        return self.backtracker.run(&self.spans)

    cdef int verify_spans(self) except -1 nogil:
        cdef const Span* span
        cdef size_t number
        cdef uint64_t row
        cdef Rows batch
        batch.count = 0
        for number in range(self.spans.count):
            span = span_at(&self.spans, number)
            if span.interval.size > max(self.index.length // SWEPT_FRACTION, <uint64_t>LOCATE_BATCH):
                return self.mark_all()
            for row in range(span.interval.start, span.interval.start + span.interval.size):
                batch.rows[batch.count] = row
                batch.spans[batch.count] = span
                batch.count += 1
                if batch.count == LOCATE_BATCH:
                    self.verify_rows(&batch)
        return self.verify_rows(&batch)

    cdef int verify_rows(self, Rows* batch) except -1 nogil:
        cdef int64_t* tips = <int64_t*>batch.rows
        cdef const uint8_t* addresses[LOCATE_BATCH]
        cdef size_t number, ahead
        locate_rows(self.index, batch.rows, batch.count)
        for number in range(batch.count):
            tips[number] -= batch.spans[number].offset
            addresses[number] = address_of(self.index, &self.screen, tips[number])
        self.hits.count = 0
        for number in range(batch.count):
            for ahead in range(burst_start(number), burst_stop(number, batch.count)):
                prefetch(addresses[ahead])
                prefetch(addresses[ahead] + sizeof(uint64_t))
            self.verify_near(tips[number], batch.spans[number])
        batch.count = 0
        return self.keep_hits()

    cdef inline int verify_near(self, int64_t middle, const Span* span) except -1 nogil:
        cdef int64_t tip, slack = self.queries[span.query].max_errors
        for tip in range(middle - slack, middle + slack + 1):
            if passes(self.index, &self.screen, tip):
                self.verifier.verify(NULL, Band(tip, tip, 0, 1), &self.hits)
        return 0

    cdef int verify_extras(self) except -1 nogil:
        """The index does not hold the extra sequences, so try each tip whose site may cross a junction."""
        cdef int64_t tip, distance, junction
        cdef size_t number
        self.hits.count = 0
        for number in range(self.extras.items.count):
            junction = extra_at(self.extras, number).junction - (self.verifier.step > 0)
            for distance in range(reach(&self.verifier.pattern)):
                tip = lift(self.extras, junction - distance * self.verifier.step)
                self.verifier.verify(NULL, Band(tip, tip, 0, 1), &self.hits)
        return self.keep_hits()

    cdef int keep_hits(self) except -1 nogil:
        cdef size_t number
        for number in range(self.hits.count):
            append_word(&self.tips, hit_at(&self.hits, number).start)
        return self.tidy_tips() if self.tips.count > 2 * MOST_TIPS else 0

    cdef int tidy_tips(self) except -1 nogil:
        """Sort them and keep each once, or else leave only their marks."""
        cdef uint64_t* tips = words_of(&self.tips)
        cdef size_t number, kept = 0
        if not self.is_swept:
            sort_keys(tips, self.tips.count, &self.scratch)
            for number in range(self.tips.count):
                tips[kept] = tips[number]
                kept += kept == 0 or tips[kept] != tips[kept - 1]
            self.tips.count = kept
        if self.is_swept or kept > MOST_TIPS:
            self.start_sweep()
            for number in range(self.tips.count):
                self.sweeper.mark_start(0, tips[number])
            self.tips.count = 0
        return 0

    cdef int start_sweep(self) except -1 nogil:
        if not self.is_swept:
            self.sweeper.begin(&self.queries[TIGHT])
        self.is_swept = True
        return 0

    cdef int mark_all(self) except -1 nogil:
        cdef Span everywhere = all_rows(self.index)
        self.start_sweep()
        self.sweeper.mark(&everywhere)
        self.is_all_marked = True
        return 0

    cdef int list_sites(self, int64_t pattern, int strand) except -1 nogil:
        """Go on with the strand's sites. Return True if the run is full, and False at their end."""
        cdef const uint64_t* tips
        cdef size_t ahead
        while self.matches.count < MATCHES_PER_RUN:
            if self.listed == self.tips.count and not self.sweep_on():
                return False
            tips = words_of(&self.tips)
            for ahead in range(burst_start(self.listed), burst_stop(self.listed, self.tips.count)):
                prefetch(address_of(self.index, &self.screen, tips[ahead]))
            self.add_match(pattern, strand, tips[self.listed])
            self.listed += 1
        return True

    cdef int sweep_on(self) except -1 nogil:
        """Replace the tips by the sweeper's next. Return whether there are any."""
        self.tips.count = self.listed = 0
        if self.is_swept and self.sweeper.advance(&self.hits):
            self.keep_hits()
        return self.tips.count > 0

    cdef int add_match(self, int64_t pattern, int strand, int64_t tip) except -1 nogil:
        cdef int32_t contig = contig_at(self.index, tip)
        cdef int64_t origin = self.index.contig_starts[contig], start = tip - origin
        cdef SiteAlignment alignment
        self.verifier.align_at(contig, tip, &alignment)
        if self.verifier.step < 0:
            start = wrapped(start + 1 - alignment.length, self.index.contig_starts[contig + 1] - origin)
        (<Match*>append(&self.matches, sizeof(Match)))[0] = Match(
            pattern, contig, start, start + alignment.length, strand, alignment.errors
        )
        return 0
