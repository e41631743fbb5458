"""The benchmark's judges must notice what is wrong."""

import importlib
import random

import pytest
from brute_force import random_bases, reverse_complement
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


def test_score_counts_every_read_that_has_a_locus(benchmark_module, tmp_path):
    names = ["clipped", "unsure", "far", "strand", "lost"]
    truths = [(name, 0, 100, 60, "100M") for name in names] + [("foreign", 4, 0, 0, "*")]
    records = [
        ("clipped/1", 0, 140, 60, "40S60M"),
        ("unsure", 0, 199, 19, "100M"),
        ("far", 0, 200, 20, "100M"),
        ("far", 256, 100, 60, "100M"),
        ("strand", 16, 100, 60, "100M"),
    ]
    module, mapped = benchmark_module("score"), write_sam(tmp_path / "mapped.sam", records)
    scores = module.score(write_sam(tmp_path / "truth.sam", truths), mapped)
    assert scores.pop("mapq_reads_wrong") == [[19, 1, 0], [20, 1, 1], [60, 2, 1]]
    assert scores == {"reads": 5, "correct_pct": 40, "q20_correct_pct": 20, "q20_wrong": 2}
    assert module.count_confident(mapped) == {"q20_wrong": 3, "q30_wrong": 2, "q50_wrong": 2}


def test_a_replay_keeps_the_differences_of_its_templates(benchmark_module, tmp_path):
    text = random_bases(random.Random(1), 20_000)
    (tmp_path / "one.fa").write_text(f">one\n{text}\n")
    (tmp_path / "templates.sam").write_text(
        "@SQ\tSN:old\tLN:1000\n"
        "p\t99\told\t11\t60\t2S4M1D4M\t=\t211\t0\tTTACGTACGT\tABCDEFGHIJ\tMD:Z:1G2^C4\n"
        "p\t147\told\t211\t60\t10M\t=\t11\t0\tAAAAACCCCC\tABCDEFGHIJ\tMD:Z:10\n"
    )
    module, folder = benchmark_module("replay"), tmp_path / "replay"
    module.Replayer(tmp_path / "one.fa", 1).write(
        module.read_templates(tmp_path / "templates.sam"), 1, folder
    )
    first, second = ((folder / f"reads_{mate}.fq").read_text().split() for mate in (1, 2))
    start, mate_start = (
        int(line.split()[3]) - 1 for line in (folder / "truth.sam").read_text().splitlines()[1:]
    )
    expected = "TT" + text[start : start + 4] + text[start + 5 : start + 9]
    assert [place for place in range(10) if first[1][place] != expected[place]] == [3]
    assert mate_start == start + 200
    assert second[1::2] == [reverse_complement(text[mate_start : mate_start + 10]), "JIHGFEDCBA"]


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


def test_pairs_are_split_by_their_first_kind_that_fits(benchmark_module, tmp_path, monkeypatch):
    kinds = benchmark_module("kinds")
    seconds = [
        (100, 60, 1, 1),
        (100, 60, 1, 2),
        (69, 0, 1, 9),
        (70, 29, 1, 0),
        (100, 60, 2, 0),
        (69, 0, 0, 9),
    ]
    lines = [
        f"r{number}\t{flag}\tone\t1\t{mapq}\t{length}M\t=\t1\t0\t"
        f"{'A' * length}\t*\tX0:i:{hits}\tNM:i:{errors}\n"
        for number, second in enumerate(seconds)
        for flag, (length, mapq, hits, errors) in ((65, seconds[0]), (2113, seconds[2]), (129, second))
    ]
    (tmp_path / "mapped.sam").write_text("@SQ\tSN:one\tLN:1000\n" + "".join(lines))
    found = list(kinds.kinds_in(tmp_path / "mapped.sam"))
    assert found == [kinds.CLEAN, kinds.ERRORS, kinds.SHORT, kinds.REPEAT, kinds.REPEAT, kinds.NO_HIT]
    monkeypatch.setattr(kinds, "SCRATCH", tmp_path)
    (tmp_path / "reads.fq").write_text("".join(f"@r{number}\nA\n+\nI\n" for number in range(len(seconds))))
    (repeats,) = kinds.split_by_kind([tmp_path / "reads.fq"], found)[kinds.REPEAT]
    assert repeats.read_text().split()[::4] == ["@r3", "@r4"]


def test_another_build_runs_its_own_program_on_its_own_index(benchmark_module):
    mappers = benchmark_module("mappers")
    strobealign = next(peer for peer in mappers.PEERS if peer.name == "strobealign")
    old = strobealign.other_build("strobealign-0.17", "/old one/strobealign")
    assert old.family != strobealign.family and not old.is_eprmap
    for command in (old.index_command, old.version_command, *old.tasks.values()):
        assert command.count("strobealign") == command.count("'/old one/strobealign' -") == 1
    assert mappers.EPRMAP.other_build("eprmap-0.1", "old").is_eprmap
