"""Search schemes on the bidirectional index, for the parts of a pattern that are too frequent to locate.

The walk is a filter: every hit lies in a span that it returns. Nodes of many searches share two stacks,
by whether they may err, and are expanded in waves, so that their cache lines can be prefetched.

Under edit distance an error is only spent where the text differs from the pattern. That finds every hit,
with its errors no earlier than in any other alignment, so only a scheme's upper bounds apply.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from mapper.core.bursts cimport burst_start, burst_stop
from mapper.core.intrinsics cimport multiply_high, popcount, trailing_zeros, usually
from mapper.core.vector cimport Vector, append, append_many, release, reserve
from mapper.index.bits cimport scramble
from mapper.index.cursor cimport LEFT, RIGHT, Cursor, extend, extend_all, prefetch_cursor, whole_cursor
from mapper.index.text cimport symbol_code
from mapper.search.query cimport MAX_ERRORS, Query, Span, add_span, rows_to_locate, span_at
from mapper.search.seeder cimport Seed, Seeder

from mapper.search.schemes import scheme


cdef enum:
    WAVE = 256
    MAX_SYMBOLS = 32
    NODES_PER_ROW = 4  # locating and verifying a row costs about as much as so many nodes
    MOST_SPANS = 1 << 17  # of one route, to bound memory
    PATIENCE = 3  # a route may cost so many times what locating its first part would
    FEW_ROWS = 2  # with no error left to spend, so many are left for the text
    GAPPED_ROWS = 8  # the same under edit distance
    BEYOND_CHANCE = 3  # symbols, and as many again for each error

cdef enum Edit:
    MATCH
    MISMATCH
    INSERTION
    DELETION

cdef enum:
    LEFT_FOR_TEXT = 1  # what a push returns if the text will decide about all of the node's rows


cdef inline Route* route_of(Backtracker backtracker, const Node* node) noexcept nogil:
    return <Route*>backtracker.routes.data + node.route


cdef inline const Leg* leg_of(Backtracker backtracker, const Node* node) noexcept nogil:
    return <Leg*>backtracker.legs.data + node.leg


cdef int emit(Backtracker backtracker, const Node* node, bint complete) except -1 nogil:
    cdef Route* route = route_of(backtracker, node)
    cdef Span* span = add_span(&backtracker.spans, &route.fallback)
    span.interval.start = node.cursor.start[LEFT]
    span.interval.size = node.cursor.size
    span.offset = node.offset
    span.errors = node.errors
    span.complete = complete
    route.budget -= NODES_PER_ROW * rows_to_locate(route.query, span)
    route.spans_left -= 1
    if route.spans_left < 0:
        route.budget = -1
    return 0


cdef inline bint should_leave(Backtracker backtracker, const Node* node, int slack) noexcept nogil:
    """Whether the text is now cheaper than the index. A chance match dies sooner in the index."""
    cdef bint is_deep = node.depth >= backtracker.seeder.chance_length + BEYOND_CHANCE * (1 + node.errors)
    return (is_deep or (slack > 1 and backtracker.allows_gaps)) and (
        node.cursor.size <= backtracker.leaving_rows[slack]
    )


cdef inline Node* stack_copy(Vector* stack, const Node* node) except NULL nogil:
    cdef Node* copy = <Node*>append(stack, sizeof(Node))
    copy[0] = node[0]
    return copy


cdef int place(Backtracker backtracker, Node node) except -1 nogil:
    """Take a node on to its next leg if need be, and stack it unless its walk ends here."""
    cdef const Leg* leg = leg_of(backtracker, &node)
    if node.position == leg.stop:
        if node.errors < leg.lower:
            return 0
        if leg.is_last:
            return emit(backtracker, &node, True)
        leg += 1
        node.leg += 1
        node.position, node.last_edit, node.settled_symbols = leg.first, MATCH, 0
    cdef int slack = max(leg.upper - node.errors, 0)
    cdef bint is_stuck = leg.side == RIGHT and not backtracker.index.bidirectional
    if is_stuck or should_leave(backtracker, &node, slack):
        emit(backtracker, &node, False)
        return LEFT_FOR_TEXT
    stack_copy(&backtracker.stacks[slack > 0], &node)
    return 0


cdef inline int push_child(
    Backtracker backtracker, const Node* parent, const Leg* leg, const Cursor* cursor, Edit edit,
    uint32_t settled, int slack,
) except -1 nogil:
    """`slack` is the errors that it has left. It is made in place, as copying a fresh one stalls."""
    cdef Vector* stack = &backtracker.stacks[slack > 0]
    cdef Node* child = stack_copy(stack, parent)
    child.cursor = cursor[0]
    child.errors += edit != MATCH
    child.settled_symbols = settled
    child.last_edit = edit
    if edit != DELETION:
        child.position += leg.direction
    if edit != INSERTION:
        child.depth += 1
        child.offset -= leg.side == LEFT
    if usually(child.position != leg.stop and not should_leave(backtracker, child, slack)):
        return 0
    stack.count -= 1
    return place(backtracker, child[0])


cdef inline uint32_t symbols_present(const Cursor* children, int count) noexcept nogil:
    cdef uint32_t symbols = 0
    cdef int symbol
    for symbol in range(count):
        symbols |= <uint32_t>(children[symbol].size != 0) << symbol
    return symbols


cdef inline int spend_error(
    Backtracker backtracker, const Node* node, const Cursor* children, uint32_t others, uint32_t settled
) except -1 nogil:
    """`others` has a bit for each symbol to spend it on, and `settled` for those that no gap improves on.

    Gaps never touch a mismatch or the other kind: that order is redundant.
    """
    cdef const Leg* leg = leg_of(backtracker, node)
    cdef bint is_in_gap = node.last_edit == INSERTION or node.last_edit == DELETION
    cdef int symbol, slack = leg.upper - node.errors - 1
    cdef uint64_t open_rows = node.cursor.size
    while others:
        symbol, others = trailing_zeros(others), others & (others - 1)
        if not is_in_gap and push_child(backtracker, node, leg, &children[symbol], MISMATCH, 0, slack):
            settled |= 1U << symbol
        elif backtracker.allows_gaps and node.last_edit != INSERTION:
            push_child(backtracker, node, leg, &children[symbol], DELETION, 0, slack)
    if not backtracker.allows_gaps or node.last_edit == DELETION:
        return 0
    for symbol in range(backtracker.index.symbol_count):
        open_rows -= children[symbol].size & -<uint64_t>(settled >> symbol & 1)
    if open_rows:
        push_child(backtracker, node, leg, &node.cursor, INSERTION, settled, slack)
    return 0


cdef int branch(Backtracker backtracker, const Node* node) except -1 nogil:
    """Follow every text symbol."""
    cdef Cursor children[MAX_SYMBOLS]
    cdef const Leg* leg = leg_of(backtracker, node)
    cdef uint8_t code = route_of(backtracker, node).codes[node.position]
    cdef int symbol, slack = max(leg.upper - node.errors, 0)
    extend_all(backtracker.index, &node.cursor, leg.side, children)
    cdef uint32_t present = symbols_present(children, backtracker.index.symbol_count)
    cdef uint32_t matching = present & backtracker.matching[code] & ~node.settled_symbols
    cdef uint32_t settled = node.settled_symbols | matching
    while matching:
        symbol, matching = trailing_zeros(matching), matching & (matching - 1)
        push_child(backtracker, node, leg, &children[symbol], MATCH, 0, slack)
    return spend_error(backtracker, node, children, present & ~settled, settled) if slack else 0


cdef inline int follow(Backtracker backtracker, const Node* node) except -1 nogil:
    """The pattern's one symbol, for a node that must match."""
    if node.settled_symbols >> node.symbol & 1:
        return 0
    cdef Cursor cursor = extend(backtracker.index, &node.cursor, node.side, node.symbol)
    if cursor.size == 0:
        return 0
    return push_child(backtracker, node, leg_of(backtracker, node), &cursor, MATCH, 0, 0)


