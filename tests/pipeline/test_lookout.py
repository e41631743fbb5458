"""The warnings of a run that looks wrong."""

import os
import random

import pytest
from awkward_sample import random_bases, reverse_complement, write_fasta, write_fastq

from mapper import BidirectionalIndex, map_reads
from mapper.core.options import Options
from mapper.pipeline import lookout
from mapper.pipeline.run import align_files

GENERATOR = random.Random(1)
EXONS = [random_bases(GENERATOR, 150) for _ in range(30)]
INTRONS = [f"GT{random_bases(GENERATOR, GENERATOR.randrange(80, 900))}AG" for _ in EXONS]
GENE = "".join(exon + intron for exon, intron in zip(EXONS, INTRONS, strict=True))


def reads_of(text, count=400, length=100):
    generator = random.Random(2)
    return [text[start : start + length] for start in generator.choices(range(len(text) - length), k=count)]


def junk(count=400, length=100):
    return reads_of(random_bases(random.Random(3), 50_000), count, length)


@pytest.fixture
def notes(tmp_path):
    def run(*sides, genome=GENE, output=os.devnull, **options):
        index = BidirectionalIndex.build(write_fasta(tmp_path / "ref.fa", {"gene": genome}))
        files = [
            write_fastq(
                tmp_path / f"{side}.fq", [(n, bases, "I" * len(bases)) for n, bases in enumerate(reads)]
            )
            for side, reads in enumerate(sides)
        ]
        return map_reads(index, *files, output=tmp_path / output, **options)["notes"]

    return run


def test_good_runs_draw_none(notes, sample):
    assert notes(reads_of(GENE)) == []
    assert notes(reads_of(GENE, 60) + junk()) == []
    assert map_reads(sample.index, sample.reads, sample.mates, output=os.devnull)["notes"] == []


def test_almost_nothing_maps(notes):
    (note,) = notes(junk(3000))
    assert "almost nothing maps: 0 of the first 1024 reads" in note
    assert notes(junk(3000), threads=3) == [note]
    assert notes(junk(50)) == []  # too few to judge


def test_the_warning_comes_long_before_the_end(tmp_path):
    index, events = BidirectionalIndex.build(GENE), []
    reads = write_fastq(tmp_path / "1.fq", [("r", bases, "I" * 100) for bases in junk(8000)])
    listeners = {"tell": events.append, "progress": lambda _, __, reads: events.append(reads)}
    align_files(index._stored, reads, None, Options.given(output=os.devnull), **listeners)
    (place,) = [place for place, event in enumerate(events) if isinstance(event, str)]
    assert events[place - 1] < 2000


@pytest.mark.parametrize("genome", [GENE, reverse_complement(GENE)], ids=["forward", "reverse"])
def test_spliced_reads(notes, genome):
    (note,) = notes(reads_of("".join(EXONS)), genome=genome)
    assert "look spliced" in note


def test_deletions_are_no_introns(notes):
    assert notes(reads_of(EXONS[0] + EXONS[1])) == []  # one, in every other read
    genome = "".join(
        f"{exon}{'A' * 15}{intron}{'A' * 15}" for exon, intron in zip(EXONS, INTRONS, strict=True)
    )
    assert notes(reads_of("".join(EXONS)), genome=genome) == []


@pytest.mark.parametrize("length", [16, 100])
def test_barcodes_in_place_of_mates(notes, length):
    sides = reads_of(GENE), junk(length=length)
    assert "the second reads of the pairs look like barcodes" in notes(*sides)[0]
    assert "the first reads of the pairs look like barcodes" in notes(*sides[::-1])[0]


def test_short_mates_that_pair_are_no_barcodes(notes):
    fragments = reads_of(GENE, length=300)
    assert (
        notes([each[:100] for each in fragments], [reverse_complement(each)[:26] for each in fragments]) == []
    )


@pytest.mark.parametrize(
    ("name", "output_format", "written"),
    [("frag.bed", None, "SAM"), ("a.BAM", "sam", "SAM"), ("a.vcf", "bam", "BAM")],
)
def test_a_name_that_promises_another_format(notes, name, output_format, written):
    (note,) = notes(reads_of(GENE, 1), output=name, output_format=output_format)
    assert f"{name} will hold {written}" in note


@pytest.mark.parametrize("name", ["a.bam", "a.bam.tmp", "a.txt", "a", "-"])
def test_other_names_draw_none(name):
    assert lookout.misleading_name(Options(output=name, output_format="bam")) is None
