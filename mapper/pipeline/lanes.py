"""The lanes of a run: files that are mapped one after another, each as if alone, into one output."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

from mapper.core.destination import Destination, Scratch
from mapper.core.errors import EprmapError, printable
from mapper.core.options import Options
from mapper.core.sam import tags_written
from mapper.index.stored import StoredIndex
from mapper.input.barcodes import BarcodeSources, is_file
from mapper.input.cram_reference import CramReference
from mapper.input.pairing import Pairing
from mapper.input.reads import Reading, ReadSource, open_reads
from mapper.input.streams import InputFile, InputPath
from mapper.output.header import fields_of
from mapper.pipeline.read_groups import ReadGroups

Files = InputPath | Sequence[InputPath]


@dataclass
class Lane:
    reads: str
    mates: str | None
    barcodes: BarcodeSources
    read_group: str | None = None  # the ID for all its records
    source: ReadSource | None = None  # while it is open
    span: tuple[float, float] | None = None  # its start and its size, as fractions of the run's input

    @property
    def paths(self) -> list[str]:
        return [self.reads, *([] if self.mates is None else [self.mates]), *self.barcodes.files]

    def open(self, options: Options, reading: Reading) -> ReadSource:
        if self.source is None:
            self.source = open_reads(self.reads, self.mates, replace(reading, barcodes=self.barcodes))
            self.source.keep_text = bool(options.unmapped)
            self.source.needs_pairs = len(options.unmapped) == 2
            check_pairing(self.source, options)
            self.source.notes += unused_barcodes(self.source.label, self.source.first_tags, options)
            if options.sample is not None:
                self.source.watch_origins()
        return self.source

    def close(self) -> None:
        source, self.source = self.source, None
        if source is not None:
            source.close()

    def warnings(self) -> list[str]:
        """Once all its reads have been read."""
        if self.source is None:
            return []
        units = sorted(origin.unit for origin in self.source.origins if origin is not None)
        if self.read_group is None or len(units) < 2:
            return self.source.warnings
        mixture = (
            f"{self.source.label}: holds several lanes, such as {units[0]} and {units[1]}, "
            f"which now share the read group {self.read_group}; give each lane as a file of its own"
        )
        return [*self.source.warnings, mixture]


def split_files(files: Files) -> list[str]:
    """Commas part the names in a string, but for those within the name of a file that exists."""
    if not isinstance(files, str):
        return [os.fspath(path) for path in ([files] if isinstance(files, os.PathLike) else files)]
    parts, names = files.split(","), []
    while parts:
        count = next((n for n in range(len(parts), 1, -1) if os.path.lexists(",".join(parts[:n]))), 1)
        names.append(",".join(parts[:count]))
        del parts[:count]
    if "" in names and len(names) > 1:
        raise EprmapError(f"{printable(files)}: a comma has no file's name beside it; put no space after one")
    return names


def list_lanes(reads: Files, mates: Files | None, options: Options) -> list[Lane]:
    firsts = split_files(reads)
    seconds = [None] * len(firsts) if mates is None else split_files(mates)
    if not firsts or len(firsts) != len(seconds):
        raise EprmapError(
            f"there are {len(firsts)} files of reads and {len(seconds)} of mates; give one for each lane"
        )
    umis = for_each_lane("--umi", options.umi, len(firsts))
    cells = for_each_lane("--cell", options.cell, len(firsts))
    return list(map(Lane, firsts, seconds, map(BarcodeSources, umis, cells)))


def for_each_lane(flag: str, source: str | None, lane_count: int) -> Sequence[str | None]:
    if source is None or not is_file(source):
        return [source] * lane_count
    if not source:
        raise EprmapError(f"{flag} is empty; give name, a tag such as RX, or a FASTQ file")
    files = [file if is_file(file) else f"./{file}" for file in split_files(source)]
    if len(files) != lane_count:
        raise EprmapError(f"{flag} has {len(files)} files for {lane_count} of reads; give one for each lane")
    return files


def unused_barcodes(label: str, first_tags: Callable[[], set[str]], options: Options) -> list[str]:
    """Warnings, where they would tell molecules apart."""
    overlooked = {
        ("RX", "--umi"): options.mark_duplicates and options.umi is None,
        ("CB", "--cell"): (options.mark_duplicates or options.fragments) and options.cell is None,
    }
    return [
        f"warning: {label}: the reads carry {tag}, but different molecules will count as duplicates "
        f"without {flag} {tag}"
        for (tag, flag), applies in overlooked.items()
        if applies and tag in first_tags()
    ]


def reading_for(options: Options, index: StoredIndex, output: Destination | None = None) -> Reading:
    pairing = Pairing.BY_TURNS if options.interleaved else Pairing.NONE
    if options.reads_reference is not None:
        InputFile(options.reads_reference)  # must exist, though it is read only if a CRAM asks
    open_scratch = partial(Scratch, output)
    declared = (fields_of(line)["ID"] for line in options.header_lines if line.startswith("@RG"))
    return Reading(
        Pairing.BY_NAMES if options.smart_pairing else pairing,
        options.copy_tags,
        tags_written(options),
        keep_read_groups=not options.read_group,
        comment_groups=frozenset(declared) if options.copy_read_groups else None,
        qualities=options.qualities,
        threads=options.threads,
        open_scratch=open_scratch,
        cram_reference=CramReference(index, options.reads_reference, open_scratch),
        barcodes=BarcodeSources(options.umi, options.cell),
    )


def survey_lanes(
    lanes: list[Lane], options: Options, reading: Reading, cleanup: ExitStack, tell: Callable[[str], None]
) -> list[str]:
    """Check every lane's start and give it its read group, before any is mapped. Returns the header's lines.

    Later lanes are closed until their turn, so that memory does not grow with them, unless they are pipes.
    """
    groups = ReadGroups(options, len(lanes), tell)
    files = [[InputFile(path) for path in lane.paths] for lane in lanes]
    check_no_repeats(files)
    for lane, own in zip(lanes, files, strict=True):
        check_barcodes_apart(own, len(lane.barcodes.files))
    share_out(lanes, files)
    for number, lane in enumerate(lanes):
        cleanup.callback(lane.close)
        lane.read_group = groups.add_lane(number, lane.open(options, reading))
        if number and all(file.can_rewind for file in files[number]):
            lane.close()
    return groups.header_lines()


def check_no_repeats(files: list[list[InputFile]]) -> None:
    lane_of: dict[tuple[int, int], int] = {}
    for number, lane in enumerate(files):
        for file in lane:
            identity = file.status.st_dev, file.status.st_ino
            if lane_of.setdefault(identity, number) != number and file.path != os.devnull:
                raise EprmapError(f"{file.label}: is given twice, so its reads would be mapped twice")


def check_barcodes_apart(files: list[InputFile], count: int) -> None:
    """The last so many of a lane's files hold barcodes."""
    for number, file in list(enumerate(files))[len(files) - count :]:
        if file.path != os.devnull and any(
            os.path.samestat(file.status, each.status) for each in files[:number]
        ):
            raise EprmapError(f"{file.label}: is given twice; barcodes need a file of their own")


def share_out(lanes: list[Lane], files: list[list[InputFile]]) -> None:
    sizes = [lane[0].status.st_size for lane in files]
    if len(lanes) == 1:
        lanes[0].span = 0.0, 1.0
    elif all(lane[0].can_rewind for lane in files) and (total := sum(sizes)):
        for number, lane in enumerate(lanes):
            lane.span = sum(sizes[:number]) / total, sizes[number] / total


def check_pairing(source: ReadSource, options: Options) -> None:
    if len(options.unmapped) > 2:
        raise EprmapError("give --unmapped once, or twice for two files of mates")
    for_pairs = {
        "--insert-size": options.insert_size,
        "--paired-hits": options.paired_hits,
        "--fragments": options.fragments,
        "a second --unmapped": len(options.unmapped) == 2,
    }
    for name, is_given in for_pairs.items():
        if is_given and not source.paired:
            raise EprmapError(f"{name} is for pairs: give a file of mates, or -p if they are interleaved")
