"""Run the commands of the guide and the recipes as they stand there."""

import gzip
import random
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pysam
import pytest
from barcoded_reads import Template, table_in
from brute_force import random_bases, reverse_complement
from command import ENVIRONMENT, EPRMAP, needs_samtools
from converted_reads import fragment_reads
from rna_sample import RnaSample

ROOT = Path(__file__).parents[2]
GUIDE = "GAGTCCGAGCAGAAGAAGAA"


def run_blocks(markdown, folder):
    commands = "".join(re.findall(r"```sh\n(.*?)```", markdown, re.DOTALL))
    script = f'set -euo pipefail\neprmap() {{ {shlex.join(EPRMAP)} "$@"; }}\n{commands}'
    result = subprocess.run(
        ["bash", "-c", script], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def write_fastq(path, reads):
    path.write_text(
        "".join(f"@r{number}\n{read}\n+\n{'I' * len(read)}\n" for number, read in enumerate(reads))
    )


def changed(bases, *places):
    return "".join(reverse_complement(base) if place in places else base for place, base in enumerate(bases))


def records_of(path):
    with pysam.AlignmentFile(path) as records:
        return list(records)


@pytest.fixture
def genome():
    return random_bases(random.Random(1), 5000)


@pytest.fixture
def cook(tmp_path):
    """Run the page's opening and one recipe, on a reference of the given contigs."""
    opening, *recipes = (ROOT / "docs/recipes.md").read_text().split("\n## ")

    def run(title, *contigs, names=None):
        names = names or [f"c{number}" for number in range(len(contigs))]
        (tmp_path / "ref.fa").write_text(
            "".join(f">{name}\n{bases}\n" for name, bases in zip(names, contigs, strict=True))
        )
        (recipe,) = [recipe for recipe in recipes if title in recipe.partition("\n")[0]]
        run_blocks(opening + recipe, tmp_path)

    return run


def test_guide(tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    printed = run_blocks((ROOT / "docs/guide.md").read_text(), tmp_path)
    assert "TGCTARAGGATCACTTTTGT\t0\t" in printed and re.search(r"^TTTNGG\t[1-9]", printed, re.MULTILINE)
    with pysam.AlignmentFile(tmp_path / "bees.bam") as records:
        assert records.mapped > 8000


def test_from_bwa_mem(cook, tmp_path, genome):
    write_fastq(tmp_path / "reads_1.fq", [genome[start : start + 100] for start in (0, 0, 900)])
    write_fastq(
        tmp_path / "reads_2.fq", [reverse_complement(genome[stop - 100 : stop]) for stop in (400, 400, 1300)]
    )
    cook("bwa mem", genome)
    records = records_of(tmp_path / "marked.bam")
    assert sorted(record.reference_start for record in records if record.is_duplicate) == [0, 300]
    assert {record.get_tag("RG") for record in records} == {"run1"}


@pytest.mark.protocol("alt")
def test_alt_and_circular_contigs(cook, tmp_path, genome):
    write_fastq(tmp_path / "reads.fq", [genome[100:200], genome[-70:] + genome[4000:4030]])
    cook("GRCh38", genome[:4000], genome[:500], genome[4000:], names=["chr1", "chr1_a_alt", "chrM"])
    found = [(each.reference_name, each.cigarstring, each.mapq) for each in records_of(tmp_path / "out.bam")]
    assert found == [("chr1", "100M", 60), ("chrM", "70M30S", 60), ("chrM", "70S30M", 60)]


def test_from_bowtie_2(cook, tmp_path, genome):
    write_fastq(tmp_path / "reads_1.fq", [changed(genome[:100], 0, 1, *range(50, 100, 7))] * 2)
    write_fastq(tmp_path / "reads_2.fq", [reverse_complement(genome[at : at + 100]) for at in (590, 610)])
    cook("Bowtie 2", genome)
    found = [(each.query_alignment_length, each.is_proper_pair) for each in records_of(tmp_path / "out.bam")]
    assert found == [(100, True)] * 2 + [(100, False)] * 2


@pytest.mark.protocol("hic")
def test_hic(cook, tmp_path, genome):
    write_fastq(tmp_path / "reads_1.fq", [genome[:40] + genome[2000:2060]])
    write_fastq(tmp_path / "reads_2.fq", [reverse_complement(genome[2200:2300])])
    cook("Hi-C", genome)
    assert [
        each.reference_start for each in records_of(tmp_path / "hic.bam") if not each.is_supplementary
    ] == [0, 2200]


def test_transcripts(cook, tmp_path, genome):
    write_fastq(tmp_path / "reads_1.fq", [genome[100:150]])
    write_fastq(tmp_path / "reads_2.fq", [reverse_complement(genome[300:350])])
    cook("Transcripts", genome, genome[:200], genome[50:400])
    found = [(each.reference_id, each.next_reference_id) for each in records_of(tmp_path / "transcripts.bam")]
    assert sorted(found) == [(0, 0), (0, 0), (2, 2), (2, 2)]


def test_guides_of_a_screen(cook, tmp_path, genome):
    write_fastq(tmp_path / "screen.fq", [genome[:30] + GUIDE + genome[100:125]])
    cook("screen", GUIDE)
    assert [each.cigarstring for each in records_of(tmp_path / "screen.bam")] == ["30S20M25S"]


@pytest.mark.protocol("ancient")
def test_ancient_dna_keeps_damaged_ends(cook, tmp_path, genome):
    write_fastq(tmp_path / "ancient.fq", [changed(genome[100:150], 0, 1, 48, 49)])
    cook("ancient", genome)
    (record,) = records_of(tmp_path / "ancient.bam")
    assert record.query_alignment_length == 50 and abs(record.reference_start - 100) <= 2


@pytest.mark.protocol("small_rna")
def test_small_rna_gets_its_best_stratum(cook, tmp_path, genome):
    write_fastq(tmp_path / "small.fq", [genome[:22], changed(genome[50:72], 5)])
    cook("small RNA", genome, genome[:30], changed(genome[:30], 3))
    hits = [
        (record.query_name, record.reference_id, record.get_tag("NM"))
        for record in records_of(tmp_path / "small.bam")
    ]
    assert sorted(hits) == [("r0", 0, 0), ("r0", 1, 0), ("r1", 0, 1)]


def test_host_removal(cook, tmp_path, genome):
    write_fastq(tmp_path / "reads_1.fq", [genome[:100], genome[3000:3100], genome[3500:3600]])
    write_fastq(tmp_path / "reads_2.fq", [genome[4000:4100], genome[4100:4200], genome[500:600]])
    cook("Host removal", genome[:2000])
    for mate, start in ((1, 3000), (2, 4100)):
        kept = gzip.decompress((tmp_path / f"clean_{mate}.fq.gz").read_bytes()).decode()
        assert kept.split()[:2] == ["@r1", genome[start : start + 100]] and kept.count("\n") == 4


def test_hla_lists_every_best_allele(cook, tmp_path, genome):
    alleles = [changed(genome[:600], place) for place in (50, 300, 400, 500)]
    (tmp_path / "alleles.fa").write_text(
        "".join(f">HLA-A*0{number}:01\n{bases}\n" for number, bases in enumerate(alleles))
    )
    write_fastq(tmp_path / "hla.fq", [changed(genome[:100], 10, 20)])
    cook("HLA", genome)
    assert sorted(record.reference_id for record in records_of(tmp_path / "hla.bam")) == [1, 2, 3]


def test_sites_and_mappability(tmp_path, genome):
    contigs = [
        genome,
        GUIDE + "TGG",
        reverse_complement(changed(GUIDE, 1, 5, 9, 13) + "AGG"),
        "TTTA" + GUIDE + "TAG",
        GUIDE[:9] + "T" + GUIDE[9:] + "CGG",
        changed(genome[:200], 5, 58),
    ]
    (tmp_path / "ref.fa").write_text("".join(f">c{number}\n{each}\n" for number, each in enumerate(contigs)))
    (tmp_path / "guides.fa").write_text(f">EMX1\n{GUIDE}\n")
    (tmp_path / "primers.fa").write_text(f">first\n{genome[:20]}\n>second\n{genome[40:60]}\n")
    run_blocks((ROOT / "docs/sites.md").read_text().split("## What a site is")[0], tmp_path)

    def columns(name, *wanted):
        lines = [line.split("\t") for line in (tmp_path / name).read_text().splitlines()]
        return [" ".join(line[column] for column in wanted) for line in lines]

    assert columns("sites.bed", 0, 4, 5) == ["c1 0 +", "c2 4 -"]
    assert columns("bulged.bed", 0, 11) == ["c1 .", "c4 D9", "c2 M2,M6,M10,M14"]
    assert (tmp_path / "counts.tsv").read_text() == "EMX1\t2\t1\t0\t0\t0\t1\n"
    assert columns("cas12a.bed", 0, 1, 2) == ["c3 0 24"]
    assert [line for line in columns("primers.bed", 0, 1, 3) if line[1] == "5"] == ["c5 0 first"]
    assert columns("unique.bed", 0, 2) == ["c0 4901"] and (tmp_path / "k36.bw").stat().st_size


@needs_samtools
@pytest.mark.protocol("bisulfite")
def test_bisulfite(tmp_path, genome):
    (tmp_path / "ref.fa").write_text(f">c\n{genome}\n>copy\n{genome[1900:2400]}\n")
    pairs = [fragment_reads(random.Random(1), genome[500:800], bottom) for bottom in (False, False, True)]
    pairs.append(fragment_reads(random.Random(1), genome[2000:2300], False))
    for mate, reads in enumerate(zip(*pairs, strict=True), 1):
        write_fastq(tmp_path / f"reads_{mate}.fq", reads)
    run_blocks((ROOT / "docs/bisulfite.md").read_text(), tmp_path)
    firsts = [record for record in records_of(tmp_path / "sorted.bam") if record.is_read1 and record.mapq]
    found = sorted((each.reference_start, each.get_tag("XG"), each.is_duplicate) for each in firsts)
    assert found == [(500, "CT", False), (500, "CT", True), (700, "GA", False)]
    assert [each.query_name for each in records_of(tmp_path / "unique.bam")] == [
        "r0",
        "r0",
        "r1",
        "r1",
        "r2",
        "r2",
    ]


@pytest.mark.skipif(not shutil.which("featureCounts"), reason="featureCounts is not installed")
@pytest.mark.protocol("splicing")
def test_from_fastq_to_gene_counts(tmp_path):
    names = RnaSample(tmp_path).reads[0].read_text().splitlines()[::4]
    run_blocks((ROOT / "docs/rna.md").read_text(), tmp_path)
    rows = [line.split("\t") for line in (tmp_path / "counts.tsv").read_text().splitlines()[2:]]
    expected = {gene: sum(f":{gene}:" in name for name in names) for gene in ("plain", "backward")}
    assert {row[0]: int(row[-1]) for row in rows} == expected | {"twin.one": 0, "twin.two": 0}
    first, second = (
        sum("N" in record.cigarstring for record in records_of(tmp_path / name) if record.is_mapped)
        for name in ("sample.bam", "second.bam")
    )
    assert first < second


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings
                ]


@pytest.mark.protocol("barcodes")
def test_umis_cells_and_fragments(lab, tmp_path):
    (tmp_path / "ref.fa").write_text(f">c\n{lab.genome[0][:5000]}\n")
    cells = ["AAAACCCC", "AAAACCCC", "AAAACCCT", "GGGGTTCA"]
    umis = ["ACGTAC", "ACGTAA", "TTGGCA", "ACGTAC"]
    pairs = [Template(f"r{n}", lab.mates(1000, 200), umis[n], reverse_complement(cells[n])) for n in range(4)]
    lab.write(pairs, "{0.name}:{0.umi}", "panel_")
    lab.write(pairs, prefix="bulk_")
    lab.write(pairs, "{0.name} CB:Z:{0.cell} RX:Z:{0.umi}")[0].rename(tmp_path / "tagged.fq")
    files = [*lab.write(pairs), lab.cells, lab.whitelist(cells[::3])]
    for file, name in zip(files, ["R1.fq", "R3.fq", "R2.fq", "737K-cratac-v1.txt"], strict=True):
        file.rename(tmp_path / name)
    run_blocks((ROOT / "docs/molecules.md").read_text(), tmp_path)
    for name, molecules in (("panel.bam", 2), ("tagged.bam", 3)):
        with pysam.AlignmentFile(tmp_path / name) as records:
            assert len({record.get_tag("MI") for record in records}) == molecules
    place = ["c", "1004", "1195"]
    assert table_in(tmp_path / "fragments.tsv.gz") == [[*place, cells[0], "3"], [*place, cells[3], "1"]]
    assert table_in(tmp_path / "bulk.tsv.gz") == [[*place, ".", "4"]]
