"""Building an index file from sequences."""

import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from mapper.core.destination import open_file
from mapper.core.errors import EprmapError
from mapper.core.threads import map_in_threads
from mapper.index.alphabet import Alphabet, named_alphabet
from mapper.index.build.construction import store_kmers
from mapper.index.build.contigs import Contigs, collect_contigs, make_marks
from mapper.index.build.packing import Text
from mapper.index.build.plan import Plan, choose_plan, resident_memory
from mapper.index.build.tiling import BASES_PER_CALL, store_tiles
from mapper.index.build.transform import build_dictionary, build_samples
from mapper.index.build.writer import INDEX, SectionWriter
from mapper.index.dictionary import RankDictionary
from mapper.index.layout import (
    ALT,
    BISULFITE_KIND,
    BISULFITE_THINNING,
    DEFAULT_SAMPLING,
    MAX_SAMPLING,
    PLAIN_KIND,
    Header,
    choose_kmer_length,
    symbol_letters,
)
from mapper.index.pages import allocate
from mapper.index.spellings import SPELLING
from mapper.index.transcripts import Transcripts

Result = TypeVar("Result")
Progress = Callable[[str, float], None]


def build_index(
    sequences: Iterable[tuple[str, bytes]],
    path: str | os.PathLike[str],
    *,
    alphabet: str | Alphabet = "dna",
    sa_sampling: int | None = None,
    threads: int = 1,
    memory: int | None = None,
    bidirectional: bool = True,
    bisulfite: bool = False,
    alt: Collection[str] | None = (),
    circular: Collection[str] = (),
    genes: Callable[[], Transcripts] | None = None,
    progress: Progress | None = None,
) -> int:
    """Write the index atomically, and count its ALT contigs.

    The file depends neither on `threads` nor on `memory`.
    `memory` bounds the process's resident bytes.
    `alt` and `circular` name contigs, as for `make_marks`.
    `genes` is called once the sequences have been read.
    """
    letters = alphabet if isinstance(alphabet, Alphabet) else named_alphabet(alphabet)
    if bisulfite and not (letters.name == "dna" and bidirectional):
        raise EprmapError("--bisulfite is for a bidirectional index of the dna alphabet")
    if genes and (bisulfite or not (letters.name == "dna" and bidirectional)):
        raise EprmapError(
            "--genes is for mapping RNA-seq reads, which needs a bidirectional index of the dna alphabet, "
            "without --bisulfite"
        )
    if sa_sampling is not None and not 1 <= sa_sampling <= MAX_SAMPLING:
        raise EprmapError(f"--sa-sampling must be from 1 to {MAX_SAMPLING}, not {sa_sampling}")
    if threads < 1:
        raise EprmapError(f"the number of threads must be at least 1, not {threads}")
    held = resident_memory()
    with open_file(os.fspath(path), INDEX) as file:
        if progress:
            progress("reading", 0.0)
        contigs = collect_contigs(sequences, letters, memory)
        marks = make_marks(list(contigs.names), alt, circular)
        header = _make_header(contigs, letters, sa_sampling, bidirectional, bisulfite)
        transcripts = genes() if genes else Transcripts.of()
        header = replace(header, transcript_count=len(transcripts), exon_count=transcripts.firsts[-1])
        contigs.text.converted = bisulfite
        plan = choose_plan(header, contigs, threads, memory, held)
        writer = SectionWriter(file, header)
        _write_contigs(contigs, writer)
        builder = _Builder(contigs.text, header, plan, min(threads, os.cpu_count() or 1), writer, progress)
        tiles = builder.write_searchable()
        writer.add("marks", marks)
        writer.add("spellings", contigs.spellings)
        for name, contents in transcripts.sections().items():
            writer.add(name, contents)
        writer.add("tiles", tiles)
        writer.finish()
    return sum(mark & ALT for mark in marks)


