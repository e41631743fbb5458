"""Circular contigs, against brute force on the unrolled circle."""

import random
from itertools import pairwise, product

import pytest
from brute_force import (
    around,
    base_matches,
    by_ends,
    mutate,
    random_bases,
    reverse_complement,
    substituted,
    true_hits,
)
from converted_reads import convert, errors_of, matches_under
from mapping import Mapping

from mapper import BidirectionalIndex, EprmapError
from mapper.library.matches import find_matches
from mapper.tools.sites.patterns import SearchOptions

READ_LENGTH = 30
LENGTHS = (900, 300, 45, 2000)
CIRCLES = (0, 2, 3)


@pytest.fixture
def mapping(tmp_path):
    generator = random.Random(3)
    genome = [random_bases(generator, length) for length in LENGTHS]
    genome[1] += mutate(generator, genome[0][-40:] + genome[0][:40], 1, "S")  # a linear copy of a junction
    return Mapping(tmp_path, genome, circular=[f"c{number}" for number in CIRCLES])


def seam_genome(generator):
    """Circles: plain, shorter than a read, and with a repeat and an N at its origin. Then a linear copy."""
    plain, tiny = random_bases(generator, 170), random_bases(generator, 23)
    repeat = "CA" * 9 + "N" + random_bases(generator, 40) + "A" * 12 + "CA" * 14
    return [plain, tiny, repeat, mutate(generator, around(plain, -30, 60), 1, "S")]


def spoil_end(generator, bases, side):
    """One error of any kind, in the first two bases or the last two."""
    bases, place = bases[::side], generator.choice([0, 0, 1])
    other = generator.choice("ACGT".replace(bases[place], ""))
    return (bases[:place] + generator.choice([other, other, other + bases[place], ""]) + bases[place + 1 :])[
        ::side
    ]


def seam_reads(generator, genome, errors, converts):
    """From every start within two read lengths of the plain origin, and from some at the others."""
    places = [(0, start) for start in range(-2 * READ_LENGTH, 2 * READ_LENGTH + 1)]
    places += [(contig, start) for contig in (1, 2) for start in range(-READ_LENGTH - 6, 8, 4)]
    for (contig, start), side in product(places, (1, -1)):
        read = around(genome[contig], start, READ_LENGTH).replace("N", "A")
        read = reverse_complement(read) if generator.random() < 0.5 else read
        read = convert(generator, read) if converts else read
        yield mutate(generator, spoil_end(generator, read, side), generator.randrange(max(errors, 1)))


def hits_in(records, genome):
    """((contig, reverse), start, end, errors) of each alignment, whose parts are put together again."""
    alignments = []
    for record in records:
        if not record.is_supplementary:
            alignments.append([])
        alignments[-1].append(record)
    for parts in alignments:
        parts.sort(key=lambda part: part.query_alignment_start)
        last, circle = parts[-1], len(genome[parts[0].reference_id])
        assert all(part.reference_end <= circle and part.is_secondary == last.is_secondary for part in parts)
        errors = sum(errors_of(part) if part.has_tag("XM") else part.get_tag("NM") for part in parts)
        inserted = last.infer_read_length() - sum(part.query_alignment_length for part in parts)
        deleted = sum(circle - left.reference_end + right.reference_start for left, right in pairwise(parts))
        ends = parts[0].reference_start, last.reference_end % circle
        yield (last.reference_id, last.is_reverse), *ends, errors + inserted + deleted


@pytest.mark.parametrize(
    ("metric", "errors", "library"),
    [
        ("edit", 2, None),
        ("edit", 4, None),
        ("hamming", 3, None),
        pytest.param("edit", 2, "directional", marks=pytest.mark.protocol("bisulfite")),
        pytest.param("hamming", 1, "directional", marks=pytest.mark.protocol("bisulfite")),
    ],
)
def test_every_start_near_an_origin_agrees_with_brute_force(tmp_path, metric, errors, library):
    """For `align` in each mode, and for `search`, whose hits go round at most once."""
    generator = random.Random(errors)
    genome = seam_genome(generator)
    mapping = Mapping(tmp_path, genome, circular=["c0", "c1", "c2"], bisulfite=bool(library))
    reads = list(seam_reads(generator, genome, errors, library))
    options = {"metric": metric, "max_errors": errors, "bisulfite": library}
    every, best = (mapping.run(reads, report=mode, end_to_end=True, **options) for mode in ("all", "best"))
    matches = []
    for number, read in enumerate(reads):
        expected = []
        for reverse, bases in enumerate((read, reverse_complement(read))):
            matching = matches_under("GA" if reverse else "CT") if library else base_matches
            for contig, start, end, count in true_hits(bases, genome, errors, metric, matching, (0, 1, 2)):
                expected.append(((contig, reverse), start, end % len(genome[contig]), count))
                if end - start <= len(genome[contig]):
                    matches.append((number, contig, start, end, reverse, count))
        assert every[number][0].is_unmapped == best[number][0].is_unmapped == (not expected)
        if expected:
            assert by_ends(hits_in(every[number], genome)) == by_ends(expected), read
            distances = [hit[-1] for hit in expected]
            (chosen,) = hits_in(best[number], genome)
            assert by_ends([chosen])[0] in by_ends(expected) and chosen[-1] == min(distances)
            assert best[number][0].get_tag("X0") == distances.count(min(distances))
            assert {record.get_tag("NH") for record in every[number]} == {len(expected)}
            for record in every[number]:
                assert record.get_tag("NM") == mapping.errors_along_cigar(record)
    if not library:
        patterns = [read.encode() for read in reads]
        assert find_matches(mapping.index, patterns, SearchOptions(errors, metric)).tolist() == matches


@pytest.mark.parametrize("errors", [0, 12])
def test_a_read_across_the_origin_is_two_records(mapping, errors):
    text = mapping.genome[3]
    reads = [around(text, -before, 150) for before in (1, 30, 100, 149)]
    reads = [substituted(read, range(35, 35 + 5 * errors, 5)) for read in reads]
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
