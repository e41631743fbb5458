import random

import pysam
import pytest
from brute_force import mutate, random_bases, reverse_complement, substituted
from mapping import Mapping, place

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAG"


@pytest.fixture
def generator():
    return random.Random(11)


@pytest.fixture
def mapping(tmp_path, generator):
    return Mapping(tmp_path, [random_bases(generator, 6000) for _ in range(2)])


def best_affine_score(read, text):
    """Gotoh's algorithm with bwa's scores, less 5 for each clipped end."""
    low = -(10**6)
    above, insertions, best = [0] * (len(text) + 1), [low] * (len(text) + 1), low
    for done, base in enumerate(read, 1):
        row, deletion = [-5], low
        for column, letter in enumerate(text, 1):
            insertions[column] = max(insertions[column], above[column] - 6) - 1
            deletion = max(deletion, row[-1] - 6) - 1
            match = -1 if "N" in (base, letter) else 1 if base == letter else -4
            row.append(max(above[column - 1] + match, insertions[column], deletion, -5))
        above, best = row, max(best, max(row) - 5 * (done < len(read)))
    return best


def test_scores_equal_those_of_the_full_matrix(mapping, generator):
    text = mapping.genome[0]
    starts = range(100, 5700, 70)
    reads = []
    for start in starts:
        cut, gap = start + generator.randrange(30, 70), generator.randrange(10)
        middle = generator.choice(["", random_bases(generator, gap)])
        read = text[start:cut] + middle + text[cut + (0 if middle else gap) : start + 110]
        read = read[:15] + mutate(generator, read[15:-15], generator.randrange(3), "ID") + read[-15:]
        reads.append(mutate(generator, read, generator.randrange(5), "SSSN"))
    for start, read, record in zip(starts, reads, mapping.best(reads), strict=True):
        clips = sum(operation == pysam.CSOFT_CLIP for operation, _ in record.cigartuples)
        assert record.get_tag("AS") - 5 * clips == best_affine_score(read, text[start - 15 : start + 125])
        assert record.get_tag("NM") == mapping.errors_along_cigar(record)


@pytest.mark.parametrize("end_to_end", [False, True])
@pytest.mark.parametrize("unit", ["A", "CA", "TAG"])
def test_indels_are_left_aligned_on_both_strands(tmp_path, generator, unit, end_to_end):
    left, right = (
        random_bases(generator, 60) + "CCC"[: 3 * (unit != "CA")] + "T" * (unit == "CA"),
        "GC" + random_bases(generator, 70),
    )
    mapping = Mapping(tmp_path, [left + unit * 8 + right])
    for copies, gap, rest in ((7, "D", 7), (9, "I", 8)):
        read = left + unit * copies + right
        for record in mapping.best([read, reverse_complement(read)], end_to_end=end_to_end):
            assert record.cigarstring == f"{len(left)}M{len(unit)}{gap}{len(unit) * rest + len(right)}M"


@pytest.mark.parametrize("gap", [5, 15, 30, 50])
def test_a_long_indel_stays_one_alignment(mapping, generator, gap):
    text = mapping.genome[1]
    reads = [
        text[500:575] + text[575 + gap : 650 + gap],
        text[500:575] + random_bases(generator, gap) + text[575:650],
    ]
    for (record,), operation in zip(mapping.run(reads), (pysam.CDEL, pysam.CINS), strict=True):
        assert [kind for kind, _ in record.cigartuples] == [pysam.CMATCH, operation, pysam.CMATCH]
        assert (record.cigartuples[1][1], place(record), record.mapping_quality) == (gap, (1, 500, False), 60)


@pytest.mark.parametrize(("beyond", "is_bridged"), [(10, False), (12, True), (18, True)])
def test_bases_beyond_a_gap_must_pay_for_it(tmp_path, generator, beyond, is_bridged):
    body, end = "G" + random_bases(generator, 98) + "G", random_bases(generator, beyond, "AC")
    mapping = Mapping(tmp_path, [end + "T" * 10 + body + "T" * 10 + end])
    cigars = [record.cigarstring for record in mapping.best([end + body, body + end])]
    bridged, clipped = [f"{beyond}M10D100M", f"100M10D{beyond}M"], [f"{beyond}S100M", f"100M{beyond}S"]
    assert cigars == (bridged if is_bridged else clipped)


def test_adapters_are_clipped(mapping):
    starts = range(0, 5000, 100)
    reads = [mapping.genome[0][start : start + 70] + ADAPTER for start in starts]
    for start, record in zip(starts, mapping.best(reads), strict=True):
        assert place(record) == (0, start, False)
        assert record.cigartuples[-1][0] == pysam.CSOFT_CLIP and 20 <= record.cigartuples[-1][1] <= 30
    assert all(record.is_unmapped for record in mapping.best(reads, end_to_end=True))


