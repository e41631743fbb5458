"""A copy on an ALT contig must not make a read's seeds count as repetitive, which would lower its MAPQ."""

from libc.stdint cimport int32_t, uint8_t, uint64_t

from mapper.align.contigs.scope cimport Scope, is_alt
from mapper.index.converted cimport true_start
from mapper.index.cursor cimport Interval, step_back, whole_interval
from mapper.index.locate cimport locate_rows
from mapper.index.text cimport contig_at
from mapper.index.view cimport Index
from mapper.search.query cimport Query, is_sought, part_start


cdef enum:
    TWO_COPIES_BEYOND_CHANCE = 6  # bases; the search stops growing a seed that two copies share so far
    MOST_ALT_COPIES = 64  # a seed with more rows is a repeat anyway


cdef inline bint recurs_in_assembly(Scope scope, const uint8_t* codes, int32_t length) noexcept nogil:
    cdef const Index* index = &scope.stored.view
    cdef Interval interval = whole_interval(index)
    cdef uint64_t rows[MOST_ALT_COPIES]
    cdef uint64_t number, copies = 0
    while length and interval.size > 1:
        length -= 1
        if codes[length] == 0:
            return False
        interval = step_back(index, interval, scope.searcher.seeder.symbols[codes[length]])
    if not 1 < interval.size <= MOST_ALT_COPIES:
        return interval.size > 1
    for number in range(interval.size):
        rows[number] = interval.start + number
    locate_rows(index, rows, interval.size)
    for number in range(interval.size):
        copies += not is_alt(scope, contig_at(index, true_start(index, rows[number], 1)))
    return copies > 1


cdef inline bint is_repetitive_in_assembly(Scope scope, const Query* query) noexcept nogil:
    """What the search would have said of the query without the ALT contigs."""
    cdef int32_t start, stop, longest = scope.searcher.seeder.chance_length + TWO_COPIES_BEYOND_CHANCE
    cdef int strand, part
    for strand in range(query.strands):
        for part in range(query.max_errors + 1 if is_sought(query, strand) else 0):
            stop = part_start(query, part + 1)
            start = max(part_start(query, part), stop - longest)
            if recurs_in_assembly(scope, query.codes[strand] + start, stop - start):
                return True
    return False
