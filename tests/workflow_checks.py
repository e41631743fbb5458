"""What both workflows must produce: the records and statistics of plain, single runs."""

import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

import pysam
from command import record_lines, succeed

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
