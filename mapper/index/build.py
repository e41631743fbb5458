"""Building an index file from sequences."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from mapper.errors import EprmapError
from mapper.index.alphabet import Alphabet, named_alphabet
from mapper.index.background import Progress, Stage
from mapper.index.construction import store_kmers
from mapper.index.contigs import Contigs, SequenceError, collect_contigs
from mapper.index.dictionary import RankDictionary
from mapper.index.layout import MAX_SAMPLING, Header, choose_kmer_length, symbol_letters
from mapper.index.packing import Text
from mapper.index.pages import allocate
from mapper.index.plan import Plan, choose_plan, resident_memory
from mapper.index.transform import build_dictionary, build_samples
from mapper.index.writer import Draft, SectionWriter


def build_index(
    sequences: Iterable[tuple[str, bytes]],
    path: str | os.PathLike[str],
    *,
    alphabet: str | Alphabet = "dna",
    sa_sampling: int = 4,
    threads: int = 1,
    memory: int | None = None,
    bidirectional: bool = True,
    progress: Progress | None = None,
    source: str | None = None,
) -> None:
    """Write the index atomically. The file depends neither on `threads` nor on `memory`.

    `memory` bounds the process's resident bytes. `source` names the sequences' file in errors.
    """
    letters = alphabet if isinstance(alphabet, Alphabet) else named_alphabet(alphabet)
    if not 1 <= sa_sampling <= MAX_SAMPLING:
        raise EprmapError(f"--sa-sampling must be from 1 to {MAX_SAMPLING}, not {sa_sampling}")
    if threads < 1:
        raise EprmapError(f"the number of threads must be at least 1, not {threads}")
    held = resident_memory()
    with Draft(os.fspath(path)) as draft:
        if progress:
            progress("reading", 0.0)
        try:
            contigs = collect_contigs(sequences, letters, memory)
        except SequenceError as error:
            raise EprmapError(f"{source}: {error}" if source else str(error)) from None
        header = _make_header(contigs, letters, sa_sampling, bidirectional)
        plan = choose_plan(header, contigs, threads, memory, held)
        writer = SectionWriter(draft, header)
        _write_contigs(contigs, writer)
        builder = _Builder(contigs.text, header, plan, min(threads, os.cpu_count() or 1), writer, progress)
        builder.write_tables(builder.write_dictionaries())
        writer.finish()


def _make_header(contigs: Contigs, alphabet: Alphabet, sa_sampling: int, bidirectional: bool) -> Header:
    return Header(
        bidirectional=bool(bidirectional),
        alphabet_name=alphabet.name.encode(),
        symbol_letters=symbol_letters(alphabet),
        length=contigs.length,
        contig_count=len(contigs.names),
        names_size=len(contigs.packed_names()),
        run_count=contigs.text.run_count,
        sa_sampling=sa_sampling,
        kmer_length=choose_kmer_length(alphabet.size, contigs.length),
        width=(contigs.length + 1).bit_length(),
    )


def _write_contigs(contigs: Contigs, writer: SectionWriter) -> None:
    writer.add("names", contigs.packed_names())
    writer.add("starts", contigs.packed_starts())
    writer.add("digests", contigs.digests)
    writer.add("runs", contigs.text.run_table())
    writer.add("run map", contigs.text.run_map())
    writer.add("text", contigs.text.contents)


@dataclass(frozen=True)
class _Builder:
    text: Text
    header: Header
    plan: Plan
    threads: int
    writer: SectionWriter
    progress: Progress | None

    def write_dictionaries(self) -> RankDictionary:
        """Return the forward one."""
        with Stage("sorting", self.text.length * (1 + self.header.bidirectional), self.progress) as stage:
            threads = max(1, self.threads // (1 + self.plan.side_by_side))

            def build(reverse: bool) -> RankDictionary:
                size = self.plan.block_size
                return build_dictionary(self.text, self.header, reverse, size, threads, stage.advance)

            early = stage.start(partial(build, False)) if self.plan.side_by_side else None
            if self.header.bidirectional:
                self.writer.add("reverse", stage.run(partial(build, True)).storage)
            else:
                self.writer.add("reverse", b"")
            forward = early.result() if early else stage.run(partial(build, False))
        self.writer.add("forward", forward.storage)
        return forward

    def write_tables(self, forward: RankDictionary) -> None:
        kmers = allocate(self.header.sizes()["k-mers"])
        with Stage("sampling", self.text.length, self.progress) as stage:
            stage.start(partial(store_kmers, kmers, self.header, forward))
            if self.threads == 1:
                stage.finish()
            size = self.plan.block_size
            samples = stage.run(partial(build_samples, self.text, self.header, forward, size, stage.advance))
        self.writer.add("k-mers", kmers)
        self.writer.add("samples", samples)
