"""How much two places look like the ends of an intron: by its motif, its length and the bases around.

A new junction costs NEW_COST + 10 log10(length + USUAL_SHORTEST) + its motif's rarity - both sites' odds.
"""

from libc.math cimport log10, lround
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t

from mapper.index.view cimport Index
from mapper.protocols.splicing.junctions cimport AT_AC, GC_AG, Intron, Motif
from mapper.reference.bases cimport Strand, read_bases


cdef enum:
    NEW_COST = 22
    USUAL_SHORTEST = 300  # bases; shorter introns are no likelier
    GC_AG_RARITY = 20
    AT_AC_RARITY = 25
    WORST_SITE_ODDS = -10  # other taxa have other sites, and the reads can overrule this
    MOST_SITE_BASES = 17

cdef struct Profile:  # of a splice site, along its gene
    int32_t length
    int32_t before  # bases before the site
    int8_t odds[MOST_SITE_BASES][4]

# The rough percentages of A, C, G and T around vertebrate splice sites. The motif is judged apart.
ANY, PYRIMIDINE = (25, 25, 25, 25), (9, 31, 11, 49)
END_OF_EXON = [(33, 36, 19, 12), (64, 11, 11, 14), (10, 3, 80, 7)]
START_OF_INTRON = [ANY, ANY, (60, 3, 34, 3), (70, 7, 12, 11), (9, 5, 78, 8), (18, 15, 19, 48)]
END_OF_INTRON = [*[PYRIMIDINE] * 12, ANY, (6, 64, 1, 29), ANY, ANY]
START_OF_EXON = [(25, 14, 49, 12)]


cdef Profile profile_of(list before, list after):
    cdef Profile profile
    profile.length, profile.before = len(before) + len(after), len(before)
    for place, percentages in enumerate(before + after):
        for base, percentage in enumerate(percentages):
            profile.odds[place][base] = lround(10 * log10(percentage / 25.0))
    return profile


cdef Profile donor = profile_of(END_OF_EXON, START_OF_INTRON)
cdef Profile acceptor = profile_of(END_OF_INTRON, START_OF_EXON)


cdef int32_t site_odds(
    const Index* index, int32_t contig, int64_t place, Motif motif, bint is_stop
) noexcept nogil:
    """Of an intron's start or stop. The minor spliceosome's sites are not judged."""
    cdef bint is_plus = motif % 2
    cdef const Profile* profile = &donor if is_plus != is_stop else &acceptor
    cdef Strand strand = Strand(index.contig_starts[contig], index.contig_starts[contig + 1], 1, False)
    cdef int32_t number, odds = 0
    if motif >= AT_AC:
        return 0
    strand.step = 1 if is_plus else -1
    cdef int64_t first = place - profile.before if is_plus else place + profile.before - 1
    cdef uint64_t word = read_bases(index, strand, first, profile.length).word
    for number in range(profile.length):
        odds += profile.odds[number][word >> 2 * number & 3]
    return min(max(odds, <int32_t>WORST_SITE_ODDS), <int32_t>BEST_SITE_ODDS)


cdef Sites sites_of(const Index* index, int32_t contig, Intron intron, Motif motif) noexcept nogil:
    cdef Sites sites
    sites.rarity = <int32_t>(10 * log10(intron.stop - intron.start + USUAL_SHORTEST))
    sites.rarity += AT_AC_RARITY if motif >= AT_AC else GC_AG_RARITY if motif >= GC_AG else 0
    sites.odds[0] = site_odds(index, contig, intron.start, motif, False)
    sites.odds[1] = site_odds(index, contig, intron.stop, motif, True)
    return sites


cdef int32_t new_junction_cost(Sites sites) noexcept nogil:
    return max(NEW_COST + sites.rarity - sites.odds[0] - sites.odds[1], <int32_t>LEAST_NEW_COST)


cdef int32_t rarity_within(int32_t cost, int32_t odds) noexcept nogil:
    """The most that a new junction may have at that cost, if one of its sites has these odds."""
    return cost - NEW_COST + odds + BEST_SITE_ODDS if cost > LEAST_NEW_COST else 0
