"""A protocol gives a kind of library its settings and stages. The search and the aligner know of none."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import tee

from mapper.align.best_hits import BestHits
from mapper.align.choose import Chooser
from mapper.align.extend import Extender
from mapper.align.stage import Stage
from mapper.core import prefer_avx2
from mapper.core.batch import Alignments, ReadBatch
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.output.metrics.report import Report
from mapper.output.sampling import SampledRead

prefer_avx2(__path__)

# Each module has a `PROTOCOL`. Their stages are added in this order.
MODULES = [
    "bisulfite",
    "ancient",
    "small_rna",
    "hic",
    "splicing",
    "alt",
    "barcodes",
]

FIRST_PAIRS = 2000

RecordStage = Callable[[ReadBatch, Alignments], None]  # changes the alignments in place


@dataclass
class Stages:
    """One thread's stages, in the order in which they run, and the parts of the aligner that they share."""

    best_hits: BestHits
    extender: Extender
    chooser: Chooser
    label: list[Callable[[ReadBatch], None]] = field(default_factory=list)  # changes the reads' tags
    prepare: list[Stage] = field(default_factory=list)
    search: list[Stage] = field(default_factory=list)
    find_candidates: list[Stage] = field(default_factory=list)
    choose: list[Stage] = field(default_factory=list)
    around: list[Callable[[Stage], Stage]] = field(default_factory=list)  # takes all those before as one
    rewrite: list[RecordStage] = field(default_factory=list)
    measure: list[RecordStage] = field(default_factory=list)  # these change nothing
    tag: list[RecordStage] = field(default_factory=list)  # the statistics have been taken by then
    counters: list[Callable[[], Mapping[str, int]]] = field(default_factory=list)  # further statistics
    histograms: list[Callable[[], Mapping[str, Mapping[int, int]]]] = field(default_factory=list)


class FirstReads:
    """The start of a lane, which is read when it is first asked for."""

    def __init__(self, batches: Iterator[ReadBatch]) -> None:
        self.batches = batches

    def __call__(self, pairs: int = FIRST_PAIRS) -> list[ReadBatch]:
        """So many pairs, or twice as many single reads, and the rest of their last chunk."""
        self.batches, batches = tee(self.batches)
        first = []
        for batch in batches:
            first.append(batch)
            if (pairs := pairs - len(batch) // 2) <= 0:
                break
        return first


class Protocol:
    """Override what differs from the usual."""

    preset: str | None = None  # its name after -x
    report = Report()  # its columns, plots and files
    usual_symptoms: tuple[str, ...] = ()  # the checks in pipeline/lookout.py that its good runs may fail

    def applies(self, index: StoredIndex, options: Options) -> bool:
        return self.preset is not None and options.preset == self.preset

    def settings(self, index: StoredIndex, options: Options) -> dict[str, object]:
        """Values for the options that are unset. Raise `EprmapError` for what cannot go with it."""
        return {}

    def study(self, options: Options, first_reads: FirstReads) -> list[str]:
        """Warnings about the reads, before they are mapped."""
        return []

    def diagnose(self, index: StoredIndex, reads: Sequence[SampledRead]) -> str | None:
        """For a run that it does not apply to: a warning, if the first reads look as if it should."""
        return None

    def tables(self, index: StoredIndex, options: Options) -> dict[str, Callable[[], str]]:
        """Files of its own, by their paths. Each one's text is asked for once all reads are mapped."""
        return {}

    def final_counts(self, options: Options) -> dict[str, int]:
        """Statistics that do not add up over threads and lanes."""
        return {}

    def add_stages(self, stages: Stages, index: StoredIndex, options: Options) -> None:
        pass