cdef inline void prepare_step(Backtracker backtracker, Node* node) noexcept nogil:
    node.side = leg_of(backtracker, node).side
    node.symbol = backtracker.seeder.symbols[route_of(backtracker, node).codes[node.position]]
    prefetch_cursor(backtracker.index, &node.cursor, node.side)


cdef int expand_wave(Backtracker backtracker, bint may_err) except -1 nogil:
    cdef Vector* stack = &backtracker.stacks[may_err]
    cdef size_t number, ahead, count = min(stack.count, <size_t>WAVE)
    cdef Node wave[WAVE]
    cdef Route* route
    stack.count -= count
    memcpy(wave, <Node*>stack.data + stack.count, count * sizeof(Node))
    for number in range(count):
        for ahead in range(burst_start(number), burst_stop(number, count)):
            prepare_step(backtracker, &wave[ahead])
        route = route_of(backtracker, &wave[number])
        route.budget -= 1
        if route.budget < 0:
            continue
        if may_err or wave[number].symbol < 0:
            branch(backtracker, &wave[number])
        else:
            follow(backtracker, &wave[number])
    return 0


cdef int load_scheme(Vector* steps, int errors) except -1:
    for search in scheme(errors):
        for part, lower, upper in zip(*search):
            (<Step*>append(steps, sizeof(Step)))[0] = Step(part, lower, upper)
    return 0


