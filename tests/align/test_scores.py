"""--scores and --min-score."""

import random

import pysam
import pytest
from brute_force import mutate, random_bases, reverse_complement
from mapping import Mapping

from mapper import EprmapError

GENOME = random_bases(random.Random(13), 5000)


def best_score(read, text, match, mismatch, deletion, insertion, clips):
    """Gotoh's recurrences. A gap has a penalty to open and one to extend, and each end one for a clip."""
    cells, inserted, best = [0] * (len(text) + 1), [-9999] * (len(text) + 1), -9999
    for row, base in enumerate(read, 1):
        inserted = [
            max(gap, cell - insertion[0]) - insertion[1] for gap, cell in zip(inserted, cells, strict=True)
        ]
        above, cells, deleted = cells, [max(-clips[0], inserted[0])], -9999
        for column, letter in enumerate(text):
            deleted = max(deleted, cells[-1] - deletion[0]) - deletion[1]
            matched = above[column] + (match if base == letter else -mismatch)
            cells.append(max(matched, deleted, inserted[column + 1], -clips[0]))
        best = max(best, max(cells) - clips[1] * (row < len(read)))
    return best


@pytest.mark.parametrize(
    "scores", [(1, 3, 6, 1, 5), (2, 8, 12, 2, 10), (1, 1, 4, 2, 0), (3, 2, 20, 1, 100), (1, 40, 6, 1, 5)]
)
def test_alignments_are_optimal_under_the_scores(tmp_path, scores):
    generator = random.Random(1)
    starts = range(100, 4000, 160)
    reads = [mutate(generator, GENOME[start : start + 80], 3, "SSSID") for start in starts]
    records = Mapping(tmp_path, [GENOME]).best(reads, scores=scores)
    for start, read, record in zip(starts, reads, records, strict=True):
        clips = sum(operation == pysam.CSOFT_CLIP for operation, _ in record.cigartuples)
        assert record.get_tag("AS") - scores[4] * clips == best_score(
            read, GENOME[start - 10 : start + 90], *scores[:2], scores[2:4], scores[2:4], scores[4:] * 2
        )


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    ("deletion", "insertion", "clips"), [((4, 1), (12, 2), (0, 12)), ((12, 3), (5, 1), (5000, 2))]
)
def test_each_kind_of_gap_and_each_end_has_its_own_penalty(tmp_path, reverse, deletion, insertion, clips):
    generator, text = random.Random(2), reverse_complement(GENOME) if reverse else GENOME
    starts = range(100, 4000, 160)
    reads = [mutate(generator, text[start : start + 60], 3, "SSID") for start in starts]
    options = {
        "scores": (1, 4, *deletion, clips[0]),
        "insertion_scores": insertion,
        "three_prime_clip": clips[1],
    }
    for start, read, record in zip(
        starts, reads, Mapping(tmp_path, [GENOME]).best(reads, **options), strict=True
    ):
        ends = (record.cigartuples[0], record.cigartuples[-1])[:: -1 if reverse else 1]
        paid = sum(clip for clip, (kind, _) in zip(clips, ends, strict=True) if kind == pysam.CSOFT_CLIP)
        expected = best_score(read, text[start - 10 : start + 70], 1, 4, deletion, insertion, clips)
        assert record.get_tag("AS") - paid == expected


def test_min_score_finds_a_guide_at_any_offset(tmp_path):
    generator = random.Random(2)
    guides = [random_bases(generator, 20) for _ in range(30)]
    mapping = Mapping(tmp_path, [*guides, random_bases(generator, 1 << 20)])
    reads = [
        GENOME[: 10 + number] + guide + GENOME[100 : 145 - number] for number, guide in enumerate(guides)
    ]
    assert all(record.is_unmapped for record in mapping.best(reads))
    found = [(record.reference_id, record.cigarstring) for record in mapping.best(reads, min_score=20)]
    assert found == [(number, f"{10 + number}S20M{45 - number}S") for number in range(30)]


@pytest.mark.parametrize(
    ("scores", "cause"),
    [((0, 4, 6, 1, 5), "match score must be"), ((1, 4), "five numbers"), ((20, 4, 6, 1, 5), "reads of 500")],
)
def test_scores_that_the_matrix_cannot_hold_are_refused(tmp_path, scores, cause):
    with pytest.raises(EprmapError, match=cause):
        Mapping(tmp_path, [GENOME]).run([GENOME[:600]], scores=scores)


def test_min_score_is_refused_where_it_would_do_nothing(tmp_path):
    with pytest.raises(EprmapError, match="--max-errors bounds whole reads"):
        Mapping(tmp_path, [GENOME]).run([GENOME[:60]], min_score=20, end_to_end=True)
