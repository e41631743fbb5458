"""The benchmark's judges must notice what is wrong."""

import importlib

import pytest
from workflow_checks import ROOT


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return lambda name: importlib.import_module(f"benchmark.{name}")


def write_sam(path, records):
    lines = [
        f"{name}\t{flag}\tone\t{start}\t{mapq}\t{cigar}\t*\t0\t0\t*\t*\n"
        for name, flag, start, mapq, cigar in records
    ]
    path.write_text("@SQ\tSN:one\tLN:1000\n" + "".join(lines))
    return path


def test_score_counts_every_simulated_read(benchmark_module, tmp_path):
    names = ["clipped", "unsure", "far", "strand", "lost"]
    truth = write_sam(tmp_path / "truth.sam", [(name, 0, 100, 60, "100M") for name in names])
    records = [
        ("clipped/1", 0, 140, 60, "40S60M"),
        ("unsure", 0, 120, 19, "100M"),
        ("far", 0, 121, 20, "100M"),
        ("far", 256, 100, 60, "100M"),
        ("strand", 16, 100, 60, "100M"),
    ]
    scores = benchmark_module("score").score(truth, write_sam(tmp_path / "mapped.sam", records))
    assert scores.pop("q20_elsewhere") == 1
    assert scores.pop("mapq_reads_elsewhere") == [[19, 1, 0], [20, 1, 0], [60, 2, 1]]
    assert scores == {"reads": 5, "mapped_pct": 80, "correct_pct": 40, "q20_correct_pct": 20, "q20_wrong": 2}


@pytest.mark.parametrize(
    ("starts", "missed", "covering_n", "extra"),
    [([1, 6], 0, 0, 0), ([1, 6, 8], 0, 1, 0), ([1], 1, 0, 0), ([1, 6, 7], 0, 0, 1)],
)
def test_only_hits_over_an_n_may_differ_from_bowtie(
    benchmark_module, tmp_path, starts, missed, covering_n, extra
):
    (tmp_path / "one.fa").write_text(">one\nACGTACGTACNACGT\n")
    ours = write_sam(tmp_path / "ours.sam", [("guide", 0, start, 0, "4M") for start in starts])
    bowtie = write_sam(tmp_path / "bowtie.sam", [("guide", 0, start, 0, "4M") for start in (1, 6)])
    row = benchmark_module("completeness").compare_with_bowtie(ours, bowtie, tmp_path / "one.fa")
    assert (row["missed"], row["covering_n"], row["extra"]) == (missed, covering_n, extra)
    assert ("fault" in row) == bool(missed or extra)
