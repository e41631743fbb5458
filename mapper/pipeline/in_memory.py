"""Reads in memory to BAM records, through the stages of a run."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain

from mapper.align.insert_model import InsertModel
from mapper.core.options import Options
from mapper.core.threads import map_stream
from mapper.index.file import check_unchanged
from mapper.index.stored import StoredIndex
from mapper.input.in_memory import GivenRead, MemoryStream
from mapper.input.reads import Chunk, ReadSource, check_one_file
from mapper.output.header import header_text
from mapper.output.records import Encoder
from mapper.pipeline.feed import Feed
from mapper.pipeline.lanes import check_pairing, reading_for
from mapper.pipeline.learn_inserts import study_first_reads
from mapper.pipeline.read_groups import ReadGroups
from mapper.pipeline.stages import BatchMapper, settle

LABELS = ("reads", "mates")


class MemoryMapper:
    """Any number of threads may call `map` at once."""

    def __init__(self, index: StoredIndex, options: Options) -> None:
        self.index, self.options = index, settle(index, options)
        # A few reads cannot tell the encoding of their qualities.
        self.reading = replace(reading_for(self.options, index), qualities=options.qualities or 33, threads=1)
        groups = ReadGroups(self.options, 1, lambda _: None)
        self.read_group = groups.add_lane(0, self.open([[]]))
        self.header_text = header_text(index, groups.header_lines(), None, False)
        self.idle: list[tuple[BatchMapper, Encoder]] = []  # those that no call is using

    def open(self, sides: Sequence[Iterable[GivenRead]]) -> ReadSource:
        check_one_file(self.reading, len(sides))
        return ReadSource(list(map(MemoryStream, sides, LABELS)), self.reading, ExitStack())

    def map(self, sides: Sequence[Iterable[GivenRead]]) -> Iterator[memoryview]:
        """The records of single or interleaved reads, or of reads and their mates, some at a time."""
        feed = Feed(self.open(sides))
        check_pairing(feed.source, self.options)
        inserts = study_first_reads(self.index, feed, self.options)
        chunks = (self.map_chunk(chunk, inserts) for chunk in iter(feed.take, None))
        if self.options.threads == 1:
            return chain.from_iterable(chunks)
        return chain.from_iterable(map_stream(list, chunks, self.options.threads))

    def map_chunk(self, chunk: Chunk, inserts: InsertModel) -> Iterator[memoryview]:
        batch = chunk.parse()
        try:
            mapper, encoder = self.idle.pop()
        except IndexError:
            mapper = BatchMapper(self.index, self.options, inserts)
            encoder = Encoder(self.index, self.options, True, self.read_group)
        mapper.tracker.start_from(inserts)
        check_unchanged(self.index)
        for alignments in mapper.map(batch):
            check_unchanged(self.index)
            yield from filter(None, encoder.encode(batch, alignments))
        self.idle.append((mapper, encoder))
