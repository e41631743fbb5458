"""The Nextflow workflow and modules, run by the real engine. Opt in with scripts/check-nextflow."""

import csv
import gzip
import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import pysam
import pytest
from command import record_lines, succeed
from workflow_checks import (
    CELL_SETTINGS,
    MATES,
    READS,
    REFERENCE,
    WORKFLOWS,
    check_merged,
    check_metrics,
    check_rna,
    check_single_cells,
    converted_sample,
    finished_cram,
    metrics_in,
    multiqc_table,
    single_run,
    snakemake,
    write_rna,
    write_single_cells,
)

import mapper

pytestmark = pytest.mark.skipif(
    not os.environ.get("EPRMAP_NEXTFLOW_TESTS"), reason="run scripts/check-nextflow"
)

HEADER = "sample,fastq_1,fastq_2\n"
ONE_SAMPLE = f"{HEADER}bees,{READS},{MATES}\n"
LANES = f"{HEADER}a,lane 1_1.fq,lane 1_2.fq\nb,{READS},{MATES}\na,lane 2_1.fq,lane 2_2.fq\n"
INSERTS = ["--insert-size", "50:900"]  # or each lane would learn its own, unlike the single run

# Once the first shard is done, the second's first attempt is killed as it waits for the end of its reads.
KILLED_ONCE = """#!/usr/bin/env bash
if [[ "$*" == *"--shard 2/2"* ]] && mkdir "{folder}/killed" 2>/dev/null; then
    for _ in $(seq 600); do grep -q 'EPRMAP_ALIGN.*COMPLETED' "{folder}/trace.tsv" && break; sleep 0.5; done
    exec "{eprmap}" "$1" "$2" <(zcat "$3"; kill -KILL $$) "${{@:4}}"
fi
exec "{eprmap}" "$@"
"""

OWN_PIPELINE = f"""
include {{ EPRMAP_INDEX }} from '{WORKFLOWS}/modules/eprmap/index/main'
include {{ EPRMAP_ALIGN }} from '{WORKFLOWS}/modules/eprmap/align/main'

workflow {{
    def ch_reads = channel.of(
        [[id: 'default', args: ''], file('{READS}')],
        [[id: 'packed', args: '--output-format=CRAM'], file('{READS}')],
        [[id: 'text', args: '-e 2 -O sam'], file('{READS}')],
    )
    EPRMAP_INDEX(channel.value([[id: 'virus'], file('the virus.fa')]))
    EPRMAP_ALIGN(ch_reads, EPRMAP_INDEX.out.index, true)
}}
"""
OWN_CONFIG = """
process {
    withName: EPRMAP_ALIGN {
        ext.args = { meta.args }
        ext.prefix = { meta.id }
        publishDir = [path: 'results', mode: 'copy']
    }
}
"""


def nextflow(folder, environment, *arguments):
    """The exit status and what was printed. trace.tsv gets a row for each task."""
    (folder / "trace.tsv").unlink(missing_ok=True)
    command = ["nextflow", "run", *arguments, "-ansi-log", "false", "-with-trace", "trace.tsv"]
    environment = environment | {"NXF_OFFLINE": "true"}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)
    return result.returncode, result.stdout + result.stderr


def workflow(folder, environment, sheet, *arguments, reference=REFERENCE):
    (folder / "sheet.csv").write_text(sheet)
    return nextflow(
        folder, environment, WORKFLOWS, "--reference", reference, "--samples", "sheet.csv", *arguments
    )


def task_states(folder):
    with open(folder / "trace.tsv") as trace:
        return Counter(
            (row["name"].split()[0], row["status"]) for row in csv.DictReader(trace, delimiter="\t")
        )


def with_programs(folder, environment, programs):
    (folder / "bin").mkdir()
    for name, text in programs.items():
        (folder / "bin" / name).write_text(text)
        (folder / "bin" / name).chmod(0o755)
    return environment | {"PATH": f"{folder}/bin:{environment['PATH']}"}


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def lines_of(bam):
    with pysam.AlignmentFile(bam) as records:
        return [record.to_string() for record in records]


def write_alt_reference(folder):
    """With a copy of 3 kb under a name that only the .alt file tells to be ALT."""
    _, bases = REFERENCE.read_text().split(">")[1].split("\n", 1)
    copy = bases.replace("\n", "")[3000:6000]
    (folder / "ref.fa").write_text(f"{REFERENCE.read_text().rstrip()}\n>HLA-A\n{copy}\n")
    (folder / "ref.fa.alt").write_text("HLA-A\n")
    return folder / "ref.fa"


def write_lanes(folder):
    """The second lane repeats the first, so only a comparison of all shards finds every duplicate."""
    for mate, original in enumerate([READS, MATES], 1):
        first = gzip.decompress(original.read_bytes())
        lines = first.splitlines(keepends=True)
        lines[::4] = [b"@copy" + line[1:] for line in lines[::4]]
        (folder / f"lane 1_{mate}.fq").write_bytes(first)
        (folder / f"lane 2_{mate}.fq").write_bytes(b"".join(lines))
        (folder / f"both_{mate}.fq").write_bytes(first + b"".join(lines))


