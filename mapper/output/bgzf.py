"""BGZF, the blocks of gzip that hold BAM's records."""

import struct

from isal import igzip_lib

BLOCK_CONTENT = 0xFF00  # leaves room for a block that does not shrink
BLOCK_START = bytes.fromhex("1f8b 0804 0000 0000 00ff 0600 4243 0200")  # then the block's size less one
END_OF_FILE = BLOCK_START + bytes.fromhex("1b00 0300 0000 0000 0000 0000")
# At levels 1 and 2, isal's bytes now and then vary with the address of the stack, and so from run to run.
DEFLATE_LEVEL = 3


def deflate_blocks(content: bytes | memoryview) -> bytes:
    """BGZF blocks stand alone, so any thread may make them. isal releases the GIL."""
    view = memoryview(content)
    parts = []
    for start in range(0, len(view), BLOCK_CONTENT):
        body = igzip_lib.compress(
            view[start : start + BLOCK_CONTENT], DEFLATE_LEVEL, igzip_lib.COMP_GZIP_NO_HDR
        )
        parts += [BLOCK_START, struct.pack("<H", len(BLOCK_START) + len(body) + 1), body]
    return b"".join(parts)
