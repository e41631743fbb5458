#!/usr/bin/env python3
"""Join the shards of a sample: their BAMs into a sorted, indexed one, their statistics into its metrics."""

import argparse
import json
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import pysam

from mapper.core.errors import EprmapError
from mapper.core.options import Options, check_options
from mapper.output.statistics import Statistics
from mapper.pipeline.gathering import gather_shards, joint_header
from mapper.pipeline.lanes import unused_barcodes
from mapper.pipeline.reports import MULTIQC_SUFFIX, Reports, Table, stats_text

SURVEYED = 200  # records


def add_up(paths: list[str], needs_metrics: bool) -> Statistics:
    total = Statistics(paired=False, threads=0, shard=(1, 1), counts={}, histograms={})
    for path in paths:
        shard = json.loads(Path(path).read_text())
        if needs_metrics and "contig_mapped" not in shard["histograms"]:
            raise EprmapError(f"{path}: has no metrics; give --metrics to eprmap align for every shard")
        histograms = {
            name: Counter({int(value): count for value, count in bins.items()})
            for name, bins in shard["histograms"].items()
        }
        total.add(Statistics(shard["paired"], 0, (1, 1), shard["counts"], histograms))
        if path != paths[0] and shard["duplicates_by"] != total.duplicates_by:
            raise EprmapError(f"{path}: was mapped with another --umi, --cell or -x than {paths[0]}")
        total.duplicates_by = shard["duplicates_by"]
    return total


def counting_of(total: Statistics) -> dict[str, object]:
    """The options that tell molecules apart as they did in the shards, whose barcodes are tags by now."""
    values = {"umi": "RX", "cell": "CB", "merged_reads": True}
    return {name: values[name] for name in total.duplicates_by}


def warn_of_barcodes(bam: str, options: Options) -> None:
    with pysam.AlignmentFile(bam) as records:
        tags = {name for record in records.head(SURVEYED) for name, *_ in record.get_tags()}
    for warning in unused_barcodes(bam, lambda: tags, options):
        print(warning, file=sys.stderr)


def check_complete(output: str, index: str, total: Statistics) -> None:
    with pysam.AlignmentFile(output) as merged:
        records = merged.mapped + merged.unmapped
    expected = sum(total.counts[name] for name in ("reads_out", "secondary", "supplementary"))
    if records != expected:
        Path(output).unlink()
        Path(f"{output}.{index}").unlink()
        sys.exit(f"{output}: the shards hold {records:,} records, but their statistics count {expected:,}")


def join_junctions(arguments: argparse.Namespace, options: Options, total: Statistics) -> list[Table]:
    """Adds their numbers to the statistics."""
    if arguments.junctions is None:
        return []
    from mapper.protocols.splicing.table import joined_tables, junction_counts, table_text

    names = joint_header(arguments.bams, options).names
    rows = joined_tables(arguments.tables, names)
    total.counts |= junction_counts(rows)
    return [(arguments.junctions, lambda: table_text(rows, names))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bams", nargs="+", required=True, help="from eprmap align, without --sort")
    parser.add_argument("--stats", nargs="+", required=True, help="from eprmap align --stats")
    parser.add_argument("--output", required=True, help="the merged BAM")
    parser.add_argument("--index", choices=("bai", "csi"), default="bai", help="the kind of its index")
    parser.add_argument("--report", required=True, help="SAMPLE_mqc.json, for MultiQC")
    parser.add_argument("--mark-duplicates", action="store_true", help="across all shards")
    parser.add_argument("--optical-distance", type=int, help="as for eprmap align")
    parser.add_argument("--metrics", metavar="PREFIX", help="as for eprmap align, which the shards had too")
    parser.add_argument("--fragments", metavar="OUT.tsv.gz", help="as for eprmap align")
    parser.add_argument("--tables", nargs="+", default=[], help="from eprmap align --shard --junctions")
    parser.add_argument("--junctions", metavar="OUT", help="the sum of those, without the weak ones")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    if len(arguments.tables) != (len(arguments.bams) if arguments.junctions else 0):
        parser.error("--junctions goes with --tables, one for each of the BAMs")

    names = ("output", "mark_duplicates", "optical_distance", "metrics", "fragments", "threads")
    measures = arguments.metrics is not None
    total = add_up(arguments.stats, measures)
    options = Options.given(**{name: getattr(arguments, name) for name in names}, **counting_of(total))
    check_options(options)
    if options.fragments is not None and not total.paired:
        raise EprmapError(f"{options.fragments}: fragments are made of pairs, and this sample has none")
    with ExitStack() as stack:
        reports = Reports(options, stack, join_junctions(arguments, options, total))
        gathered = gather_shards(arguments.bams, options, f".{arguments.index}", measures)
        check_complete(options.output, arguments.index, total)
        warn_of_barcodes(options.output, options)
        total.counts |= gathered.counts()
        total.histograms |= gathered.histograms()
        reports.write(total, gathered)
        reports.commit()
    report = Path(arguments.report)
    report.write_text(
        stats_text(report.name, total, gathered.contigs, report.name.removesuffix(MULTIQC_SUFFIX))
    )


if __name__ == "__main__":
    try:
        main()
    except EprmapError as error:
        sys.exit(str(error))