@pytest.fixture(scope="module")
def lanes(tmp_path_factory, environment):
    """Run as after `pipx install`, with the default processors, and asking for more memory than there is."""
    folder = tmp_path_factory.mktemp("lanes")
    write_lanes(folder)
    programs = {
        "eprmap": f"#!{sys.executable}\nfrom mapper.cli import main\nmain()\n",
        "python3": "#!/bin/sh\nexit 1\n",
    }
    (folder / "large.config").write_text("process {\n withName: GATHER {\n memory = 500.TB\n }\n}\n")
    settings = ["--shards", "2", "--mark_duplicates", "--align_args", " ".join(INSERTS), "-c", "large.config"]
    installed = with_programs(folder, environment, programs)
    status, printed = workflow(folder, installed, LANES, *settings, reference=write_alt_reference(folder))
    assert status == 0, printed
    return folder


def test_samples_in_lanes_and_shards_equal_single_runs(lanes):
    succeed("index", lanes / "ref.fa")
    index, options = lanes / "ref.idx", ["--sort", "--mark-duplicates", *INSERTS]
    lines = record_lines(succeed("align", index, lanes / "both_1.fq", lanes / "both_2.fq", *options))
    expected = [f"{line}\tRG:Z:a.{1 + line.startswith('copy')}" for line in lines]
    check_merged(lanes / "results/a.bam", expected, ["a.1", "a.2"])
    check_merged(lanes / "results/b.bam", single_run(index, [READS, MATES], "b", options=options), ["b.1"])
    check_metrics(lanes / "results", "b", index, [READS, MATES], options[1:])
    assert task_states(lanes)["EPRMAP_ALIGN", "COMPLETED"] == 6


def test_the_alt_file_reaches_the_index(lanes):
    with pysam.AlignmentFile(lanes / "results/a.bam") as records:
        assert [contig["SN"] for contig in records.header["SQ"] if "AH" in contig] == ["HLA-A"]
        assert any(
            record.mapping_quality >= 20 for record in records.fetch(records.references[0], 3500, 5500)
        )


def test_records_and_report_equal_snakemake_s(lanes, environment):
    settings = ["shards=2", "threads=1", "mark_duplicates=true", f"align_args={' '.join(INSERTS)}"]
    status, printed = snakemake(lanes, environment, LANES, *settings, "outdir=other", reference="ref.fa")
    assert status == 0, printed
    for name in ("a.bam", "b.bam"):
        assert lines_of(lanes / "results" / name) == lines_of(lanes / "other" / name)
    assert metrics_in(lanes / "results/metrics/a") == metrics_in(lanes / "other/metrics/a")
    table = multiqc_table(lanes / "results")
    assert table == multiqc_table(lanes / "other")
    assert table["a"]["duplicates"] > 40


def test_the_report_names_the_version(lanes):
    assert mapper.__version__ in (lanes / "results/multiqc_data/multiqc_software_versions.txt").read_text()


@pytest.mark.protocol("bisulfite")
def test_a_bisulfite_sample_equals_a_single_run(tmp_path, environment):
    reads, index = converted_sample(tmp_path)
    settings = ["--shards", "2", "--bisulfite", "pbat", "--bam_index", "csi", "--align_args=--end-to-end"]
    status, printed = workflow(tmp_path, environment, f"{HEADER}a,{reads},", *settings)
    assert status == 0, printed
    expected = single_run(index, [reads], "a", options=["--bisulfite", "pbat", "--end-to-end"])
    check_merged(tmp_path / "results/a.bam", expected, ["a.1"])
    assert (tmp_path / "results/a.bam.csi").exists()
    assert multiqc_table(tmp_path / "results")["a"]["cpg"] > 90


@pytest.mark.protocol("splicing")
@pytest.mark.parametrize("genes", [["--genes", "genes.gtf"], []], ids=["genes", "none"])
def test_rna_gives_the_records_and_junctions_of_a_single_run(tmp_path, environment, genes):
    settings = ["--shards", "2", *(genes or ["--rna"])]
    status, printed = workflow(tmp_path, environment, write_rna(tmp_path), *settings, reference="ref.fa")
    assert status == 0, printed
    check_rna(tmp_path, *genes)


def test_resume_repeats_only_the_killed_task(tmp_path, environment, virus_index):
    killing = KILLED_ONCE.format(folder=tmp_path, eprmap=shutil.which("eprmap", path=environment["PATH"]))
    environment = with_programs(tmp_path, environment, {"eprmap": killing})
    (tmp_path / "small.config").write_text("process.resourceLimits = [cpus: 1, memory: 1.GB]\n")
    settings = ["--shards", "2", "-c", "small.config"]
    status, printed = workflow(tmp_path, environment, ONE_SAMPLE, *settings)
    assert status != 0 and "(137)" in printed, printed
    assert not list(tmp_path.glob("results/*"))

    status, printed = workflow(tmp_path, environment, ONE_SAMPLE, *settings, "-resume")
    assert status == 0, printed
    cached = [(name, "CACHED") for name in ("CHECK_TOOLS", "EPRMAP_INDEX", "EPRMAP_ALIGN")]
    run = [(name, "COMPLETED") for name in ("EPRMAP_ALIGN", "GATHER", "MULTIQC")]
    assert task_states(tmp_path) == Counter(cached + run)
    check_merged(tmp_path / "results/bees.bam", single_run(virus_index, [READS, MATES], "bees"), ["bees.1"])


