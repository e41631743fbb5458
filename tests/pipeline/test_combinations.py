"""Random combinations of features: each is refused with one line, or gives records that are right.

A new feature is one entry of `CHOICES`, and then gets a combination of its own. For 50 of each:

    EPRMAP_COMBINATIONS=50 scripts/test tests/pipeline/test_combinations.py
"""

import gzip
import os
import random
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby, pairwise

import pysam
import pytest
from awkward_sample import ADAPTER, random_qualities, write_fasta, write_fastq
from barcoded_reads import table_in, tags_of
from brute_force import around, mutate, random_bases, reverse_complement
from by_cycle import read_table
from converted_reads import convert
from rna_sample import Gene, gtf_lines, junction_lines

from mapper import EprmapError
from mapper.cli.app import make_app
from mapper.pipeline.stages import PRESETS
from mapper.protocols import MODULES

COMBINATIONS = int(os.environ.get("EPRMAP_COMBINATIONS", "1"))  # for each feature
CELLS = ["AAACCC", "GGATAC"]
PAIRS = 70  # enough for several chunks


@dataclass(frozen=True)
class Feature:
    """Its arguments for each command, or None if the command lacks it. In them, {} is the inputs' folder."""

    align: str | None = ""
    mem: str | None = None
    index: str = ""
    protocol: str | None = None  # it is left out if that is not in the registry
    refused_with: tuple[str, ...] = ()  # other features


NOTHING = Feature(mem="")
BISULFITE = Feature(mem="", index="--bisulfite", protocol="bisulfite", refused_with=("small-rna",))
SINGLE = ("single", "single FASTA")
CONVERTED = ("directional", "non-directional")
WHOLE_READS = ("all-best", "all", "some", "paired hits", "end to end", "end to end with rescue", "hamming")
RNA = Feature(
    "-x rna --junctions {}/SJ.out.tab", protocol="splicing", refused_with=(*CONVERTED, *WHOLE_READS)
)
CHOICES = {
    "alt": {"no ALT": NOTHING, "ALT": Feature(mem="", index="--alt {}/ref.alt", protocol="alt")},
    "topology": {"linear": NOTHING, "circular": Feature(mem="", index="--circular ring --circular tiny")},
    "conversion": {
        "unconverted": NOTHING,
        "directional": BISULFITE,
        "non-directional": replace(BISULFITE, align="--bisulfite non-directional", mem=None),
    },
    "genes": {
        "no genes": NOTHING,
        "genes": Feature(mem="", index="--genes {}/genes.gtf", refused_with=CONVERTED),
    },
    "preset": {"no preset": NOTHING, **{name: Feature(f"-x {name}") for name in PRESETS}, "rna": RNA},
    "report": {
        "best": NOTHING,
        "all-best": Feature("--report all-best"),
        "all": Feature("--report all", "-a"),
        "some": Feature("--report all --max-hits 2"),
        "paired hits": Feature("--report all --paired-hits", refused_with=(*SINGLE, "hic")),
    },
    "search": {
        "usual": NOTHING,
        "end to end": Feature("--end-to-end"),
        "end to end with rescue": Feature(
            "--end-to-end --rescue", refused_with=("all-best", "all", "some", "paired hits", "small-rna")
        ),
        "hamming": Feature("--metric hamming"),
        "two errors": Feature("-e 2"),
        "forward": Feature("--forward-only"),
        "other scores": Feature("--scores 2,5,4,2,8", "-A2 -B5 -O4 -E2 -L8"),
        "uneven penalties": Feature(None, "-O4,8 -E2,1 -L 10000,2 -k12 -w300"),
        "soft clips": Feature(None, "-Y"),
        "parts as secondary": Feature(None, "-M"),
        "unpaired": Feature(None, "-5SP"),
    },
    "input": {
        "single": Feature("{}/1.fq", "{}/1.fq"),
        "single FASTA": Feature("{}/1.fa", "{}/1.fa"),
        "two files": Feature("{}/1.fq {}/2.fq.gz", "{}/1.fq {}/2.fq.gz"),
        "interleaved": Feature("-p {}/both.fq", "-p {}/both.fq"),
        "unaligned BAM": Feature("{}/both.bam", "{}/both.bam"),
        "aligned CRAM": Feature("{}/old.cram", "{}/old.cram"),
        "lanes": Feature("{0}/lane1.fq,{0}/lane2.fq -p --sample s"),
    },
    "barcodes": {
        "no barcodes": NOTHING,
        "in names": Feature("--umi name --cell name --whitelist {}/cells.txt", protocol="barcodes"),
        "in a file": Feature(
            "--umi {}/umis.fq", protocol="barcodes", refused_with=("unaligned BAM", "aligned CRAM", "lanes")
        ),
    },
    "fragments": {
        "no fragments": NOTHING,
        "fragments": Feature("--fragments {}/fragments.tsv.gz", refused_with=(*SINGLE, "hic")),
    },
    "output": {"sam": NOTHING, "bam": NOTHING, "cram": NOTHING},  # by the file's ending
    "metrics": {"no metrics": NOTHING, "metrics": Feature("--metrics {}/qc")},
    "sorting": {
        "unsorted": NOTHING,
        "sorted": Feature("--sort"),
        "duplicates": Feature("--sort --mark-duplicates"),
    },
}
FEATURES = {
    name: feature
    for features in CHOICES.values()
    for name, feature in features.items()
    if feature.protocol in (None, *MODULES)
}


