"""What a run says off a terminal."""

import re
import threading

from command import run

from mapper import __version__
from mapper.cli import log


def test_the_log_begins_with_the_version_and_the_inputs(sample, tmp_path):
    arguments = ["align", sample.index, sample.reads, sample.mates, "-o", tmp_path / "frag.bed"]
    opening, warning, summary = run(*arguments).stderr.decode().splitlines()
    assert (
        opening
        == f"eprmap: version {__version__}, mapping {sample.reads} and {sample.mates} to {sample.index}"
    )
    assert "warning" in warning and "% mapped" in summary
    assert run(*arguments, "-q").stderr == b""


def test_the_rate_and_the_time_left(monkeypatch):
    clock = iter([0, 100, 220, 220, 220])
    monkeypatch.setattr(log, "time", type("Clock", (), {"monotonic": clock.__next__}))
    kept = log.Log(None)
    kept.progress("mapping", 0, 0)
    kept.progress("mapping", 0.025, 6_000_000)
    assert kept.status() == "6,000,000 reads, 50,000 a second, about 1 h 18 min left"
    kept.progress("mapping", 0.9, 6_000_000)
    assert kept.status().endswith(", under a minute left")
    kept.progress("mapping", None, 6_000_000)
    assert kept.status() == "6,000,000 reads, 50,000 a second"


def test_the_bar_is_told_the_rate():
    kept, shown = log.Log(None), []
    kept.bar = lambda *state: shown.append(state)
    kept.progress("mapping", 0.5, 1000)
    ((status, fraction),) = shown
    assert re.match(r"1,000 reads, [\d,]+ a second", status) and fraction == 0.5


def test_lines_come_though_no_read_does(monkeypatch):
    lines, heard = [], threading.Semaphore(0)
    monkeypatch.setattr(log, "tell", lambda line: (lines.append(line), heard.release()))
    monkeypatch.setattr(log, "INTERVAL", 0.01)
    monkeypatch.setattr(log.os, "isatty", lambda _: False)
    with log.open_log("ref.idx", ["-", None], "-", is_quiet=False) as kept:
        kept.progress("sorting", None, 1000)
        assert all(heard.acquire(timeout=60) for _ in range(4))
    assert lines[0].endswith("mapping - to ref.idx")
    assert re.fullmatch(r"after \d+ min: sorting 1,000 reads", lines[3])
