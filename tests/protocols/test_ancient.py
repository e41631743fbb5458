"""-x ancient."""

import math
import random

import pytest
from brute_force import random_bases, reverse_complement
from mapper.protocols.ancient import ERROR_STEPS
from mapping import Mapping, changed

GENOME = random_bases(random.Random(11), 8000)


def test_ancient_allows_what_bwa_aln_does(tmp_path):
    def bound(length):
        mean = 0.02 * length
        terms = [math.exp(-mean) * mean**count / math.factorial(count) for count in range(20)]
        return next(count for count in range(1, 20) if 1 - sum(terms[: count + 1]) < 0.01)

    assert [sum(step <= length for step in ERROR_STEPS) for length in range(1, 300)] == list(
        map(bound, range(1, 300))
    )
    shapes = [(21, 2), (22, 3), (41, 3), (42, 4), (64, 5)]
    reads = [changed(GENOME[500 : 500 + length], *range(2, 2 + 4 * errors, 4)) for length, errors in shapes]
    for (length, errors), record in zip(
        shapes, Mapping(tmp_path, [GENOME]).best(reads, preset="ancient"), strict=True
    ):
        assert (record.reference_start, record.cigarstring, record.get_tag("XK")) == (
            500,
            f"{length}M",
            errors,
        )


@pytest.mark.parametrize("strand", [str, reverse_complement])
def test_damage_costs_little(tmp_path, strand):
    origin, read = "CC" + GENOME[:40] + "G", "TT" + GENOME[:40] + "A"
    flank = GENOME[100:130]
    mapping = Mapping(tmp_path, [strand(flank + origin + flank), flank + changed(read, 15, 25) + flank])
    usual, ancient = (
        mapping.best([read], **options)[0] for options in ({"end_to_end": True}, {"preset": "ancient"})
    )
    assert usual.reference_id == 1
    assert (ancient.reference_id, ancient.cigarstring, ancient.get_tag("NM")) == (
        0,
        "43M",
        3,
    ) and ancient.mapq >= 20


def test_damage_is_not_spelt_as_a_gap(tmp_path):
    mapping = Mapping(
        tmp_path,
        [GENOME[:100] + "TTCC" + "A" + GENOME[100:200], GENOME[300:400] + "GTCTCA" + GENOME[400:500]],
    )
    (record,) = mapping.best(["TTTA" + GENOME[400:440]], preset="ancient")
    assert (record.reference_start, record.cigarstring, record.mapq) == (102, "44M", 60)


def test_false_wins_over_the_preset_and_none_does_not(tmp_path):
    mapping, read = Mapping(tmp_path, [GENOME]), GENOME[:60] + "N" * 40
    records = [mapping.best([read], preset="ancient", end_to_end=given)[0] for given in (None, False)]
    assert [record.cigarstring for record in records] == [None, "60M40S"]