def draw_combination(generator, wanted):
    """A command, and the name of a feature for each choice. The first of each is the likeliest."""
    commands = [name for name in ("align", "align", "mem") if getattr(FEATURES[wanted], name) is not None]
    command, chosen = generator.choice(commands), {}
    for choice, features in CHOICES.items():
        names = [
            name for name in features if name in FEATURES and getattr(features[name], command) is not None
        ]
        chosen[choice] = wanted if wanted in names else generator.choice([names[0], *names])
    return command, chosen


def is_refused(chosen):
    return any(other in FEATURES[name].refused_with for name in chosen.values() for other in chosen.values())


def make_genome():
    generator = random.Random(1)
    repeat = random_bases(generator, 250)
    main = random_bases(generator, 900) + repeat + "CA" * 30 + random_bases(generator, 900)
    return {
        "main": main,
        "other": mutate(generator, repeat, 2) + random_bases(generator, 300) + "NNR" + repeat[::-1],
        "ring": random_bases(generator, 500),
        "tiny": random_bases(generator, 50),
        "haplotype": mutate(generator, main[200:500], 6) + random_bases(generator, 150),
    }


GENOME = make_genome()
# Across the ALT contig's place, into a repeat, and up to a circle's origin.
EXONS = {
    "main": [(150, 260), (400, 430), (700, 760), (930, 1100)],
    "ring": [(0, 150), (380, 470), (480, 500)],
}
TRANSCRIPTS = ["".join(GENOME[name][start:stop] for start, stop in EXONS[name]) for name in EXONS]


def draw_pair(generator, is_converted):
    """From anywhere, across the ends of contigs too. Some read into an adapter, are chimeric or are junk."""

    def fragment(length):
        text = generator.choice([GENOME["main"], *GENOME.values(), *TRANSCRIPTS])
        bases = around(text, generator.randrange(len(text)), length).replace("R", "A")
        bases = generator.choice([bases, reverse_complement(bases)])
        return convert(generator, bases) if is_converted else bases

    insert = fragment(generator.choice([24, 60, *[round(generator.gauss(220, 20))] * 8]))
    for strand in (insert, reverse_complement(insert)):
        read = (strand + ADAPTER)[: generator.choice([22, 80, 80, 80])]
        read = mutate(generator, read, generator.choice([0, 0, 0, 1, 1, 2, 6]), "SSSIDN")
        odd = [read[:45] + fragment(40), read[:30] + read[39:], random_bases(generator, 70), read[:1]]
        yield generator.choice(odd) if generator.random() < 0.2 else read