def test_a_stub_run_makes_the_same_files(lanes, tmp_path, environment):
    reference = write_alt_reference(tmp_path)
    (tmp_path / "ref.fa.alt").rename(tmp_path / "ref.fa.64.alt")
    sheet = f"{HEADER}a,{READS},{MATES}\nb,{READS},"
    status, printed = workflow(
        tmp_path, environment, sheet, "--shards", "1", "-stub-run", reference=reference
    )
    assert status == 0, printed
    assert names_in(tmp_path / "results") == names_in(lanes / "results")
    assert (tmp_path / "results/a.bam").stat().st_size == 0
    assert len(list(tmp_path.glob("work/*/*/ref.fa.64.alt"))) == 1


@pytest.mark.parametrize("options", [[], ["-stub-run"]], ids=["scripts", "stubs"])
@pytest.mark.protocol("bisulfite")
def test_the_modules_serve_another_pipeline(tmp_path, environment, options):
    shutil.copy(REFERENCE, tmp_path / "the virus.fa")
    (tmp_path / "main.nf").write_text(OWN_PIPELINE)
    (tmp_path / "nextflow.config").write_text(OWN_CONFIG)
    status, printed = nextflow(tmp_path, environment, "main.nf", *options)
    assert status == 0, printed
    endings = {"default": "bam bam.bai json", "packed": "cram cram.crai json", "text": "json sam"}
    expected = [f"{name}.{ending}" for name in endings for ending in endings[name].split()]
    assert names_in(tmp_path / "results") == expected


@pytest.mark.parametrize(
    ("sheet", "settings", "complaint"),
    [
        (ONE_SAMPLE, ["--align_args", "--end-to-end"], "--align_args='--end-to-end'"),
        (ONE_SAMPLE, ["--mark-duplicates"], "No setting --mark-duplicates"),
        (ONE_SAMPLE, ["--bisulfite"], "--bisulfite must be directional"),
        (HEADER, [], "sheet.csv: no samples"),
        (f"{HEADER}a,absent.fq,", [], "absent.fq"),
    ],
    ids=["dash", "setting", "value", "sheet", "reads"],
)
def test_mistakes_are_refused_before_any_work(tmp_path, environment, sheet, settings, complaint):
    status, printed = workflow(tmp_path, environment, sheet, *settings)
    assert status != 0
    assert complaint in printed
    assert not list(tmp_path.glob("work/*/*/.command.sh"))


def test_a_merge_that_could_not_start_is_told_before_the_mapping(tmp_path, environment):
    reader = f'#!/bin/sh\ncase $1 in *sample_sheet.py) exec "{sys.executable}" "$@"; esac\nexit 1\n'
    status, printed = workflow(
        tmp_path, with_programs(tmp_path, environment, {"python3": reader}), ONE_SAMPLE
    )
    assert status != 0
    assert "shards could not be merged" in printed
    assert set(task_states(tmp_path)) == {("CHECK_TOOLS", "FAILED")}


def test_an_older_engine_is_refused(tmp_path, environment):
    """The bound is raised, since the engine at hand is new enough."""
    copy = shutil.copytree(WORKFLOWS, tmp_path / "workflows")
    config = copy / "nextflow.config"
    config.write_text(re.sub(r">=[\d.]+", ">=99.04.0", config.read_text()))
    status, printed = nextflow(tmp_path, environment, copy, "--reference", REFERENCE)
    assert status != 0
    assert "99.04.0" in printed and "--samples must be" not in printed


def test_a_finished_cram_is_remapped_with_its_read_groups(tmp_path, environment, virus_index):
    expected = finished_cram(tmp_path, virus_index)
    status, printed = workflow(tmp_path, environment, f"{HEADER}a,old.cram,\nb,{READS},\n", "--shards", "2")
    assert status == 0, printed
    check_merged(tmp_path / "results/a.bam", *expected)
    check_merged(tmp_path / "results/b.bam", single_run(virus_index, [READS], "b"), ["b.1"])


@pytest.mark.protocol("barcodes")
def test_single_cells_give_the_molecules_and_fragments_of_a_single_run(tmp_path, environment, virus_index):
    settings = [f"--{name}={value}" for name, value in CELL_SETTINGS.items()] + ["--shards=2"]
    status, printed = workflow(
        tmp_path, environment, write_single_cells(tmp_path), *settings, "--whitelist=list.txt"
    )
    assert status == 0, printed
    check_single_cells(tmp_path, virus_index)
