import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from naive_index import occurrences, random_text

import mapper
from mapper import BidirectionalIndex, Cursor, EPRDictionary, EprmapError, FMIndex

CASES = {
    "one clean text": ("dna", "ACGT", {"a": random_text(1, 900)}),
    "seams": ("dna", "ACGT", {str(seed): random_text(seed, 1 + seed % 9) for seed in range(120)}),
    "stand-ins": ("dna", "ACGT", {"a": b"N" * 300 + random_text(2, 600, "ACGTACGTNR")}),
    "iupac": ("iupac", "ACNR", {"a": random_text(3, 300, "ACNR"), "b": b"NNNN"}),
    "protein": ("protein", "AX*W", {"a": random_text(4, 300, "AX*W"), "b": b"W"}),
    "murphy10": ("murphy10", "AGHP", {"a": random_text(5, 500, "AGHPX*")}),
    "binary": (["0", "1"], "01", {"a": random_text(6, 200, "01"), "b": random_text(7, 200, "01")}),
}


@pytest.mark.parametrize("case", CASES)
def test_counts_and_places_are_true(case):
    alphabet, letters, contigs = CASES[case]
    index, plain = (kind.build(contigs, alphabet=alphabet) for kind in (BidirectionalIndex, FMIndex))
    patterns = ["".join(word) for length in (1, 2, 3, 4) for word in product(letters, repeat=length)]
    every = []
    for number, pattern in enumerate(patterns):
        places = [(name, at) for name, text in contigs.items() for at in occurrences(text, pattern.encode())]
        every += [(number, index.names.index(name), start) for name, start in places]
        cursor = index.cursor(pattern[1:2]).extend_right(pattern[2:]).extend_left(pattern[:1].lower())
        assert plain.locate(pattern) == cursor.locate() == places
        assert plain.count(pattern) == cursor.count() == len(places)
        assert (bool(cursor), cursor.length) == (bool(places), len(pattern))
    assert index.locate_many(patterns).tolist() == every
    counts = np.bincount([number for number, _, _ in every], minlength=len(patterns))
    assert np.array_equal(index.count_many(iter(patterns)), counts)


def test_the_empty_cursor_is_at_every_position():
    cursor = BidirectionalIndex.build({"a": "AN", "b": "C"}).cursor()
    assert cursor.count() == 3
    assert cursor.locate() == [("a", 0), ("a", 1), ("b", 0)]


def test_murphy10_folds_text_and_pattern_alike():
    assert FMIndex.build("GLKDG", alphabet="murphy10").locate("vre") == [("text", 1)]


def test_empty_batches():
    index = FMIndex.build("ACGT")
    assert index.count_many([]).shape == index.locate_many([]).shape == index.search([]).shape == (0,)


def test_save_and_open(tmp_path):
    FMIndex.build("GATTACA").save(tmp_path / "saved.idx")
    FMIndex.build("GATTACA", tmp_path / "built.idx").save(tmp_path / "built.idx")
    assert (tmp_path / "saved.idx").read_bytes() == (tmp_path / "built.idx").read_bytes()
    assert FMIndex.open(tmp_path / "saved.idx").count("A") == 3
    with pytest.raises(EprmapError, match="not bidirectional"):
        BidirectionalIndex.open(tmp_path / "saved.idx")


def test_a_fasta_is_read_and_never_overwritten(tmp_path):
    fasta = tmp_path / "a.fa"
    fasta.write_text(">a first\nACG\nT\n>b\nGG\n")
    with pytest.raises(EprmapError):
        FMIndex.build(fasta, fasta)
    index = FMIndex.build(fasta)
    assert (index.names, index.lengths, len(index)) == (["a", "b"], [4, 2], 6)


def test_threads_share_an_index():
    text = random_text(1, 20_000)
    index = FMIndex.build(text)
    patterns = [text[start : start + 6] for start in range(3000)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(index.locate_many, [patterns] * 8))
    assert all(np.array_equal(result, index.locate_many(patterns)) for result in results)


@pytest.mark.parametrize(
    ("pattern", "cause"), [("", "empty"), ("AN", "ambiguous"), ("A!", "'!'"), ("é", "not a")]
)
def test_bad_patterns(pattern, cause):
    with pytest.raises(EprmapError, match=cause):
        FMIndex.build("ACGT").count(pattern)


@pytest.mark.parametrize(
    ("symbol", "end"), [(-1, 0), (3, 0), (0, -1), (0, 4), (0, 2**64), (0.5, 1), ([0, 3], 1)]
)
def test_ranks_out_of_range(symbol, end):
    with pytest.raises(EprmapError, match="whole number from 0"):
        EPRDictionary([0, 2, 1], 3).occ(symbol, end)


def test_odd_arguments_raise_and_spoil_nothing():
    index, dictionary = BidirectionalIndex.build({"a": "ACGTNACGT", "b": "TT"}), EPRDictionary(b"\0\1\1", 2)
    odd = [
        None,
        -1,
        0,
        2,
        33,
        2**31,
        2**64,
        1.5,
        float("nan"),
        "",
        "A",
        "\0",
        "\ud800",
        b"\xff",
        [],
        [None],
        [""],
    ]
    odd += [
        [[1]],
        {},
        {"a": 1},
        {1: "A"},
        (0, 2**63, 2**63),
        np.zeros((2, 2), int),
        np.arange(6)[::-3],
        object(),
    ]
    calls = [
        index.count,
        index.locate,
        index.count_many,
        index.locate_many,
        index.search,
        index.cursor,
        FMIndex,
    ]
    calls += [index.cursor("A").extend_left, index.cursor("A").extend_right, FMIndex.build, FMIndex.open]
    calls += [lambda value: index.search("ACGT", value), lambda value: index.search("ACGT", metric=value)]
    for option in ("alphabet", "sa_sampling", "threads", "memory"):
        calls.append(lambda value, option=option: FMIndex.build("ACGT", **{option: value}).locate("A"))
    attempts = [(call, value) for call in calls for value in odd]
    attempts += product((EPRDictionary, dictionary.occ, dictionary.prefix_occ), odd, odd)
    attempts += [
        (lambda *values: Cursor(*values, 1).extend_left("A").count(), *pair) for pair in product(odd, odd)
    ]
    random.Random(1).shuffle(attempts)
    for call, *values in attempts:
        with suppress(EprmapError, TypeError, ValueError, AttributeError):
            call(*values)
    assert index.locate("CG") == [("a", 1), ("a", 6)]
    assert dictionary.occ(1, 3) == 2


def test_the_public_names():
    assert mapper.__all__ == [
        "Aligner",
        "BidirectionalIndex",
        "Cursor",
        "EPRDictionary",
        "EprmapError",
        "FMIndex",
        "map_reads",
    ]
    assert all(getattr(mapper, name).__doc__ for name in mapper.__all__)
    assert not hasattr(mapper, "StoredIndex")
