"""Tools of the field read our output, beside bwa's or Bowtie's. Opt-in: see docs/benchmarks.md."""

import csv
import os
import shlex
import subprocess
from collections import Counter

import pysam
import pytest
from command import ENVIRONMENT, EPRMAP

pytestmark = pytest.mark.skipif("EPRMAP_REAL_READS" not in os.environ, reason="EPRMAP_REAL_READS is not set")
INDEXING = "zcat $reads/ref.fa.gz > ref.fa; eprmap index ref.fa; bwa index ref.fa; samtools faidx ref.fa"


@pytest.fixture
def shell(tmp_path):
    def run(name, *lines):
        start = (
            f'set -euo pipefail; reads=$EPRMAP_REAL_READS/{name}; eprmap() {{ {shlex.join(EPRMAP)} "$@"; }}'
        )
        script = "\n".join([start, *lines])
        result = subprocess.run(
            ["bash", "-c", script], cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    return run


@pytest.mark.protocol("hic")
def test_pairtools_finds_as_many_valid_pairs(shell):
    shell("hic_yeast", INDEXING, "cut -f 1,2 ref.fa.fai > sizes")
    valid = []
    for mapper in ("eprmap align -x hic ref.idx", "bwa mem -SP5M ref.fa"):
        pairs = shell("hic_yeast", f"{mapper} $reads/r[12].fq.gz | pairtools parse -c sizes --drop-sam")
        kinds = Counter(line.split("\t")[7] for line in pairs.splitlines() if line[0] != "#")
        valid.append(kinds["UU"] + kinds["UR"] + kinds["RU"])
    assert valid[0] >= valid[1] > 0


@pytest.mark.protocol("small_rna")
def test_small_rna_maps_as_many_as_bowtie(shell):
    shell("mirna", INDEXING, "bowtie-build ref.fa ref; zcat $reads/r1.fq.gz > reads.fq")
    ours, theirs = (
        int(shell("mirna", f"{mapper} reads.fq | samtools view -c -F 4"))
        for mapper in ("eprmap align -x small-rna ref.idx", "bowtie -v 1 -S -x ref")
    )
    assert ours >= theirs > 0


def test_ivar_makes_the_same_consensus(shell):
    shell("artic", INDEXING)
    pileup = "samtools sort | samtools mpileup -aa -A -d 0 -Q 0 -"
    calling = f"{pileup} | ivar consensus -p called >&2; tail -1 called.fa"
    ours, theirs = (
        shell("artic", f"{mapper} mem ref.fa $reads/r[12].fq.gz | {calling}") for mapper in ("eprmap", "bwa")
    )
    assert ours == theirs and ours.strip("N\n")


@pytest.mark.skipif("EPRMAP_HUMAN" not in os.environ, reason="EPRMAP_HUMAN is not set")
@pytest.mark.protocol("ancient")
def test_ancient_reads_are_found_and_damaged_as_with_bwa_aln(shell, tmp_path):
    shell(
        "adna_sima",
        "bwa aln -n 0.01 -o 2 -l 16500 $EPRMAP_HUMAN $reads/r1.fq.gz > bwa.sai",
        "bwa samse $EPRMAP_HUMAN bwa.sai $reads/r1.fq.gz > bwa.sam",
        "eprmap align -x ancient ${EPRMAP_HUMAN%.fa}.idx $reads/r1.fq.gz > eprmap.sam",
    )
    found, false, damage = {}, {}, {}
    for name in ("eprmap", "bwa"):
        shell("adna_sima", f"samtools view -b -q 25 {name}.sam > {name}.bam")
        shell("adna_sima", f"mapDamage -i {name}.bam -r $EPRMAP_HUMAN --no-stats -d {name}")
        mapped = [each for each in pysam.AlignmentFile(tmp_path / f"{name}.sam") if not each.is_unmapped]
        found[name] = {each.query_name for each in mapped}
        false[name] = sum(
            each.mapq >= 25 and each.query_name.split("|")[1] != each.reference_name for each in mapped
        )
        lines = (tmp_path / name / "misincorporation.txt").read_text().splitlines()
        rows = csv.DictReader((line for line in lines if line[0] != "#"), delimiter="\t")
        damage[name] = sum(int(row["C>T"]) for row in rows if int(row["Pos"]) <= 3)
    assert found["eprmap"] >= found["bwa"] and false["eprmap"] <= false["bwa"]
    assert damage["eprmap"] == pytest.approx(damage["bwa"], rel=0.1) and damage["bwa"]


def test_rsem_and_salmon_count_every_pair(shell, tmp_path):
    shell(
        "artic",
        "zcat $reads/ref.fa.gz | grep -v '>' | tr -d '\\n' > text",
        'for end in 900 1200 1500; do echo ">t$end"; head -c $end text; echo; done > t.fa',
        "wgsim -S 1 -N 500 -d 300 -r 0 -e 0.002 t.fa 1.fq 2.fq",
        "eprmap index t.fa; rsem-prepare-reference t.fa t",
        "eprmap align t.idx 1.fq 2.fq --metric hamming --report all --paired-hits -o t.bam",
        "rsem-calculate-expression --no-bam-output --alignments --paired-end t.bam t rsem",
        "salmon --no-version-check quant -p 1 -t t.fa -l IU -a t.bam -o salmon",
    )
    for name in ("rsem.isoforms.results", "salmon/quant.sf"):
        counts = [float(line.split("\t")[4]) for line in (tmp_path / name).read_text().splitlines()[1:]]
        assert sum(counts) == pytest.approx(500, abs=5)
