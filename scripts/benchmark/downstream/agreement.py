"""What the filters that people put behind bwa mem keep of another mapper's records."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pysam import AlignedSegment, AlignmentFile

from ..measure import Row
from .trials import MAPPED, Column, Table, Trial, at_least, at_most, percent, real_set

FILTERS: dict[str, Callable[[AlignedSegment], bool]] = {
    "mapped": lambda record: record.is_mapped,
    "mapq20": lambda record: record.mapping_quality >= 20,
    "mapq60": lambda record: record.mapping_quality >= 60,
    "proper": lambda record: record.is_proper_pair,
    "split": lambda record: record.has_tag("SA"),
    "margin": lambda record: (
        record.has_tag("XS") and int(record.get_tag("AS")) - int(record.get_tag("XS")) >= 50
    ),
}
SETS = ("na12878", "hiseqx", "atac", "artic", "phage454", "sv_hcc1954", "hic_yeast")


def agreement(folder: Path, bwa_folder: Path) -> Row:
    """For each filter, the percentage of the reads that pass in bwa's file which pass in the other too.

    FILTER_extra is the percentage of all reads that pass only in the other.
    """
    kept: Counter[str] = Counter()
    passed: Counter[str] = Counter()
    extra: Counter[str] = Counter()
    reads = 0
    with AlignmentFile(str(bwa_folder / MAPPED)) as bwa, AlignmentFile(str(folder / MAPPED)) as other:
        primaries = ((record for record in file if not record.flag & 0x900) for file in (bwa, other))
        for theirs, ours in zip(*primaries, strict=True):
            reads += 1
            for name, passes in FILTERS.items():
                if passes(theirs):
                    passed[name] += 1
                    kept[name] += passes(ours)
                else:
                    extra[name] += passes(ours)
    row = {name: percent(kept[name], passed[name]) for name in FILTERS}
    return row | {f"{name}_extra": percent(extra[name], reads) for name in FILTERS}


def trial(name: str, reads: str, *options: str) -> Trial:
    return Trial(f"agreement-{name}", partial(real_set, reads), lambda *_: None, agreement, *options)


percentage = partial(Column, pattern="{:.2f}", is_relative=True)
TABLE = Table(
    "Of the reads that pass a filter in bwa's output, the percentage that pass in ours",
    {
        "mapped": percentage("Mapped"),
        "proper": percentage("Proper pair"),
        "split": percentage("Split"),
        "mapq20": percentage("MAPQ ≥ 20", at_least(99.8)),
        "mapq60": percentage("MAPQ 60", at_least(99)),
        "margin": percentage("AS - XS ≥ 50", at_least(99), is_for_mem=True),
        "mapq60_extra": percentage("MAPQ 60 in ours alone, % of all"),
        "margin_extra": percentage("AS - XS ≥ 50 in ours alone, % of all", at_most(1), is_for_mem=True),
    },
    [*(trial(name, name) for name in SETS), trial("hic_yeast-SP5", "hic_yeast", "-SP5", "-x hic")],
)