@pytest.mark.parametrize("overhang", [1, 3, 20])
def test_reads_are_clipped_at_contig_ends(mapping, overhang):
    first, second = mapping.genome
    reads = [first[-100:] + second[:overhang], first[-overhang:] + second[:100]]
    assert [(record.cigarstring, place(record)) for record in mapping.best(reads)] == [
        (f"100M{overhang}S", (0, 5900, False)),
        (f"{overhang}S100M", (1, 0, False)),
    ]


def test_a_chimeric_read_gets_a_supplementary_record(mapping):
    read = mapping.genome[0][1000:1090] + reverse_complement(mapping.genome[1][2000:2060])
    ((primary, supplementary),) = mapping.run([read])
    assert (place(primary), place(supplementary)) == ((0, 1000, False), (1, 2000, True))
    assert supplementary.is_supplementary and primary.get_tag("SA").startswith("c1,2001,-,")
    assert primary.mapping_quality == supplementary.mapping_quality == 60
    assert primary.get_tag("NH") == 1
    assert len(mapping.run([read], max_hits=1)[0]) == 1


def test_random_sequence_stays_unmapped(mapping, generator):
    reads = [random_bases(generator, length) for length in (36, 100, 150, 1000) for _ in range(50)]
    assert all(record.is_unmapped for record in mapping.best([*reads, "N" * 100]))


def test_noisy_reads_are_rescued(mapping, generator):
    starts = range(0, 5800, 50)
    reads = [mutate(generator, mapping.genome[0][start : start + 150], 10, "S") for start in starts]
    for start, record in zip(starts, mapping.best(reads), strict=True):
        assert record.reference_start - record.query_alignment_start == start


def test_mapq_grows_with_the_distance_to_the_runner_up(tmp_path, generator):
    reads = [random_bases(generator, 100) for _ in range(3)]
    copies = [
        read[:40]
        + "".join("C" if base == "A" else "A" for base in read[40 : 40 + errors])
        + read[40 + errors :]
        for errors, read in enumerate(reads)
    ]
    mapping = Mapping(tmp_path, reads + copies)
    tie, close, distant = qualities = [record.mapping_quality for record in mapping.best(reads)]
    assert tie == 0 and 20 <= close <= 30 and distant >= 50
    for report in ("all-best", "all"):
        assert [record.mapping_quality for record in mapping.best(reads, report=report)] == qualities
    (doubtful,) = mapping.best(reads[1:2], qualities=["I" * 40 + "#" + "I" * 59])
    assert doubtful.mapping_quality < 10


@pytest.mark.parametrize("distance", [6, 12, 18, 60])
def test_two_gaps_that_cancel_are_both_found(mapping, distance):
    text = mapping.genome[0][700:850]
    read = (
        text[:50] + text[51 : 51 + distance] + reverse_complement(text[50 + distance]) + text[51 + distance :]
    )
    (record,) = mapping.best([read])
    assert record.get_tag("AS") == best_affine_score(read, text)


@pytest.mark.parametrize("period", [3, 7, 11])
@pytest.mark.parametrize("deleted", [0, 1])
def test_shifts_in_a_tandem_repeat_compete(tmp_path, generator, period, deleted):
    unit = "ACGGTCATTAC"[:period]
    array = (unit * 60)[: 100 + period]
    read = array[:50] + array[50 + deleted : 100]
    tied = Mapping(tmp_path, ["TTTTT" + array + "N" * 30]).best([read] * 30)
    assert {record.mapping_quality for record in tied} == {0}
    assert {record.reference_start for record in tied} == {5, 5 + period}
    (ahead,) = Mapping(
        tmp_path, ["TTTTT" + array[:-2] + reverse_complement(array[-2]) + array[-1] + "N" * 30]
    ).best([read])
    assert ahead.reference_start == 5 and 10 < ahead.mapping_quality < 35


def test_one_long_gap_beats_a_copy_with_many_mismatches(tmp_path, generator):
    text = random_bases(generator, 160)
    read = text[:70] + text[80:]
    copy = "".join(
        reverse_complement(base) if place % 9 == 4 and 40 < place < 95 else base
        for place, base in enumerate(read)
    )
    (record,) = Mapping(tmp_path, [copy, text]).best([read])
    assert (place(record), record.get_tag("NM"), record.get_tag("X0")) == ((1, 0, False), 10, 1)


@pytest.mark.parametrize("unit", ["A", "CA", "GGAAT"])
@pytest.mark.parametrize("flank", [25, 28, 31, 34, 50])
def test_an_expanded_repeat_is_rescued_by_either_flank(tmp_path, generator, unit, flank):
    left, right = random_bases(generator, 299) + "G", "C" * 2 + random_bases(generator, 298)
    decoys = [random_bases(generator, 160) + (unit * 70)[:70] for _ in range(60)]
    mapping = Mapping(tmp_path, [left + (unit * 70)[:70] + right, "".join(decoys)])
    expanded = (unit * 200)[:200]
    reads = [(left[-flank:] + expanded)[:150], (expanded + right[:flank])[-150:]]
    for record in mapping.best(reads + [reverse_complement(read) for read in reads]):
        assert record.reference_id == 0 and record.get_tag("AS") >= flank + 70
        assert record.get_tag("X0") == 0 and record.mapping_quality >= 20


