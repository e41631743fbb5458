#!/usr/bin/env python3
"""Join the shards of a sample: their BAMs into a sorted, indexed one, their statistics into one file."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path

import pysam

from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.output.statistics import MULTIQC_SUFFIX, Statistics, report_bytes
from mapper.pipeline.gathering import gather_shards


def add_up(paths: list[str]) -> Statistics:
    total = Statistics(paired=False, threads=0, shard=(1, 1), counts={}, histograms={})
    for path in paths:
        shard = json.loads(Path(path).read_text())
        total.paired |= shard["paired"]
        for name, count in shard["counts"].items():
            total.counts[name] = total.counts.get(name, 0) + count
        for name, bins in shard["histograms"].items():
            total.histograms.setdefault(name, Counter()).update({int(value): bins[value] for value in bins})
    return total


def merge(shards: list[str], output: str, index: str, threads: int) -> None:
    # Without -c and -p, each shard's read group and program would be renamed to keep them apart.
    pysam.merge("-f", "-c", "-p", "--no-PG", f"-@{threads - 1}", "-o", output, *shards)
    pysam.index(f"--{index}", f"-@{threads - 1}", output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--bams", nargs="+", required=True, help="from eprmap align, with --sort unless marking"
    )
    parser.add_argument("--stats", nargs="+", required=True, help="from eprmap align --stats")
    parser.add_argument("--output", required=True, help="the merged BAM")
    parser.add_argument("--index", choices=("bai", "csi"), default="bai", help="the kind of its index")
    parser.add_argument("--report", required=True, help="SAMPLE_mqc.json, for MultiQC")
    parser.add_argument("--mark-duplicates", action="store_true", help="across all shards")
    parser.add_argument("--optical-distance", type=int, help="as for eprmap align")
    parser.add_argument("--metrics", metavar="PREFIX", help="write those of duplication and coverage")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()

    total = add_up(arguments.stats)
    output = arguments.output
    metrics: dict[str, str] = {}
    if arguments.mark_duplicates or arguments.metrics:
        names = ("output", "mark_duplicates", "optical_distance", "threads")
        options = Options.given(**{name: getattr(arguments, name) for name in names})
        gathered = gather_shards(arguments.bams, options, f".{arguments.index}", bool(arguments.metrics))
        total.counts |= gathered.counts()
        if arguments.metrics:
            metrics = gathered.metrics(Path(arguments.metrics).name)
    else:
        merge(arguments.bams, output, arguments.index, arguments.threads)
    with pysam.AlignmentFile(output) as merged:
        records = merged.mapped + merged.unmapped
    expected = sum(total.counts[name] for name in ("reads_out", "secondary", "supplementary"))
    if records != expected:
        Path(output).unlink()
        Path(f"{output}.{arguments.index}").unlink()
        sys.exit(f"{output}: the shards hold {records:,} records, but their statistics count {expected:,}")
    for ending, text in metrics.items():
        Path(arguments.metrics + ending).write_bytes(text.encode(errors="surrogateescape"))
    report = Path(arguments.report)
    report.write_bytes(report_bytes(total, arguments.report, report.name.removesuffix(MULTIQC_SUFFIX)))


if __name__ == "__main__":
    try:
        main()
    except EprmapError as error:
        sys.exit(str(error))
