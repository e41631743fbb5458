"""The Snakemake workflow, run by the real Snakemake and MultiQC."""

import json
import shutil
import subprocess
import sys

import pytest
from command import succeed
from workflow_checks import MATES, READS, REFERENCE, WORKFLOWS, check_merged, multiqc_table, single_run

pytest.importorskip("snakemake")


def snakemake(folder, environment, sheet, *settings, options=()):
    (folder / "sheet.csv").write_bytes(sheet.encode())
    command = [sys.executable, "-m", "snakemake", "-s", WORKFLOWS / "Snakefile", "--cores", "2", *options]
    command += ["--config", f"reference={REFERENCE}", "samples=sheet.csv", *settings]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600)
    return result.returncode, result.stdout + result.stderr


@pytest.fixture(scope="module")
def results(tmp_path_factory, environment):
    folder = tmp_path_factory.mktemp("snakemake")
    shutil.copy(MATES, folder / "second lane.fq.gz")
    rows = ["\ufeffsample,fastq_1,fastq_2", f"pairs,{READS},{MATES}", f"lanes,{READS},", ",,"]
    sheet = "\r\n".join([*rows, "lanes,second lane.fq.gz"])
    status, printed = snakemake(folder, environment, sheet, "shards=3", "threads=1", "align_args=-e 2")
    assert status == 0, printed
    return folder / "results"


def test_merged_shards_equal_a_single_run(results, virus_index):
    expected = single_run(virus_index, [READS, MATES], "pairs", options=["-e", 2])
    check_merged(results / "pairs.bam", expected, ["pairs.1"])


def test_rows_of_one_sample_become_its_read_groups(results, virus_index):
    first = single_run(virus_index, [READS], "lanes", 1, ["-e", 2])
    second = single_run(virus_index, [MATES], "lanes", 2, ["-e", 2])
    check_merged(results / "lanes.bam", first + second, ["lanes.1", "lanes.2"])


def test_report_shows_the_figures_of_a_single_run(results, virus_index, tmp_path):
    succeed("align", virus_index, READS, MATES, "-e", 2, "--stats", tmp_path / "pairs_mqc.json")
    expected = json.loads((tmp_path / "pairs_mqc.json").read_text())["data"]["pairs"]
    table = multiqc_table(results)
    assert sorted(table) == ["lanes", "pairs"]
    assert table["pairs"] == pytest.approx(expected)
    assert table["lanes"]["reads"] == 10_000


def test_only_statistics_remain_of_the_shards(results):
    assert {path.suffix for path in (results / "shards").rglob("*") if path.is_file()} == {".json"}


@pytest.mark.parametrize(
    ("sheet", "settings", "complaint"),
    [
        (f"sample,fastq_1,fastq2\na,{READS},{MATES}", [], "the first line must be"),
        (f"sample,fastq_1,fastq_2\na b,{READS},", [], "line 2: needs a name"),
        (f"sample,fastq_1,fastq_2\na,{READS},", ["shard=2"], "no setting shard"),
    ],
    ids=["column", "name", "setting"],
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
