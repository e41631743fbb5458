"""The files of --metrics, against samtools and Picard."""

import json
import os
import random
import shutil
import subprocess
from collections import Counter

import pytest
from awkward_sample import make_sample, random_bases, reverse_complement, write_fastq
from by_cycle import pileup, read_table
from command import needs_samtools, records, samtools

from mapper import EprmapError, __version__, map_reads
from mapper.output.metrics.cycles import ADAPTERS

needs_picard = pytest.mark.skipif(not shutil.which("PicardCommandLine"), reason="Picard is not installed")


def more_pairs(contig):
    """Of every orientation, far apart too, and reading into each adapter."""
    generator = random.Random(2)
    for number in range(240):
        start = generator.randrange(50_000)
        distance = generator.choice([400, 3000, 9000]) + generator.randrange(300)
        first, second = contig[start : start + 90], contig[start + distance : start + distance + 90]
        if number % 3 == 0:
            adapter = generator.choice(list(ADAPTERS.values())).decode() + random_bases(generator, 80)
            fragment = first[: generator.randrange(1, 90)]
            yield (fragment + adapter)[:90], (reverse_complement(fragment) + adapter)[:90]
        else:
            yield (first, second) if number % 3 == 1 else (reverse_complement(first), second)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("metrics")
    sample = make_sample(folder, 400)
    extra = enumerate(more_pairs(sample.contigs["chr1"]))
    pairs = sample.pairs + [[(f"x{number}", bases, "I" * 90) for bases in pair] for number, pair in extra]
    write_fastq(folder / "both.fq", [read for pair in pairs for read in pair])
    run(folder, "s", sort=True, threads=3)
    return folder


def run(folder, name, reads="both.fq", **options):
    options = {"output": folder / f"{name}.bam", "metrics": folder / name, "interleaved": True} | options
    return map_reads(folder / "ref.idx", folder / reads, **options)


def column(folder, name):
    rows = read_table(folder / "s.cycles.tsv")
    return +Counter({(int(row["read"]), int(row["cycle"])): int(row[name]) for row in rows})


def section(stats, name):
    return [line.split("\t")[1:] for line in stats.decode().splitlines() if line.startswith(f"{name}\t")]


def reaching(stats):
    """The reads that are as long as each cycle."""
    counts = Counter()
    for mate, name in enumerate(["FRL", "LRL"], 1):
        for length, count in section(stats, name):
            counts.update(dict.fromkeys([(mate, cycle + 1) for cycle in range(int(length))], int(count)))
    return counts


@needs_samtools
@pytest.mark.parametrize("report", ["best", "all"])
def test_reads_by_contig_are_those_of_idxstats(folder, report):
    run(folder, report, sort=True, report=report)
    assert (folder / f"{report}.idxstats.tsv").read_bytes() == samtools("idxstats", folder / f"{report}.bam")


@needs_samtools
def test_mapq_is_that_of_samtools(folder):
    lines = samtools("view", "-F", "0x904", folder / "s.bam").decode().splitlines()
    expected = Counter(line.split("\t")[4] for line in lines)
    assert {row["mapq"]: int(row["reads"]) for row in read_table(folder / "s.mapq.tsv")} == expected


@needs_samtools
def test_errors_and_clipping_by_cycle_are_those_of_mpileup(folder):
    aligned, mismatches, inserted, deletions = Counter(), Counter(), Counter(), Counter()
    for base in pileup(folder / "s.bam", folder / "ref.fa"):
        step = -1 if base.letter == "," or base.letter.islower() else 1
        aligned[base.mate, base.cycle] += 1
        mismatches[base.mate, base.cycle] += base.letter not in ".,"
        inserted.update((base.mate, base.cycle + step * (1 + place)) for place in range(base.inserted))
        deletions[base.mate, min(base.cycle, base.cycle + step)] += base.is_before_deletion
    mapped = reaching(samtools("stats", "-F", "0x904", folder / "s.bam"))
    expected = {
        "reads": reaching(samtools("stats", "-F", "0x900", folder / "s.bam")),
        "mapped": mapped,
        "clipped": mapped - aligned - inserted,
        "mismatches": +mismatches,
        "inserted": inserted,
        "deletions": +deletions,
    }
    assert all(counts.total() > 10 for counts in expected.values())
    assert {name: column(folder, name) for name in expected} == expected


def test_adapters_are_where_a_plain_search_finds_them(folder):
    reads = (folder / "both.fq").read_bytes().splitlines()[1::4]
    for name, adapter in ADAPTERS.items():
        places = ((1 + number % 2, bases.find(adapter) + 1) for number, bases in enumerate(reads))
        expected = Counter(place for place in places if place[1])
        assert expected and column(folder, name) == expected


