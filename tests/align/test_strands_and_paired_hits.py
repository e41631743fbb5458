"""--forward-only and --paired-hits."""

import random

import pytest
from brute_force import awkward_genome, draw_pattern, hamming_hits, random_bases, reverse_complement
from mapping import Mapping, changed, place

from mapper import EprmapError

GENOME = random_bases(random.Random(11), 8000)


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
