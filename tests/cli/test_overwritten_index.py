"""An index is mapped into memory, so `cp` onto it changes it under a running job."""

import os
import shutil
import subprocess
import sys

import pytest
from command import ENVIRONMENT, messages, start
from naive_index import make_index, random_text

from mapper import BidirectionalIndex, EprmapError

HANG = 60
TEXT = random_text(1, 50_000)
CHANGES = {
    "truncated": lambda path, other: os.truncate(path, 0),
    "copied over": lambda path, other: shutil.copy2(other, path),
}


@pytest.fixture
def indexes(tmp_path):
    """Of one size and one time of modification."""
    paths = [
        make_index(tmp_path / name, text).path for name, text in (("a.idx", TEXT), ("b.idx", TEXT[::-1]))
    ]
    shutil.copystat(*paths)
    return paths


def assert_refused(process):
    assert process.wait(HANG) == 1
    (line,) = messages(process.stderr.read())
    assert "a.idx: the index was overwritten while in use" in line


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("command", [["search", "-f"], ["align", "-t2"], ["mem"]], ids=lambda words: words[0])
def test_a_command_ends_with_one_line_and_no_output(indexes, tmp_path, command, change):
    os.mkfifo(fifo := tmp_path / "reads")
    with start(command[0], indexes[0], *command[1:], fifo, "-o", tmp_path / "out") as process:
        with open(fifo, "wb", buffering=0) as reads:  # opens once the index is open
            reads.write(b">r\n" + TEXT[:100])
            CHANGES[change](*indexes)
        assert_refused(process)
    assert sorted(os.listdir(tmp_path)) == ["a.idx", "b.idx", "reads"]


@pytest.mark.parametrize("then", ["index.sequence(0, 40_000, 50_000)", "time.sleep(600)", "1 / 0"])
def test_a_crash_a_hang_and_a_failure_are_explained(indexes, then):
    program = f"""
import os, sys, time
from mapper.cli.ending import run_to_the_end
from mapper.cli.opening import open_given_index

def command():
    index = open_given_index(sys.argv[1], [])
    os.truncate(sys.argv[1], 0)
    {then}

run_to_the_end(command)
"""
    with subprocess.Popen(
        [sys.executable, "-c", program, indexes[0]], stderr=subprocess.PIPE, env=ENVIRONMENT
    ) as process:
        assert_refused(process)


@pytest.mark.parametrize("change", CHANGES)
def test_python_gets_an_error_but_not_for_touch_or_mv(indexes, tmp_path, change):
    index = BidirectionalIndex.open(indexes[0])
    cursor = index.cursor()
    os.utime(indexes[0], (1, 1))
    os.rename(indexes[0], tmp_path / "moved.idx")
    assert index.count(TEXT[:40]) == 1
    CHANGES[change](tmp_path / "moved.idx", indexes[1])
    for call in (index.count, index.search, cursor.extend_left, index.save):
        with pytest.raises(EprmapError, match="overwritten"):
            call("ACGT")
