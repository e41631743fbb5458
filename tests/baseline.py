"""A digest of every read's records, for the real reads in data/, in the main modes.

    .venv/bin/python tests/baseline.py    shows what has moved, and renews the stored digests

A digest is five characters: two for where and how the read aligns, its MAPQ, and two for all other fields.
"""

import string
import tempfile
import zlib
from collections import Counter
from itertools import groupby
from pathlib import Path

import mapper

DATA = Path(__file__).parents[1] / "data"
STORE = Path(__file__).parent / "fixtures" / "baseline"
DIGITS = string.digits + string.ascii_letters + "+/"
PAIRS = [DATA / "reads_1.fq.gz", DATA / "reads_2.fq.gz"]
MODES = {
    "paired": (PAIRS, {}),
    "single": (PAIRS[:1], {}),
    "end-to-end": (PAIRS, {"end_to_end": True}),
    "all-best": (PAIRS[1:], {"report": "all-best"}),
    "all-hamming": (PAIRS[:1], {"report": "all", "metric": "hamming"}),
}
PARTS = {"alignment": slice(0, 2), "MAPQ": slice(2, 3), "other fields": slice(3, 5)}
READS_IN_A_LINE = 20
MOST_SHOWN = 10


def two_digits(fields):
    number = zlib.crc32(repr(fields).encode())
    return DIGITS[number % 64] + DIGITS[number // 64 % 64]


def digest(records):
    alignments = [(int(fields[1]) & 0x914, fields[2], fields[3], fields[5]) for fields in records]
    rest = [fields[:4] + fields[5:] for fields in records], [fields[4] for fields in records[1:]]
    return two_digits(alignments) + DIGITS[int(records[0][4])] + two_digits(rest)


def map_reads(mode):
    """Each read's records, as lists of fields."""
    files, options = MODES[mode]
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.sam")
        mapper.map_reads(mapper.BidirectionalIndex.build(DATA / "virus.fa"), *files, output=output, **options)
        records = [line.split("\t") for line in output.read_text().splitlines() if not line.startswith("@")]
    return [list(group) for _, group in groupby(records, lambda fields: (fields[0], int(fields[1]) & 0xC0))]


def what_moved(mode, reads):
    """Lines for a person to read; none if every digest is as stored."""
    kinds, shown = Counter(), []
    for old, records in zip((STORE / f"{mode}.txt").read_text().split(), reads, strict=True):
        new = digest(records)
        if moved := [name for name, part in PARTS.items() if old[part] != new[part]]:
            kinds.update(moved)
            earlier_mapq = DIGITS.index(old[PARTS["MAPQ"]])
            shown.append(f"  {', '.join(moved)} (MAPQ was {earlier_mapq}): {' '.join(records[0][:9])}")
    return [
        f"{mode}: {count} of {len(reads)} reads differ in {kind}" for kind, count in kinds.items()
    ] + shown[:MOST_SHOWN]


def renew(mode):
    reads, path = map_reads(mode), STORE / f"{mode}.txt"
    if path.exists():
        print(*what_moved(mode, reads) or [f"{mode}: nothing moved"], sep="\n")
    digests = [digest(records) for records in reads]
    starts = range(0, len(digests), READS_IN_A_LINE)
    path.write_text("".join(" ".join(digests[start : start + READS_IN_A_LINE]) + "\n" for start in starts))


if __name__ == "__main__":
    for each in MODES:
        renew(each)
