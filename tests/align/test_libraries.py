"""Insert sizes that are not one bell curve."""

import random

import pytest
from brute_force import random_bases, reverse_complement, substituted
from command import record_lines, succeed
from mapping import Mapping, facing

LENGTH = 300_000


@pytest.fixture
def generator():
    return random.Random(14)


@pytest.fixture(scope="module")
def mapping(tmp_path_factory):
    return Mapping(tmp_path_factory.mktemp("libraries"), [random_bases(random.Random(15), LENGTH)])


@pytest.fixture
def library(mapping, generator):
    def draw(count, mean, deviation):
        sizes = [round(generator.gauss(mean, deviation)) for _ in range(count)]
        return [facing(mapping.genome[0], generator.randrange(LENGTH - size), size, 60) for size in sizes]

    return draw


def proper_fraction(mapping, usual, special, generator=None, **options):
    """Of the special pairs, which come last or else are strewn among the usual ones."""
    pairs = usual + special
    if generator:
        generator.shuffle(pairs)
    is_proper = {
        pair: first.is_proper_pair
        for pair, (first, _) in zip(pairs, mapping.pairs(pairs, **options), strict=True)
    }
    assert sum(is_proper[pair] for pair in usual) >= 0.995 * len(usual)
    return sum(is_proper[pair] for pair in special) / len(special)


def test_a_second_run_has_its_own_sizes(mapping, library):
    assert proper_fraction(mapping, library(6000, 200, 15), library(700, 620, 40)) >= 0.99


def test_a_nucleosome_ladder_is_proper(mapping, library, generator):
    ladder = library(300, 340, 20) + library(60, 510, 25)
    assert proper_fraction(mapping, library(2500, 166, 10), ladder, generator) >= 0.99


@pytest.mark.parametrize("options", [{}, {"insert_size": (1500, 5000)}])
def test_mate_pairs_are_proper_beside_their_shadow(mapping, library, generator, options):
    outward = [tuple(map(reverse_complement, pair)) for pair in library(400, 3000, 250)]
    pairs = library(700, 300, 30) + outward
    generator.shuffle(pairs)
    records = dict(zip(pairs, mapping.pairs(pairs, **options), strict=True))
    assert all(records[pair][0].is_proper_pair for pair in outward)


@pytest.mark.parametrize("deleted", [300, 700])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_deletion_stays_improper(mapping, library, generator, deleted, is_sorted):
    text = mapping.genome[0]
    sample = text[:50_000] + text[50_000 + deleted :]
    sizes = [round(generator.gauss(350, 30)) for _ in range(40)]
    across = [facing(sample, 50_000 - generator.randrange(60, size - 60), size, 60) for size in sizes]
    assert proper_fraction(mapping, library(5000, 350, 30), across, None if is_sorted else generator) == 0


def test_a_long_amplicon_is_not_moved_to_a_shorter_paralogue(tmp_path, generator):
    panel, gene = [random_bases(generator, 180) for _ in range(20)], random_bases(generator, 420)
    pseudogene = substituted(gene[:100] + gene[-100:], [30, 170])
    mapping = Mapping(tmp_path, [gene, pseudogene, *panel])
    pairs = [facing(amplicon, 0, len(amplicon)) for amplicon in [*panel, gene] for _ in range(250)]
    for pair in mapping.pairs(pairs)[-250:]:
        assert [(read.reference_id, read.get_tag("NM")) for read in pair] == [(0, 0)] * 2


def test_late_sizes_give_the_same_records_for_threads_shards_and_a_pipe(mapping, library, tmp_path):
    pairs = library(6000, 200, 15) + library(3000, 620, 40) + library(3000, 1400, 60)
    text = "".join(f">p{number}\n{read}\n" for number, pair in enumerate(pairs) for read in pair)
    (tmp_path / "reads.fa").write_text(text)
    command = ["align", mapping.folder / "genome.idx", "-p"]
    whole = record_lines(succeed(*command, tmp_path / "reads.fa", "-t", 1))
    assert sum(int(line.split("\t")[1]) & 2 > 0 for line in whole) > 0.99 * len(whole)
    assert record_lines(succeed(*command, "-", "-t", 3, input=text.encode())) == whole
    shards = [succeed(*command, tmp_path / "reads.fa", "--shard", f"{shard}/3") for shard in (1, 2, 3)]
    assert sorted(line for shard in shards for line in record_lines(shard)) == sorted(whole)