def write_inputs(folder, pairs):
    write_fasta(folder / "ref.fa", GENOME)
    (folder / "ref.alt").write_text("haplotype\t0\tmain\t201\t60\t450M\t*\t0\t0\t*\t*\n")
    (folder / "genes.gtf").write_text(
        "".join(line for name in EXONS for line in gtf_lines(Gene(name, name, "+", EXONS[name], True)))
    )
    (folder / "cells.txt").write_text("\n".join(CELLS))
    write_fastq(folder / "umis.fq", [(name, name[-4:], "FFFF") for (name, *_), _ in pairs])
    write_fastq(folder / "1.fq", [first for first, _ in pairs])
    write_fasta(folder / "1.fa", {name: bases for (name, bases, _), _ in pairs})
    seconds = write_fastq(folder / "2.fq", [second for _, second in pairs])
    (folder / "2.fq.gz").write_bytes(gzip.compress(seconds.read_bytes()))
    write_fastq(folder / "both.fq", [read for pair in pairs for read in pair])
    with pysam.AlignmentFile(folder / "both.bam", "wb", header={"HD": {"VN": "1.6"}}) as bam:
        for pair in pairs:
            for flag, (name, bases, qualities) in zip((77, 141), pair, strict=True):
                line = f"{name}\t{flag}\t*\t0\t0\t*\t*\t0\t0\t{bases}\t{qualities}"
                bam.write(pysam.AlignedSegment.fromstring(line, bam.header))
    for number, lane in enumerate((pairs[:40], pairs[40:]), 1):
        write_fastq(folder / f"lane{number}.fq", [read for pair in lane for read in pair])
    write_aligned_cram(folder, pairs)


def write_aligned_cram(folder, pairs):
    """All first mates come first, on the reverse strand."""
    header = {"SQ": [{"SN": "main", "LN": len(GENOME["main"])}]}
    settings = {"header": header, "reference_filename": str(folder / "ref.fa")}
    with pysam.AlignmentFile(folder / "old.cram", "wc", **settings) as cram:
        for side, flag in enumerate((81, 129)):
            for name, bases, qualities in (pair[side] for pair in pairs):
                if flag & 16:
                    bases, qualities = reverse_complement(bases), qualities[::-1]
                line = f"{name}\t{flag}\tmain\t9\t0\t{len(bases)}M\t*\t0\t0\t{bases}\t{qualities}"
                cram.write(pysam.AlignedSegment.fromstring(line, cram.header))


def name_of(number):
    return f"pair{number}_{CELLS[number % 2]}_{'ACGA' if number % 3 else 'ACGT'}"


def make_pairs(generator, is_converted):
    mates = [list(draw_pair(generator, is_converted)) for _ in range(PAIRS - 5)]
    return [
        [
            (
                f"pair{number}_{CELLS[number % 2]}_ACG{'AT'[number % 3 == 0]}",
                bases,
                random_qualities(generator, len(bases)),
            )
            for bases in pair
        ]
        for number, pair in enumerate(mates + mates[:5])
    ]


def words_of(arguments, folder):
    return [word.format(folder) for word in arguments.split()]


def eprmap(*arguments):
    """In this process, which is ten times as quick."""
    make_app()([str(argument) for argument in arguments], prog_name="eprmap", standalone_mode=False)


@pytest.fixture(scope="module")
def index_with(tmp_path_factory):
    @cache
    def build(flags):
        folder = tmp_path_factory.mktemp("index")
        write_inputs(folder, [])
        eprmap("index", "-q", folder / "ref.fa", "-o", folder / "ref.idx", *words_of(flags, folder))
        return folder / "ref.idx"

    return build


def differences(record):
    """NM and MD, from the CIGAR, the bases and the genome."""
    text, errors, matches, letters = GENOME[record.reference_name], 0, 0, ""
    position, offset = record.reference_start, 0
    for operation, length in record.cigartuples:
        if operation == pysam.CMATCH:
            for base, letter in zip(
                record.query_sequence[offset:], text[position : position + length], strict=False
            ):
                if base == letter and base in "ACGT":
                    matches += 1
                else:
                    errors, matches, letters = errors + 1, 0, f"{letters}{matches}{letter}"
        elif operation == pysam.CDEL:
            matches, letters = 0, f"{letters}{matches}^{text[position : position + length]}"
        errors += length * (operation in (pysam.CINS, pysam.CDEL))
        position += length * (operation in (pysam.CMATCH, pysam.CDEL, pysam.CREF_SKIP))
        offset += length * (operation in (pysam.CMATCH, pysam.CINS, pysam.CSOFT_CLIP))
    assert position <= len(text) and offset == len(record.query_sequence)
    return errors, f"{letters}{matches}"


