import random
from bisect import bisect_left
from itertools import product

import numpy as np
import pytest
from naive_index import LETTERS, alphabet_of, make_index, occurrences, random_text, repetitive_texts

from mapper.index.queries import LANES, child_cursors, extend_cursor, find_intervals, kmer_rows

LEFT, RIGHT = 0, 1
SIZES = [2, 3, 4, 5, 10, 16, 27, 32]


def sorted_suffixes(text):
    return sorted(text[start:] for start in range(len(text) + 1))


def rows_of(suffixes, pattern):
    return range(bisect_left(suffixes, pattern), bisect_left(suffixes, pattern + b"\xff"))


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("kind", repetitive_texts())
def test_both_intervals_follow_any_walk(tmp_path, size, kind):
    text = repetitive_texts(LETTERS[:size])[kind]
    index = make_index(tmp_path / "a.idx", text, alphabet=alphabet_of(size))
    forward, reverse = sorted_suffixes(text), sorted_suffixes(text[::-1])
    choice = random.Random(size).choice
    for pattern in (b"", b"", text[:5], text[-5:]):
        state = extend_cursor(index, (0, 0, len(text) + 1), RIGHT, pattern.translate(index.alphabet.encoding))
        for _ in range(20):
            side, living = choice((LEFT, RIGHT)), []
            for symbol, child in enumerate(child_cursors(index, state, side)):
                letter = LETTERS[symbol].encode()
                longer = pattern + letter if side == RIGHT else letter + pattern
                rows = rows_of(forward, longer)
                expected = (rows.start, rows_of(reverse, longer[::-1]).start, len(rows))
                assert extend_cursor(index, state, side, bytes([symbol])) == expected
                assert child == expected if rows else child[2] == 0
                living += [(longer, child)] * bool(rows)
            if living:
                pattern, state = choice(living)


@pytest.mark.parametrize("size", SIZES)
def test_batched_searches_equal_naive_ones(tmp_path, size):
    text = random_text(size, 1500, LETTERS[:size])
    index = make_index(tmp_path / "a.idx", text, alphabet=alphabet_of(size))
    patterns = [text[start : start + 1 + start % 9] for start in range(0, 1500, 17)]
    patterns += [random_text(seed, 1 + seed % 7, LETTERS[:size]) for seed in range(50)]
    symbols = b"".join(patterns).translate(index.alphabet.encoding)
    offsets = np.cumsum([0, *map(len, patterns)], dtype=np.uint64)
    suffixes = sorted_suffixes(text)
    expected = [rows_of(suffixes, pattern) for pattern in patterns]
    assert list(map(len, expected)) == [len(occurrences(text, pattern)) for pattern in patterns]
    for from_middle, lanes in product((False, True), (1, 3, LANES)):
        intervals = np.zeros((len(patterns), 2), np.uint64)
        find_intervals(index, symbols, offsets, intervals, from_middle, lanes)
        assert [range(start, start + count) for start, count in intervals.tolist()] == expected


@pytest.mark.parametrize(("size", "length"), [(4, 1), (4, 30), (4, 20_000), (2, 3000), (3, 3000), (27, 5000)])
def test_a_kmers_rows_are_its_own_and_then_short_suffixes(tmp_path, size, length):
    text = random_text(length, length, LETTERS[:size])
    index = make_index(tmp_path / "a.idx", text, alphabet=alphabet_of(size))
    kmer_length = index.header.kmer_length
    prefixes = sorted(text[start : start + kmer_length] for start in range(length + 1))
    for code, kmer in enumerate(product(LETTERS[:size].encode(), repeat=kmer_length)):
        rows, own = kmer_rows(index, code), rows_of(prefixes, bytes(kmer))
        assert rows.start == own.start
        assert rows.stop >= own.stop
        assert all(len(prefixes[row]) < kmer_length for row in range(own.stop, rows.stop))