@needs_picard
def test_adapters_are_where_picard_marks_them(folder):
    """It would judge mates together, so they are given as single reads."""
    reads = (folder / "both.fq").read_text().splitlines()[1::4]
    lines = (f"r{number}\t4\t*\t0\t0\t*\t*\t0\t0\t{bases}\t*\n" for number, bases in enumerate(reads))
    (folder / "plain.sam").write_text("@HD\tVN:1.6\n" + "".join(lines))
    adapter = ADAPTERS["adapter_nextera"].decode()
    command = (
        "PicardCommandLine MarkIlluminaAdapters -I plain.sam -O marked.sam -M marked.txt --ADAPTERS null"
    )
    command += f" --FIVE_PRIME_ADAPTER {adapter} --THREE_PRIME_ADAPTER {adapter} --MAX_ERROR_RATE_SE 0"
    subprocess.run(command.split(), cwd=folder, capture_output=True, check=True)
    marked = (record for record in records((folder / "marked.sam").read_bytes()) if "XT" in record.tags)
    expected = Counter((1 + int(record.name[1:]) % 2, int(record.tags["XT"])) for record in marked)
    assert expected and column(folder, "adapter_nextera") == expected


def tables_of(path):
    return path.read_text().split("## METRICS CLASS")[1].rstrip()


@needs_picard
def test_insert_sizes_are_picard_s(folder, tmp_path):
    (tmp_path / "Rscript").write_text("#!/bin/sh\n")  # Picard insists on drawing them
    (tmp_path / "Rscript").chmod(0o755)
    command = "PicardCommandLine CollectInsertSizeMetrics -I s.bam -O picard.txt -H picard.pdf"
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    subprocess.run(command.split(), cwd=folder, env=environment, capture_output=True, check=True)
    assert tables_of(folder / "s.insert_size_metrics.txt") == tables_of(folder / "picard.txt")
    assert "All_Reads.fr_count\tAll_Reads.rf_count\tAll_Reads.tandem_count" in tables_of(
        folder / "picard.txt"
    )


def test_a_long_insert_keeps_four_digits(sample, tmp_path):
    contig = sample.contigs["chr1"]
    mates = contig[:100], reverse_complement(contig[123_356:123_456])
    write_fastq(tmp_path / "far.fq", [("far", bases, "I" * 100) for bases in mates])
    options = {"output": os.devnull, "metrics": tmp_path / "s", "interleaved": True}
    assert map_reads(sample.index, tmp_path / "far.fq", **options)["histograms"]["inserts_fr"] == {123_400: 1}


def test_shards_add_up_to_a_single_run(folder):
    whole = run(folder, "whole")["histograms"]
    shards = [run(folder, "part", shard=(number, 3))["histograms"] for number in (1, 2, 3)]
    assert {name: sum((Counter(shard[name]) for shard in shards), Counter()) for name in whole} == whole


def content(folder, name):
    return json.loads((folder / f"{name}_mqc.json").read_text(), parse_constant=pytest.fail)


def test_the_report_s_figures_follow_from_the_table(folder):
    total = {name: column(folder, name).total() for name in ("mapped", "clipped", "mismatches", "inserted")}
    errors = total["mismatches"] + total["inserted"] + column(folder, "deletions").total()
    adapters = sum((column(folder, name) for name in ADAPTERS), Counter())
    row = content(folder, "s.summary")["data"]["s"]
    assert row["error_rate"] == pytest.approx(100 * errors / (total["mapped"] - total["clipped"]))
    assert row["clipped"] == pytest.approx(100 * total["clipped"] / total["mapped"])
    assert row["adapter"] == pytest.approx(100 * adapters.total() / row["reads"])
    early = sum(count for (mate, cycle), count in adapters.items() if mate == 2 and cycle <= 50)
    assert dict(content(folder, "s.adapters")["data"]["R2 s"])[50] == pytest.approx(
        200 * early / row["reads"]
    )
    assert content(folder, "s.general")["data"]["s"].items() <= row.items()
    assert __version__ in (folder / "s.eprmap_mqc_versions.yml").read_text()


def test_a_blank_sample_has_all_headers_and_leaves_no_earlier_plot(folder):
    run(folder, "blank")
    assert (folder / "blank.errors_mqc.json").exists()
    run(folder, "blank", os.devnull)
    assert not (folder / "blank.errors_mqc.json").exists()
    assert not (folder / "blank.insert_size_metrics.txt").exists()
    for name in ("summary", "general"):
        assert content(folder, f"blank.{name}")["headers"] == content(folder, f"s.{name}")["headers"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"metrics": "./"}, "give the start of the files' names"),
        ({"metrics": "absent/s"}, "does not exist"),
        ({"metrics": "s", "stats": "s.summary_mqc.json"}, "same place"),
        ({"metrics": "s", "reads": "cut.fq"}, "cut.fq"),
    ],
)
def test_a_refused_or_failed_run_leaves_no_file(sample, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.fq").write_bytes(sample.reads.read_bytes()[:-30])
    with pytest.raises(EprmapError, match=cause):
        map_reads(sample.index, **{"reads": sample.reads, "output": "out.sam"} | options)
    assert os.listdir() == ["cut.fq"]
