"""Map reads given as strings, and get pysam's records back."""

import pysam
from brute_force import reverse_complement
from naive_index import make_index

from mapper.core.options import Options
from mapper.pipeline.run import align_files


class Mapping:
    def __init__(self, folder, genome, **marks):
        self.folder = folder
        self.genome = genome
        self.index = make_index(folder / "genome.idx", *(contig.encode() for contig in genome), **marks)

    def write(self, reads, interleaved=False, qualities=None):
        names = [f"r{number // 2 if interleaved else number}" for number in range(len(reads))]
        qualities = qualities or ["I" * len(read) for read in reads]
        lines = (
            f"@{name}\n{read}\n+\n{quality}\n"
            for name, read, quality in zip(names, reads, qualities, strict=True)
        )
        (self.folder / "reads.fq").write_text("".join(lines))
        return names

    def records(self, interleaved=False, **options):
        """Of the reads last written."""
        reads, output = self.folder / "reads.fq", self.folder / "out.sam"
        options = Options.given(output=output, interleaved=interleaved, **options)
        self.statistics = align_files(self.index, reads, None, options)
        with pysam.AlignmentFile(output) as records:
            return list(records)

    def run(self, reads, interleaved=False, qualities=None, **options):
        """A list of records for each read."""
        names = self.write(reads, interleaved, qualities)
        groups = []
        for record in self.records(interleaved, **options):
            if not record.is_secondary and not record.is_supplementary:
                groups.append([])
            groups[-1].append(record)
        assert [{record.query_name for record in group} for group in groups] == [{name} for name in names]
        return groups

    def best(self, reads, **options):
        return [group[0] for group in self.run(reads, **options)]

    def pairs(self, pairs, **options):
        records = self.best([read for pair in pairs for read in pair], interleaved=True, **options)
        return list(zip(records[::2], records[1::2], strict=True))

    def errors_along_cigar(self, record):
        text = self.genome[record.reference_id]
        gaps = sum(
            length for operation, length in record.cigartuples if operation in (pysam.CINS, pysam.CDEL)
        )
        bases = record.query_sequence
        columns = record.get_aligned_pairs(matches_only=True)
        return gaps + sum(bases[read] != text[place] or bases[read] not in "ACGT" for read, place in columns)


def place(record):
    return record.reference_id, record.reference_start, record.is_reverse


def facing(text, start, size, length=100):
    return text[start : start + length], reverse_complement(text[start + size - length : start + size])


def changed(bases, *places):
    return "".join(reverse_complement(base) if at in places else base for at, base in enumerate(bases))