cdef int lay_legs(
    Backtracker backtracker, const Seed* parts, int last, const Step* steps, bint is_reversed,
    uint64_t settled,
) except -1 nogil:
    """A hit that is exact in a settled part is known, so keep an error for each such part still ahead."""
    cdef Leg* leg = <Leg*>append_many(&backtracker.legs, last + 1, sizeof(Leg))
    cdef int number, part, first_part = last - steps[0].part if is_reversed else steps[0].part
    for number in range(last + 1):
        part = last - steps[number].part if is_reversed else steps[number].part
        settled &= ~(1ULL << part)
        leg.side = RIGHT if part > first_part else LEFT
        leg.direction = 1 if leg.side == RIGHT else -1
        leg.first = parts[part].limit if leg.side == RIGHT else parts[part].stop - 1
        leg.stop = parts[part].stop if leg.side == RIGHT else parts[part].limit - 1
        leg.lower = 0 if backtracker.allows_gaps else steps[number].lower
        leg.upper = min(<int>steps[number].upper, last - popcount(settled))
        leg.is_last = number == last
        leg += 1
    return 0


cdef inline Route route_from(const Query* query, const Seed* part, const Span* fallback) noexcept nogil:
    cdef int64_t budget = part.stop - part.limit + PATIENCE * NODES_PER_ROW * <int64_t>part.interval.size
    return Route(query, part.codes, fallback[0], budget, MOST_SPANS)


cdef int start_route(Backtracker backtracker, Route route, size_t first_leg) except -1 nogil:
    cdef const Leg* leg = <Leg*>backtracker.legs.data + first_leg
    cdef int32_t number = backtracker.routes.count, offset = leg.first + (leg.side == LEFT)
    cdef Cursor cursor = whole_cursor(backtracker.index)
    cdef Node root = Node(cursor, number, first_leg, leg.first, offset, 0, 0, 0, MATCH, 0, 0)
    route.fallback.route = number
    (<Route*>append(&backtracker.routes, sizeof(Route)))[0] = route
    return place(backtracker, root)


cdef inline bint is_same_text(const Span* one, const Span* other) noexcept nogil:
    return one.interval.start == other.interval.start and one.interval.size == other.interval.size and (
        one.query == other.query and one.strand == other.strand and one.offset == other.offset
    )


