"""What a run says of itself: the last line of its log, `--stats`, `--metrics` and its protocols' tables."""

import contextlib
import os
from collections.abc import Callable, Iterable
from functools import cache

from mapper.core.destination import Destination, blamed_on, open_destination
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.output.header import Contigs
from mapper.output.metrics import cycles, inserts, mapping, molecules
from mapper.output.metrics.report import File, Report, Results, inert
from mapper.output.packed import PackedFile
from mapper.output.statistics import Statistics, full_report
from mapper.output.writer import COVERAGE_ENDINGS, DUPLICATION_ENDING, Output
from mapper.pipeline.stages import PROTOCOLS

MULTIQC_SUFFIX = "_mqc.json"

Table = tuple[str, Callable[[], str]]  # a path, and what gives its text


@cache
def whole_report() -> Report:
    parts = [mapping.REPORT, inserts.REPORT, cycles.REPORT, molecules.REPORT]
    parts += [protocol.report for protocol in PROTOCOLS]
    return Report(
        [column for part in parts for column in part.columns],
        [plot for part in parts for plot in part.plots],
        [file for part in parts for file in part.files],
    )


def summary(statistics: Statistics) -> str:
    values = {each.in_summary: each.value(statistics) for each in whole_report().columns if each.in_summary}
    parts = [f"{value:.2f}% {name}" for name, value in values.items() if value is not None]
    reads = statistics.counts["reads_in"]
    return f"{reads:,} read{'s' * (reads != 1)} in {statistics.seconds['wall']:.1f} s: {', '.join(parts)}"


def stats_text(path: str, statistics: Statistics, contigs: Contigs, sample: str | None = None) -> str:
    """For MultiQC, the sample is named after the file unless it is given."""
    import json  # most runs do not need it

    from mapper.output.metrics.multiqc import table

    name = os.path.basename(path)
    if not name.endswith(MULTIQC_SUFFIX):
        return json.dumps(full_report(statistics), indent=2) + "\n"
    sample = sample or name.removesuffix(MULTIQC_SUFFIX).removesuffix(".eprmap") or "reads"
    return json.dumps(table(whole_report().columns, Results(sample, statistics, contigs)), indent=2) + "\n"


def metrics_files() -> list[File]:
    from mapper.output.metrics.multiqc import multiqc_files

    return [*whole_report().files, *multiqc_files(whole_report())]


def metrics_paths(options: Options) -> dict[str, str]:
    """Of every file that a run may write, by its ending."""
    if options.metrics is None:
        if "optical_distance" in options.explicit and options.mark_duplicates:
            raise EprmapError("--optical-distance is for the metrics of duplicates; add --metrics PREFIX")
        return {}
    if os.path.basename(options.metrics) in ("", "-", ".", ".."):
        raise EprmapError(
            f"--metrics {options.metrics!r}: give the start of the files' names, as in qc/liver"
        )
    endings = [*(file.ending for file in metrics_files()), DUPLICATION_ENDING, *COVERAGE_ENDINGS]
    return {ending: options.metrics + ending for ending in endings}


def report_paths(options: Options) -> list[str]:
    return [*([] if options.stats is None else [options.stats]), *metrics_paths(options).values()]


class Reports:
    """Opened before the run, so that it does not fail at its end. No file is in place before `commit`."""

    def __init__(
        self, options: Options, resources: contextlib.ExitStack, tables: Iterable[Table] = ()
    ) -> None:
        def opened(path: str) -> Destination:
            return resources.enter_context(open_destination(path))

        self.sample = os.path.basename(options.metrics or "")
        self.metrics = {ending: opened(path) for ending, path in metrics_paths(options).items()}
        self.stats = None if options.stats is None else opened(options.stats)
        self.tables = [(opened(path), text) for path, text in tables]
        self.written: list[Destination] = []

    def write(self, statistics: Statistics, output: Output) -> None:
        """Once the output is finished."""
        if self.metrics:
            results = Results(self.sample, statistics, output.contigs)
            texts = {file.ending: file.text(results) for file in metrics_files()}
            for ending, text in (texts | output.metrics(inert(self.sample))).items():
                if text is not None:
                    self.put(self.metrics[ending], text)
        for destination, table in self.tables:
            packed = PackedFile(destination)
            destination.write(packed.pack(table().encode()))
            packed.finish()
            self.written.append(destination)
        if self.stats is not None:
            self.put(self.stats, stats_text(self.stats.name, statistics, output.contigs))

    def put(self, destination: Destination, text: str) -> None:
        destination.write(text.encode(errors="surrogateescape"))
        destination.flush()
        self.written.append(destination)

    def commit(self) -> None:
        """An earlier run's file that this one has nothing for is removed, or it would pass for this run's."""
        for destination in self.metrics.values():
            if destination not in self.written and destination.path is not None:
                with blamed_on(destination.name), contextlib.suppress(FileNotFoundError):
                    os.unlink(destination.name)
        for destination in self.written:
            destination.commit()
