"""Circular contigs, against brute force on the unrolled circle."""

import random

import pytest
from brute_force import edlib_distance, hamming_distances, mutate, random_bases, reverse_complement
from mapping import Mapping

from mapper import BidirectionalIndex, EprmapError

LENGTHS = (900, 300, 45, 2000)
CIRCLES = (0, 2, 3)


@pytest.fixture
def mapping(tmp_path):
    generator = random.Random(3)
    genome = [random_bases(generator, length) for length in LENGTHS]
    genome[1] += mutate(generator, genome[0][-40:] + genome[0][:40], 1, "S")  # a linear copy of a junction
    return Mapping(tmp_path, genome, circular=[f"c{number}" for number in CIRCLES])


def around(text, start, length):
    return (text * 9)[start % len(text) :][:length]


def draw_reads(genome, errors, kinds):
    generator = random.Random(errors)
    for contig in CIRCLES:
        for start in [*range(-75, 8, 3), -61, -60, -59, -1, 0]:
            read = mutate(generator, around(genome[contig], start, 60), generator.randint(0, errors), kinds)
            yield reverse_complement(read) if generator.random() < 0.5 else read


def alignments(records):
    """Each with its parts."""
    found = []
    for record in records:
        if not record.is_supplementary:
            found.append([])
        found[-1].append(record)
    return found


@pytest.mark.parametrize("errors", [0, 2, 5, 9])
def test_all_lists_every_hit_once(mapping, errors):
    reads = list(draw_reads(mapping.genome, errors, "SSN"))
    groups = mapping.run(reads, max_errors=errors, metric="hamming", report="all")
    for read, records in zip(reads, groups, strict=True):
        expected = [
            (contig, reverse, start, distance)
            for contig, text in enumerate(mapping.genome)
            for reverse, strand in enumerate((read, reverse_complement(read)))
            for start, distance in enumerate(
                hamming_distances(strand, around(text, 0, len(text) + 59) if contig in CIRCLES else text)
            )
            if distance <= errors
        ]
        found = []
        for parts in alignments(records):
            first = min(parts, key=lambda part: part.query_alignment_start)
            found.append(
                (
                    first.reference_id,
                    first.is_reverse,
                    first.reference_start,
                    sum(part.get_tag("NM") for part in parts),
                )
            )
            assert sum(part.query_alignment_length for part in parts) == len(read)
            assert {(part.is_secondary, part.get_tag("NH")) for part in parts} == {
                (parts[0].is_secondary, len(expected))
            }
        assert sorted(found) == sorted(expected)


@pytest.mark.parametrize("errors", [1, 3, 6])
def test_the_best_hit_has_the_smallest_edit_distance(mapping, errors):
    reads = list(draw_reads(mapping.genome, errors, "SSID"))
    texts = [text * 4 if contig in CIRCLES else text for contig, text in enumerate(mapping.genome)]
    groups = mapping.run(reads, max_errors=errors, report="all-best")
    for read, records in zip(reads, groups, strict=True):
        least = min(
            edlib_distance(each, text, "HW") for each in (read, reverse_complement(read)) for text in texts
        )
        assert records[0].get_tag("XK") >= least
        for parts in alignments(records):
            for part in parts:
                assert part.reference_end <= len(mapping.genome[part.reference_id])
                assert part.get_tag("NM") == mapping.errors_along_cigar(part)
            unaligned = len(read) - sum(part.query_alignment_length for part in parts)
            spanned = sum(part.get_tag("NM") for part in parts) + unaligned
            assert spanned == least or (
                spanned < least and len(parts) > 1
            )  # a deletion at the origin is in neither


@pytest.mark.parametrize("errors", [0, 12])
def test_a_read_across_the_origin_is_two_records(mapping, errors):
    text = mapping.genome[3]
    reads = [around(text, -before, 150) for before in (1, 30, 100, 149)]
    reads = [read[:60] + reverse_complement(read[60 : 60 + errors]) + read[60 + errors :] for read in reads]
    for before, records in zip((1, 30, 100, 149), mapping.run(reads), strict=True):
        expected = [(2000 - before, f"{before}M{150 - before}S"), (0, f"{before}S{150 - before}M")]
        assert [(each.reference_start, each.cigarstring) for each in records] == expected[
            :: 1 if before > 75 else -1
        ]
        assert [(each.flag, each.mapq, each.has_tag("SA")) for each in records] == [
            (0, 60, True),
            (0x800, 60, True),
        ]


@pytest.mark.parametrize("options", [{}, {"report": "all", "paired_hits": True}])
def test_a_pair_across_the_origin_is_proper(mapping, options):
    text = mapping.genome[3]
    starts = range(-420, 30, 10)
    pairs = [(around(text, start, 80), reverse_complement(around(text, start + 300, 80))) for start in starts]
    for first, second in mapping.pairs(pairs, **options):
        assert first.is_proper_pair and second.is_proper_pair and first.mapq == second.mapq == 60
        assert first.next_reference_start == second.reference_start
    assert mapping.statistics.insert_model["mean"] == 380


def test_a_mate_is_rescued_beyond_the_origin(mapping):
    text = mapping.genome[3]
    mate = reverse_complement(text[100:124]) + "N" * 30
    ((first, second),) = mapping.pairs([(text[-200:-100], mate)])
    assert first.is_proper_pair and (second.reference_start, second.cigarstring) == (100, "30S24M")


def test_an_unknown_name_is_refused():
    with pytest.raises(EprmapError, match="--circular chrM: the reference has no contig"):
        BidirectionalIndex.build({"MT": "ACGT"}, circular="chrM")


def test_hits_too_many_to_hold_include_those_across_the_origin(tmp_path):
    mapping = Mapping(tmp_path, ["A" * 600_000, "T" * 100], circular=["c0"])
    (records,) = mapping.run(
        ["A" * 30], metric="hamming", max_errors=0, report="all", max_hits=300, forward_only=True
    )
    assert {(record.reference_id, record.get_tag("X0")) for record in records} == {(0, 600_000)}
