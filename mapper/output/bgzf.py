"""BGZF, the blocks of gzip that hold BAM's records."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import deflate
from isal import igzip_lib

BLOCK_CONTENT = 0xFF00  # leaves room for a block that does not shrink
BLOCK_START = bytes.fromhex("1f8b 0804 0000 0000 00ff 0600 4243 0200")
BLOCK_HEAD = struct.Struct("<16sH")  # that, and the block's size less one
END_OF_FILE = BLOCK_START + bytes.fromhex("1b00 0300 0000 0000 0000 0000")
GZIP_HEAD_SIZE = 10
FASTEST_LEVEL = 1  # of ours; isal serves it
# At levels 1 and 2, isal's bytes now and then vary with the address of the stack, and so from run to run.
ISAL_LEVEL = 3
LIBDEFLATE_LEVELS = {0: 0, 2: 1, 3: 3, 4: 5, 5: 6, 6: 7, 7: 8, 8: 10, 9: 12}  # from 3 on, as in samtools


def deflate_contents(contents: list[bytes | memoryview], level: int) -> tuple[bytes, list[int]]:
    """Give the blocks, and their sizes. They stand alone, so any thread may make them, without the GIL."""
    parts: list[bytes | memoryview] = []
    sizes = []
    body: bytes | memoryview
    for content in contents:
        if level == FASTEST_LEVEL:
            body = igzip_lib.compress(content, ISAL_LEVEL, igzip_lib.COMP_GZIP_NO_HDR)
        else:
            body = memoryview(deflate.gzip_compress(content, LIBDEFLATE_LEVELS[level]))[GZIP_HEAD_SIZE:]
        sizes.append(BLOCK_HEAD.size + len(body))
        parts += BLOCK_HEAD.pack(BLOCK_START, sizes[-1] - 1), body
    return b"".join(parts), sizes


def deflate_blocks(content: bytes | memoryview, level: int = FASTEST_LEVEL) -> bytes:
    return deflate_contents([part for cut in cut_evenly([content]) for part in cut.contents], level)[0]


class Cut(NamedTuple):
    piece: bytes | memoryview
    contents: list[bytes | memoryview]  # of the blocks that the piece fills up


def cut_evenly(pieces: Iterable[bytes | memoryview]) -> Iterator[Cut]:
    """Full blocks and a last one, wherever the pieces end."""
    begun = b""
    for piece in pieces:
        rest, cut = memoryview(piece), Cut(piece, [])
        while len(begun) + len(rest) >= BLOCK_CONTENT:
            missing = BLOCK_CONTENT - len(begun)
            cut.contents.append(begun + rest[:missing] if begun else rest[:missing])
            begun, rest = b"", rest[missing:]
        begun += rest
        yield cut
    if begun:
        yield Cut(b"", [begun])
