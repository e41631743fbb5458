"""M-bias, the conversion of each contig, and the warning that reads look converted."""

import os
import random
import re
from collections import Counter

import pytest
from awkward_sample import write_fasta, write_fastq
from brute_force import random_bases, reverse_complement
from by_cycle import pileup, read_table
from command import needs_samtools, samtools
from converted_reads import fragment_reads

from mapper import BidirectionalIndex, map_reads

GENOME = {name: random_bases(random.Random(name), 3000) for name in ("host", "lambda")}
RATES = {"host": 0.5, "lambda": 0.98}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, generator = tmp_path_factory.mktemp("bias"), random.Random(1)
    reads = [
        (f"{name}{start}", bases, "I" * 60)
        for name, text in GENOME.items()
        for start in range(5, 2700, 27)
        for bases in fragment_reads(generator, text[start : start + 200], start % 2, 60, RATES[name])
    ]
    write_fastq(folder / "reads.fq", reads)
    index = BidirectionalIndex.build(write_fasta(folder / "ref.fa", GENOME), bisulfite=True)
    options = {"output": folder / "s.bam", "metrics": folder / "s", "sort": True, "threads": 2}
    map_reads(index, folder / "reads.fq", interleaved=True, **options)
    return folder


def calls_by_mpileup(folder):
    for strand in ("CT", "GA"):
        samtools("view", "-q", 4, "-d", f"XG:{strand}", "-o", folder / "strand.bam", folder / "s.bam")
        for base in pileup(folder / "strand.bam", folder / "ref.fa"):
            around = GENOME[base.contig][base.position - 2 : base.position + 3]
            ahead = (around if strand == "CT" else reverse_complement(around))[2:]
            if ahead[0] == "C" and base.letter.upper() in f".,{strand[1]}":
                context = "CpG" if ahead[1] == "G" else "CHG" if ahead[2] == "G" else "CHH"
                yield base, context, "methylated" if base.letter in ".," else "unmethylated"


def read_bias(path):
    counts = Counter()
    for table in path.read_text().strip().split("\n\n"):
        title, _, _, *rows = table.split("\n")
        context, mate = re.fullmatch(r"(\w+) context \(R(\d)\)", title).groups()
        for cycle, kept, lost, *_ in map(str.split, rows):
            counts[int(mate), int(cycle), context, "methylated"] = int(kept)
            counts[int(mate), int(cycle), context, "unmethylated"] = int(lost)
    return +counts


@needs_samtools
def test_calls_by_cycle_and_by_contig_are_those_of_mpileup(folder):
    calls = list(calls_by_mpileup(folder))
    assert read_bias(folder / "s.M-bias.txt") == Counter(
        (base.mate, base.cycle, *call) for base, *call in calls
    )
    by_contig = Counter((base.contig, f"{context.lower()}_{state}") for base, context, state in calls)
    rows = {row["contig"]: row for row in read_table(folder / "s.conversion.tsv")}
    assert {(contig, name): int(rows[contig][name]) for contig, name in by_contig} == by_contig
    for contig, rate in RATES.items():
        assert float(rows[contig]["percent_converted"]) == pytest.approx(100 * rate, abs=2.5)


def test_conversions_are_no_errors(folder):
    assert {row["mismatches"] for row in read_table(folder / "s.cycles.tsv")} == {"0"}


def test_converted_reads_on_an_ordinary_index_draw_a_warning(folder, tmp_path):
    lines = (folder / "reads.fq").read_text().splitlines(keepends=True)
    (tmp_path / "lambda.fq").write_text("".join(lines[len(lines) // 2 :]))
    index = BidirectionalIndex.build(folder / "ref.fa")
    (note,) = map_reads(index, tmp_path / "lambda.fq", output=os.devnull, interleaved=True)["notes"]
    assert "look converted" in note and "--bisulfite" in note
