"""Put a run's stages together from its options: the usual ones, then those of its protocols."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from importlib import import_module

from mapper.align.aligner import Aligner
from mapper.align.all_hits import AllHits
from mapper.align.best_hits import BestHits, RunnersUp
from mapper.align.choose import Chooser
from mapper.align.extend import Extender
from mapper.align.insert_model import InsertModel, InsertTracker
from mapper.align.mate_rescue import MateRescue
from mapper.align.near_copies import NearCopies
from mapper.align.paired_hits import PairedHits
from mapper.align.read_through import AdapterTrimmer
from mapper.align.rescue import RescueSeeding
from mapper.align.scope import ForwardOnly, Scope
from mapper.align.stage import Series, Stage
from mapper.core.batch import Alignments, ReadBatch
from mapper.core.errors import EprmapError
from mapper.core.options import Options, check_options
from mapper.index.layout import CIRCULAR
from mapper.index.stored import StoredIndex
from mapper.input.mixed_batch import MixedBatch
from mapper.output.tally import Tally
from mapper.protocols import MODULES, Protocol, Stages
from mapper.reference.cutting import OriginCutter

PROTOCOLS: list[Protocol] = [import_module(f"mapper.protocols.{name}").PROTOCOL for name in MODULES]
PRESETS = [protocol.preset for protocol in PROTOCOLS if protocol.preset]


def protocols_of(index: StoredIndex, options: Options) -> list[Protocol]:
    return [protocol for protocol in PROTOCOLS if protocol.applies(index, options)]


def settle(index: StoredIndex, options: Options) -> Options:
    """The options with the protocols' settings, checked against each other and the index."""
    if index.alphabet.name != "dna":
        raise EprmapError(
            f"{index.path}: align needs a DNA index, and this one is {index.alphabet.name}; "
            "use eprmap search, or index with --alphabet dna"
        )
    if not index.bidirectional:
        raise EprmapError(f"{index.path}: align needs a bidirectional index, such as eprmap index builds")
    if options.preset not in (None, *PRESETS):
        raise EprmapError(f"--preset {options.preset!r}: choose from {', '.join(PRESETS)}")
    for protocol in protocols_of(index, options):
        options = options.where_unset(protocol.settings(index, options))
    check_options(options)
    return options


def assemble(index: StoredIndex, options: Options, inserts: InsertModel) -> Stages:
    """For one thread, from options that are settled."""
    scope = Scope(index, options)
    best_hits, extender = BestHits(scope, options), Extender(scope)
    mate_rescue = MateRescue(extender, options)
    stages = Stages(best_hits, extender, Chooser(mate_rescue, options))
    if options.forward_only:
        stages.prepare.append(ForwardOnly())
    stages.search += [best_hits, InsertTracker(index, inserts)]
    if options.pair_mates and not options.aligns_whole_reads:
        stages.search.append(AdapterTrimmer(best_hits))
    stages.search.append(RunnersUp(best_hits, options))
    if options.rescues:
        if options.pair_mates and options.rescue_mates:
            stages.find_candidates.append(mate_rescue)
        stages.find_candidates.append(RescueSeeding(index, options))
    if options.near_copies:
        stages.find_candidates.append(NearCopies(index, options))
    stages.choose.append(stages.chooser)
    if 1 in index.marked(CIRCULAR):
        stages.rewrite.append(OriginCutter(index))
    if options.metrics is not None:
        from mapper.output.metrics.counting import MetricsCounter  # other runs need not load it

        stages.measure.append(counter := MetricsCounter(index))
        stages.histograms.append(counter.histograms)
    for protocol in protocols_of(index, options):
        protocol.add_stages(stages, index, options)
    return stages


class BatchMapper:
    """Takes batches through all stages, for one thread."""

    def __init__(self, index: StoredIndex, options: Options, inserts: InsertModel) -> None:
        stages = assemble(index, options, inserts)
        mapping: Stage = Series(*stages.prepare, *stages.search, *stages.find_candidates, *stages.choose)
        for wrap in stages.around:
            mapping = wrap(mapping)
        lister = PairedHits if options.paired_hits else AllHits
        all_hits = None if options.report == "best" else lister(stages.extender, options)
        self.aligner = Aligner(options, mapping, all_hits)
        # All hits of single reads are listed apart: this aligner may be amid the pairs', or list only pairs.
        unpaired = replace(options, paired_hits=False)
        self.twin = None if all_hits is None else cache(lambda: BatchMapper(index, unpaired, inserts))
        self.tracker = next(stage for stage in stages.search if isinstance(stage, InsertTracker))
        self.tally = Tally()
        self.record_stages = [*stages.rewrite, self.tally.add, *stages.measure, *stages.tag]
        self.read_stages = stages.label
        self.counters = stages.counters
        self.histograms = [self.tally.histograms, *stages.histograms]

    def map(self, batch: ReadBatch) -> Iterator[Alignments]:
        for label in self.read_stages:
            label(batch)
        for alignments in self.align(batch):
            for stage in self.record_stages:
                stage(batch, alignments)
            yield alignments

    def align(self, batch: ReadBatch) -> Iterable[Alignments]:
        if isinstance(batch, MixedBatch):
            return batch.merge(self.align(batch.pairs), self.align(batch.singles))
        return (self if batch.paired or self.twin is None else self.twin()).aligner.align(batch)

    def counts(self) -> dict[str, int]:
        return self.tally.counts | {
            name: count for counter in self.counters for name, count in counter().items()
        }
