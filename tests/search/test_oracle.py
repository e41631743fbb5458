"""The oracle itself: it agrees with edlib, and no hit can stand in for another."""

import random

import pytest
from brute_force import (
    awkward_genome,
    check_loci,
    draw_pattern,
    edit_distances,
    edlib_distance,
    true_hits,
)

GENOME = [contig[:160] for contig in awkward_genome(1)[:2]] + ["GT" + "A" * 30 + "C" + "A" * 14 + "CA" * 16]


def test_a_gap_free_hit_in_poly_a_is_a_locus_of_its_own():
    hits = true_hits("AAAAAA", ["GTAAAAACAG"], 1, "edit")
    assert hits == [(0, 1, 7, 1), (0, 2, 8, 1), (0, 3, 9, 1)]


def test_distances_are_edlibs():
    generator = random.Random(1)
    for _ in range(20):
        pattern = draw_pattern(generator, GENOME, 24, generator.randrange(4))
        for text in GENOME:
            assert edit_distances(pattern, text).min() == edlib_distance(pattern, text, "HW")
        for contig, start, end, errors in true_hits(pattern, GENOME, 3, "edit"):
            assert edlib_distance(pattern, GENOME[contig][start:end], "NW") == errors


@pytest.mark.parametrize("as_records", [False, True])
@pytest.mark.parametrize(
    "pattern",
    ["A" * 16, "A" * 15 + "G", "AAAAAAACAAAAAAA", "CA" * 7, GENOME[1][20:40]],
)
def test_every_hit_that_is_lost_or_doubled_is_caught(pattern, as_records):
    hits = true_hits(pattern, GENOME, 2, "edit")
    check_loci(hits, pattern, GENOME, 2, as_records=as_records)
    assert len(hits) > 1
    for lost in hits:
        with pytest.raises(AssertionError):
            check_loci([hit for hit in hits if hit != lost], pattern, GENOME, 2, as_records=as_records)
    with pytest.raises(AssertionError):
        check_loci([*hits, hits[0]], pattern, GENOME, 2, as_records=as_records)
