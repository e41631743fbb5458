"""--end-to-end --rescue, and the warning that a large -e draws."""

import random

import pysam
import pytest
from brute_force import random_bases, reverse_complement
from mapping import Mapping, changed, facing

from mapper import EprmapError
from mapper.pipeline import pace

GENOME = random_bases(random.Random(23), 6000)
WHOLE = {"end_to_end": True, "rescue": True}


@pytest.mark.parametrize("strand", [str, reverse_complement])
def test_reads_beyond_the_bound_are_aligned_whole(tmp_path, strand):
    mapping, text = Mapping(tmp_path, [GENOME]), GENOME[500:650]
    reads = [
        changed(text, *range(60, 150, 8)),
        changed(text, *range(6), 40, 90, 120, 149),
        changed(text[:70] + text[82:], 0, 100),
        text[:70] + random_bases(random.Random(1), 80),
    ]
    reads = list(map(strand, reads))
    assert all(record.is_unmapped for record in mapping.best(reads, end_to_end=True))
    *whole, chimera = mapping.best(reads, **WHOLE)
    assert [(record.reference_start, record.reference_end) for record in whole] == [(500, 650)] * 3
    assert [record.query_alignment_length for record in whole] == [150, 150, 138]
    assert [record.get_tag("NM") for record in whole] == list(map(mapping.errors_along_cigar, whole))
    assert chimera.is_unmapped


def test_a_chance_match_at_the_end_makes_no_insertion_of_an_adapter(tmp_path):
    reads = [GENOME[at : at + 130] + "AGATCGGAAGAGCACACGT" + GENOME[at + 130] for at in range(100, 3000, 200)]
    assert {record.cigarstring for record in Mapping(tmp_path, [GENOME]).best(reads, **WHOLE)} == {"150M"}


def test_high_scores_buy_no_clip(tmp_path):
    mapping = Mapping(tmp_path, [GENOME[60:1000]])
    assert mapping.best([GENOME[:500]], scores=(20, 80, 120, 20, 5), **WHOLE)[0].is_unmapped


def test_a_read_with_a_hit_keeps_it(tmp_path):
    mapping = Mapping(tmp_path, [GENOME, changed(GENOME[:2000], *range(0, 2000, 40))])
    reads = [changed(GENOME[start : start + 100], 0, 50, 99) for start in range(0, 4000, 200)]
    assert list(map(str, mapping.best(reads, **WHOLE))) == list(
        map(str, mapping.best(reads, end_to_end=True))
    )


def test_a_mate_with_no_seed_is_found_beside_the_other(tmp_path):
    first, second = facing(GENOME, 1000, 300)
    ((_, mate),) = Mapping(tmp_path, [GENOME]).pairs([(first, changed(second, *range(5, 100, 10)))], **WHOLE)
    assert (mate.reference_start, mate.cigarstring, mate.is_proper_pair) == (1200, "100M", True)


@pytest.mark.parametrize("options", [WHOLE, {"scores": (1, 4, 6, 1, 5000)}])
def test_no_alignment_leaves_its_contig(tmp_path, options):
    mapping = Mapping(tmp_path, [GENOME[100:400]])
    starts = [*range(55, 100), *range(250, 295)]
    records = mapping.best([GENOME[start : start + 150] for start in starts], **options)
    assert sum(record.is_mapped for record in records) >= 12
    for record in filter(lambda record: record.is_mapped, records):
        kinds = [kind for kind, _ in record.cigartuples if kind != pysam.CINS]
        assert 0 <= record.reference_start < record.reference_end <= 300
        assert pysam.CDEL not in (kinds[0], kinds[-1])


@pytest.mark.parametrize("options", [{"report": "all"}, {"metric": "hamming"}])
def test_rescue_is_refused_where_only_hits_are_wanted(tmp_path, options):
    with pytest.raises(EprmapError, match="--rescue finds one gapped alignment"):
        Mapping(tmp_path, [GENOME]).run([GENOME[:60]], rescue=True, **options)


@pytest.mark.parametrize(
    ("tick", "options", "warns"),
    [(0.01, {"max_errors": 5}, True), (0.01, {}, False), (1e-5, {"max_errors": 5}, False)],
)
def test_a_slow_error_bound_is_warned_of(tmp_path, monkeypatch, tick, options, warns):
    class Clock:
        now = 0.0

        def thread_time(self):
            self.now += tick
            return self.now

    monkeypatch.setattr(pace, "time", Clock())
    mapping = Mapping(tmp_path, [GENOME])
    mapping.run([GENOME[start : start + 40] for start in range(20)], **options)
    assert ["ten million will take at least 13.9 CPU hours" in note for note in mapping.statistics.notes] == [
        True
    ] * warns


def test_the_trials_end_once_the_usual_ones_show_the_pace():
    quick, slow = 1e-5, 4e-3
    assert pace.has_seen_enough([slow] * 9)
    assert not pace.has_seen_enough([slow] * 8)
    assert not pace.has_seen_enough([quick] * 100 + [10 * slow] * 3)