def check_record(record, bases, qualities):
    """It holds its read, but for hard clips, and says truly how that differs from the genome."""
    if record.is_reverse:
        bases, qualities = reverse_complement(bases), qualities and qualities[::-1]
    cigar = record.cigartuples or [(pysam.CMATCH, 0)]
    start, after = (length * (operation == pysam.CHARD_CLIP) for operation, length in (cigar[0], cigar[-1]))
    assert is_primary(record) <= (start == after == 0)
    kept = slice(start, len(bases) - after)
    assert record.query_sequence == bases[kept]
    assert record.to_string().split("\t")[10] == (qualities[kept] if qualities else "*")
    if not record.is_unmapped:
        assert (record.get_tag("NM"), record.get_tag("MD")) == differences(record)


def is_primary(record):
    return not record.is_secondary and not record.is_supplementary


def five_prime_end(record):
    return record.reference_end if record.is_reverse else record.reference_start


def mate_fields(record):
    tags = dict(record.get_tags())
    place = record.next_reference_id, record.next_reference_start, record.mate_is_reverse
    return *place, record.mate_is_unmapped, tags.get("MC"), tags.get("MQ")


def as_mate(record):
    tags = (None, None) if record.is_unmapped else (record.cigarstring, record.mapping_quality)
    return record.reference_id, record.reference_start, record.is_reverse, record.is_unmapped, *tags


def check_mate_fields(own, mates, points_at_any):
    """Records point at the mate's primary; those of paired hits and of RNA, at any of the mate's."""
    (primary,), (mate,) = filter(is_primary, own), filter(is_primary, mates)
    assert mate_fields(primary) == as_mate(mate)
    assert primary.is_proper_pair == mate.is_proper_pair
    are_together = (
        not primary.is_unmapped and not mate.is_unmapped and primary.reference_id == mate.reference_id
    )
    assert primary.template_length == (five_prime_end(mate) - five_prime_end(primary) if are_together else 0)
    assert primary.is_proper_pair <= are_together
    assert set(map(mate_fields, own)) <= set(map(as_mate, mates if points_at_any else [mate]))


def check_records(records, pairs, chosen):
    is_paired = chosen["input"] not in SINGLE
    by_read = {(name, side): [] for (name, *_), _ in pairs for side in range(1 + is_paired)}
    for record in records:
        assert record.is_paired == is_paired == (record.is_read1 != record.is_read2)
        by_read[record.query_name, record.is_read2].append(record)
    for (name, side), own in by_read.items():
        _, bases, qualities = pairs[int(name.removeprefix("pair").partition("_")[0])][side]
        assert sum(map(is_primary, own)) == 1, name
        for record in own:
            check_record(record, bases, None if chosen["input"] == "single FASTA" else qualities)
        if is_paired:
            points_at_any = chosen["report"] == "paired hits" or chosen["preset"] == "rna"
            check_mate_fields(own, by_read[name, 1 - side], points_at_any)
    assert any(not record.is_unmapped for record in records)
    if chosen["sorting"] == "unsorted":
        assert [name for name, _ in groupby(record.query_name for record in records)] == [
            name for (name, *_), _ in pairs
        ]
    else:
        places = [(record.reference_id % 99, record.reference_start) for record in records]
        assert places == sorted(places)


def check_metrics(records, folder):
    """They count the records that were written. NM has conversions too, which XM shows in lower case."""
    placed = Counter((record.reference_name or "*", record.is_unmapped) for record in records)
    for name, _, mapped, unmapped in map(str.split, (folder / "qc.idxstats.tsv").read_text().splitlines()):
        assert (int(mapped), int(unmapped)) == (placed[name, False], placed[name, True])
    expected = Counter()
    for record in records:
        if is_primary(record) and not record.is_unmapped:
            bases = record.get_cigar_stats()[0]
            conversions = sum(map(str.islower, dict(record.get_tags()).get("XM", "")))
            expected["mismatches"] += (
                record.get_tag("NM") - bases[pysam.CINS] - bases[pysam.CDEL] - conversions
            )
            expected.update(inserted=bases[pysam.CINS], clipped=bases[pysam.CSOFT_CLIP])
    cycles = read_table(folder / "qc.cycles.tsv")
    assert {name: sum(int(row[name]) for row in cycles) for name in expected} == expected


