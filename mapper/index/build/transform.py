"""The BWT of a text of any size, built block by block from the text's end.

For each block: rank its suffixes among those already in the BWT by backward search, sort them among
themselves, merge them in, and rebuild the dictionary. Only a block ever has a suffix array.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import suppress

from pydivsufsort.dll import libdivsufsort  # type: ignore[import-untyped]

from mapper.index.build.construction import make_sort_keys, merge, store_samples, trace
from mapper.index.build.packing import SYMBOLS_OVERRUN, Text
from mapper.index.dictionary import SYMBOL_PADDING, RankDictionary
from mapper.index.layout import Header
from mapper.index.pages import allocate

BLOCK_BYTES = 13  # for each symbol of a block: itself, its rank and its place in the suffix array

Advance = Callable[[int], None]  # told of each number of symbols done; raises to stop the work


def build_dictionary(
    text: Text, header: Header, reverse: bool, block_size: int, threads: int, advance: Advance
) -> RankDictionary:
    """The dictionary of the BWT of the text, or of the reversed text."""
    _limit_sorting_threads(threads)
    bwt = allocate(header.indexed_length + 1 + SYMBOL_PADDING)
    storage = allocate(header.sizes()["forward"])
    dictionary = RankDictionary(header.symbol_count, header.indexed_length + 1, storage)
    dictionary.fill(bwt, 1, 0)
    symbols = allocate(block_size + SYMBOLS_OVERRUN)
    ranks = allocate(8 * (block_size + 1))
    order = allocate(4 * (block_size + 1))
    end_symbol = 0
    for start, size in _blocks(header.indexed_length, block_size):
        text.read_symbols(start, start + size, reverse, symbols)
        first_symbol = symbols[0]
        trace(dictionary, symbols, size, dictionary.sentinel_row, False, ranks)
        make_sort_keys(symbols, size, ranks, end_symbol)
        _sort_suffixes(symbols, size + 1, order)
        sentinel_row = merge(bwt, dictionary.rows, order, ranks, size)
        dictionary.fill(bwt, dictionary.rows + size, sentinel_row)
        end_symbol = first_symbol
        advance(size)
    return dictionary


def build_samples(
    text: Text, header: Header, dictionary: RankDictionary, block_size: int, advance: Advance
) -> memoryview:
    """The sampled suffix array, from a search for the whole text in its finished dictionary."""
    samples = allocate(header.sizes()["samples"])
    symbols = allocate(block_size + SYMBOLS_OVERRUN)
    rows = allocate(8 * (block_size + 1)).cast("Q")
    store_samples(samples, header, rows, header.indexed_length, 1)  # the empty suffix, in row 0
    for start, size in _blocks(header.indexed_length, block_size):
        text.read_symbols(start, start + size, False, symbols)
        trace(dictionary, symbols, size, rows[0], True, rows)
        store_samples(samples, header, rows, start, size)
        advance(size)
    return samples


def _blocks(length: int, block_size: int) -> Iterator[tuple[int, int]]:
    for stop in range(length, 0, -block_size):
        size = min(block_size, stop)
        yield stop - size, size


def _sort_suffixes(keys: memoryview, count: int, order: memoryview) -> None:
    """pydivsufsort's wrapper would allocate each result anew, and on small pages."""
    pointers = (ctypes.byref(ctypes.c_char.from_buffer(buffer)) for buffer in (keys, order))
    if libdivsufsort.divsufsort(*pointers, ctypes.c_int32(count)):
        raise MemoryError("cannot sort a block's suffixes")


def _limit_sorting_threads(threads: int) -> None:
    """Where libdivsufsort has OpenMP, it would take every core. The limit holds for the calling thread."""
    with suppress(AttributeError):
        libdivsufsort.omp_set_num_threads(threads)
