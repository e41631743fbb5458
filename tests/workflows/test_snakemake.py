"""The Snakemake workflow, run by the real Snakemake and MultiQC."""

import gzip
import json
import shutil
import struct
import subprocess

import pysam
import pytest
from command import record_lines, succeed
from workflow_checks import (
    CELL_SETTINGS,
    MATES,
    READS,
    check_merged,
    check_metrics,
    check_rna,
    check_single_cells,
    converted_sample,
    finished_cram,
    multiqc_table,
    single_run,
    snakemake,
    write_rna,
    write_single_cells,
)

from mapper import map_reads
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.pipeline.gathering import gather_shards

pytest.importorskip("snakemake")

LANES = "pairs.sorted.eprmap"  # which MultiQC would trim to the other sample's name


@pytest.fixture(scope="module")
def results(tmp_path_factory, environment):
    folder = tmp_path_factory.mktemp("snakemake")
    shutil.copy(MATES, folder / "second lane.fq.gz")
    rows = ["\ufeffsample,fastq_1,fastq_2", f"pairs,{READS},{MATES}", f"{LANES},{READS},", ",,"]
    sheet = "\r\n".join([*rows, f"{LANES},second lane.fq.gz"])
    status, printed = snakemake(folder, environment, sheet, "shards=3", "threads=1", "align_args=-e 2")
    assert status == 0, printed
    return folder / "results"


def test_merged_shards_equal_a_single_run(results, virus_index):
    expected = single_run(virus_index, [READS, MATES], "pairs", options=["-e", 2])
    check_merged(results / "pairs.bam", expected, ["pairs.1"])


def test_rows_of_one_sample_become_its_read_groups(results, virus_index):
    first = single_run(virus_index, [READS], LANES, 1, ["-e", 2])
    second = single_run(virus_index, [MATES], LANES, 2, ["-e", 2])
    check_merged(results / f"{LANES}.bam", first + second, [f"{LANES}.1", f"{LANES}.2"])


def test_report_shows_the_figures_of_a_single_run(results, virus_index, tmp_path):
    check_metrics(
        results, "pairs", virus_index, [READS, MATES], ["-e", 2, "--stats", tmp_path / "pairs_mqc.json"]
    )
    expected = json.loads((tmp_path / "pairs_mqc.json").read_text())["data"]["pairs"]
    table = multiqc_table(results)
    assert sorted(table) == ["pairs", LANES]
    assert table["pairs"] == pytest.approx(expected)
    assert table[LANES]["reads"] == 10_000
    general = (results / "multiqc_data/multiqc_general_stats.txt").read_text().splitlines()
    assert [line.split("\t")[0] for line in general] == ["Sample", "pairs", LANES]


def test_duplicates_are_marked_across_shards_and_rows(tmp_path, environment, virus_index):
    """The second row repeats the first, so only a comparison of all shards finds every duplicate."""
    copies = [tmp_path / f"copy_{mate}.fq" for mate in (1, 2)]
    both = [tmp_path / f"both_{mate}.fq" for mate in (1, 2)]
    for original, copy, joined in zip([READS, MATES], copies, both, strict=True):
        content = gzip.decompress(original.read_bytes())
        lines = content.splitlines(keepends=True)
        lines[::4] = [b"@copy" + line[1:] for line in lines[::4]]
        copy.write_bytes(b"".join(lines))
        joined.write_bytes(content + copy.read_bytes())
    sheet = f"sample,fastq_1,fastq_2\na,{READS},{MATES}\na,copy_1.fq,copy_2.fq"
    settings = ["shards=2", "threads=1", "mark_duplicates=true", "align_args=--insert-size 50:900"]
    status, printed = snakemake(tmp_path, environment, sheet, *settings)
    assert status == 0, printed
    options = ["--sort", "--mark-duplicates", "--insert-size", "50:900", "--stats", tmp_path / "a_mqc.json"]
    lines = record_lines(succeed("align", virus_index, *both, *options))
    expected = [f"{line}\tRG:Z:a.{1 + line.startswith('copy')}" for line in lines]
    check_merged(tmp_path / "results/a.bam", expected, ["a.1", "a.2"])
    fraction = json.loads((tmp_path / "a_mqc.json").read_text())["data"]["a"]["duplicates"]
    assert multiqc_table(tmp_path / "results")["a"]["duplicates"] == pytest.approx(fraction)
    assert fraction > 40


@pytest.mark.protocol("bisulfite")
def test_bisulfite_reads_are_mapped_and_their_methylation_reported(tmp_path, environment):
    reads, index = converted_sample(tmp_path)
    settings = ["shards=2", "threads=1", "mark_duplicates=true", "bisulfite=pbat"]
    status, printed = snakemake(tmp_path, environment, f"sample,fastq_1,fastq_2\na,{reads},", *settings)
    assert status == 0, printed
    options = ["--sort", "--mark-duplicates", "--bisulfite", "pbat"]
    check_merged(tmp_path / "results/a.bam", single_run(index, [reads], "a", options=options), ["a.1"])
    row = multiqc_table(tmp_path / "results")["a"]
    check_metrics(tmp_path / "results", "a", index, [reads], options[1:])
    assert row["mapped"] > 80 and row["cpg"] > 90 and row["chh"] < 2


@pytest.mark.protocol("splicing")
def test_rna_gives_the_records_and_junctions_of_a_single_run(tmp_path, environment):
    settings = ["shards=2", "threads=1", "genes=genes.gtf"]
    status, printed = snakemake(tmp_path, environment, write_rna(tmp_path), *settings, reference="ref.fa")
    assert status == 0, printed
    check_rna(tmp_path, "--genes", "genes.gtf")


