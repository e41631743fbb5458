"""A build as a process: its memory, its faults and its signals."""

import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from naive_index import make_index, random_text

from mapper.core import destination
from mapper.core.errors import EprmapError
from mapper.index.alphabet import ALPHABETS
from mapper.index.build import builder, plan
from mapper.index.build.builder import build_index
from mapper.index.build.contigs import collect_contigs
from mapper.index.file import open_index

CONTIGS = [("a", random_text(1, 3000))]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and O_TMPFILE")
PROGRAM = """
import resource, sys, time, numpy
from mapper.index.build.builder import build_index

def contigs(count):
    random = numpy.random.default_rng(1)
    for number in range(count):
        yield str(number), random.bytes(100_000).translate(b"ACGT" * 64)

def pause(stage, fraction):
    if stage == "sorting":
        print(stage, flush=True)
        time.sleep(60)
"""


def start(statement, path):
    command = [sys.executable, "-c", PROGRAM + statement, path]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def earlier(tmp_path):
    """An index that must be the folder's only file, and unchanged, when the test ends."""
    path = tmp_path / "a.idx"
    path.write_bytes(b"earlier")
    yield path
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"a.idx": b"earlier"}


@pytest.mark.parametrize("number", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=on_linux)])
def test_a_signal_leaves_the_earlier_file_alone(earlier, number):
    with start("build_index(contigs(30), sys.argv[1], threads=2, progress=pause)", earlier) as process:
        assert process.stdout.readline() == "sorting\n"
        process.send_signal(number)
        assert process.wait() == -number


def test_no_room_is_one_line(earlier):
    statement = (
        "resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)); build_index(contigs(1), sys.argv[1])"
    )
    with start(statement, earlier) as process:
        assert process.stderr.read().endswith(f"{earlier}: cannot write the index: File too large\n")


@pytest.mark.parametrize("nameless", [True, False])
def test_a_failing_worker_leaves_nothing(earlier, monkeypatch, nameless):
    if not nameless:
        monkeypatch.setattr(destination, "open_nameless", lambda folder: None)
    monkeypatch.setattr(builder, "store_kmers", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        build_index(CONTIGS, earlier, threads=2)


def test_writing_without_nameless_files(tmp_path, monkeypatch):
    monkeypatch.setattr(destination, "open_nameless", lambda folder: None)
    assert make_index(tmp_path / "a.idx", b"ACGT").lengths == [4]
    assert os.listdir(tmp_path) == ["a.idx"]


def test_a_bad_folder_is_refused_before_reading(tmp_path):
    sequences = iter(CONTIGS)
    for path in (tmp_path / "missing" / "a.idx", tmp_path):
        with pytest.raises(EprmapError, match="cannot write the index"):
            build_index(sequences, path)
    assert list(sequences) == CONTIGS


def test_links_and_fifos_are_written_through(tmp_path):
    (tmp_path / "link").symlink_to("a.idx")
    build_index(CONTIGS, tmp_path / "link")
    assert open_index(tmp_path / "a.idx").names == ["a"]
    os.mkfifo(tmp_path / "fifo")
    with ThreadPoolExecutor() as pool:
        received = pool.submit((tmp_path / "fifo").read_bytes)
        build_index(CONTIGS, tmp_path / "fifo")
    assert received.result() == (tmp_path / "a.idx").read_bytes()


@on_linux
def test_the_stated_need_is_enough_and_is_kept(tmp_path):
    statement = "build_index(contigs(40), sys.argv[1], threads=2, memory={} << 20)"
    with start(statement.format(1), tmp_path / "a.idx") as process:
        need = int(re.search(r"4,000,000 letters needs (\d+)M, not 1M", process.stderr.read())[1])
    assert os.listdir(tmp_path) == []
    with start(
        statement.format(need) + "; print(open('/proc/self/status').read())", tmp_path / "a.idx"
    ) as process:
        assert int(re.search(r"VmHWM:\s*(\d+) kB", process.stdout.read())[1]) <= need << 10
    assert sum(open_index(tmp_path / "a.idx").lengths) == 4_000_000


def test_the_stated_need_counts_a_text_that_was_only_measured(monkeypatch):
    sequences = [(str(number), b"ACGT" * 50_000) for number in range(250)]

    def choose(memory):
        contigs = collect_contigs(sequences, ALPHABETS["dna"], memory)
        monkeypatch.setattr(plan, "resident_memory", lambda: (200 << 20) + len(contigs.text.contents))
        return plan.choose_plan(
            builder._make_header(contigs, ALPHABETS["dna"], 4, True, False), contigs, 2, memory, 0
        )

    with pytest.raises(EprmapError) as refusal:
        choose(1)
    assert not choose(int(re.search(r"needs (\d+)M", str(refusal.value))[1]) << 20).side_by_side


def test_progress_rises_to_the_end_of_each_stage(tmp_path):
    fractions = {}
    build_index(
        CONTIGS,
        tmp_path / "a.idx",
        progress=lambda stage, fraction: fractions.setdefault(stage, []).append(fraction),
    )
    assert list(fractions) == ["reading", "sorting", "tiling", "sampling"]
    for stage in ("sorting", "sampling"):
        assert fractions[stage] == sorted(fractions[stage])
        assert fractions[stage][-1] == 1
