"""FASTQ, FASTA, BAM and CRAM."""

import gzip
import random
import struct
from pathlib import Path
from typing import Any

import pysam

from mapper.core.errors import EprmapError
from mapper.input import bam, chunker
from mapper.input.pairing import Pairing
from mapper.input.parser import unpack
from mapper.input.reads import Reading, open_reads
from mapper.input.sources import PIECE_SIZE

from .mutation import CASE, MATES, Trials, mutate, write

COMMENTS = ["", " 1:N:0:AC", " RX:Z:AC XI:i:-7 XF:f:1.5e3", "\tCO:Z:a b\tXB:B:s,1,-2\tXH:H:1F\tXA:A:x"]

BAM_TAGS = [
    *(
        b"RGZa\0",
        b"COZa b \0",
        b"OQZ#5I\0",
        b"E2ZACR\0",
        b"XHH1F\0",
        b"XAAx",
        b"Xcc\x80",
        b"XII\xff\xff\xff\xff",
    ),
    b"RGZab\0",
    b"NMC\1",
    b"XMZ.z\0",
    b"tpBc" + struct.pack("<I15b", 15, *range(-128, 127, 17)),
    b"t0Z" + b"5:?DI" * 3 + b"\0",
    b"XFf" + struct.pack("<f", 1 / 3),
    b"XDd" + struct.pack("<d", 1 / 3),
    b"XBBc" + struct.pack("<I40b", 40, *[-128] * 40),
    b"XGBf" + struct.pack("<I2f", 2, -1.17549435e-38, float("nan")),
]

ParsedRead = tuple[str, str, str | None, str, bool]


def sample_reads(generator: random.Random, suffixes: list[str], count: int) -> bytes:
    is_fasta = generator.random() < 0.2
    width = generator.choice([999, 999, 1, 7, 16])
    qualities = generator.choice(["#5@+I", "BT`h", "!~"])

    def lines(letters: str, length: int) -> str:
        text = "".join(generator.choices(letters, k=length))
        return "\n".join(text[start : start + width] for start in range(0, length, width)) + "\n"

    text = ""
    for name in (f"r{number}{suffix}" for number in range(count) for suffix in suffixes):
        length = generator.choice([0, 1, 15, 16, 17, 32, 50])
        body = name + generator.choice(COMMENTS) + "\n" + lines(generator.choice(["ACGTN", "acgu.R"]), length)
        text += f">{body}" if is_fasta else f"@{body}+\n{lines(qualities, length)}"
    return text.replace("\n", generator.choice(["\n", "\n", "\r\n", "\r", " \n"])).encode()


def parse(mates: Path | None, interleaved: bool, chunk_size: int, piece_size: int) -> list[ParsedRead] | str:
    # Small pieces make small buffers, whose ends the sanitizer guards.
    vars(chunker)["PIECE_SIZE"] = vars(bam)["PIECE_SIZE"] = piece_size
    reading = Reading(
        Pairing.BY_TURNS if interleaved else Pairing.NONE, copy_tags=True, chunk_size=chunk_size
    )
    try:
        with open_reads(CASE, mates, reading) as source:
            return [read for chunk in source for read in unpack(chunk.parse())]
    except EprmapError as error:
        return str(error)
    finally:
        vars(chunker)["PIECE_SIZE"] = vars(bam)["PIECE_SIZE"] = PIECE_SIZE


def check_read(read: ParsedRead) -> None:
    name, bases, qualities, tags, _ = read
    assert 0 < len(name) < 255 and all("!" <= letter <= "~" and letter != "@" for letter in name), read
    assert set(bases) <= set("ACGTRYSWKMBDHVN"), read
    assert qualities is None or (len(qualities) == len(bases) and all("!" <= q <= "~" for q in qualities)), (
        read
    )
    fields = tags.split("\t")[1:]
    assert "".join(fields).isprintable() and len({field[:2] for field in fields}) == len(fields), read


def fuzz_reads(generator: random.Random) -> Trials:
    """Reads must be fit for SAM, and neither they nor an error may depend on how the input is cut."""
    while True:
        pairing = generator.choice(["single", "interleaved", "two files"])
        count = generator.randint(1, 6)
        sound = sample_reads(generator, ["/1", "/2"] if pairing == "interleaved" else ["/1"], count)
        content = mutate(generator, sound)
        is_compressed = generator.random() < 0.05
        write(CASE, mutate(generator, gzip.compress(content)) if is_compressed else content)
        mates = MATES if pairing == "two files" else None
        if mates:
            write(mates, sample_reads(generator, ["/2"], count))
        interleaved = pairing == "interleaved"
        outcome = parse(mates, interleaved, 4096, 1 << 16)
        piece_size = generator.randint(1, 64) + len(content) // 100
        in_pieces = parse(mates, interleaved, generator.randint(1, 4), piece_size)
        if isinstance(outcome, str):
            assert outcome.isprintable() and (content != sound or is_compressed), outcome
            assert in_pieces == outcome or (is_compressed and isinstance(in_pieces, str)), (
                outcome,
                in_pieces,
            )
        else:
            assert in_pieces == outcome
            for read in outcome:
                check_read(read)
        yield "refused" if isinstance(outcome, str) else "accepted"


