"""Threads, shards, memory and statistics."""

import gzip
import json
import os
import random
import statistics
import subprocess
import sys
import threading
from collections import Counter

import pytest
from awkward_sample import draw_pair, write_fasta, write_fastq
from command import ENVIRONMENT, EPRMAP, record_lines, records, succeed

from mapper.align.aligner import Aligner
from mapper.pipeline.run import MANY_THREADS
from mapper.protocols import FIRST_PAIRS

MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // (1 if sys.platform == "linux" else 1024))
"""
needs_plain_allocator = pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="under ASan")


def peak_megabytes(*arguments):
    """Through a small parent: a child inherits the peak of the process that starts it."""
    command = [sys.executable, "-c", MEASURE, *EPRMAP, *map(str, arguments)]
    return int(subprocess.run(command, env=ENVIRONMENT, stdout=subprocess.PIPE, check=True).stdout) / 1024


@pytest.mark.parametrize("name", ["out.sam", "out.bam"])
@pytest.mark.parametrize("report", ["best", "all"])
def test_a_few_threads_write_the_same_bytes(align, name, report):
    outputs = {align(name, threads=count, report=report).read_bytes() for count in (1, 2, 7)}
    assert len(outputs) == 1


@pytest.mark.parametrize("name", ["out.sam", "out.bam"])
def test_the_larger_blocks_of_many_threads_hold_the_same_records(align, name):
    one, many = (align(name, threads=count).read_bytes() for count in (1, MANY_THREADS))
    assert gzip.decompress(one) == gzip.decompress(many) if name == "out.bam" else one == many


def test_one_thread_means_the_calling_one(align, monkeypatch):
    threads = set()

    class Watched:
        def __init__(self, *arguments):
            self.aligner = Aligner(*arguments)

        def align(self, batch):
            threads.update(threading.enumerate())
            return self.aligner.align(batch)

    monkeypatch.setattr("mapper.pipeline.stages.Aligner", Watched)
    before = set(threading.enumerate())
    align("out.bam")
    assert threading.current_thread() in threads
    assert threads <= before


def test_shards_together_are_the_whole_run(align, sample, tmp_path):
    rng = random.Random(4)
    count = FIRST_PAIRS + 3000
    # Inserts grow along the file, so a shard that learned from its own pairs would flag others as proper.
    pairs = [
        draw_pair(rng, sample.contigs, 200 + 400 * place // count + rng.randrange(30))
        for place in range(count)
    ]
    reads = [(f"pair{place}", bases, "I" * len(bases)) for place, pair in enumerate(pairs) for bases in pair]
    settings = {
        "reads": write_fastq(tmp_path / "pairs.fq", reads),
        "interleaved": True,
        "stats": tmp_path / "s.json",
    }
    whole = record_lines(align(**settings).read_bytes())
    model = json.loads(settings["stats"].read_text())["insert_model"]
    shards = []
    for shard, threads in enumerate((1, 2, MANY_THREADS), 1):
        shards.append(record_lines(align(shard=(shard, 3), threads=threads, **settings).read_bytes()))
        assert json.loads(settings["stats"].read_text())["insert_model"] == model
    assert sorted(line for shard in shards for line in shard) == sorted(whole)
    assert min(map(len, shards)) > len(whole) / 5


def test_a_shard_with_no_reads_is_a_valid_file(align):
    sam = align(shard=(999, 1000)).read_bytes()
    assert sam.startswith(b"@HD") and not records(sam)


@needs_plain_allocator
def test_memory_is_flat_in_the_number_of_reads(sample, tmp_path):
    peaks = []
    text = write_fastq(tmp_path / "reads.fq", [("r", sample.contigs["chr1"][:150], "I" * 150)]).read_bytes()
    for count in (60_000, 600_000):
        (tmp_path / "reads.fq").write_bytes(text * count)
        peaks.append(peak_megabytes("align", sample.index, tmp_path / "reads.fq", "-t", 2, "-o", os.devnull))
    assert peaks[1] < peaks[0] + 30


@needs_plain_allocator
def test_millions_of_hits_stream(tmp_path):
    succeed("index", write_fasta(tmp_path / "ref.fa", {"run": "A" * 2_000_099}))
    reads = write_fastq(tmp_path / "reads.fq", [("read", "A" * 100, "I" * 100)] * 2)
    command = [
        "align",
        tmp_path / "ref.idx",
        reads,
        "--metric",
        "hamming",
        "-e",
        0,
        "--report",
        "all",
        "-t",
        2,
    ]
    peak = peak_megabytes(*command, "-o", os.devnull, "--stats", tmp_path / "s.json")
    assert json.loads((tmp_path / "s.json").read_text())["counts"]["secondary"] == 2 * 1_999_999
    assert peak < 200  # the records are over 1,000 MB


@pytest.mark.parametrize("report", ["best", "all"])
def test_statistics_agree_with_the_records(align, sample, tmp_path, report):
    sam = align(stats=tmp_path / "s.json", threads=3, report=report)
    written = records(sam.read_bytes())
    mapped = [record for record in written if record.is_primary and not record.flag & 0x4]
    found = json.loads((tmp_path / "s.json").read_text())
    assert (found["format_version"], found["paired"], found["threads"]) == (1, True, 3)
    assert (found["counts"].pop("rescued") > 0) == (report == "best")
    assert found["counts"] == {
        "reads_in": 2 * len(sample.pairs),
        "reads_out": 2 * len(sample.pairs),
        "mapped": len(mapped),
        "unique": sum(record.mapq > 3 for record in mapped),
        "multiple": sum(record.mapq <= 3 for record in mapped),
        "unmapped": sum(bool(record.flag & 0x4) for record in written),
        "properly_paired": sum(bool(record.flag & 0x2) for record in mapped),
        "secondary": sum(bool(record.flag & 0x100) for record in written),
        "supplementary": sum(bool(record.flag & 0x800) for record in written),
    }
    assert found["histograms"] == {
        "errors": Counter(record.tags["NM"] for record in mapped),
        "mapq": Counter(str(record.mapq) for record in mapped),
        "insert_size": Counter(str(abs(each.template_length)) for each in mapped if each.flag & 0x42 == 0x42),
    }
    stages = {"read", "parse", "align", "encode", "deflate", "write", "learn"}
    assert set(found["seconds"]) == stages | {"start", "finish", "wall", "cpu"}


def test_multiqc_content_is_one_row_named_after_the_file(align, tmp_path):
    written = [
        each for each in records(align(stats=tmp_path / "liver_mqc.json").read_bytes()) if each.is_primary
    ]
    content = json.loads((tmp_path / "liver_mqc.json").read_text())
    row = content["data"]["liver"]
    assert (content["id"], content["plot_type"]) == ("eprmap", "table") and set(row) < set(content["headers"])
    assert row["mapped"] == pytest.approx(100 * sum(not each.flag & 0x4 for each in written) / len(written))
    inserts = [abs(each.template_length) for each in written if each.flag & 0x42 == 0x42]
    assert row["insert_size"] == statistics.median_low(inserts)


def test_no_markup_reaches_multiqc_through_a_name(align, tmp_path):
    stats = tmp_path / "<b>é & 'x'\n_mqc.json"
    align(reads=os.devnull, stats=stats)
    assert list(json.loads(stats.read_text())["data"]) == ["%3Cb%3Eé %26 %27x%27%0A"]


@pytest.mark.parametrize("name", ["s.json", "s_mqc.json"])
def test_statistics_of_no_reads(align, tmp_path, name):
    align(reads=os.devnull, interleaved=True, stats=tmp_path / name)
    content = json.loads((tmp_path / name).read_text(), parse_constant=pytest.fail)
    assert (content["data"]["s"]["reads"] if "mqc" in name else content["counts"]["reads_in"]) == 0
