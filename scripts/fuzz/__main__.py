"""Fuzz a parser with mutated files: scripts/sanitize -m scripts.fuzz TARGET

The case being tried is always in the file `fuzz-case`, so a crash leaves it behind.
"""

import argparse
import random
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from .barcodes import fuzz_barcodes, fuzz_whitelist
from .commands import fuzz_commands
from .genes import fuzz_genes, fuzz_junctions
from .index import fuzz_index
from .lists import fuzz_alt, fuzz_header, fuzz_patterns
from .mutation import CASE, Trials
from .reads import fuzz_bam, fuzz_cram, fuzz_reads
from .shards import fuzz_shards
from .texts import fuzz_compression, fuzz_reference, fuzz_sheet

TARGETS: dict[str, Callable[[random.Random], Trials]] = {
    "reads": fuzz_reads,
    "bam": fuzz_bam,
    "cram": fuzz_cram,
    "index": fuzz_index,
    "reference": fuzz_reference,
    "compression": fuzz_compression,
    "patterns": fuzz_patterns,
    "alt": fuzz_alt,
    "genes": fuzz_genes,
    "junctions": fuzz_junctions,
    "header": fuzz_header,
    "whitelist": fuzz_whitelist,
    "barcodes": fuzz_barcodes,
    "sheet": fuzz_sheet,
    "shards": fuzz_shards,
    "commands": fuzz_commands,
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
    for file in Path().glob("fuzz-*"):
        file.unlink()
    for outcome, count in sorted(outcomes.items()):
        print(f"{count:9,} {outcome}")


if __name__ == "__main__":
    main()
