"""What the search is asked, and what it answers."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t

from mapper.core.vector cimport Vector, append
from mapper.index.cursor cimport Interval


cdef enum:
    MAX_ERRORS = 63
    CODE_PADDING = 32  # zeros after a pattern's codes: they match nothing, so comparisons stop there
    NOT_CROWDED = 0xFF
    NO_LEAD = 1 << 30
    LISTED_TILES = 8

cdef enum:  # the bits of a strand's number
    REVERSE = 1
    SECOND_CODING = 2  # a pattern may be coded in two ways, each with both strands
    MOST_STRANDS = 4

cdef struct Lead:  # of the diagonals that were verified, the one with the fewest mismatches
    int64_t diagonal
    int32_t strand
    int32_t mismatches  # or NO_LEAD

cdef struct Tile:  # where it lies in a pattern
    uint16_t start
    uint16_t stop

cdef struct Foothold:  # a locus at which a pattern matches unique tiles of the text
    int64_t first  # the diagonal on which it starts
    int64_t last  # and that on which it ends
    int32_t strand
    int32_t tiles  # they do not overlap in the pattern
    bint is_repetitive  # the text's tiles are long there
    Tile listed[LISTED_TILES + 1]  # the first ones in order, and then the last of any more

cdef struct Query:
    const uint8_t* codes[MOST_STRANDS]  # of each strand of the pattern, coded as in index/text.pxd
    uint64_t hash  # picks the sample of a crowded repeat
    int32_t length  # more than max_errors
    int32_t max_errors
    int32_t strands  # 1, 2 or 4
    int32_t mirrored_strands  # a bit for each that is found as the opposite one, in an index with a mirror
    uint8_t free_substitutions[MOST_STRANDS]  # the one that each strand's codes allow, or 0
    int32_t copy_limit  # of more identical copies than this, only so many are located; 0: no limit
    int32_t most_rows  # if its parts have more rows than this, it is declined; 0: no limit
    Foothold foothold  # each tile spares the search a part; with more tiles than errors, it needs none
    # The answer:
    bint is_declined
    Lead lead  # a query with a foothold brings one along, or NO_LEAD
    bint is_repetitive  # a part's seed needed more than chance explains to become unique, or never did
    int32_t crowded_errors  # the hits with so many errors are a sample, and those with more are left out

cdef struct Hit:
    int64_t start  # in the joined text
    int32_t length  # in the text
    int32_t contig
    float weight  # the copies that this hit stands for: 1, unless it is part of a sample
    uint8_t strand
    uint8_t errors
    uint8_t gapped
    int32_t next_exon  # of a hit along a transcript, beyond its first junction; else 0

cdef struct HitRun:
    const Hit* hits
    size_t count

cdef struct Span:  # rows of the index that may belong to hits
    Interval interval
    int64_t offset  # the pattern starts about so far before a row's text position
    int32_t query
    int32_t route  # that found it, if one did
    uint8_t strand
    uint8_t errors
    uint8_t complete  # the rows match the whole pattern


cdef inline Hit* hit_at(const Vector* hits, size_t number) noexcept nogil:
    return <Hit*>hits.data + number


cdef inline int add_hit(Vector* hits, Hit hit) except -1 nogil:
    (<Hit*>append(hits, sizeof(Hit)))[0] = hit
    return 0


cdef inline Span* span_at(const Vector* spans, size_t number) noexcept nogil:
    return <Span*>spans.data + number


cdef inline Span* add_span(Vector* spans, const Span* span) except NULL nogil:
    cdef Span* copy = <Span*>append(spans, sizeof(Span))
    copy[0] = span[0]
    return copy


cdef inline bint is_sought(const Query* query, int strand) noexcept nogil:
    return not query.mirrored_strands >> strand & 1


cdef inline int sought_strands(const Query* query) noexcept nogil:
    return query.strands // 2 if query.mirrored_strands else query.strands


cdef inline bint has_foothold(const Query* query) noexcept nogil:
    return query.foothold.tiles > query.max_errors


cdef inline bint is_on_lead(const Query* query, int strand, int64_t diagonal) noexcept nogil:
    return query.lead.diagonal == diagonal and query.lead.strand == strand


cdef inline bint are_opposite(int strand, int other) noexcept nogil:
    return (strand ^ other) & REVERSE


cdef inline int32_t part_start(const Query* query, int part) noexcept nogil:
    return <int64_t>query.length * part // (query.max_errors + 1)


cdef inline int32_t band_reach(const Query* query, bint allows_gaps) noexcept nogil:
    """Candidates no more diagonals apart than this are verified together, with all diagonals between them."""
    return 2 * query.max_errors + 1 if allows_gaps else 0


cdef inline bint is_sampled(const Query* query, const Span* span) noexcept nogil:
    return span.complete and 0 < query.copy_limit and <uint64_t>query.copy_limit < span.interval.size


cdef inline uint64_t rows_to_locate(const Query* query, const Span* span) noexcept nogil:
    return query.copy_limit if is_sampled(query, span) else span.interval.size
