"""What the search sees of an index.

The text is all contigs joined with no separator. In the BWTs, and in DNA's packed text, an ambiguous letter
has a pseudo-random symbol as its stand-in: the index is a lossless filter, and text.pxd gives the truth.
"""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from mapper.index.bits cimport Numbers
from mapper.index.dictionary cimport MAX_SYMBOLS, Dictionary


cdef struct Run:  # of one ambiguous letter
    uint64_t start
    uint32_t length
    uint32_t letter

cdef struct Samples:
    Numbers positions  # one for each group of `spacing` rows
    uint64_t spacing
    int shift  # log2(spacing), or -1 if that is no whole number

cdef struct Index:
    uint64_t length
    uint64_t indexed_length  # of the text that the BWTs are of: the same, unless it is that of mirror.pxd
    int symbol_count  # in that text
    bint bidirectional
    int kmer_length
    uint64_t contig_count
    const uint64_t* contig_starts  # contig_count + 1 entries
    const uint8_t* circles  # whether each contig is one; NULL if none is
    Dictionary dictionaries[2]  # of the text, and of the reversed text if bidirectional
    Samples samples
    Numbers kmer_rows
    bint packed_text  # two bits a base, with `runs`; otherwise the letters themselves
    const uint8_t* text
    const Run* runs
    uint64_t run_count
    const uint8_t* run_map  # a bit for each stretch of the text that a run touches
    const uint8_t* tiles  # a bit for each position of the text; NULL if the index has none
    uint8_t symbol_codes[MAX_SYMBOLS]
    uint8_t letter_codes[256]
