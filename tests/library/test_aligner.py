"""Reads in memory."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice

import pysam
import pytest

from mapper import Aligner, EprmapError, map_reads


def lines_of(records):
    return [record.to_string() for record in records]


def records_in(path):
    with pysam.AlignmentFile(str(path)) as file:
        return lines_of(file)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threads": 2, "sample": "s"},
        {"report": "all", "max_errors": 2},
        pytest.param({"preset": "hic"}, marks=pytest.mark.protocol("hic")),
    ],
)
def test_it_gives_the_records_of_a_file(sample, align, options, capfd):
    reads, mates = zip(*sample.pairs, strict=True)
    aligner = Aligner(sample.index, **options)
    assert lines_of(aligner.map(iter(reads), mates)) == records_in(align(**options))
    assert lines_of(aligner.map(reads)) == records_in(align(reads=sample.reads, **options))
    assert lines_of(aligner.map(reads[:3])) == [
        line for line in lines_of(aligner.map(reads)) if line.split()[0] in ("pair0", "pair1", "pair2")
    ]
    assert capfd.readouterr().err == ""


def test_a_read_may_take_any_of_its_forms(sample):
    bases = sample.contigs["chr2"][100:160]
    forms = [bases, bases.lower().encode(), ("a", bases), [b"b c", bases, None], ("c", bases, b"h" * 60), ""]
    aligner = Aligner(sample.index)
    records = list(aligner.map(forms))
    assert [record.query_name for record in records] == ["1", "2", "a", "b", "c", "6"]
    assert [(each.reference_name, each.reference_start) for each in records[:5]] == [("chr2", 100)] * 5
    assert [each.query_qualities and each.query_qualities[0] for each in records[:5]] == [None] * 4 + [71]
    assert lines_of(aligner.map(bases)) + lines_of(aligner.map({"a": bases})) == lines_of(records[0:3:2])
    assert records[5].is_unmapped and list(aligner.map([])) == list(aligner.map([], [])) == []
    assert len(list(islice(aligner.map(bases for _ in count()), 5))) == 5


def test_threads_and_unfinished_calls_may_share_it(sample):
    aligner = Aligner(sample.index, report="all")
    reads, mates = zip(*sample.pairs[:300], strict=True)
    calls = [(reads,), (mates,), (reads, mates)] * 4
    expected = [lines_of(Aligner(sample.index, report="all").map(*call)) for call in calls[:3]] * 4
    unfinished = aligner.map(reads)
    first = next(unfinished)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda call: lines_of(aligner.map(*call)), calls)) == expected
    assert lines_of([first, *unfinished]) == expected[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([5], "reads: give a list"),
        ([["ACGT", None]], "reads: record 2: is neither bases nor"),
        ([["ACGT", ("r", 5)]], "reads: record 2: is neither bases nor"),
        ([[("r", "A", "I", "extra")]], "reads: record 1: is neither bases nor"),
        ([["A", "A\n0\n\n@forged\nA"]], "reads: record 2: has a line end"),
        ([["AC!T"]], "'!' is not a base"),
        ([["ACé"]], "is not a base"),
        ([["AC\udc80"]], "is not valid Unicode"),
        ([[("", "A")]], "has no name"),
        ([[("r", "ACGT", "II")]], "a different number of qualities"),
        ([["A" * 10_001]], "longer than the limit"),
        ([["A", "C"], ["A"]], "mates: record 2: is missing"),
        ([[("a", "A")], [("b", "A")]], "out of step"),
    ],
)
def test_a_wrong_read_is_named(sample, arguments, cause):
    with pytest.raises(EprmapError, match=cause):
        list(Aligner(sample.index).map(*arguments))


WRONG_OPTIONS = [
    *({"threads": value} for value in ("2", 1.5, 0)),
    *({"max_errors": value} for value in ("3", float("nan"), float("inf"), -1)),
    *({"insert_size": value} for value in (500, (1, 2, 3), ("a", "b"), "1:2")),
    *({"scores": value} for value in (1, "1,4,6,1,5", (1, 4), (1.5, 4, 6, 1, 5))),
    *({"read_group": value} for value in (5, [None], "ID:x")),
    *({name: []} for name in ("metric", "report", "preset", "min_score", "max_hits", "sample", "qualities")),
    {"end_to_end": "no"},
    {"qualities": 32},
    {"max_error": 3},
    {"shard": 1},
    {"unmapped": 5},
    {"stats": "a\0b"},
]


@pytest.mark.parametrize("options", WRONG_OPTIONS, ids=lambda options: str(options)[:40])
def test_a_wrong_option_raises_our_error(sample, tmp_path, options):
    with pytest.raises(EprmapError):
        Aligner(sample.index, **options)
    with pytest.raises(EprmapError):
        map_reads(sample.index, sample.reads, output=tmp_path / "out.sam", **options)


def test_a_wrong_index_or_file_raises_our_error(sample, tmp_path):
    index, reads, output = sample.index, sample.reads, tmp_path / "out.sam"
    wrong = [(5, reads, output), ("\0", reads, output), (index, None, output), (index, [], output)]
    for index, reads, output in [*wrong, (sample.index, b"r.fq", "-"), (sample.index, sample.reads, 7)]:
        with pytest.raises(EprmapError):
            map_reads(index, reads, output=output)
    with pytest.raises(EprmapError, match="sort is for files"):
        Aligner(sample.index, sort=True)