cdef inline int add_once(const Span* span, uint32_t* slots, size_t slot_count, Vector* spans) except -1 nogil:
    """Without lower bounds, several searches reach the same copies of a repeat: locate them once."""
    cdef size_t slot = multiply_high(scramble(span.interval.start + <uint64_t>span.query), slot_count)
    cdef Span* known
    while slots[slot]:
        known = span_at(spans, slots[slot] - 1)
        if is_same_text(known, span):
            known.errors = min(known.errors, span.errors)
            return 0
        slot = slot + 1 if slot + 1 < slot_count else 0
    add_span(spans, span)
    slots[slot] = spans.count
    return 0


cdef int hand_over(Backtracker backtracker, Vector* spans) except -1 nogil:
    """The spans found, but for a route that ran out of budget its fallback. The nodes' order has no say."""
    cdef const Route* routes = <Route*>backtracker.routes.data
    cdef const Span* found = span_at(&backtracker.spans, 0)
    cdef size_t number, slot_count = 2 * backtracker.spans.count
    cdef uint32_t* slots = <uint32_t*>reserve(&backtracker.slots, slot_count * sizeof(uint32_t))
    memset(slots, 0, slot_count * sizeof(uint32_t))
    for number in range(backtracker.spans.count):
        if routes[found[number].route].budget < 0:
            continue
        if found[number].complete:
            add_once(&found[number], slots, slot_count, spans)
        else:
            add_span(spans, &found[number])
    for number in range(backtracker.routes.count):
        if routes[number].budget < 0:
            add_span(spans, &routes[number].fallback)
    backtracker.spans.count = backtracker.routes.count = backtracker.legs.count = 0
    return 0


cdef class Backtracker:
    def __cinit__(self, Seeder seeder not None, bint allows_gaps):
        self.seeder = seeder
        self.index = seeder.index
        self.allows_gaps = allows_gaps
        cdef int slack, code, symbol
        for code in range(256):
            for symbol in range(self.index.symbol_count):
                self.matching[code] |= <uint32_t>(symbol_code(self.index, symbol) & ~code == 0) << symbol
        # Each error still allowed about doubles the edit paths that one row takes through the index.
        for slack in range(MAX_ERRORS + 1):
            self.leaving_rows[slack] = GAPPED_ROWS << min(slack, 24) if allows_gaps else FEW_ROWS + slack

    def __dealloc__(self):
        for errors in range(MAX_ERRORS + 1):
            release(&self.schemes[errors])
        release(&self.routes)
        release(&self.legs)
        release(&self.stacks[False])
        release(&self.stacks[True])
        release(&self.spans)
        release(&self.slots)

    cdef int add_routes(
        self, const Query* query, const Seed* parts, const Span* part_spans, uint64_t settled
    ) except -1 nogil:
        """Queue the searches of one strand that start in a part whose bit in `settled` is not set."""
        cdef int part, last = query.max_errors
        cdef Vector* steps = &self.schemes[last]
        # The search that starts in a scheme's first part is its widest: give it the rarer end.
        cdef bint is_reversed = parts[last].interval.size < parts[0].interval.size
        cdef const Step* search
        cdef size_t first_leg
        if steps.count == 0:
            with gil:
                load_scheme(steps, last)
        for part in range(last + 1):
            if not (settled >> part) & 1:
                first_leg = self.legs.count
                search = <Step*>steps.data + (last + 1) * (last - part if is_reversed else part)
                lay_legs(self, parts, last, search, is_reversed, settled)
                start_route(self, route_from(query, &parts[part], &part_spans[part]), first_leg)
        return 0

    cdef int add_route(self, Route route, const Leg* legs, size_t count) except -1 nogil:
        """Queue a search that the caller has laid out. No leg may be empty."""
        memcpy(append_many(&self.legs, count, sizeof(Leg)), legs, count * sizeof(Leg))
        return start_route(self, route, self.legs.count - count)

    cdef int run(self, Vector* spans) except -1 nogil:
        """Walk every queued search, and append the spans found."""
        cdef const Vector* stacks = self.stacks
        while stacks[False].count or stacks[True].count:
            expand_wave(self, stacks[False].count < min(stacks[True].count, <size_t>WAVE))
        return hand_over(self, spans)
