import numpy as np
import pytest

from mapper import EPRDictionary
from mapper.index.dictionary import dictionary_size, flag_at_most

LINE_SUPERBLOCK = 192 << 16


def assert_counts(dictionary, symbols, ends):
    at_most = np.zeros(len(ends), np.int64)
    for symbol in range(dictionary.symbol_count):
        equal = np.searchsorted(np.flatnonzero(symbols == symbol), ends)
        at_most += equal
        assert np.array_equal(dictionary.occ(symbol, ends), equal)
        assert np.array_equal(dictionary.prefix_occ(symbol, ends), at_most)


def test_the_papers_worked_example():
    text = "ACGCGTAT"
    word = int(
        "".join(f"{'ACGT'.index(letter):02b}" for letter in text), 2
    )  # first letter highest, as printed
    flags = flag_at_most(4, word, "ACGT".index("G")) & 0xFFFF
    assert flags == 0b01_01_01_01_01_00_01_00
    # The paper keeps each pair's two flags together, where ours stay with their symbols.
    even, odd = (flags & 0x1111) << 2, flags & 0x4444
    assert even == 0b01_00_01_00_00_00_00_00
    assert odd == 0b01_00_01_00_01_00_01_00
    assert even | odd << 1 == 0b11_00_11_00_10_00_10_00
    assert (
        EPRDictionary(["ACGT".index(letter) for letter in text], 4).prefix_occ(2, 8) == flags.bit_count() == 6
    )


@pytest.mark.parametrize("size", range(2, 33))
def test_counts_at_every_place_of_two_superblocks(size):
    symbols = np.random.default_rng(size).integers(size, size=67_000)
    assert_counts(EPRDictionary(symbols, size), symbols, np.arange(len(symbols) + 1))


@pytest.mark.parametrize("size", [2, 3, 4, 5, 8, 9, 16, 17, 32])
def test_lengths_around_words_sides_and_blocks(size):
    random = np.random.default_rng(size)
    for boundary in (1, 12, 16, 20, 32, 36, 48, 60, 64, 72, 96, 120, 128, 192, 384):
        for length in (boundary - 1, boundary, boundary + 1):
            symbols = random.integers(size, size=length)
            assert_counts(EPRDictionary(symbols, size), symbols, np.arange(length + 1))


@pytest.mark.parametrize("size", [2, 3, 5, 16, 32])
def test_one_symbol_throughout_overflows_no_count(size):
    for symbol in (0, size - 1):
        symbols = np.full(140_000, symbol)
        assert_counts(EPRDictionary(symbols, size), symbols, np.arange(0, len(symbols) + 1, 7))


@pytest.mark.parametrize("beyond", [-1, 0, 1000])
def test_dna_around_a_superblock(beyond):
    symbols = np.random.default_rng(1).integers(4, size=LINE_SUPERBLOCK + beyond, dtype=np.uint8)
    assert_counts(EPRDictionary(symbols, 4), symbols, np.arange(LINE_SUPERBLOCK - 500, len(symbols) + 1))


@pytest.mark.parametrize(("size", "megabytes"), [(4, 42), (10, 156 / 2), (16, 227 / 2), (27, 478 / 2)])
def test_smaller_than_the_papers(size, megabytes):
    assert dictionary_size(size, 10**8 + 1) <= megabytes * 10**6
