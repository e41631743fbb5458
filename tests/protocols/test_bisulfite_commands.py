"""Bisulfite reads through the commands, into every kind of output."""

import json
import random
from collections import Counter

import pytest
from brute_force import random_bases
from command import needs_samtools, record_lines, records, refuse, run, samtools, succeed
from converted_reads import fragment_reads

from mapper import BidirectionalIndex, EprmapError, FMIndex, map_reads

GENOME = random_bases(random.Random(1), 30_000)
FRAGMENTS = 1500


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each fragment is read twice on either strand, and 20% of its cytosines are methylated."""
    folder, generator = tmp_path_factory.mktemp("bisulfite"), random.Random(2)
    (folder / "ref.fa").write_text(f">one\n{GENOME}\n")
    lines = [
        f"@r{start}_{copy} XM:Z:forged\n{read}\n+\n{'I' * 100}\n"
        for start in range(0, 19 * FRAGMENTS, 19)
        for copy in range(4)
        for read in fragment_reads(generator, GENOME[start : start + 250 + start % 50], copy % 2, rate=0.8)
    ]
    (folder / "reads.fq").write_text("".join(lines))
    succeed("index", folder / "ref.fa")
    succeed("index", folder / "ref.fa", "--bisulfite")
    return folder


def align(folder, *arguments):
    return succeed("align", folder / "ref.bisulfite.idx", folder / "reads.fq", "-p", *arguments)


def test_each_index_refuses_what_is_for_the_other(folder):
    reads, index = folder / "reads.fq", folder / "ref.bisulfite.idx"
    assert "`eprmap index REF --bisulfite`" in refuse(
        "align", folder / "ref.idx", reads, "--bisulfite", "pbat"
    )
    for arguments in (["search", index, "ACGT"], ["mappability", index, "-k", "30"]):
        assert "serves only to map reads" in refuse(*arguments)
    assert "small-rna" in refuse("align", index, reads, "-x", "small-rna")
    assert "dna alphabet" in refuse("index", folder / "ref.fa", "--bisulfite", "--alphabet", "iupac")
    assert "bisulfite: yes" in " ".join(succeed("info", index).decode().split())


def test_the_library_builds_and_maps_as_the_commands_do(folder, tmp_path):
    index = BidirectionalIndex.build(folder / "ref.fa", tmp_path / "own.idx", bisulfite=True)
    assert (tmp_path / "own.idx").read_bytes() == (folder / "ref.bisulfite.idx").read_bytes()
    map_reads(
        index, folder / "reads.fq", output=tmp_path / "a.sam", interleaved=True, bisulfite="directional"
    )
    assert record_lines((tmp_path / "a.sam").read_bytes()) == record_lines(align(folder))
    for use in (index.count, index.locate, index.cursor, index.search):
        with pytest.raises(EprmapError, match="serves only to map reads"):
            use("ACGT")
    with pytest.raises(EprmapError, match="bidirectional"):
        FMIndex.build("ACGT", bisulfite=True)
    with pytest.raises(EprmapError, match="choose from directional"):
        map_reads(index, folder / "reads.fq", output=tmp_path / "a.sam", bisulfite="rrbs")


def test_the_wrong_library_is_named_before_the_summary(folder):
    result = run("align", folder / "ref.bisulfite.idx", folder / "reads.fq", "-p", "--bisulfite", "pbat")
    _, warning, summary = result.stderr.decode().splitlines()
    assert "look directional, not pbat" in warning and "% mapped" in summary


def test_statistics_count_the_calls_that_are_written(folder, tmp_path):
    written = records(align(folder, "-C", "-t", 2, "--stats", tmp_path / "a.json"))
    calls = Counter("".join(record.tags["XM"] for record in written if record.mapq > 3))
    report = json.loads((tmp_path / "a.json").read_text())
    align(folder, "--stats", tmp_path / "a_mqc.json")
    row = json.loads((tmp_path / "a_mqc.json").read_text())["data"]["a"]
    for context, call in (("cpg", "Z"), ("chg", "X"), ("chh", "H")):
        counts = [report["counts"][f"{context}_{state}"] for state in ("methylated", "unmethylated")]
        assert counts == [calls[call], calls[call.lower()]]
        assert row[context] == pytest.approx(20, abs=1)
    assert report["histograms"]["errors"] == {"0": 8 * FRAGMENTS}


def test_shards_and_threads_give_the_records_of_one_run(folder):
    shards = [
        line for shard in (1, 2) for line in record_lines(align(folder, "--shard", f"{shard}/2", "-t", 2))
    ]
    assert sorted(shards) == sorted(record_lines(align(folder)))


def test_the_two_strands_of_a_fragment_are_no_duplicates(folder):
    written = records(align(folder, "--sort", "--mark-duplicates"))
    kept = Counter((each.name.split("_")[0], each.tags["XG"]) for each in written if not each.flag & 0x400)
    assert (len(kept), set(kept.values())) == (2 * FRAGMENTS, {2})


def test_hard_clips_cut_the_calls_too(folder):
    read, _ = fragment_reads(random.Random(3), GENOME[100:180] + GENOME[9000:9060], length=140, rate=0.5)
    flags = [folder / "ref.bisulfite.idx", "-"]
    hard, soft = (
        records(succeed("mem", *clips, *flags, input=f">r\n{read}\n".encode()))[1] for clips in ([], ["-Y"])
    )
    assert "H" in hard.cigar and hard.tags["XM"] == soft.tags["XM"][-len(hard.bases) :]


@needs_samtools
@pytest.mark.parametrize("ending", ["bam", "cram"])
def test_samtools_reads_the_same_records_and_agrees_on_nm_and_md(folder, tmp_path, ending):
    align(folder, "--sort", "-o", tmp_path / f"out.{ending}")
    samtools("faidx", folder / "ref.fa")
    checked = samtools(
        "calmd", "--reference", folder / "ref.fa", tmp_path / f"out.{ending}", folder / "ref.fa"
    )
    assert records(checked) == records(align(folder, "--sort"))
