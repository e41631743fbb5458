"""The workflow's report of a good, a poor and a blank sample, in a real browser. Opt in by naming a folder:

    EPRMAP_REPORT=build/report scripts/test tests/workflows/test_report.py

It needs Chromium on PATH, and leaves the report there, with report.png to look at.
"""

import gzip
import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from awkward_sample import ADAPTER, random_bases
from workflow_checks import MATES, READS, snakemake

from mapper import __version__

pytestmark = pytest.mark.skipif(not os.environ.get("EPRMAP_REPORT"), reason="set EPRMAP_REPORT to a folder")

RED = "#d9534f"
BAD_CYCLE = 30
OFFLINE = [
    *("--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update"),
    *("--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"),
]


def spoil(bases, number, generator):
    """Most pairs are of another species, some are short, and one cycle fails."""
    if number % 10 < 6:
        bases = random_bases(generator, len(bases))
    if number % 4 == 0:
        bases = (bases[: 35 + number % 31] + ADAPTER + "G" * len(bases))[: len(bases)]
    return bases[: BAD_CYCLE - 1] + generator.choice("ACGT") + bases[BAD_CYCLE:]


def write_samples(folder):
    generator = random.Random(1)
    for mate, original in enumerate([READS, MATES], 1):
        lines = gzip.decompress(original.read_bytes()).decode().splitlines()
        lines[1::4] = [spoil(bases, number, generator) for number, bases in enumerate(lines[1::4])]
        (folder / f"poor_{mate}.fq").write_text("\n".join([*lines, ""]))
        (folder / f"blank_{mate}.fq").write_text("")
    rows = [f"good,{READS},{MATES}", "poor,poor_1.fq,poor_2.fq", "water,blank_1.fq,blank_2.fq"]
    return "\n".join(["sample,fastq_1,fastq_2", *rows])


@pytest.fixture(scope="module")
def browsed(tmp_path_factory, environment):
    """The page once its scripts have run, and what they wrote to the console."""
    folder, kept = tmp_path_factory.mktemp("report"), Path(os.environ["EPRMAP_REPORT"]).resolve()
    settings = ["shards=2", "threads=1", "mark_duplicates=true"]
    status, printed = snakemake(folder, environment, write_samples(folder), *settings)
    assert status == 0, printed
    shutil.copytree(folder / "results", kept, dirs_exist_ok=True)
    command = [shutil.which("chromium") or "google-chrome", "--headless", "--disable-gpu", *OFFLINE]
    command += ["--no-sandbox"] * (os.geteuid() == 0)  # as root it would not start
    command += [f"--user-data-dir={folder}/profile", "--enable-logging=stderr", "--virtual-time-budget=20000"]
    command += ["--window-size=1600,7600", f"--screenshot={kept}/report.png", "--dump-dom"]
    result = subprocess.run(
        [*command, (kept / "multiqc_report.html").as_uri()], capture_output=True, text=True, timeout=900
    )
    assert result.returncode == 0, result.stderr
    return re.sub(r"(?s)<(script|style).*?</\1>", "", result.stdout), result.stderr


def rows_of(page, table):
    return dict(re.findall(rf'(?s)<tr data-sample-group="(\w+)" data-table-id="{table}"(.*?)</tr>', page))


def test_no_script_fails(browsed):
    assert "Uncaught" not in browsed[1]


def test_each_sample_has_one_row_and_only_the_failed_ones_are_red(browsed):
    rows = rows_of(browsed[0], "general_stats_table")
    assert {name: RED in row for name, row in rows.items()} == {"good": False, "poor": True, "water": True}


def test_the_blank_sample_takes_no_column_from_the_others(browsed):
    good = rows_of(browsed[0], "eprmap_table")["good"]
    for column in ("properly_paired", "duplicates", "errors", "insert_size", "error_rate", "adapter"):
        assert re.search(rf'data-sorting-val="[\d.]+" class="[^"]*eprmap-{column} ', good), column


@pytest.mark.parametrize(
    "plot",
    [
        *(f"eprmap_{name}_plot" for name in ("mapped", "mapq", "errors", "clipping", "adapters")),
        *("picard_insert_size", "picard_deduplication", "mosdepth-cumcoverage-dist-id"),
        "samtools-idxstats-mapped-reads-plot",
    ],
)
def test_a_plot_is_drawn(browsed, plot):
    drawn = browsed[0].split(f'id="{plot}"')[1].split('class="mqc-section')[0]
    assert re.search(r'class="js-line"|class="point"', drawn)


def test_a_line_runs_from_left_to_right(browsed):
    lines = re.findall(r'class="js-line" d="(.*?)"', browsed[0])
    places = [[float(x) for x in re.findall(r"[ML]([-\d.]+),", line)] for line in lines]
    assert len(places) > 10 and all(each == sorted(each) for each in places)


def test_the_version_is_shown(browsed):
    assert re.search(rf"(?s)Software Versions.*eprmap.*{re.escape(__version__)}", browsed[0])
