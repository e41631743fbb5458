"""UMIs, cell barcodes and fragments: beside Chromap and UMI-tools, which must be on PATH, and at scale."""

import argparse
import gzip
import json
import random
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from statistics import median

import edlib  # type: ignore[import-not-found]
import numpy as np
import pysam

from .bench import cached, enter_work_folder
from .measure import SCRATCH, shell

TN5_SHIFTS = 4, -5
CELLS, LISTED = 2000, 737_280
BARCODE_ERRORS = 0.08  # of the barcodes
COMPLEMENT = str.maketrans("ACGT", "TGCA")

Fragment = tuple[str, int, int, str]  # before the shift


def timed(command: str) -> tuple[float, float, float]:
    """User and system seconds, and peak megabytes."""
    shell(command, ["time", "--format=%U %S %M", f"--output={SCRATCH / 'time'}"])
    user, system, peak = map(float, (SCRATCH / "time").read_text().split())
    return user, system, peak * 1024 / 1e6


def show(label: str, *runs: tuple[float, float, float]) -> None:
    print(
        "{}: {:.2f} s user, {:.2f} s system, {:.0f} MB".format(label, *map(median, zip(*runs, strict=True)))
    )


def random_words(number: int, length: int, seed: int = 1) -> list[str]:
    letters = np.frombuffer(b"ACGT", "S1")[np.random.default_rng(seed).integers(0, 4, (number, length), "u1")]
    return [word.decode() for word in letters.view(f"S{length}").ravel().tolist()]


def write_lines(path: str, lines: Iterable[str]) -> None:
    with open(path, "w") as file:
        file.writelines(f"{line}\n" for line in lines)


def write_fastq(path: str, reads: Iterable[tuple[str, str]]) -> None:
    write_lines(path, (f"@{name}\n{bases}\n+\n{'F' * len(bases)}" for name, bases in reads))


def reverse_complement(bases: str) -> str:
    return bases.translate(COMPLEMENT)[::-1]


def fragments_in(path: str) -> set[Fragment]:
    with gzip.open(path, "rt") if path.endswith(".gz") else open(path) as lines:
        rows = (line.split("\t") for line in lines)
        return {(row[0], int(row[1]) - TN5_SHIFTS[0], int(row[2]) - TN5_SHIFTS[1], row[3]) for row in rows}


def our_index(fasta: Path) -> Path:
    return cached(Path(f"{fasta.stem}.idx"), lambda partial: shell(f"eprmap index {fasta} -o {partial}"))


def commands(fasta: Path, reads: Path, mates: Path, cells: Path | str, listed: Path | str) -> tuple[str, str]:
    """Ours, and Chromap's."""
    index = cached(
        Path(f"{fasta.stem}.chromap"), lambda partial: shell(f"chromap -i -r {fasta} -o {partial}")
    )
    return (
        f"eprmap align {our_index(fasta)} {reads} {mates} --cell {cells} --whitelist {listed} "
        "--fragments ours.tsv.gz",
        f"chromap --preset atac -x {index} -r {fasta} -1 {reads} -2 {mates} -b {cells} "
        f"--barcode-whitelist {listed} -o chromap.bed",
    )


def replay(fasta: Path, reads: Path, mates: Path, truth: Path) -> None:
    """FASTA READS MATES TRUTH: replayed ATAC pairs, dealt to cells. Time, and fragments in a wrong place"""
    generator, listed = random.Random(1), list(dict.fromkeys(random_words(LISTED, 16)))
    origins, barcodes = defaultdict(list), []
    with pysam.AlignmentFile(str(truth)) as records:
        for first in records:
            cell = barcode = listed[generator.randrange(CELLS)]
            if generator.random() < BARCODE_ERRORS:
                place = generator.randrange(len(cell))
                barcode = (
                    cell[:place] + generator.choice("ACGTN".replace(cell[place], "")) + cell[place + 1 :]
                )
            barcodes.append((str(first.query_name), barcode))
            for each in (first, next(records)):
                origins[each.reference_name, cell].append((each.reference_start, each.reference_end or 0))
    write_lines("listed.txt", listed)
    write_fastq("cells.fq", barcodes)
    ours, theirs = commands(fasta, reads, mates, "cells.fq", "listed.txt")
    rounds = [(timed(f"{ours} -o /dev/null"), timed(theirs)) for _ in range(3)]
    for name, path, *runs in zip(("eprmap", "Chromap"), ("ours.tsv.gz", "chromap.bed"), *rounds, strict=True):
        found = fragments_in(path)
        right = sum(
            any(start < stop and begin < end for begin, stop in origins[contig, cell])
            for contig, start, end, cell in found
        )
        show(f"{name}: {len(found):,} fragments, {len(found) - right} in a wrong place", *runs)


def fewest_edits(text: str, pairs: list[tuple[str, str]]) -> int:
    """Of any of the pairs, at the two ends of this fragment."""
    strands = text[:100], reverse_complement(text)[:100]
    seeds = {strand[start : start + 8] for strand in strands for start in range(len(strand))}
    return min(
        sum(
            edlib.align(r[: len(text)], s, "SHW")["editDistance"] for r, s in zip(mates, strands, strict=True)
        )
        for pair in [each for each in pairs if any(r[n : n + 8] in seeds for r in each for n in (0, 8, 16))]
        or pairs
        for mates in (pair, pair[::-1])
    )