def sample_record(generator: random.Random, name: bytes, flag: int) -> bytes:
    """Its size is right even if its name or tags are mutated, so that those are looked at."""
    length = generator.choice([0, 1, 15, 16, 17, 32, 50])
    bases = bytes(generator.choices(b"\x12\x48\xf5", k=(length + 1) // 2))
    qualities = bytes(generator.choices(generator.choice([b"\0\x09\x28\x5d", b"\xff"]), k=length))
    tags = b"".join(generator.sample(BAM_TAGS, generator.randint(0, 4)))
    if generator.random() < 0.1:
        name, tags = generator.choice(
            [(mutate(generator, name)[:254], tags), (name, mutate(generator, tags))]
        )
    flag |= generator.choice([0, 0, 0x10, 0x200])
    cigar = [] if flag & 4 else generator.choice([[length << 4], [9 << 4 | 5, length << 4]])
    body = struct.pack("<iiBBHHHIiii", -1, -1, len(name) + 1, 0, 0, len(cigar), flag, length, -1, -1, 0)
    body += name + b"\0" + struct.pack(f"<{len(cigar)}I", *cigar) + bases + qualities + tags
    return struct.pack("<I", len(body)) + body


def sample_records(generator: random.Random) -> tuple[bytes, int]:
    """Single reads, pairs, lone mates and further records, at times in any order; and how many are reads."""
    kinds = [[4], [0, 256], [77, 141], [141, 77], [65, 2048 + 65, 129], [129]]
    flags = [generator.choice(kinds) for _ in range(generator.randint(0, 6))]
    records = [sample_record(generator, b"r%d" % n, flag) for n, kind in enumerate(flags) for flag in kind]
    if generator.random() < 0.5:
        generator.shuffle(records)
    return b"".join(records), sum(flag < 256 for kind in flags for flag in kind)


def parse_on_disk(piece_size: int) -> list[ParsedRead] | str:
    """With room for only one read to wait."""
    usual, bam.MOST_WAITING = bam.MOST_WAITING, 0
    try:
        return parse(None, False, 3, piece_size)
    finally:
        bam.MOST_WAITING = usual


def fuzz_bam(generator: random.Random) -> Trials:
    """The same for BAM, which is left inflated so that no checksum shields the reader."""
    text = b"@RG\tID:a\tDS:\xe9\n@RG\tID:ab\n"
    unaligned = struct.pack(f"<I{len(text)}sI", len(text), text, 0)
    aligned = struct.pack(f"<I{len(text)}sII2sI", len(text), text, 1, 2, b"c", 99)
    while True:
        header, (records, count) = generator.choice([unaligned, aligned]), sample_records(generator)
        content = generator.choice([header + mutate(generator, records), mutate(generator, header + records)])
        write(CASE, b"BAM\1" + content)
        outcome = parse(None, False, 4096, 1 << 16)
        piece_size = generator.randint(1, 64) + len(content) // 100
        assert parse(None, False, generator.randint(1, 4), piece_size) == outcome
        if isinstance(outcome, str):
            assert outcome.isprintable(), outcome
        else:
            assert content != header + records or len(outcome) == count
            for read in outcome:
                check_read(read)
        if content == header + records and not isinstance(outcome, str):
            on_disk = parse_on_disk(piece_size)
            assert sorted(map(repr, on_disk)) == sorted(map(repr, outcome)), on_disk
        yield "refused" if isinstance(outcome, str) else "accepted"


def fuzz_cram(generator: random.Random) -> Trials:
    """A damaged CRAM is refused, or gives the reads of the sound one. It names no reference to look for."""
    header = pysam.AlignmentHeader.from_text("@RG\tID:a\n")
    small_slices: list[Any] = [b"seqs_per_slice=4"]
    with pysam.AlignmentFile(str(CASE), "wc", header=header, format_options=small_slices) as file:
        for number in range(10):
            line = f"r{number // 2}\t{77 + number % 2 * 64}\t*\t0\t0\t*\t*\t0\t0\tACGT\tI#I5\tRG:Z:a"
            file.write(pysam.AlignedSegment.fromstring(line, header))
    sound, reads = CASE.read_bytes(), parse(None, False, 4096, 1 << 16)
    while True:
        write(CASE, b"CRAM" + mutate(generator, sound[4:]))
        level = pysam.set_verbosity(0)
        outcome = parse(None, False, 4096, 1 << 16)
        pysam.set_verbosity(level)
        assert outcome.isprintable() if isinstance(outcome, str) else outcome == reads, outcome
        yield "refused" if isinstance(outcome, str) else "accepted"