def check_barcodes(records, chosen):
    for record in records:
        _, cell, umi = record.query_name.split("_")
        expected = {"no barcodes": (None, None), "in names": (umi, cell), "in a file": (umi, None)}
        assert tags_of(record, "RX", "CB") == expected[chosen["barcodes"]]
        is_counted = chosen["sorting"] == "duplicates" and chosen["barcodes"] != "no barcodes"
        assert record.is_unmapped or record.has_tag("MI") == is_counted


def check_splicing(records, chosen, folder):
    """Each read's loci are numbered, and the table counts the records' introns."""
    loci = {}
    for record in records:
        if record.is_mapped and not record.is_supplementary:
            loci.setdefault((record.query_name, record.is_read2), []).append(tags_of(record, "HI", "NH"))
    for own in loci.values():
        assert sorted(own) == [(number + 1, len(own)) for number in range(len(own))]
    annotated = {(name, one[1], other[0]): "+" for name in EXONS for one, other in pairwise(EXONS[name])}
    expected = set(junction_lines(records, GENOME, annotated if chosen["genes"] == "genes" else {}))
    kept = {line for line in expected if line.split()[5] == "1"}
    assert kept <= set((folder / "SJ.out.tab").read_text().splitlines()) <= expected


def fragments_of(records):
    pairs, counts = {}, Counter()
    for record in filter(is_primary, records):
        if record.is_proper_pair and record.mapping_quality >= 30:
            pairs.setdefault(record.query_name, {})[record.is_reverse] = record
    for left, right in ((pair[False], pair[True]) for pair in pairs.values() if len(pair) == 2):
        start = max(left.reference_start - left.query_alignment_start + 4, 0)
        end = right.reference_end + right.query_length - right.query_alignment_end - 5
        if start < (end := min(end, len(GENOME[left.reference_name]))):
            counts[left.reference_id, start, end, tags_of(left, "CB")[0] or "."] += 1
    return [[list(GENOME)[key[0]], *map(str, [*key[1:], count])] for key, count in sorted(counts.items())]


def lines_of(records):
    """CRAM keeps the tags, but not their order."""
    return [
        (*fields[:11], *sorted(fields[11:]))
        for record in records
        for fields in [record.to_string().split("\t")]
    ]


def check_combination(command, chosen, pairs, folder, index_with):
    features = [FEATURES[name] for name in chosen.values()]
    flags = " ".join(feature.index for feature in features)
    arguments = words_of(" ".join(getattr(feature, command) for feature in features), folder)

    def run(name, *more):
        index = index_with(flags)
        eprmap(command, "-q" if command == "align" else "-v1", index, *arguments, *more, "-o", folder / name)
        with pysam.AlignmentFile(folder / name, reference_filename=str(folder / "ref.fa")) as records:
            return list(records)

    output = f"out.{chosen['output']}"
    if is_refused(chosen):
        with pytest.raises(EprmapError, match=r"\A.+\Z"):
            run(output)
        assert not (folder / output).exists()
        return
    records = run(output)
    check_records(records, pairs, chosen)
    if chosen["metrics"] == "metrics":
        check_metrics(records, folder)
    check_barcodes(records, chosen)
    if chosen["preset"] == "rna":
        check_splicing(records, chosen, folder)
    if has_fragments := chosen["fragments"] == "fragments":
        assert table_in(folder / "fragments.tsv.gz") == fragments_of(records)
    lines = lines_of(records)
    assert lines_of(run("threads.sam", "-t", 3)) == lines
    if command == "align" and chosen["sorting"] != "duplicates" and not has_fragments:
        first, second = (lines_of(run(f"shard{number}.sam", "--shard", f"{number}/2")) for number in (1, 2))
        assert first and second and sorted(first + second) == sorted(lines)


@pytest.mark.parametrize("seed", range(COMBINATIONS))
@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_goes_with_others(feature, seed, tmp_path, index_with, monkeypatch):
    monkeypatch.setenv("REF_PATH", str(tmp_path))  # so that htslib never looks for a reference elsewhere
    generator = random.Random(f"{feature} {seed}")
    while True:
        command, chosen = draw_combination(generator, feature)
        print(command, *chosen.values(), sep=", ")
        pairs = make_pairs(generator, is_converted=chosen["conversion"] != "unconverted")
        write_inputs(tmp_path, pairs)
        check_combination(command, chosen, pairs, tmp_path, index_with)
        if not is_refused(chosen):
            return