def scatac(fasta: Path, reads: Path, mates: Path, cells: Path, listed: Path) -> None:
    """FASTA READS MATES BARCODES WHITELIST: how many of Chromap's barcodes and fragments we have"""
    ours, theirs = commands(fasta, reads, mates, cells, listed)
    shell(f"{ours} -o ours.bam --stats ours.json")
    counts = json.loads(Path("ours.json").read_text())["counts"]
    print(f"eprmap: {counts['barcodes_listed']} barcodes listed, {counts['barcodes_corrected']} corrected")
    print("Chromap:", *re.findall(r"Number of .*barcodes.*", shell(theirs)))
    sides: defaultdict[tuple[str, bool], list[str]] = defaultdict(list)
    with pysam.AlignmentFile("ours.bam") as records:
        for each in records:
            if each.has_tag("CB") and not each.is_supplementary:
                sides[str(each.get_tag("CB")), each.is_read1].append(str(each.get_forward_sequence()))
    with pysam.FastxFile(str(fasta)) as contigs:
        genome = {each.name: str(each.sequence).upper() for each in contigs}
    found, wanted = fragments_in("ours.tsv.gz"), fragments_in("chromap.bed")
    print(f"{len(found)} fragments, Chromap {len(wanted)}, both {len(found & wanted)}")
    classes: Counter[tuple[int, bool]] = Counter()
    for fragment in wanted:
        contig, start, end, cell = fragment
        pairs = list(zip(sides[cell, True], sides[cell, False], strict=True))
        edits = fewest_edits(genome[contig][start:end], pairs) if pairs else 8
        classes[min(edits // 4 * 4, 8), fragment in found] += 1
    for least, name in ((0, "0 to 3"), (4, "4 to 7"), (8, "8 or more")):
        shared, total = classes[least, True], classes[least, True] + classes[least, False]
        print(f"Of Chromap's {total} with {name} edits in the pair, we have {shared}")


def groups_in(path: str, tag: str) -> set[frozenset[str]]:
    groups = defaultdict(set)
    with pysam.AlignmentFile(path) as records:
        for each in records:
            if each.has_tag(tag) and not each.is_supplementary:
                groups[each.get_tag(tag)].add(str(each.query_name))
    return set(map(frozenset, groups.values()))


def dropseq(fasta: Path, reads: Path) -> None:
    """FASTA READS: single reads with CB and RX; our molecules, and UMI-tools' on the same alignments"""
    shell(f"eprmap align {our_index(fasta)} {reads} --cell CB --umi RX --sort --mark-duplicates -o ours.bam")
    shell("samtools view -F 0x900 --write-index -o primary.bam##idx##primary.bam.bai ours.bam")
    tags = "--extract-umi-method tag --umi-tag RX --per-cell --cell-tag CB"
    shell(f"umi_tools group -I primary.bam {tags} --output-bam -S grouped.bam")
    ours, theirs = groups_in("ours.bam", "MI"), groups_in("grouped.bam", "UG")
    print(f"{len(ours)} molecules, UMI-tools {len(theirs)}, both {len(ours & theirs)}")
    print(f"{sum(map(len, ours))} reads, UMI-tools {sum(map(len, theirs))}")


def scale() -> None:
    """a long whitelist; many UMIs at one place; the memory at ten times the reads"""
    genome, generator = random_words(1, 1_000_000)[0], random.Random(1)
    write_lines("random.fa", [">c", genome])
    align = f"eprmap align {our_index(Path('random.fa'))}"
    write_lines("long.txt", listed := random_words(7_000_000, 16))
    write_fastq("one.fq", [(f"r_{listed[0]}", genome[:50])])
    show("7 million barcodes", timed(f"{align} one.fq --cell name --whitelist long.txt -o /dev/null"))
    for reads in (100_000, 1_000_000):
        umis = generator.choices(random_words(reads // 10, 12), k=reads)
        write_fastq("pile.fq", ((f"r{n}_{umi}", genome[:50]) for n, umi in enumerate(umis)))
        for options in ("", "--umi name"):
            command = f"{align} pile.fq {options} --sort --mark-duplicates -o pile.bam"
            show(f"{reads:,} reads with {reads // 10:,} UMIs at one place {options}", timed(command))
    for pairs in (200_000, 2_000_000):
        starts = generator.choices(range(len(genome) - 200), k=pairs)
        names = [f"r{n}_{listed[n % CELLS]}_{umi}" for n, umi in zip(count(), random_words(pairs, 8))]
        for side, text in enumerate((genome, genome.translate(COMPLEMENT))):
            reads_of_side = (
                text[start + 150 * side : start + 150 * side + 50][:: 1 - 2 * side] for start in starts
            )
            write_fastq(f"{side}.fq", zip(names, reads_of_side, strict=True))
        options = "--umi name --cell name --fragments f.tsv.gz --sort --mark-duplicates --sort-memory 24M"
        show(f"{pairs:,} pairs {options}", timed(f"{align} 0.fq 1.fq {options} -o pairs.bam"))


def main() -> None:
    checks = {check.__name__: check for check in (replay, scatac, dropseq, scale)}
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name} {check.__doc__}" for name, check in checks.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("work", type=Path, help="the work folder")
    parser.add_argument("check", choices=checks)
    parser.add_argument("files", nargs="*", type=lambda name: Path(name).resolve())
    arguments = parser.parse_args()
    enter_work_folder(arguments.work)
    SCRATCH.mkdir(exist_ok=True)
    checks[arguments.check](*arguments.files)


if __name__ == "__main__":
    main()