def _make_header(
    contigs: Contigs, alphabet: Alphabet, sa_sampling: int | None, bidirectional: bool, bisulfite: bool
) -> Header:
    thinning = BISULFITE_THINNING if bisulfite else 1
    header = Header(
        bidirectional=bool(bidirectional),
        alphabet_name=alphabet.name.encode(),
        symbol_letters=symbol_letters(alphabet),
        length=contigs.length,
        contig_count=len(contigs.names),
        names_size=len(contigs.packed_names()),
        run_count=contigs.text.run_count,
        sa_sampling=sa_sampling or DEFAULT_SAMPLING * thinning,
        kmer_length=0,
        width=0,
        spelling_count=len(contigs.spellings) // SPELLING.size,
        kind=BISULFITE_KIND if bisulfite else PLAIN_KIND,
        tiled=bool(alphabet.name == "dna" and bidirectional and not bisulfite),
    )
    kmer_length = choose_kmer_length(header.indexed_symbols, header.indexed_length // thinning)
    return replace(header, kmer_length=kmer_length, width=(header.indexed_length + 1).bit_length())


def _write_contigs(contigs: Contigs, writer: SectionWriter) -> None:
    writer.add("names", contigs.packed_names())
    writer.add("starts", contigs.packed_starts())
    writer.add("digests", contigs.digests)
    writer.add("runs", contigs.text.run_table())
    writer.add("run map", contigs.text.run_map())
    writer.add("text", contigs.text.contents)


class _Stage:
    """Jobs with one measure of progress. A failure or an interrupt ends them all at their next step."""

    def __init__(self, name: str, total: int, progress: Progress | None) -> None:
        self._name = name
        self._total = total
        self._progress = progress
        self._steps: list[int] = []
        self._failure: BaseException | None = None

    def advance(self, amount: int) -> None:
        if self._failure:
            raise self._failure
        self._steps.append(amount)

    def run(self, jobs: list[Callable[[], Result]], threads: int) -> list[Result]:
        results = self._guarded(partial(map_in_threads, self._guarded, jobs, threads, self._report))
        self._report()
        return results

    def _guarded(self, job: Callable[[], Result]) -> Result:
        try:
            return job()
        except BaseException as failure:
            self._failure = failure
            raise

    def _report(self) -> None:
        if self._progress:
            self._progress(self._name, sum(self._steps) / self._total)


@dataclass(frozen=True)
class _Builder:
    text: Text
    header: Header
    plan: Plan
    threads: int
    writer: SectionWriter
    progress: Progress | None

    def write_searchable(self) -> memoryview | bytes:
        """Write the sections that serve the search, but for the tiles: they come later, and are returned."""
        forward, reverse = self.write_dictionaries()
        tiles = self.cut_tiles(forward, reverse) if reverse else b""
        del reverse
        self.write_tables(forward)
        return tiles

    def write_dictionaries(self) -> tuple[RankDictionary, RankDictionary | None]:
        """Return the forward one, and the reverse one if the tiles need it."""
        stage = _Stage("sorting", self.header.indexed_length * (1 + self.header.bidirectional), self.progress)
        threads = max(1, self.threads // (1 + self.plan.side_by_side))

        def build(*reversals: bool) -> list[RankDictionary]:
            settings = self.plan.block_size, threads, stage.advance
            jobs = [partial(build_dictionary, self.text, self.header, each, *settings) for each in reversals]
            return stage.run([*jobs], len(jobs))

        forward = reverse = None
        if self.plan.side_by_side:
            reverse, forward = build(True, False)
        elif self.header.bidirectional:
            (reverse,) = build(True)
        self.writer.add("reverse", reverse.storage if reverse else b"")
        reverse = reverse if self.header.tiled else None
        forward = forward or build(False)[0]
        self.writer.add("forward", forward.storage)
        return forward, reverse

    def cut_tiles(self, forward: RankDictionary, reverse: RankDictionary) -> memoryview:
        length = self.header.length
        stage = _Stage("tiling", length, self.progress)
        tiles = allocate(self.header.sizes()["tiles"])

        def cut(start: int) -> None:
            store_tiles(tiles, self.header, self.text.contents, forward, reverse, start)
            stage.advance(min(BASES_PER_CALL, length - start))

        stage.run([partial(cut, start) for start in range(0, length, BASES_PER_CALL)], self.threads)
        return tiles

    def write_tables(self, forward: RankDictionary) -> None:
        stage = _Stage("sampling", self.header.indexed_length, self.progress)

        def build_kmers() -> memoryview:
            kmers = allocate(self.header.sizes()["k-mers"])
            store_kmers(kmers, self.header, forward)
            return kmers

        sample = partial(build_samples, self.text, self.header, forward, self.plan.block_size, stage.advance)
        jobs: list[Callable[[], memoryview]] = [build_kmers, sample]
        kmers, samples = stage.run(jobs, self.threads)
        self.writer.add("k-mers", kmers)
        self.writer.add("samples", samples)
