"""Run eprmap and samtools as a user would, and read what they write."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import mapper

EPRMAP = [sys.executable, "-m", "mapper"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(mapper.__file__).parents[1])}
BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")

needs_samtools = pytest.mark.skipif(not shutil.which("samtools"), reason="samtools is not installed")


def start(*arguments, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT} | settings
    return subprocess.Popen([*EPRMAP, *map(str, arguments)], **settings)


def run(*arguments, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT} | settings
    return subprocess.run([*EPRMAP, *map(str, arguments)], timeout=300, **settings)


def succeed(*arguments, **settings):
    """The standard output of a command that must work."""
    result = run(*arguments, **settings)
    assert result.returncode == 0, result.stderr
    return result.stdout


def messages(stderr):
    """The lines of a log, without that which opens a run."""
    return re.sub(r"\Aeprmap: version .*\n", "", stderr.decode()).splitlines()


def refuse(*arguments, status=1, **settings):
    """The one line of a command that must fail, having written nothing."""
    result = run(*arguments, **settings)
    lines = messages(result.stderr)
    assert (result.returncode, len(lines), result.stdout or b"") == (status, 1, b""), result.stderr
    assert lines[0].startswith("eprmap: error: ")
    return lines[0]


def samtools(*arguments, **settings):
    """The standard output of samtools, which must not even warn."""
    result = subprocess.run(["samtools", *map(str, arguments)], capture_output=True, **settings)
    assert (result.returncode, result.stderr) == (0, b"")
    return result.stdout


class Record(NamedTuple):
    name: str
    flag: int
    contig: str
    position: int
    mapq: int
    cigar: str
    mate_contig: str
    mate_position: int
    template_length: int
    bases: str
    qualities: str
    tags: dict[str, str]

    @property
    def is_primary(self):
        return not self.flag & 0x900


def record_lines(sam):
    return [line for line in sam.decode().splitlines() if not line.startswith("@")]


def header_lines(sam):
    return [line for line in sam.decode().splitlines() if line.startswith("@")]


def records(sam):
    parsed = []
    for line in record_lines(sam):
        fields = line.split("\t")
        tags = {field[:2]: field[5:] for field in fields[11:]}
        assert len(tags) == len(fields) - 11, line
        fixed = [int(field) if place in (1, 3, 4, 7, 8) else field for place, field in enumerate(fields[:11])]
        parsed.append(Record(*fixed, tags))
    return parsed
