"""Time `eprmap search` on guides drawn from an index, with and without a PAM, and Sassy on some of them.

Sassy takes part if the package sassy-rs is installed.
"""

import argparse
import random
import re
import subprocess
import sys
import time
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from mapper.index.file import open_index
from mapper.index.stored import StoredIndex

from .measure import children_cpu

GUIDE_COUNT = 1000
GUIDE_WITH_PAM = re.compile(rb"([ACGT]{20})[ACGT]GG")
SITE_LENGTH = 23
MISMATCHES = 4
MOST_HITS = 2000  # without the PAM, of a guide outside the repeats
SASSY_GUIDES = 16  # a scan costs the same for each
NO_PAM = "--metric hamming"
PAM = "--pam NGG"
BULGES = f"{PAM} --dna-bulge 1 --rna-bulge 1"


def draw_guides(index: StoredIndex, generator: random.Random) -> list[bytes]:
    guides: list[bytes] = []
    while len(guides) < GUIDE_COUNT:
        (contig,) = generator.choices(range(len(index.lengths)), index.lengths)
        start = generator.randrange(index.lengths[contig])
        bases = index.sequence(contig, start, min(start + SITE_LENGTH, index.lengths[contig]))
        if found := GUIDE_WITH_PAM.fullmatch(bases):
            guides.append(found[1])
    return guides


def report(label: str, guides: int, seconds: float, hits: int) -> None:
    print(f"| {label} | {guides:,} | {seconds:.2f} | {seconds / guides * 1000:.1f} | {hits:,} |", flush=True)


def time_eprmap(index: StoredIndex, guides: list[bytes], options: str) -> list[int]:
    """Return each guide's number of hits."""
    with TemporaryDirectory() as folder:
        fasta, bed = Path(folder, "guides.fa"), Path(folder, "sites.bed")
        fasta.write_bytes(b"".join(b">%d\n%s\n" % each for each in enumerate(guides)))
        arguments = ["search", index.path, "-f", fasta, "-e", MISMATCHES, *options.split(), "-q", "-o", bed]
        start = children_cpu()
        subprocess.run([sys.executable, "-m", "mapper", *map(str, arguments)], check=True)
        seconds = children_cpu() - start
        counts = [0] * len(guides)
        with bed.open("rb") as lines:
            for line in lines:
                counts[int(line.split(b"\t")[3])] += 1
    report(f"eprmap `{options}`", len(guides), seconds, sum(counts))
    return counts


def time_sassy(index: StoredIndex, guides: list[bytes]) -> None:
    """Only its search is timed, on a text without the Ns that it would match everywhere."""
    searcher = import_module("sassy").Searcher("iupac")
    texts = [index.sequence(contig, 0, size).replace(b"N", b"") for contig, size in enumerate(index.lengths)]
    for edits in (MISMATCHES, MISMATCHES + 1):
        start = time.process_time()
        hits = searcher.search_many([guide + b"NGG" for guide in guides], texts, edits, 1, "batch_patterns")
        report(f"Sassy, {edits} edits", len(guides), time.process_time() - start, len(hits))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.benchmark.sites", description=__doc__)
    parser.add_argument("index", help="such as WORK/human.idx, which the main benchmark builds")
    parser.add_argument("--seed", type=int, default=2)
    arguments = parser.parse_args()
    index = open_index(arguments.index)
    guides = draw_guides(index, random.Random(arguments.seed))
    print("| | Guides | CPU s | ms a guide | Hits |\n| --- | ---: | ---: | ---: | ---: |")
    counts = time_eprmap(index, guides, NO_PAM)
    time_eprmap(index, guides, PAM)
    time_eprmap(index, guides, BULGES)
    if find_spec("sassy"):
        time_sassy(index, guides[:SASSY_GUIDES])
    specific = [guide for guide, count in zip(guides, counts, strict=True) if count <= MOST_HITS]
    time_eprmap(index, specific, NO_PAM)
    time_eprmap(index, specific, PAM)


if __name__ == "__main__":
    main()
