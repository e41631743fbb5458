"""UMIs and cell barcodes, which are tags by now: check the first ones, and correct cells by a whitelist."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from mapper.core.batch import ReadBatch
from mapper.core.errors import EprmapError, printable, quoted
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.input.barcodes import NAME, is_tag
from mapper.output.metrics.report import Column, Report, percent
from mapper.output.statistics import Statistics
from mapper.protocols import FirstReads, Protocol, Stages

if TYPE_CHECKING:
    from mapper.protocols.whitelist import Whitelist

COUNTED_PAIRS = 100_000  # or twice as many single reads, at the start of each lane, for the abundance
TRIED_READS = 4000  # spread over those, as the very first lie at the flow cell's edge
LEAST_USABLE = 0.1
USUALLY_USABLE = 0.5
ORIENTATIONS = {False: "as read", True: "reverse-complemented"}


def study_source(flag: str, source: str, tag: bytes, batches: Sequence[ReadBatch]) -> list[str]:
    from mapper.input.barcode_tags import tag_values

    values = [value for batch in batches for value in tag_values(batch, tag)]
    if source == NAME and values:
        return [f"{flag} name: {quoted(values[0])} is taken from the first read's name"]
    if not is_tag(source) or all(values):
        return []
    if not any(values):
        raise EprmapError(
            f"{flag} {source}: none of the first {len(values):,} reads has the tag {source}; "
            f"if that is a file, write ./{source}"
        )
    return [
        f"warning: {values.count(b''):,} of the first {len(values):,} reads have no {source}; "
        "such reads are written, but belong to no molecule"
    ]


def orient(whitelist: "Whitelist", batches: Sequence[ReadBatch], path: str) -> list[str]:
    """Turn it the way in which more barcodes are listed; one that can be corrected counts half."""
    step = sum(map(len, batches)) // TRIED_READS + 1
    trials = {}
    for whitelist.is_reversed in ORIENTATIONS:
        trials[whitelist.is_reversed] = whitelist.trial(batches, step)
    if not (tried := sum(trials[False])):
        return []
    whitelist.is_reversed = max(trials, key=lambda way: 2 * trials[way][0] + trials[way][1])
    usable = {way: (listed + corrected) / tried for way, (listed, corrected, _) in trials.items()}
    if usable[whitelist.is_reversed] < LEAST_USABLE:
        raise EprmapError(
            f"{printable(path)}: few of the first cell barcodes are listed or within one mismatch: "
            f"{' and '.join(f'{usable[way]:.1%} {name}' for way, name in ORIENTATIONS.items())}; "
            "is this the list of the kit, and does --cell give the barcodes?"
        )
    return [
        ("warning: only " if usable[whitelist.is_reversed] < USUALLY_USABLE else "")
        + f"{usable[whitelist.is_reversed]:.1%} of the first cell barcodes match the whitelist; "
        + f"they are taken {ORIENTATIONS[whitelist.is_reversed]}"
    ]


def whitelist_of(options: Options) -> "Whitelist":
    """It is read once for all lanes."""
    from mapper.input.whitelist import read_whitelist
    from mapper.protocols.whitelist import Whitelist

    if "whitelist" not in options.learned:
        options.learned["whitelist"] = Whitelist(*read_whitelist(str(options.whitelist)))
    whitelist: Whitelist = options.learned["whitelist"]
    return whitelist


def share_of(verdicts: Sequence[str], statistics: Statistics) -> float | None:
    counts = {
        name: statistics.counts.get(f"barcodes_{name}", 0) for name in ("listed", "corrected", "unassigned")
    }
    return percent(sum(counts[name] for name in verdicts), sum(counts.values()))


COLUMNS = [
    Column(
        "valid_barcodes",
        "Valid barcodes",
        "Reads whose cell barcode is in the whitelist, or was corrected to one that is",
        partial(share_of, ["listed", "corrected"]),
        scale="RdYlGn",
        alarms=(85, 75),
        is_general=True,
        in_summary="valid barcodes",
    ),
    Column(
        "corrected_barcodes",
        "Corrected barcodes",
        "Reads whose cell barcode had one mismatch",
        partial(share_of, ["corrected"]),
    ),
]


class Barcodes(Protocol):
    report = Report(COLUMNS)

    def applies(self, index: StoredIndex, options: Options) -> bool:
        return (options.umi, options.cell, options.whitelist) != (None, None, None)

    def settings(self, index: StoredIndex, options: Options) -> dict[str, object]:
        if options.whitelist is not None and options.cell is None:
            raise EprmapError("--whitelist is for cell barcodes; say with --cell where they are")
        if options.umi == options.cell != NAME:
            raise EprmapError(f"--umi and --cell are both {printable(str(options.umi))}; give each its own")
        return {"learned": dict(options.learned)}

    def study(self, options: Options, first_reads: FirstReads) -> list[str]:
        notes = []
        for flag, source, tag in (("--umi", options.umi, b"RX"), ("--cell", options.cell, b"CB")):
            if source is not None:
                notes += study_source(flag, source, tag, first_reads())
        if options.whitelist is not None:
            whitelist, batches = whitelist_of(options), first_reads(COUNTED_PAIRS)
            notes += orient(whitelist, batches, options.whitelist)
            whitelist.learn_abundance(batches)
        return notes

    def add_stages(self, stages: Stages, index: StoredIndex, options: Options) -> None:
        if options.whitelist is not None:
            from mapper.protocols.whitelist import Corrector

            stages.label.append(corrector := Corrector(whitelist_of(options)))
            stages.counters.append(corrector.counts)


PROTOCOL = Barcodes()
