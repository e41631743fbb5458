import random

import numpy as np
import pytest
from brute_force import awkward_genome, reverse_complement
from brute_force_sites import place_counts
from naive_index import make_index

from mapper import EprmapError, FMIndex
from mapper.tools.mappability import run as mappability
from mapper.tools.mappability.blocks import possible_blocks

CIRCLES = [0, 2, 4, 6, 9]


def genome_and_index(tmp_path, seed):
    """Its repeats are also on the other strand, around an N, and across origins."""
    genome = [contig[-450:] for contig in awkward_genome(seed)]
    copy = genome[0][-70:] + genome[0][:80]
    genome += [
        reverse_complement(copy[:60] + "N" + copy[61:]),
        reverse_complement(genome[1][:200]),
        "ACGT" * 30,
    ]
    contigs = (contig.encode() for contig in genome)
    return genome, make_index(tmp_path / "test.idx", *contigs, circular=[f"c{number}" for number in CIRCLES])


def counts_of(index, length, errors, threads=1):
    passes = mappability.count_kmers(index, length, errors, threads)
    return [counts.tolist() for contigs in passes for _, counts in contigs]


@pytest.mark.parametrize(
    ("length", "errors"),
    [
        (1, 0),
        (2, 1),
        (7, 0),
        (8, 2),
        (5, 4),
        (20, 4),
        (24, 1),
        (36, 0),
        (36, 2),
        (64, 3),
        (100, 2),
        (130, 12),
    ],
)
def test_counts_equal_brute_force(tmp_path, monkeypatch, length, errors):
    """With the blocks that suit this text, and with others such as larger texts get."""
    genome, index = genome_and_index(tmp_path, length)
    expected = [counts.tolist() for counts in place_counts(genome, length, errors, CIRCLES)]
    assert counts_of(index, length, errors) == expected
    quick = [
        each
        for each in possible_blocks(length, errors)
        if 3 <= each.seed_length <= 7 - each.seed_errors and each.seed_errors < 3
    ]
    for blocks in random.Random(length).sample(quick, min(len(quick), 4)):
        monkeypatch.setattr(mappability, "plan_blocks", lambda *_, blocks=blocks: blocks)
        assert counts_of(index, length, errors) == expected, blocks


def test_threads_and_passes_change_nothing(tmp_path, monkeypatch):
    genome, index = genome_and_index(tmp_path, 1)
    monkeypatch.setattr(mappability, "POSITIONS_PER_PASS", 500)
    assert len(list(mappability.passes(index.lengths))) > 3
    assert counts_of(index, 30, 2, threads=3) == [
        each.tolist() for each in place_counts(genome, 30, 2, CIRCLES)
    ]


def test_identical_kmers_share_their_work():
    """One by one, these would be 10^11 comparisons; and their seed is swept."""
    values = FMIndex.build("A" * 600_000).mappability(36, 2)["text"]
    assert (values[:-35] == np.float32(1 / (600_000 - 35))).all() and np.isnan(values[-35:]).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((0,), "1 to 1,000"), ((1001,), "1 to 1,000"), ((2, 2), "everywhere"), ((50, 13), "0 to 12")],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(EprmapError, match=cause):
        FMIndex.build("ACGT").mappability(*arguments)


def test_only_dna_has_a_mappability():
    with pytest.raises(EprmapError, match="needs a dna index"):
        FMIndex.build("MKV", alphabet="protein").mappability(2)
