"""FASTQ, FASTA and unaligned BAM."""

import gzip
import random
import struct
from pathlib import Path

from mapper.core.errors import EprmapError
from mapper.input import bam, chunker
from mapper.input.parser import unpack
from mapper.input.reads import open_reads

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
    try:
        with open_reads(
            CASE, mates, interleaved=interleaved, copy_tags=True, chunk_size=chunk_size
        ) as source:
            return [read for chunk in source for read in unpack(chunk.parse())]
    except EprmapError as error:
        return str(error)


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
    body = struct.pack("<iiBBHHHIiii", -1, -1, len(name) + 1, 0, 0, 0, flag, length, -1, -1, 0)
    body += name + b"\0" + bases + qualities + tags
    return struct.pack("<I", len(body)) + body


def fuzz_bam(generator: random.Random) -> Trials:
    """The same for unaligned BAM, which is left inflated so that no checksum shields the reader."""
    text = b"@RG\tID:a\tDS:\xe9\n"
    header = struct.pack(f"<I{len(text)}sII2sI", len(text), text, 1, 2, b"c", 99)
    while True:
        flags = generator.choice([[4], [77, 141], [141, 77]])
        names = [b"r%d" % number for number in range(generator.randint(0, 4))]
        records = b"".join(sample_record(generator, name, flag) for name in names for flag in flags)
        content = generator.choice([header + mutate(generator, records), mutate(generator, header + records)])
        write(CASE, b"BAM\1" + content)
        outcome = parse(None, False, 4096, 1 << 16)
        piece_size = generator.randint(1, 64) + len(content) // 100
        assert parse(None, False, generator.randint(1, 4), piece_size) == outcome
        if isinstance(outcome, str):
            assert outcome.isprintable(), outcome
        else:
            assert content != header + records or len(outcome) == len(names) * len(flags)
            for read in outcome:
                check_read(read)
        yield "refused" if isinstance(outcome, str) else "accepted"
