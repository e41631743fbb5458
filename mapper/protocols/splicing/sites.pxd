from libc.stdint cimport int32_t, int64_t

from mapper.index.view cimport Index
from mapper.protocols.splicing.junctions cimport Intron, Known, Motif


cdef enum:
    SHORTEST_INTRON = 20  # of a new junction; a shorter gap is a deletion
    # In Phred. A few bases that fit the intron too stay there, unless the molecule is spliced elsewhere.
    ANNOTATED_COST = 1
    LISTED_COST = 7
    LEAST_NEW_COST = 20
    BEST_SITE_ODDS = 20
    GENE_ODDS = 12  # between loci, a junction speaks for a gene rather than for its processed pseudogene

cdef struct Sites:  # what the reference says of an intron that is not known, in Phred
    int32_t rarity  # against its motif and its length
    int32_t odds[2]  # for a splice site at its start, and at its stop


cdef int32_t site_odds(
    const Index* index, int32_t contig, int64_t place, Motif motif, bint is_stop
) noexcept nogil
cdef Sites sites_of(const Index* index, int32_t contig, Intron intron, Motif motif) noexcept nogil
cdef int32_t new_junction_cost(Sites sites) noexcept nogil
cdef int32_t rarity_within(int32_t cost, int32_t odds) noexcept nogil


cdef inline int32_t known_junction_cost(const Known* known, bint is_spliced_elsewhere) noexcept nogil:
    if not known.is_annotated:
        return LISTED_COST
    return -ANNOTATED_COST if is_spliced_elsewhere else ANNOTATED_COST