def test_a_finished_cram_is_remapped_with_its_read_groups(tmp_path, environment, virus_index):
    expected = finished_cram(tmp_path, virus_index)
    sheet, settings = "sample,fastq_1,fastq_2\na,old.cram,", ["shards=2", "threads=1", "--until", "gather"]
    status, printed = snakemake(tmp_path, environment, sheet, *settings)
    assert status == 0, printed
    check_merged(tmp_path / "results/a.bam", *expected)


def test_shards_with_different_read_groups_of_one_id_are_refused(tmp_path, virus_index):
    shards = [str(tmp_path / f"{library}.bam") for library in "ab"]
    for library, shard in zip("ab", shards, strict=True):
        map_reads(virus_index, "/dev/null", output=shard, read_group=f"@RG\tID:1\tLB:{library}")
    with pytest.raises(EprmapError, match="another read group with one of its IDs"):
        gather_shards(shards, Options.given(output=tmp_path / "out.bam"), ".bai", False)


@pytest.mark.protocol("bisulfite")
def test_only_statistics_remain_of_the_shards(results):
    assert {path.suffix for path in (results / "shards").rglob("*") if path.is_file()} == {".json"}


@pytest.mark.parametrize(
    ("sheet", "settings", "complaint"),
    [
        (f"sample,fastq_1,fastq2\na,{READS},{MATES}", [], "the first line must be"),
        (f"sample,fastq_1,fastq_2\na b,{READS},", [], "line 2: needs a name"),
        (f"sample,fastq_1,fastq_2\na,{READS},", ["shard=2"], "no setting shard"),
        (f"sample,fastq_1,fastq_2\na,{READS},", ["mark_duplicates=maybe"], "must be true or false"),
        (f"sample,fastq_1,fastq_2\na,{READS},", ["bisulfite=true"], "must be one of directional"),
    ],
    ids=["column", "name", "setting", "marking", "library"],
)
def test_mistakes_are_refused_before_any_work(tmp_path, environment, sheet, settings, complaint):
    status, printed = snakemake(tmp_path, environment, sheet, *settings)
    assert status != 0
    assert complaint in printed
    assert not (tmp_path / "results").exists()


def test_gathering_refuses_to_lose_a_shard(tmp_path, environment, virus_index):
    for shard in (1, 2):
        outputs = ["-o", tmp_path / f"{shard}.bam", "--stats", tmp_path / f"{shard}.json"]
        succeed("align", virus_index, READS, "--sort", "--shard", f"{shard}/2", *outputs)
    command = "gather_shards.py --bams 1.bam --stats 1.json 2.json --output all.bam --report all_mqc.json"
    result = subprocess.run(command.split(), cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 1
    assert "their statistics count" in result.stderr
    assert not list(tmp_path.glob("all*"))


def gather_and_mark(folder, *shards):
    options = Options.given(output=folder / "all.bam", mark_duplicates=True)
    gather_shards([str(folder / shard) for shard in shards], options, ".bai")


@pytest.mark.parametrize(
    ("fault", "cause"), [("sorted", "without --sort"), ("cut", "truncated"), ("foreign", "another reference")]
)
def test_marking_refuses_a_shard_that_it_cannot_use(tmp_path, virus_index, sample, fault, cause):
    succeed("align", virus_index, READS, "-o", tmp_path / "1.bam")
    index, options = sample.index if fault == "foreign" else virus_index, ["--sort"] * (fault == "sorted")
    content = succeed("align", index, READS, "-O", "bam", *options)
    (tmp_path / "2.bam").write_bytes(
        gzip.compress(gzip.decompress(content)[:-9], 1) if fault == "cut" else content
    )
    with pytest.raises(EprmapError, match=rf"2\.bam: .*{cause}"):
        gather_and_mark(tmp_path, "1.bam", "2.bam")
    assert not list(tmp_path.glob("all*"))


def test_marking_refuses_an_index_that_cannot_hold_the_contigs(tmp_path, virus_index, monkeypatch):
    succeed("align", virus_index, READS, "-o", tmp_path / "1.bam")
    monkeypatch.setattr("mapper.pipeline.gathering.LONGEST_BAI_CONTIG", 1000)
    with pytest.raises(EprmapError, match="too long for BAI"):
        gather_and_mark(tmp_path, "1.bam")


@pytest.mark.parametrize(("field", "value"), [(4, 99), (8, 2**31 - 1), (20, 10**6)], ids=str)
def test_marking_refuses_a_damaged_record(tmp_path, virus_index, field, value):
    """Its contig, its position or its length."""
    succeed("align", virus_index, READS, "-o", tmp_path / "1.bam")
    content = bytearray(gzip.decompress((tmp_path / "1.bam").read_bytes()))
    with pysam.AlignmentFile(tmp_path / "1.bam") as records:
        name = next(record.query_name for record in records if record.is_mapped)
    struct.pack_into("<i", content, content.index(name.encode() + b"\0") - 36 + field, value)
    (tmp_path / "1.bam").write_bytes(content)
    with pytest.raises(EprmapError, match=r"1\.bam: .*corrupt"):
        gather_and_mark(tmp_path, "1.bam")


@pytest.mark.protocol("barcodes")
def test_single_cells_give_the_molecules_and_fragments_of_a_single_run(tmp_path, environment, virus_index):
    settings = [f"{name}={value}" for name, value in CELL_SETTINGS.items()] + ["shards=2", "threads=1"]
    status, printed = snakemake(
        tmp_path, environment, write_single_cells(tmp_path), *settings, "whitelist=list.txt"
    )
    assert status == 0, printed
    check_single_cells(tmp_path, virus_index)
