"""Tables that `--metrics` writes, and each aligned base with its cycle as samtools mpileup sees it."""

import csv
import re
import subprocess
from typing import NamedTuple

MARK = re.compile(r"(?:\^.)?([^$+-])")
GAP = re.compile(r"([+-])(\d+)")


class Base(NamedTuple):
    contig: str
    position: int
    letter: str  # as mpileup writes it: . or , for a match, in lower case on the reverse strand
    mate: int
    cycle: int
    inserted: int  # bases after it, along the forward strand
    is_before_deletion: bool


def read_table(path):
    with open(path) as table:
        return list(csv.DictReader(table, delimiter="\t"))


def marks_of(text):
    """The letter of each read, and the length of the gap after it, negative for a deletion."""
    at = 0
    while at < len(text):
        mark, length = MARK.match(text, at), 0
        at = mark.end()
        if gap := GAP.match(text, at):
            length, at = int(gap[0]), gap.end() + int(gap[2])
        at += text.startswith("$", at)
        yield mark[1], length


def pileup(bam, fasta, *options):
    """Of all primary records, at any quality."""
    command = ["samtools", "mpileup", "-f", fasta, "-B", "-A", "-x", "-Q", "0", "-d", "0", "--ff", "0x904"]
    command += ["--output-BP-5", "--output-extra", "FLAG", *options, bam]
    for line in subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines():
        contig, position, _, _, marks, _, *extras = line.split("\t")
        flags, cycles = (map(int, column.split(",")) for column in extras)
        for (letter, gap), cycle, flag in zip(marks_of(marks), cycles, flags, strict=True):
            if letter != "*":
                yield Base(
                    contig, int(position) - 1, letter, 1 + (flag >> 7 & 1), cycle, max(gap, 0), gap < 0
                )
