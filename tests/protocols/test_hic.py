"""-x hic."""

import random

import pytest
from brute_force import random_bases, reverse_complement
from mapping import Mapping

GENOME = random_bases(random.Random(11), 8000)


@pytest.mark.parametrize("reverse", [False, True])
def test_hic_has_the_five_prime_part_first_and_mates_apart(tmp_path, reverse):
    mapping = Mapping(tmp_path, [GENOME, GENOME[:200], GENOME[6000:6150]])
    start = reverse_complement(GENOME[3000:3040]) if reverse else GENOME[3000:3040]
    reads = [
        start + GENOME[50:160],
        GENOME[4000:4100],
        GENOME[6020:6120],
        reverse_complement(GENOME[6200:6300]),
    ]
    usual, hic = (mapping.run(reads, interleaved=True, preset=preset) for preset in (None, "hic"))
    assert [(each.reference_start // 1000, each.mapq) for each in usual[0]] == [(0, 0), (3, 0)]
    assert [(each.reference_start // 1000, each.mapq > 50) for each in hic[0]] == [(3, True), (0, False)]
    assert hic[1][0].next_reference_start == hic[0][0].reference_start
    assert [(records[2][0].mapq, records[2][0].is_proper_pair) for records in (usual, hic)] == [
        (60, True),
        (0, False),
    ]
