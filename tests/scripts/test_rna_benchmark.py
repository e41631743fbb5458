"""The simulator of RNA-seq reads, and their judge."""

import importlib

import pysam
import pytest
from brute_force import reverse_complement
from rna_sample import RnaSample
from workflow_checks import ROOT

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "scripts")
    score, transcribe = (importlib.import_module(f"benchmark.rna.{name}") for name in ("score", "transcribe"))


def write_sam(path, records):
    path.write_text("".join("{}\t{}\tone\t{}\t{}\t{}\t*\t0\t0\t*\t*\n".format(*each) for each in records))
    return path


def test_bases_junctions_and_confident_errors_are_counted(tmp_path):
    names = ["right", "clipped", "shifted", "far", "unsure", "lost"]
    truth = score.Truth(write_sam(tmp_path / "truth", [(name, 0, 100, 0, "40M500N60M") for name in names]))
    records = [
        ("right", 0, 100, 60, "40M500N60M"),
        ("right", 256, 9000, 60, "40M500N60M"),
        ("clipped", 0, 640, 60, "40S60M"),
        ("shifted", 0, 100, 60, "42M500N58M"),
        ("far", 0, 9000, 20, "100M"),
        ("unsure", 0, 9000, 19, "100M"),
        ("lost", 4, 0, 0, "*"),
    ]
    expected = {"bases": (100 + 60 + 98) / 6, "recall": 100 / 6, "precision": 50, "wrong": 1}
    assert truth.score(write_sam(tmp_path / "found", records)) == pytest.approx(expected)


def test_simulated_reads_lie_where_their_truth_says(tmp_path):
    sample, folder = RnaSample(tmp_path), tmp_path / "simulated"
    transcribe.transcribe(tmp_path / "ref.fa", tmp_path / "genes.gtf", sample.reads[0], 50, 1, folder)
    reads = {
        (each.name, mate): each.sequence
        for mate in (1, 2)
        for each in pysam.FastxFile(folder / f"reads_{mate}.fq")
    }
    with pysam.AlignmentFile(folder / "truth.sam") as records:
        truths = list(records)
    for truth in truths:
        read = reads[truth.query_name, 1 + truth.is_read2]
        bases = [sample.genome[truth.reference_name][at] for at in truth.get_reference_positions()]
        pairs = zip(reverse_complement(read) if truth.is_reverse else read, bases, strict=True)
        assert sum(one != other for one, other in pairs) <= 2
    assert len(truths) == 100 and sum("N" in truth.cigarstring for truth in truths) > 20
