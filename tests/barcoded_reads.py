"""Reads with UMIs and cell barcodes, on a random genome, and the ways to map them."""

import gzip
import random
from typing import NamedTuple

import pysam
from awkward_sample import ADAPTER, write_fastq
from brute_force import random_bases, reverse_complement
from naive_index import make_index

from mapper.core.options import Options
from mapper.pipeline.run import align_files

LENGTH = 50


class Template(NamedTuple):
    name: str
    mates: tuple[str, ...]
    umi: str = ""
    cell: str = ""
    cell_qualities: str = ""

    def qualities(self):
        return "".join(random.Random(self.name).choices("5?I", k=LENGTH))


def with_error(generator, bases, letters="ACGTN"):
    place = generator.choice([place for place, base in enumerate(bases) if base != "-"])
    return bases[:place] + generator.choice(letters.replace(bases[place], "")) + bases[place + 1 :]


def mismatches(one, other):
    return sum(map(str.__ne__, one, other)) if len(one) == len(other) else len(one)


def far_apart(generator, count, length):
    """No single error brings one within a mismatch of another, or of another's error."""
    chosen = []
    while len(chosen) < count:
        bases = random_bases(generator, length)
        chosen += [bases] * all(mismatches(bases, other) > 3 for other in chosen)
    return chosen


class Lab:
    """The end of the first contig is also the start of the second."""

    def __init__(self, folder):
        generator = random.Random(1)
        self.genome = [random_bases(generator, 40_000), random_bases(generator, 3000)]
        self.genome[1] = self.genome[0][-400:] + self.genome[1]
        self.index = make_index(folder / "genome.idx", *(contig.encode() for contig in self.genome))
        self.folder = folder

    def mates(self, start, size, contig=0, is_reverse=False):
        fragment = self.genome[contig][start : start + size]
        strands = [fragment, reverse_complement(fragment)][:: -1 if is_reverse else 1]
        return tuple((strand + ADAPTER)[:LENGTH] for strand in strands)

    def write(self, templates, header="{0.name}", prefix=""):
        """Files of the reads, the mates if there are any, the UMIs and the cell barcodes."""
        sides = [
            write_fastq(
                self.folder / f"{prefix}{side + 1}.fq",
                [
                    (header.format(each, side + 1), bases, each.qualities()[: len(bases)])
                    for each in templates
                    for bases in [each.mates[side]]
                ],
            )
            for side in range(len(templates[0].mates))
        ]
        self.umis = write_fastq(
            self.folder / f"{prefix}umis.fq",
            [(each.name, each.umi, "F" * len(each.umi)) for each in templates],
        )
        self.cells = write_fastq(
            self.folder / f"{prefix}cells.fq",
            [(each.name, each.cell, each.cell_qualities or "F" * len(each.cell)) for each in templates],
        )
        return sides

    def whitelist(self, barcodes):
        (self.folder / "list.txt").write_text("".join(f"{barcode}\n" for barcode in barcodes))
        return self.folder / "list.txt"

    def run(self, reads, mates=None, output="out.bam", **options):
        options = Options.given(output=self.folder / output, **options)
        self.statistics = align_files(self.index, reads, mates, options)
        return self.folder / output

    def records(self, reads, mates=None, **options):
        with pysam.AlignmentFile(self.run(reads, mates, **options)) as records:
            return list(records)


def tags_of(record, *names):
    return tuple(record.get_tag(name) if record.has_tag(name) else None for name in names)


def table_in(path):
    return [line.split("\t") for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
