"""An index with as many genes as a human one has, and reads of them."""

import random
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from mapper.core.destination import open_file
from mapper.index.build.writer import INDEX, SectionWriter
from mapper.index.file import open_index
from mapper.index.layout import VERSION
from mapper.index.transcripts import Transcripts

from .transcribe import stretch_of

GENES, EXONS, ISOFORMS = 25_000, 11, 8
SKIPPED = 2  # exons of a gene that some isoforms lack, so that it has 12 junctions
READS, READ_LENGTH = 100_000, 101


def isoforms(draw: random.Random, start: int, room: int) -> set[tuple[int, ...]]:
    longest_intron = min(8000, room // EXONS - 250)
    steps = [step for _ in range(EXONS) for step in (draw.randint(80, longest_intron), draw.randint(60, 240))]
    bounds = list(accumulate(steps, initial=start))[1:]
    exons = list(zip(bounds[::2], bounds[1::2], strict=True))
    skippable = draw.sample(exons[1:-1:2], SKIPPED)
    chains = [exons, [exon for exon in exons if exon not in skippable]]
    for _ in range(ISOFORMS - len(chains)):
        kept = [exon for exon in exons if exon not in skippable or draw.random() < 0.5]
        chains.append(kept[draw.randint(0, 3) : len(kept) - draw.randint(0, 3)])
    return {tuple(bound for exon in chain for bound in exon) for chain in chains}


def add_genes(plain: Path, folder: Path) -> None:
    """Make the folder, with `index` and reads.fa. Genes change no other section, so the rest is copied."""
    index, draw = open_index(plain), random.Random(1)
    starts, room = index.sections["starts"].cast("Q"), index.header.length // (GENES + len(index.names))
    places = [
        (contig, start)
        for contig in range(len(index.names))
        for start in range(starts[contig], starts[contig + 1] - room + 1, room)
    ]
    chains = [
        (contig, each) for contig, start in places[:GENES] for each in sorted(isoforms(draw, start, room))
    ]
    transcripts = Transcripts.of((chain, ord("+")) for _, chain in chains)
    exon_count = transcripts.firsts[-1]
    header = replace(index.header, version=VERSION, transcript_count=len(transcripts), exon_count=exon_count)
    sections: dict[str, bytes | memoryview] = {**index.sections, **transcripts.sections()}
    folder.mkdir()
    with open_file(str(folder / "index"), INDEX) as file:
        writer = SectionWriter(file, header)
        for name in header.sizes():
            writer.add(name, sections.get(name, b""))
        writer.finish()
    with (folder / "reads.fa").open("wb") as reads:
        for number, (contig, chain) in enumerate(draw.choices(chains, k=READS)):
            bounds = [bound - starts[contig] for bound in chain]
            exons = list(zip(bounds[::2], bounds[1::2], strict=True))
            first = draw.randint(0, sum(stop - start for start, stop in exons) - READ_LENGTH)
            bases = b"".join(
                index.sequence(contig, *block) for block in stretch_of(exons, first, READ_LENGTH)
            )
            reads.write(b">r%d\n%s\n" % (number, bases))