@pytest.mark.parametrize("unit", ["G", "CA"])
def test_a_repeat_that_outruns_its_alignment_gets_mapq_zero(tmp_path, generator, unit):
    left, right = random_bases(generator, 499) + "T", "T" + random_bases(generator, 500)
    run = (unit * 25)[:20] + "T" + (unit * 60)[21:56]
    mapping = Mapping(tmp_path, [left + run + right, random_bases(generator, 500)])
    tail = run + (unit * 40)[:40]
    bare, anchored, (tailed, *pieces) = mapping.run([tail, left[-30:] + tail, mapping.genome[1][:70] + tail])
    assert (place(bare[0]), bare[0].mapping_quality) == ((0, 500, False), 0)
    assert anchored[0].reference_start == 470 and anchored[0].mapping_quality >= 20
    assert tailed.reference_id == 1 and tailed.mapping_quality >= 20
    assert {(piece.is_supplementary, piece.mapping_quality) for piece in pieces} == {(True, 0)}


@pytest.mark.parametrize(("gap", "flank"), [(4, 8), (10, 14), (15, 19), (21, 25)])
def test_a_gap_near_an_end_is_shown_if_it_scores_better_than_the_clip(mapping, gap, flank):
    text = mapping.genome[0]
    starts = range(100, 5700, 400)
    reads = [text[start : start + flank] + text[start + flank + gap : start + 100] for start in starts]
    reads += [
        text[start : start + 100 - flank - gap] + text[start + 100 - flank : start + 100] for start in starts
    ]
    for start, read, record in zip([*starts] * 2, reads, mapping.best(reads), strict=True):
        clips = sum(operation == pysam.CSOFT_CLIP for operation, _ in record.cigartuples)
        assert record.get_tag("AS") - 5 * clips == best_affine_score(read, text[start - 15 : start + 115])


def test_two_gaps_close_together_near_an_end_are_both_found(mapping):
    text = mapping.genome[1]
    starts = range(100, 5700, 400)
    reads = [text[at : at + 100] + text[at + 103 : at + 109] + text[at + 113 : at + 135] for at in starts]
    for start, read, record in zip(starts, reads, mapping.best(reads), strict=True):
        assert record.get_tag("AS") == best_affine_score(read, text[start - 15 : start + 150])


def test_a_piece_counts_by_its_score_after_extension(mapping):
    piece = substituted(mapping.genome[1][2000:2045], [20, 31])  # no exact stretch of it scores 30
    ((_, supplementary),) = mapping.run([mapping.genome[0][1000:1100] + piece])
    assert supplementary.reference_id == 1 and supplementary.reference_end == 2045


@pytest.mark.parametrize("places", [[0], [0, 1], [0, 2], [0, 1, 3]])
def test_damage_at_either_end_is_spelled_as_substitutions(mapping, places):
    text = mapping.genome[0]
    for damaged in (places, [59 - offset for offset in places]):
        reads = [substituted(text[start : start + 60], damaged) for start in range(50, 5900, 100)]
        for record in mapping.best(reads, end_to_end=True, max_errors=4):
            assert record.cigarstring == "60M" or record.get_tag("NM") < len(places)


def test_two_gaps_that_cancel_reach_bases_that_would_be_clipped(tmp_path, generator):
    head, body = random_bases(generator, 12), random_bases(generator, 120)
    mapping = Mapping(tmp_path, ["TTTT" + head + "ACGTACG" + body])
    (record,) = mapping.best(["GGGG" + head + "CGTACGT" + body], max_errors=2)
    assert (record.query_alignment_start, record.get_tag("NM")) == (4, 2)


@pytest.mark.parametrize("gap", [1, 2, 3, 5])
def test_two_gaps_around_a_few_bases_beat_the_mismatches_that_they_spare(tmp_path, generator, gap):
    left, right, middle = random_bases(generator, 50), random_bases(generator, 50), "ACGTAC"
    text = left + "G" * gap + middle + right
    read = left + middle + "T" * gap + right
    (record,) = Mapping(tmp_path, [text]).best([read])
    assert record.get_tag("AS") == best_affine_score(read, text)


def test_the_best_stretch_is_found_at_any_length_and_place(mapping, generator):
    """Its ends fall in every lane of a vector, and Ns score -1."""
    text = mapping.genome[0]
    shapes = [(before, 40 + before % 7, 34 - before) for before in range(35)]
    reads = [
        substituted(text[500 : 500 + sum(shape)], [*range(shape[0]), *range(shape[0] + shape[1], sum(shape))])
        for shape in shapes
    ]
    reads = [mutate(generator, read, 1, "N") for read in reads]
    for read, record in zip(reads, mapping.best(reads, min_score=20), strict=True):
        clips = sum(operation == pysam.CSOFT_CLIP for operation, _ in record.cigartuples)
        assert record.get_tag("AS") - 5 * clips == best_affine_score(read, text[490:600])
