"""Rows and positions past 2^32. Opt in with EPRMAP_LARGE_TESTS=1: it takes minutes and 10 GB of memory."""

import os

import numpy as np
import pytest
from naive_index import occurrences, random_text

from mapper import BidirectionalIndex
from mapper.index.dictionary import NO_SENTINEL, SYMBOL_PADDING, RankDictionary, dictionary_size
from mapper.index.file import open_index
from mapper.index.pages import allocate
from mapper.index.queries import count_ranks

pytestmark = pytest.mark.skipif(
    os.environ.get("EPRMAP_LARGE_TESTS") != "1", reason="set EPRMAP_LARGE_TESTS=1"
)


@pytest.mark.parametrize("size", [4, 3])
def test_ranks(size):
    zeros, tail = 2**32 - 1000, np.random.default_rng(1).integers(size, size=200_000, dtype=np.uint8)
    rows = zeros + len(tail)
    symbols = allocate(rows + SYMBOL_PADDING)
    symbols[zeros:rows] = tail.tobytes()
    dictionary = RankDictionary(size, rows, allocate(dictionary_size(size, rows)))
    dictionary.fill(symbols, rows, NO_SENTINEL)
    ends, counts = np.arange(zeros + 1, rows + 1), np.zeros(len(tail), np.int64)
    for symbol in range(size):
        count_ranks(dictionary, np.full(len(tail), symbol), ends, True, counts)
        assert np.array_equal(counts, zeros + np.cumsum(tail <= symbol))
        count_ranks(dictionary, np.full(len(tail), symbol), ends, False, counts)
        assert np.array_equal(counts, zeros * (symbol == 0) + np.cumsum(tail == symbol))


def test_positions(tmp_path):
    """Poly-A sorts quickly, and puts both the last contig and the rows of its other letters past 2^32."""
    filler, last = b"A" * 2**26, random_text(1, 50_000) + b"NNR" + random_text(2, 50_000)
    contigs = [*((f"filler{number}", filler) for number in range(65)), ("last", last)]
    index = BidirectionalIndex.build(contigs, tmp_path / "a.idx", sa_sampling=16)
    assert open_index(tmp_path / "a.idx").sequence(65, 0, len(last)) == last
    for start in range(100, 100_000, 4999):
        pattern = last[start : start + 8]
        expected = [("last", place) for place in occurrences(last, pattern)]
        assert index.locate(pattern) == expected
        assert index.cursor(pattern[:4]).extend_right(pattern[4:]).locate() == expected
        hits = index.search(last[start : start + 60], 2, forward_only=True)
        assert hits[["contig", "start", "errors"]].tolist() == [(65, start, 0)]
