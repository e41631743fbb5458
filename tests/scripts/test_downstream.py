"""The judges of the downstream steps must notice what is lost."""

import importlib

import pytest
from workflow_checks import ROOT


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return lambda name: importlib.import_module(f"benchmark.{name}")


def write_mapped(folder, records):
    folder.mkdir()
    lines = [f"r\t{flag}\tone\t1\t{mapq}\t9M\t*\t0\t0\t*\t*\t{tags}\n" for flag, mapq, tags in records]
    (folder / "mapped.sam").write_text("@SQ\tSN:one\tLN:100\n" + "".join(lines))
    return folder


def test_agreement_counts_what_is_lost_and_what_is_extra(module, tmp_path):
    clear, close, bare = "AS:i:90\tXS:i:40", "AS:i:90\tXS:i:41", "AS:i:90"
    bwa = write_mapped(tmp_path / "bwa", [(0, 60, clear), (0, 60, clear), (0, 60, close), (0, 19, close)])
    ours = [(0, 60, clear), (2048, 60, clear), (0, 59, bare), (0, 19, clear), (0, 60, close)]
    row = module("downstream.agreement").agreement(write_mapped(tmp_path / "ours", ours), bwa)
    assert [row["mapq20"], row["mapq60"], row["margin"]] == pytest.approx([200 / 3, 100 / 3, 50])
    assert [row["mapq60_extra"], row["margin_extra"], row["mapped_extra"]] == [25, 25, 0]


def test_agreement_refuses_a_file_that_lacks_a_read(module, tmp_path):
    bwa, ours = (write_mapped(tmp_path / str(count), [(0, 60, "AS:i:9")] * count) for count in (2, 1))
    with pytest.raises(ValueError, match="shorter"):
        module("downstream.agreement").agreement(ours, bwa)


def test_a_wrong_genotype_is_both_missed_and_invented(module):
    individual = module("individual")
    right, wrong, missed = (
        individual.Genotype(*each) for each in [(1, "A", "C", 1), (5, "A", "G", 2), (9, "AT", "A", 1)]
    )
    row = individual.compare({right, wrong, missed}, {right: (12, 8), wrong._replace(copies=1): (1, 19)})
    assert row == {"snp_errors": 2, "snp_bias": 10, "indel_errors": 1, "indel_bias": 0}


def test_a_junction_needs_both_its_ends(module):
    delly = module("downstream.delly")
    known = delly.junction(delly.End("b", 900), delly.End("a", 100))
    others = [("b", 950), ("b", 951), ("c", 900)]
    found = [delly.is_same(known, delly.junction(delly.End("a", 100), delly.End(*end))) for end in others]
    assert found == [True, False, False]


def test_a_figure_that_falls_short_is_bold(module):
    cell, trials = module("downstream.__main__").cell, module("downstream.trials")
    found = trials.Column("Found", trials.no_fewer)
    kept = trials.Column("Kept", trials.at_least(99), is_relative=True)
    assert [cell(found, 5, 5), cell(found, 5, 4), cell(kept, 100, 98)] == ["5 / 5", "**5 / 4**", "**98**"]
