"""What both workflows must produce: the records and statistics of plain, single runs."""

import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

import pysam
import pytest
from command import record_lines, succeed
from rna_sample import RnaSample

ROOT = Path(__file__).parents[1]
WORKFLOWS = ROOT / "scripts" / "workflows"
REFERENCE = ROOT / "data" / "virus.fa"
READS, MATES = (ROOT / "data" / f"reads_{mate}.fq.gz" for mate in (1, 2))


def snakemake(folder, environment, sheet, *settings, reference=REFERENCE):
    (folder / "sheet.csv").write_bytes(sheet.encode())
    command = [sys.executable, "-m", "snakemake", "-s", WORKFLOWS / "Snakefile", "--cores", "2"]
    command += ["--config", f"reference={reference}", "samples=sheet.csv", *settings]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600)
    return result.returncode, result.stdout + result.stderr


def single_run(index, files, sample, run=1, options=()):
    return record_lines(succeed("align", index, *files, "-R", rf"@RG\tID:{sample}.{run}", *options))


def check_merged(bam, expected_lines, read_groups):
    with pysam.AlignmentFile(bam) as merged:
        assert merged.check_index()
        assert [group["ID"] for group in merged.header["RG"]] == read_groups
        records = list(merged)
    assert sorted(record.to_string() for record in records) == sorted(expected_lines)
    places = [(record.reference_id < 0, record.reference_id, record.reference_start) for record in records]
    assert places == sorted(places)


def multiqc_table(folder):
    """The rows that MultiQC understood."""
    assert (folder / "multiqc_report.html").stat().st_size
    report = json.loads((folder / "multiqc_data" / "multiqc_data.json").read_text())
    return report["report_saved_raw_data"]["multiqc_eprmap_table"]


def metrics_in(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*")}


def check_metrics(results, sample, index, files, options):
    """They must be those of a single run, byte for byte."""
    folder = results.parent / f"single_{sample}"
    folder.mkdir()
    succeed(
        "align",
        index,
        *files,
        "-R",
        rf"@RG\tID:1\tLB:{sample}",
        "--sort",
        "--metrics",
        folder / sample,
        *options,
    )
    assert metrics_in(results / "metrics" / sample) == metrics_in(folder)
    assert f"{sample}.mosdepth.summary.txt" in metrics_in(folder)


def converted_sample(folder):
    """The first reads as those of a PBAT library in which only CpG is methylated, and their index."""
    lines = gzip.decompress(READS.read_bytes()).splitlines(keepends=True)
    lines[1::4] = [re.sub(rb"(?<!C)G", b"A", line) for line in lines[1::4]]
    (folder / "converted.fq").write_bytes(b"".join(lines))
    succeed("index", REFERENCE, "--bisulfite", "-o", folder / "converted.idx")
    return folder / "converted.fq", folder / "converted.idx"


def finished_cram(folder, index):
    """Writes old.cram, of two libraries. Gives the records of its remapping, and its read groups."""
    groups = [word for name in "xy" for word in ("-R", rf"@RG\tID:{name}\tSM:old\tLB:{name}")]
    succeed("align", index, f"{READS},{MATES}", *groups, "--sort", "-o", folder / "old.cram")
    return record_lines(succeed("align", index, folder / "old.cram")), ["x", "y"]


def write_rna(folder):
    """Gives the sheet."""
    RnaSample(folder)
    return "sample,fastq_1,fastq_2\na,reads_1.fq,reads_2.fq\n"


def check_rna(folder, *genes):
    succeed("index", "ref.fa", *genes, cwd=folder)
    index, reads = folder / "ref.idx", [folder / f"reads_{mate}.fq" for mate in (1, 2)]
    options = ["-x", "rna", "--junctions", folder / "a.tab", "--stats", folder / "a_mqc.json"]
    options += ["--metrics", folder / "qc"]
    check_merged(folder / "results/a.bam", single_run(index, reads, "a", options=options), ["a.1"])
    assert (folder / "results/a.SJ.out.tab").read_text() == (folder / "a.tab").read_text() != ""
    row = json.loads((folder / "a_mqc.json").read_text())["data"]["a"]
    assert multiqc_table(folder / "results")["a"] == pytest.approx(row)
    assert row["sense"] == 0 and (row["annotated_splices"] > 40) == bool(genes)
    assert "Strandedness" in (folder / "results/multiqc_report.html").read_text()


CELL_SETTINGS = {"umi": "name", "cell": "fastq_barcode", "fragments": "true", "mark_duplicates": "true"}


def write_single_cells(folder):
    """Each of some pairs twice in each of two cells, and a whitelist. Gives the sheet."""
    cells = ["AAAACCCC", "AAAACCCT", "GGTTGGTA", "GGTTGGTA"]
    for name, original in (("1.fq", READS), ("2.fq", MATES), ("the cells.fq", None)):
        lines = gzip.decompress((original or READS).read_bytes()).decode().splitlines()[: 4 * 300]
        with open(folder / name, "w") as file:
            for copy, cell in enumerate(cells):
                for number, fields in enumerate(zip(lines[1::4], lines[3::4], strict=True)):
                    bases, qualities = fields if original else (cell, "F" * len(cell))
                    umi = "TTGGCA" if copy == 3 and number % 2 else "ACGTAC"
                    file.write(f"@r{number}.{copy}:{umi}\n{bases}\n+\n{qualities}\n")
    (folder / "list.txt").write_text("AAAACCCC\nGGTTGGTA\n")
    return "sample,fastq_1,fastq_barcode,fastq_2\na,1.fq,the cells.fq,2.fq\n"


def check_single_cells(folder, index):
    options = ["--umi", "name", "--cell", "the cells.fq", "--whitelist", "list.txt"]
    options += ["--fragments", "f.tsv.gz"]
    options += ["--sort", "--mark-duplicates", "-o", "a.bam", "--stats", "a_mqc.json", "--metrics", "qc"]
    succeed("align", index, "1.fq", "2.fq", *options, cwd=folder)
    for ending in ("", ".tbi"):
        expected = (folder / f"f.tsv.gz{ending}").read_bytes()
        assert (folder / f"results/a.fragments.tsv.gz{ending}").read_bytes() == expected
    with pysam.AlignmentFile(folder / "a.bam") as one, pysam.AlignmentFile(folder / "results/a.bam") as other:
        assert {(each.query_name, each.flag) for each in one} == {(e.query_name, e.flag) for e in other}
    row = json.loads((folder / "a_mqc.json").read_text())["data"]["a"]
    assert multiqc_table(folder / "results")["a"] == pytest.approx(row)
    assert row["corrected_barcodes"] == 25 and row["molecules"] > row["fragments"] > 100
    page = (folder / "results/multiqc_report.html").read_text()
    assert all(
        title in page for title in ("Sizes of families", "Fragments for each cell", "Nucleosome ladder")
    )
