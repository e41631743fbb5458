"""Confidence needs evidence, and doubt needs a cause."""

import random

import pytest
from brute_force import random_bases, reverse_complement, substituted
from mapping import Mapping, facing, place


@pytest.fixture
def generator():
    return random.Random(13)


def diverged(generator, bases, count):
    return substituted(bases, generator.sample(range(len(bases)), count))


def test_a_copy_that_the_reference_lacks_is_not_placed_with_confidence(tmp_path, generator):
    family = random_bases(generator, 300)
    copies = [diverged(generator, family, 18) + random_bases(generator, 200) for _ in range(60)]
    mapping = Mapping(tmp_path, ["".join(copies)])
    absent = mapping.best([diverged(generator, family, 18)[50:200] for _ in range(100)])
    present = mapping.best([diverged(generator, copy[50:200], 1) for copy in copies])
    assert all(record.is_mapped for record in absent)
    assert sum(record.mapping_quality >= 30 for record in absent) <= 15
    assert all(record.mapping_quality >= 30 for record in present)


def test_a_short_match_with_a_close_rival_is_doubted(tmp_path, generator):
    shared = "G" + random_bases(generator, 29, "ACG") + "G"
    genome = [random_bases(generator, 300) + "T" * 9 + bases + "T" * 9 for bases in (shared, shared[:-2])]
    (record,) = Mapping(tmp_path, genome).best([random_bases(generator, 70, "ACG").join([shared, "A"])])
    assert record.reference_id == 0 and record.get_tag("XS") == 29 and record.mapping_quality < 20


def test_a_homopolymer_does_not_take_a_read_from_its_mate(tmp_path, generator):
    text = random_bases(generator, 2000)
    mapping = Mapping(tmp_path, [text, random_bases(generator, 500) + "C" + "T" * 32 + "C"])
    ((_, record),) = mapping.pairs([(text[500:600], "T" * 32 + random_bases(generator, 68, "AG"))])
    assert record.is_unmapped or record.mapping_quality < 5


def test_overlapping_mates_are_evidence_once(tmp_path, generator):
    runs = [random_bases(generator, 300) + "A" * length for length in range(25, 46)]
    foreign = [
        random_bases(generator, 30) + "A" * generator.randrange(35, 50) + random_bases(generator, 30)
        for _ in range(100)
    ]
    pairs = Mapping(tmp_path, runs).pairs([(bases, reverse_complement(bases)) for bases in foreign])
    assert any(first.is_proper_pair for first, _ in pairs)
    assert max(read.mapping_quality for pair in pairs for read in pair) < 20


def test_a_unique_read_is_as_sure_beside_a_short_repetitive_mate_as_alone(tmp_path, generator):
    text = random_bases(generator, 2000)
    first, second = facing(text, 500, 400, 150)
    decoys = "".join(second[:30] + random_bases(generator, 40) for _ in range(600))
    mapping = Mapping(tmp_path, [text, decoys])
    ((record, _),) = mapping.pairs([(first, substituted(second[:30], [12]))])
    assert place(record) == (0, 500, False)
    assert record.mapping_quality == mapping.best([first])[0].mapping_quality == 60


@pytest.mark.parametrize("unit", ["A", "TG"])
@pytest.mark.parametrize("beyond", [3, 5, 7, 9])
def test_two_spellings_of_one_locus_do_not_compete(tmp_path, generator, unit, beyond):
    left, right = random_bases(generator, 299) + "C", "C" + random_bases(generator, 299)
    mapping = Mapping(tmp_path, [left + unit * 12 + right])
    reads = [left[-90:] + unit * 11 + right[:beyond], left[-beyond:] + unit * 13 + right[:90]]
    for record in mapping.best(reads + [reverse_complement(read) for read in reads]):
        assert record.mapping_quality >= 50 and not record.has_tag("XS")


def test_a_gap_in_a_tandem_repeat_is_likelier_than_two_mismatches(tmp_path, generator):
    left, right = random_bases(generator, 49) + "G", "G" + random_bases(generator, 49)
    read = left + "CA" * 15 + right
    mapping = Mapping(tmp_path, [left + "CA" * 17 + right, substituted(read, [20, 110])])
    (record,) = mapping.best([read])
    assert record.reference_id == 0 and "4D" in record.cigarstring
