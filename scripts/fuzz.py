"""Fuzz the read parsers or the index loader with mutated files. Run it through scripts/sanitize.

The case being tried is always in the file `fuzz-case`, so a crash leaves it behind.
"""

import argparse
import dataclasses
import gzip
import random
import struct
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from mapper.core.errors import EprmapError
from mapper.index import layout
from mapper.index.alphabet import ALPHABETS
from mapper.index.build.builder import build_index
from mapper.index.file import describe_index, open_index, verify_index
from mapper.index.stored import StoredIndex
from mapper.input import bam, chunker
from mapper.input.parser import unpack
from mapper.input.reads import open_reads

CASE = Path("fuzz-case")
MATES = Path("fuzz-mates")
TOKENS = [
    *(bytes([byte]) for byte in b"\n\r\t @+>:,./_12-eE!~h;\0\x7f\xff"),
    *b"\r\n|\n\n|\n+\n|\n@|\xef\xbb\xbf|/1|/2| RX:Z:| XI:i:|\tXB:B:c,|\tXF:f:1e| XH:H:|99999999999".split(
        b"|"
    ),
]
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
Trials = Iterator[str]  # the outcome of each


def write(path: Path, content: bytes) -> None:
    path.unlink(missing_ok=True)  # ext4 would flush a file that is overwritten, which is slow
    path.write_bytes(content)


def mutate(generator: random.Random, content: bytes) -> bytes:
    data = bytearray(content)
    for _ in range(generator.choice([0, 1, 1, 1, 2, 3, 10])):
        start = generator.randint(0, len(data))
        stop = start + generator.choice([0, 0, 1, 1, 2, 20, len(data)])
        source = generator.randint(0, len(data))
        token = generator.choice(TOKENS)
        copied = bytes(data[source : source + generator.randint(1, 80)])
        run = token * generator.choice([15, 33, 255, 10_001])
        data[start:stop] = generator.choice([b"", token, token, generator.randbytes(1), copied, run])
    return bytes(data)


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


def sample_indexes(generator: random.Random) -> Iterator[tuple[bytes, layout.Header]]:
    for name, alphabet in ALPHABETS.items():
        letters = ("".join(alphabet.groups) * 4 + alphabet.ambiguous).encode()
        for lengths in ([1], [190, 1, 700]):
            contigs = [(f"c{length}", bytes(generator.choices(letters, k=length))) for length in lengths]
            build_index(contigs, CASE, alphabet=name, bidirectional=len(lengths) > 1)
            content = CASE.read_bytes()
            yield content, layout.Header.unpack(content[: layout.HEADER_BYTES])


def odd_number(generator: random.Random, usual: int) -> int:
    near_a_power = 2 ** generator.randint(0, 64) - generator.randint(0, 1)
    return generator.choice([0, usual + generator.randint(-9, 9), usual * 2, near_a_power]) % 2**64


def forge_header(generator: random.Random, header: layout.Header) -> layout.Header:
    field = generator.choice(dataclasses.fields(header)).name
    value = getattr(header, field)
    if isinstance(value, bytes):
        value = generator.choice([mutate(generator, value), generator.choice(list(ALPHABETS)).encode()])
    else:
        value = not value if isinstance(value, bool) else odd_number(generator, value)
    return dataclasses.replace(header, **{field: value})


def forge(generator: random.Random, content: bytes, header: layout.Header) -> bytes:
    """An index with other fields or other words in its sections, whose sizes and checksums are right."""
    sections = {name: bytearray(content[start:][:size]) for name, (start, size) in header.extents().items()}
    forged = header
    for _ in range(generator.randint(0, 2)):
        forged = forge_header(generator, forged)
    for section in generator.sample(list(sections.values()), generator.randint(0, 2)):
        last = max(0, len(section) // 8 - 1)
        start = 8 * min(last, generator.choice([generator.randint(0, 8), generator.randint(0, last)]))
        word = odd_number(generator, int.from_bytes(section[start : start + 8], "little"))
        section[start : start + 8] = word.to_bytes(8, "little")
    if forged.is_plausible() and forged.file_size() < 1 << 20:
        head, sizes = forged.pack(), forged.sizes()
        sections = dict.fromkeys(sizes, bytearray()) | sections
    else:
        fields = layout.FIELDS.pack(*dataclasses.astuple(forged)[:-2])
        head, sizes = header.pack(), header.sizes()
        head = head[: layout.PREAMBLE.size] + fields + head[layout.PREAMBLE.size + len(fields) :]
    parts = [
        head,
        *(bytes(sections[name][:size]).ljust(layout.aligned(size), b"\0") for name, size in sizes.items()),
    ]
    return b"".join(parts) + b"".join(zlib.crc32(part).to_bytes(4, "little") for part in parts)


def on_the_heap(index: StoredIndex) -> StoredIndex:
    """The sanitizer guards no mapped file, so give each section an allocation of its own."""
    content = CASE.read_bytes()
    extents = index.header.extents().items()
    sections = {name: memoryview(bytearray(content[start : start + size])) for name, (start, size) in extents}
    return StoredIndex(index.path, index.header, index.alphabet, sections)


def load() -> str:
    try:
        index = on_the_heap(open_index(CASE))
        describe_index(index)
        for contig, length in enumerate(index.lengths):
            assert len(index.sequence(contig, 0, length)) == length
        verify_index(CASE)
    except EprmapError as error:
        assert "\n" not in str(error), error
        return "refused"
    return "accepted"


def fuzz_index(generator: random.Random) -> Trials:
    """Damage must always be refused, and not even a forged file may upset the loader."""
    samples = list(sample_indexes(generator))
    while True:
        content, header = generator.choice(samples)
        is_forged = generator.random() < 0.8
        changed = forge(generator, content, header) if is_forged else mutate(generator, content)
        write(CASE, changed)
        outcome = load()
        if changed == content or not is_forged:
            assert (outcome == "accepted") == (changed == content)
        yield f"{'intact' if changed == content else 'forged' if is_forged else 'damaged'}, {outcome}"


TARGETS: dict[str, Callable[[random.Random], Trials]] = {
    "reads": fuzz_reads,
    "bam": fuzz_bam,
    "index": fuzz_index,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    arguments = parser.parse_args()
    print(f"seed {arguments.seed}; the current case is {CASE.resolve()}", flush=True)
    deadline = time.monotonic() + arguments.seconds
    outcomes: Counter[str] = Counter()
    for outcome in TARGETS[arguments.target](random.Random(arguments.seed)):
        outcomes[outcome] += 1
        if time.monotonic() > deadline:
            break
    CASE.unlink()
    MATES.unlink(missing_ok=True)
    for outcome, count in sorted(outcomes.items()):
        print(f"{count:9,} {outcome}")


if __name__ == "__main__":
    main()
