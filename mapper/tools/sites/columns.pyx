"""A match and its pattern, letter over letter. It is aligned again, as the search keeps only its place."""

from itertools import product

from libc.stdint cimport int32_t, int64_t, uint8_t

from mapper.core.vector cimport append, release, reserve
from mapper.index.stored cimport StoredIndex
from mapper.index.text cimport fetch_around
from mapper.search.compare cimport MASK_WIDTH
from mapper.tools.sites.match cimport Match
from mapper.tools.sites.alignment cimport Gap, Pattern, SiteAlignment, Text, pattern_for, reach, align_site


cdef enum:
    LOWER_CASE = 0x20

cdef struct Lettered:
    Pattern pattern
    const uint8_t* letters  # from 5' to 3'
    int32_t first_position  # of the PAM's or the pattern's first base

cdef struct Pairing:  # what is left to lay out
    const uint8_t* site
    const uint8_t* pattern
    uint8_t* site_codes  # read outward
    const uint8_t* pattern_codes
    int step  # of the codes, towards 3'
    int32_t position


cdef inline uint8_t* fetch_site(ColumnMaker maker, const Match* match) except NULL nogil:
    """Its letters on the pattern's strand."""
    cdef int64_t start = maker.stored.view.contig_starts[match.contig] + match.start
    cdef int64_t place, last = match.end - match.start - 1
    cdef uint8_t* letters = fetch_around(
        &maker.stored.view, match.contig, start, start + last + 1, True, &maker.letters
    )
    if match.reverse:
        for place in range(last // 2 + 1):
            letters[place], letters[last - place] = (
                maker.complements[letters[last - place]], maker.complements[letters[place]]
            )
    return letters


cdef inline void add_column(Pairing* rest, bint has_site, bint has_pattern, Columns* columns) noexcept nogil:
    cdef uint8_t letter = rest.site[0] if has_site else c'-'
    cdef char kind = c'D' if has_site else c'R'
    if has_site and has_pattern:
        kind = c'M' if rest.site_codes[0] & ~rest.pattern_codes[0] else 0
    columns.site[columns.width] = letter | LOWER_CASE if kind == c'M' and c'A' <= letter <= c'Z' else letter
    columns.pattern[columns.width] = rest.pattern[0] if has_pattern else c'-'
    columns.width += 1
    if kind:
        columns.differences[columns.difference_count] = Difference(kind, rest.position - (not has_pattern))
        columns.difference_count += 1
    rest.site += has_site
    rest.site_codes += has_site * rest.step
    rest.pattern += has_pattern
    rest.pattern_codes += has_pattern * rest.step
    rest.position += has_pattern


cdef inline void add_columns(
    Pairing rest, int32_t length, const SiteAlignment* alignment, Columns* columns
) noexcept nogil:
    cdef const uint8_t* first = rest.pattern
    cdef int32_t number, paired
    cdef Gap gap
    columns.width = columns.difference_count = 0
    for number in range(alignment.gap_count):
        gap = alignment.gaps[alignment.gap_count - 1 - number if rest.step > 0 else number]
        paired = gap.position if rest.step > 0 else length - gap.position - (not gap.is_dna)
        while rest.pattern < first + paired:
            add_column(&rest, True, True, columns)
        add_column(&rest, gap.is_dna, not gap.is_dna, columns)
    while rest.pattern < first + length:
        add_column(&rest, True, True, columns)


cdef class ColumnMaker:
    """For one batch of patterns, each with each PAM."""

    def __cinit__(self, StoredIndex stored not None, patterns, options):
        cdef bytes letters, codes
        cdef Lettered* lettered
        self.stored = stored
        self.kept = []
        self.starts_at_tip = options.sites.pam_side == 5
        for letter, other in enumerate(stored.alphabet.complement or b""):
            self.complements[letter] = other
        for pattern, each in product(patterns, options.for_each_pam):
            outward = each.sites.outward(pattern).upper()
            letters = outward if self.starts_at_tip else outward[::-1]
            codes = outward.translate(stored.alphabet.pattern_codes) + bytes(MASK_WIDTH)
            self.kept += [letters, codes]
            lettered = <Lettered*>append(&self.patterns, sizeof(Lettered))
            lettered.pattern = pattern_for(each.layout(len(pattern)))
            lettered.pattern.codes = codes
            lettered.letters = letters
            lettered.first_position = 1 - len(each.sites.pam) * self.starts_at_tip

    def __dealloc__(self):
        release(&self.patterns)
        release(&self.letters)
        release(&self.codes)
        release(&self.matrix)
        release(&self.lines)

    cdef int lay_out(self, int64_t number, const Match* match, Columns* columns) except -1 nogil:
        """The letters last until the next call."""
        cdef const Lettered* lettered = <Lettered*>self.patterns.data + number
        cdef const Pattern* pattern = &lettered.pattern
        cdef int32_t place, length = match.end - match.start, widest = length + match.errors
        cdef uint8_t* codes = <uint8_t*>reserve(&self.codes, reach(pattern) + MASK_WIDTH)
        cdef Pairing whole = Pairing(
            fetch_site(self, match), lettered.letters, codes, pattern.codes, 1, lettered.first_position
        )
        cdef Text text = Text(codes, length, length)
        cdef SiteAlignment alignment
        if not self.starts_at_tip:
            whole.step = -1
            whole.site_codes += length - 1
            whole.pattern_codes += pattern.length - 1
        for place in range(length):
            whole.site_codes[place * whole.step] = self.stored.view.letter_codes[whole.site[place]]
        if not align_site(pattern, &text, &self.matrix, &alignment) or alignment.errors != match.errors:
            with gil:
                raise RuntimeError("a match has no alignment with its number of errors")
        columns.site = <uint8_t*>reserve(&self.lines, 2 * <size_t>widest)
        columns.pattern = columns.site + widest
        add_columns(whole, pattern.length, &alignment, columns)
        return 0
