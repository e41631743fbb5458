"""BGZF, the blocks of gzip that hold BAM's records."""

from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mapper.output.deflation import BLOCK_START, FASTEST_LEVEL, BlockCompressor

BLOCK_CONTENT = 0xFF00  # leaves room for a block that does not shrink
END_OF_FILE = BLOCK_START + bytes.fromhex("1b00 0300 0000 0000 0000 0000")


def deflate_contents(contents: list[bytes | memoryview], level: int) -> tuple[memoryview, "array[int]"]:
    """Give the blocks, and their sizes. They stand alone, so any thread may make them."""
    return BlockCompressor(level).compress(contents, BLOCK_CONTENT)


def deflate_blocks(content: bytes | memoryview, level: int = FASTEST_LEVEL) -> memoryview:
    return deflate_contents([content], level)[0]


class Cut(NamedTuple):
    piece: bytes | memoryview
    contents: list[bytes | memoryview]  # of the blocks that the piece fills up


def cut_evenly(pieces: Iterable[bytes | memoryview]) -> Iterator[Cut]:
    """Full blocks and a last one, wherever the pieces end."""
    begun = b""
    for piece in pieces:
        missing, view = BLOCK_CONTENT - len(begun), memoryview(piece)
        if len(view) < missing:
            begun += view
            yield Cut(piece, [])
        else:
            stop = len(view) - (len(view) - missing) % BLOCK_CONTENT
            yield Cut(piece, [begun + view[:missing], view[missing:stop]])
            begun = bytes(view[stop:])
    if begun:
        yield Cut(b"", [begun])
