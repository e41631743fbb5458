"""Files of reads in the forms that people have them, and what the readers make of them."""

import bz2
import codecs
import gzip
import lzma
import os
import random
import struct
import sys
import threading
import zlib
from typing import NamedTuple

import pytest

from mapper.core.errors import EprmapError
from mapper.input.pairing import Pairing
from mapper.input.parser import unpack
from mapper.input.reads import Reading, open_reads

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


class Read(NamedTuple):
    name: str
    bases: str
    qualities: str | None
    tags: str = ""
    failed_checks: bool = False


def random_reads(count, seed=1, longest=150):
    generator = random.Random(seed)
    letters = [chr(code) for code in range(ord("!"), ord("J") + 1)]
    reads = []
    for number in range(count):
        length = generator.randint(1, longest)
        bases = "".join(generator.choices("ACGTN", k=length))
        reads.append(Read(f"read{number}", bases, "".join(generator.choices(letters, k=length))))
    return reads


def fastq(reads):
    return "".join(f"@{read.name}\n{read.bases}\n+\n{read.qualities}\n" for read in reads).encode()


def source_of(reads, mates=None, interleaved=False, **options):
    options.setdefault("pairing", Pairing.BY_TURNS if interleaved else Pairing.NONE)
    return open_reads(reads, mates, Reading(**options))


def read_all(*paths, **options):
    with source_of(*paths, **options) as source:
        return [Read(*fields) for chunk in source for fields in unpack(chunk.parse())]


def refusal(*paths, **options):
    """The error's message, which must be one line and the same for any chunk size and thread count."""
    messages = set()
    for chunk_size, threads in ((1, 1), (7, 2), (4096, 1), (4096, 16)):
        with pytest.raises(EprmapError) as caught:
            read_all(*paths, chunk_size=chunk_size, threads=threads, **options)
        messages.add(str(caught.value))
    (message,) = messages
    assert message.isprintable()
    return message


def parts_of(content, size):
    return [content[start : start + size] for start in range(0, len(content), size)]


def bgzf_block(content):
    deflated = zlib.compress(content, wbits=-15)
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(deflated) + 25)
    return header + deflated + struct.pack("<II", zlib.crc32(content), len(content))


def bgzf(content):
    return b"".join(map(bgzf_block, [*parts_of(content, 5000), b""]))


def in_streams(compress):
    return lambda content: b"".join(map(compress, parts_of(content, len(content) // 3 + 1)))


def fast_xz(content):
    return lzma.compress(content, preset=0)


def checked_zstd(content):
    return zstd.compress(content, options={zstd.CompressionParameter.checksum_flag: 1})


COMPRESSORS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": fast_xz, "zstd": checked_zstd}

# Each of these changes the bytes of a FASTA or FASTQ file, and nothing of its meaning.
DISGUISES = {
    "plain": lambda content: content,
    **COMPRESSORS,
    **{f"{name} in several streams": in_streams(compress) for name, compress in COMPRESSORS.items()},
    "BGZF": bgzf,
    "BGZF, then gzip": lambda content: bgzf(content[:99]) + gzip.compress(content[99:]),
    "gzip twice": lambda content: gzip.compress(gzip.compress(content)),
    "gzip with zeros after": lambda content: gzip.compress(content) + bytes(8),
    "xz with padding": in_streams(lambda part: fast_xz(part) + bytes(8)),
    "zstd with skippable frames": in_streams(lambda part: b"\x50\x2a\x4d\x18\1\0\0\0x" + zstd.compress(part)),
    "CRLF": lambda content: content.replace(b"\n", b"\r\n"),
    "CR": lambda content: content.replace(b"\n", b"\r"),
    "LF, then CR": lambda content: content[:500] + content[500:].replace(b"\n", b"\r"),
    "byte-order mark": lambda content: codecs.BOM_UTF8 + content,
    "UTF-16 from Windows": lambda content: (
        codecs.BOM_UTF16_LE + content.decode().replace("\n", "\r\n").encode("utf-16-le")
    ),
    "UTF-16, big-endian": lambda content: codecs.BOM_UTF16_BE + content.decode().encode("utf-16-be"),
    "UTF-16 with no mark": lambda content: content.decode().encode("utf-16-le"),
    "UTF-16 in gzip": lambda content: gzip.compress(content.decode().encode("utf-16")),
    "UTF-32": lambda content: content.decode().encode("utf-32"),
    "blank lines": lambda content: b"\n \n" + content.replace(b"\n", b"\n\n") + b"\t\n\n",
    "no last newline": lambda content: content[:-1],
    "trailing spaces": lambda content: content.replace(b"\n", b" \t \n"),
}


def in_background(write):
    thread = threading.Thread(target=write, daemon=True)
    thread.start()
    return thread


def fifo_of(path, content, piece_size=4001):
    """A FIFO with a single writer: a second opening would wait for ever."""

    def write():
        try:
            with open(path, "wb", buffering=0) as fifo:
                for piece in [content[:1], content[1:3], *parts_of(content[3:], piece_size)]:
                    fifo.write(piece)
        except BrokenPipeError:
            pass

    os.mkfifo(path)
    in_background(write)
    return path
