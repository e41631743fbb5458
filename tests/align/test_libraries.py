"""The presets, --forward-only and --paired-hits."""

import math
import random

import pytest
from brute_force import awkward_genome, draw_pattern, hamming_hits, random_bases, reverse_complement
from mapper.protocols.ancient import ERROR_STEPS
from mapping import Mapping, place

from mapper import EprmapError

GENOME = random_bases(random.Random(11), 8000)


def changed(bases, *places):
    return "".join(reverse_complement(base) if at in places else base for at, base in enumerate(bases))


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


@pytest.mark.parametrize("report", ["best", "all-best"])
def test_small_rna_loses_its_tail(tmp_path, report):
    mapping = Mapping(tmp_path, [GENOME, reverse_complement(GENOME[7000:7500])])
    shapes = [(length, tail, error) for length in (16, 22, 27) for tail in range(4) for error in (0, 1)]
    for start, reverse in ((1000, False), (2000, True), (7100, False)):
        text = reverse_complement(GENOME)[start:] if reverse else GENOME[start:]
        reads = [
            changed(text[: length + tail], *range(length, length + tail), *[5] * error)
            for length, tail, error in shapes
        ]
        for (length, tail, error), records in zip(
            shapes, mapping.run(reads, preset="small-rna", report=report), strict=True
        ):
            assert len(records) == 1 + (start == 7100 and report != "best")
            for record in records:
                parts = [f"{length}M", f"{tail}S" if tail else ""]
                assert record.cigarstring == "".join(parts[:: -1 if record.is_reverse else 1])
                assert (record.get_tag("NM"), record.get_tag("X0")) == (error, 1 + (start == 7100))


def test_an_explicit_option_wins(tmp_path):
    mapping, read = Mapping(tmp_path, [GENOME]), changed(GENOME[:22], 5)
    assert [
        mapping.best([read], preset="small-rna", max_errors=errors)[0].is_unmapped for errors in (None, 0)
    ] == [False, True]


def test_forward_only_finds_every_hit_of_one_strand(tmp_path):
    genome = awkward_genome(4)
    mapping = Mapping(tmp_path, [*genome, *map(reverse_complement, genome[:2])])
    reads = [draw_pattern(random.Random(seed), mapping.genome, 40, seed % 3, kinds="S") for seed in range(40)]
    options = {"metric": "hamming", "max_errors": 2, "report": "all", "forward_only": True}
    for interleaved in (False, True):
        for number, records in enumerate(mapping.run(reads, interleaved, **options)):
            reverse = interleaved and number % 2 == 1
            hits = [(*place(each), each.get_tag("NM")) for each in records if not each.is_unmapped]
            expected = hamming_hits(
                reverse_complement(reads[number]) if reverse else reads[number], mapping.genome, 2
            )
            assert sorted(hits) == [(contig, start, reverse, errors) for contig, start, _, errors in expected]


def test_forward_only_holds_for_rescue(tmp_path):
    read = GENOME[:60] + "N" * 40
    forward, reverse = Mapping(tmp_path, [GENOME]).best([read, reverse_complement(read)], forward_only=True)
    assert forward.cigarstring == "60M40S" and reverse.is_unmapped


@pytest.mark.parametrize(
    "options", [{"report": "all"}, {"report": "all-best"}, {"report": "all", "max_hits": 2}]
)
def test_paired_hits_are_the_concordant_pairs(tmp_path, options):
    exons = [GENOME[start : start + 150] for start in range(0, 750, 150)]
    exons.append(changed(exons[1], 20, 100))
    chains = ["0123", "0523", "013", "0423", "12", "01212", "3"]
    transcripts = ["".join(exons[int(exon)] for exon in chain) for chain in chains]
    mapping = Mapping(tmp_path, [*transcripts, reverse_complement(transcripts[0])])
    spans = [(text, start) for text in transcripts[:4] for start in range(0, len(text) - 200, 37)]
    pairs = [(text[at : at + 50], reverse_complement(text[at + 150 : at + 200])) for text, at in spans]
    pairs += [(exons[0][:50], GENOME[5000:5050]), (exons[4][:50], reverse_complement(exons[1][50:100]))]
    mapping.write([read for pair in pairs for read in pair], interleaved=True)
    records = mapping.records(
        True, metric="hamming", max_errors=2, insert_size=(100, 400), paired_hits=True, **options
    )
    for number, pair in enumerate(pairs):
        expected = []
        for left in range(2):
            ahead = hamming_hits(reverse_complement(pair[1 - left]), mapping.genome, 2)
            for contig, start, _, errors in hamming_hits(pair[left], mapping.genome, 2):
                for other, place_ahead, stop, more in ahead:
                    if other == contig and 100 <= stop - start <= 400:
                        expected.append((errors + more, contig, *(start, place_ahead)[:: 1 - 2 * left]))
        if options["report"] == "all-best":
            expected = [each for each in expected if each[0] == min(expected)[0]]
        own = [record for record in records if record.query_name == f"r{number}"]
        if not expected:
            assert [record.flag for record in own] == [77, 141]
            continue
        found = []
        for first, second in zip(own[::2], own[1::2], strict=True):
            assert first.is_read1 and second.is_read2 and first.is_proper_pair and second.is_proper_pair
            assert first.is_secondary == second.is_secondary == bool(found)
            assert (first.next_reference_start, second.next_reference_start) == (
                second.reference_start,
                first.reference_start,
            )
            assert first.get_tag("NH") == len(own) // 2
            errors = first.get_tag("NM") + second.get_tag("NM")
            found.append((errors, first.reference_id, first.reference_start, second.reference_start))
        assert len(set(found)) == len(found) == min(len(expected), options.get("max_hits", 99))
        assert set(found) <= set(expected)


@pytest.mark.parametrize(
    ("options", "cause"), [({}, "is for --report all"), ({"report": "all"}, "is for pairs")]
)
def test_paired_hits_needs_pairs_and_all(tmp_path, options, cause):
    with pytest.raises(EprmapError, match=cause):
        Mapping(tmp_path, [GENOME]).run(["ACGT"], paired_hits=True, **options)
