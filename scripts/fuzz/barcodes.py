"""Whitelists, and UMIs and cell barcodes in names, tags and files."""

import random
import re
from pathlib import Path
from typing import Any

import pysam

from mapper import BidirectionalIndex, EprmapError, map_reads
from mapper.input.whitelist import read_whitelist

from .lists import refusal
from .mutation import CASE, MATES, Trials, mutate, write

LIST, OUTPUT, FRAGMENTS = Path("fuzz-list"), Path("fuzz-out.bam"), Path("fuzz-fragments.tsv.gz")
LISTED_LINE = re.compile(rb'[ \t",;]*(?:([ACGT]+)(?:-\d+)?|#.*)?[ \t",;]*', re.IGNORECASE)
DIGITS = bytes.maketrans(b"ACGT", b"0123")


def bases(generator: random.Random, length: int) -> str:
    return "".join(generator.choices("ACGT", k=length))


def fuzz_whitelist(generator: random.Random) -> Trials:
    """What is accepted must be what a regular expression finds, line by line."""
    while True:
        length, form = generator.choice([1, 16, 32]), generator.choice(["{}\n", '"{}-1",\r\n', "#\r{}\r"])
        sound = "".join(form.format(bases(generator, length)) for _ in range(5)).encode()
        write(CASE, content := mutate(generator, sound))
        try:
            length, codes = read_whitelist(CASE)
        except EprmapError as error:
            assert content != sound
            yield refusal(error)
            continue
        if content.isascii() and b"\0" not in content:
            matches = [LISTED_LINE.fullmatch(line) for line in re.split(rb"[\r\n]", content)]
            listed = [match[1].upper() for match in matches if match and match[1]]
            assert all(matches) and {len(barcode) for barcode in listed} == {length}
            assert list(codes) == [int(barcode.translate(DIGITS), 4) for barcode in listed]
        yield "accepted"


def sample_files(generator: random.Random, genome: str, cells: list[str]) -> tuple[bytes, bytes]:
    """Interleaved pairs with barcodes in their names and tags, and a file of cell barcodes."""
    reads = barcodes = ""
    mates = [genome[:40], genome[139:99:-1].translate(str.maketrans("ACGT", "TGCA"))]
    ending = generator.choice(["_{}_{}", ":{}:r{}+ACGT", ":{}:{}-AAC"])
    for number in range(6):
        cell, umi = generator.choice(cells), generator.choice(["AACC", "AACG", "TNTT"])
        name = ending.format(cell, umi)
        for side, read in enumerate(mates, 1):
            reads += (
                f"@r{number}/{side}{name} RX:Z:{umi}-AC CB:Z:{cell}-1 CY:Z:FFFF#FFF\n{read}\n+\n{'I' * 40}\n"
            )
        barcodes += f"@r{number}{name}\n{cell}\n+\nFFFF#FFF\n"
    return reads.encode(), barcodes.encode()


def fuzz_barcodes(generator: random.Random) -> Trials:
    """What is accepted must be a BAM with only listed cells, and UMIs of bases."""
    genome, listed = bases(generator, 300), [bases(generator, 8) for _ in range(3)]
    index = BidirectionalIndex.build({"c": genome})
    LIST.write_text("\n".join(listed))
    while True:
        sound = sample_files(generator, genome, [*listed, listed[0][:-1] + "N"])
        cell, damaged = generator.choice([("name", 0), ("CB", 0), (str(MATES), 0), (str(MATES), 1)])
        contents = [mutate(generator, text) if n == damaged else text for n, text in enumerate(sound)]
        for path, content in zip((CASE, MATES), contents, strict=True):
            write(path, content)
        umi = "name" if cell == "name" else generator.choice(["name", "RX"])
        options: dict[str, Any] = {"umi": umi, "cell": cell, "whitelist": LIST, "fragments": FRAGMENTS}
        options |= dict.fromkeys(["interleaved", "sort", "mark_duplicates"], True)
        try:
            map_reads(index, CASE, output=OUTPUT, copy_tags=generator.random() < 0.5, **options)
        except EprmapError as error:
            assert tuple(contents) != sound, error
            yield refusal(error)
            continue
        with pysam.AlignmentFile(str(OUTPUT)) as records:
            for record in records:
                tags = {name: str(value) for name, value in record.get_tags()}
                assert len(tags) == len(record.get_tags()) and tags.get("CB", listed[0])[:8] in listed
                assert re.fullmatch("[ACGTN-]*", tags.get("RX", ""))
        yield "accepted"
