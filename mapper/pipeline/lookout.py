"""Warn early of a run that looks wrong, from a sample of its first chunks. The threads do not change it."""

import os
import threading
from collections.abc import Callable, Sequence

from mapper.core.batch import Alignments, ReadBatch
from mapper.core.options import Options
from mapper.index.stored import StoredIndex
from mapper.output.opening import FORMATS
from mapper.output.sampling import SampledRead, sample_reads
from mapper.pipeline.stages import PROTOCOLS, protocols_of

WATCHED_CHUNKS = 16
READS_PER_CHUNK = 64
FEWEST_READS = 200
LEAST_MAPPED = 0.05
LONGEST_BARCODE_READ = 30  # a cell barcode and a UMI have 28 bases together
LOPSIDED = 10  # times as many reads of one file map as of the other
LONGEST_INTRON = 10_000  # that is looked for
SHORTEST_INTRON = 60
EXON_BASES = 12  # of the clipped ones, that must be found beyond the intron
MOST_OVERRUN = 10  # bases by which an alignment may reach into the intron
SPLICE_SITES = ((b"GT", b"AG"), (b"CT", b"AC"))  # an intron's ends, for a gene on either strand
LEAST_INTRONS = 5  # different ones, as all reads of an amplicon may share a deletion
LEAST_SPLICED = 0.01  # of the mapped reads
OTHER_FORMATS = (
    *("bed", "bedpe", "bedgraph", "bg", "bw", "bigwig", "wig", "vcf", "bcf", "paf", "pairs", "gtf", "gff"),
    *("gff3", "tsv", "csv", "json", "html", "zip", "bai", "csi", "crai"),
)

Reads = Sequence[SampledRead]


def misleading_name(options: Options) -> str | None:
    suffix = os.path.splitext(options.output)[1].lower()[1:]
    if suffix == options.output_format or suffix not in (*FORMATS, *OTHER_FORMATS):
        return None
    written = str(options.output_format)
    return f"{options.output} will hold {written.upper()}, whatever its name; name it .{written}"


def barcodes(index: StoredIndex, reads: Reads) -> str | None:
    """One file's reads are very short, or hardly map though their mates do; and few pairs are proper."""
    sides = [[read for read in reads if read.mate == mate] for mate in (1, 2)]
    if (
        min(map(len, sides)) < FEWEST_READS // 2
        or sum(read.is_proper for read in reads) > len(reads) / LOPSIDED
    ):
        return None
    longest = [max(len(read.bases) for read in side) for side in sides]
    mapped = [sum(read.is_mapped for read in side) / len(side) for side in sides]
    for own, other, name in ((1, 0, "second"), (0, 1, "first")):
        if longest[own] <= LONGEST_BARCODE_READ < longest[other]:
            sign = f"they have at most {longest[own]} bases"
        elif mapped[other] > max(LOPSIDED * mapped[own], 2 * LEAST_MAPPED):
            sign = f"{mapped[own]:.0%} of them map, and {mapped[other]:.0%} of their mates"
        else:
            continue
        advice = "check which file holds the mates, and give barcodes by --cell or --umi"
        return f"the {name} reads of the pairs look like barcodes: {sign}; {advice}"
    return None


def intron_after(index: StoredIndex, read: SampledRead) -> tuple[int, int] | None:
    """The contig and start of an intron at which the alignment stops, and beyond which the read goes on."""
    start = max(read.stop - MOST_OVERRUN, 0)
    text = index.sequence(read.contig, start, min(read.stop + LONGEST_INTRON, index.lengths[read.contig]))
    stop = read.stop - start
    length = text.find(read.overhang[:EXON_BASES], stop + SHORTEST_INTRON) - stop
    for donor in range(stop + 1) if length > 0 else ():
        if (text[donor : donor + 2], text[donor + length - 2 : donor + length]) in SPLICE_SITES:
            return read.contig, start + donor
    return None


def splicing(index: StoredIndex, reads: Reads) -> str | None:
    mapped = [read for read in reads if read.is_mapped]
    clipped = (read for read in mapped if len(read.overhang) >= EXON_BASES)
    introns = [intron for read in clipped if (intron := intron_after(index, read))]
    if len(set(introns)) < LEAST_INTRONS or len(introns) < LEAST_SPLICED * len(mapped):
        return None
    return (
        f"the reads look spliced, as RNA is: {len(introns)} of the first {len(mapped)} that map are "
        "clipped at an intron; add -x rna"
    )


def few_mapped(index: StoredIndex, reads: Reads) -> str | None:
    mapped = sum(read.is_mapped for read in reads)
    if mapped >= LEAST_MAPPED * len(reads):
        return None
    return (
        f"almost nothing maps: {mapped} of the first {len(reads)} reads; is the reference of the right "
        "species, and are the reads more than adapters?"
    )


def diagnose(index: StoredIndex, options: Options, reads: Reads) -> str | None:
    """The likeliest cause alone, as the first would explain the others."""
    usual = {name for protocol in protocols_of(index, options) for name in protocol.usual_symptoms}
    checks = [protocol.diagnose for protocol in PROTOCOLS if not protocol.applies(index, options)]
    checks += [check for check in (barcodes, splicing, few_mapped) if check.__name__ not in usual]
    return next(filter(None, (check(index, reads) for check in checks)), None)


class Lookout:
    """For one lane. Any thread may call `watch`."""

    def __init__(self, index: StoredIndex, options: Options, label: str, tell: Callable[[str], None]) -> None:
        self.index, self.options, self.label, self.tell = index, options, label, tell
        self.lock = threading.Lock()
        self.samples: dict[int, list[SampledRead]] = {}  # by chunk
        self.warnings: list[str] = []

    def watch(self, chunk: int, batch: ReadBatch, alignments: Alignments) -> None:
        if chunk < WATCHED_CHUNKS and chunk not in self.samples:
            with self.lock:
                self.samples[chunk] = sample_reads(batch, alignments, READS_PER_CHUNK)
                if len(self.samples) == WATCHED_CHUNKS:
                    self.judge()

    def finish(self) -> list[str]:
        """Gives what it has warned of."""
        if len(self.samples) < WATCHED_CHUNKS:
            self.judge()
        return self.warnings

    def judge(self) -> None:
        reads = [read for sample in self.samples.values() for read in sample]
        if len(reads) >= FEWEST_READS and (cause := diagnose(self.index, self.options, reads)):
            self.warnings.append(f"{self.label}: {cause}")
            self.tell(f"warning: {self.warnings[-1]}")
