"""References, compressed data and the sample sheet."""

import bz2
import gzip
import lzma
import random
import re
import runpy
import sys
from collections.abc import Callable
from pathlib import Path

from mapper.core.errors import EprmapError
from mapper.input.reference import read_reference
from mapper.output import bgzf

from .mutation import CASE, Trials, mutate, write

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

SHEET_READER = Path(__file__).parents[1] / "workflows/bin/sample_sheet.py"
SHEET = 'Runs\nSample,fastq_1,fastq_2\na,"1 a.fq",2.fq\n\n# b,x\nb.1,é.fq,\n'
COMPRESSORS: list[Callable[[bytes], bytes]] = [
    gzip.compress,
    bz2.compress,
    lambda content: lzma.compress(content, preset=0),
    lambda content: zstd.compress(content, options={zstd.CompressionParameter.checksum_flag: 1}),
    lambda content: b"".join([*map(bgzf.deflate_blocks, (content[:9], content[9:])), bgzf.END_OF_FILE]),
]

Contigs = list[tuple[str, bytes]]


def sample_fasta(generator: random.Random) -> tuple[bytes, Contigs]:
    lengths = generator.choices([1, 16, 70], k=generator.randint(1, 3))
    contigs = [(f"c{n}", bytes(generator.choices(b"ACGTNUX", k=size))) for n, size in enumerate(lengths)]
    records = [b">%s x\n%s\n%s\n" % (name.encode(), bases[:9].lower(), bases[9:]) for name, bases in contigs]
    return b"".join(records), contigs


def contigs_in_case() -> Contigs | None:
    try:
        return list(read_reference(CASE))
    except EprmapError as error:
        assert str(error).isprintable(), error
        return None


def fuzz_reference(generator: random.Random) -> Trials:
    """What is accepted must be what a plain split of the text gives."""
    while True:
        sound, expected = sample_fasta(generator)
        write(CASE, content := mutate(generator, sound))
        contigs = contigs_in_case()
        if contigs is not None and content.isascii() and b"\0" not in content:
            records = re.findall(rb"[\r\n]>([^\r\n]*)([^>]*)(?=[\r\n]>|\Z)", b"\n" + content.lstrip())
            expected = [(head.split()[0].decode(), b"".join(body.split()).upper()) for head, body in records]
            assert contigs == expected
        assert contigs or content != sound
        yield "refused" if contigs is None else "accepted"


def fuzz_compression(generator: random.Random) -> Trials:
    """Damage is refused or harmless, also if zeros follow it."""
    while True:
        text, expected = sample_fasta(generator)
        sound = generator.choice(COMPRESSORS)(text)
        content = mutate(generator, sound)
        write(CASE, content + bytes(generator.choice([0, 0, 3, 28, 999])))
        contigs = contigs_in_case()
        assert contigs == expected or (contigs is None and content != sound)
        yield "refused" if contigs is None else "accepted"


def fuzz_sheet(generator: random.Random) -> Trials:
    """Rows must be safe to pass on, and anything else a one-line cause."""
    reader = runpy.run_path(str(SHEET_READER))
    while True:
        text = SHEET.replace(",", generator.choice(",;\t| "))
        encoding = generator.choice(["utf-8", "utf-16", "utf-32"])
        write(CASE, content := mutate(generator, text.encode(encoding)))
        try:
            rows = reader["read_sheet"](content)
        except reader["SheetError"] as error:
            assert str(error).isprintable(), error
            yield "refused"
            continue
        for name, *files in rows:
            assert re.fullmatch(r"\w[\w.-]*", name, re.ASCII) and len(files) in (1, 2), rows
            assert all(re.fullmatch("[^\t\r\n\0]+", file) for file in files), rows
        yield "accepted"
