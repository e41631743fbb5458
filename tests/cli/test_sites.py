"""`eprmap search` with the options for sites, and `eprmap mappability`."""

import os
import pty
import random
import resource
from contextlib import suppress

import numpy as np
import pytest
from brute_force import mutate, random_bases, reverse_complement
from brute_force_sites import place_counts, sites_of
from command import refuse, start, succeed
from naive_index import make_index

from mapper.tools.mappability.bedgraph import encode_runs

GUIDE = "GAGTCCGAGCAGAAGAAGAA"


@pytest.fixture(scope="module")
def genome():
    generator = random.Random(1)
    sites = "".join(mutate(generator, GUIDE, number % 4) + "AGG" for number in range(40))
    return [sites + "N" + "A" * 50, "ACG", reverse_complement(sites[:99]) + random_bases(generator, 500)]


@pytest.fixture(scope="module")
def index(genome, tmp_path_factory):
    path = tmp_path_factory.mktemp("sites") / "ref.idx"
    return make_index(path, *(contig.encode() for contig in genome)).path


def table(text):
    return [line.split("\t") for line in text.decode().splitlines()]


def test_sites_their_details_and_their_counts(genome, index):
    command = ["search", index, GUIDE, "-e", 2, "--pam", "ngg", "--dna-bulge", 2, "--rna-bulge", 1]
    sites = sites_of(GUIDE, genome, 2, pam="NGG", dna_bulge=2, rna_bulge=1, exact_end=3)
    lines = table(succeed(*command, "--exact-end", 3, "--details"))
    assert [line[:6] for line in lines] == [
        [f"c{contig}", str(start), str(end), GUIDE, str(errors), "+-"[reverse]]
        for contig, start, end, reverse, errors in sites
    ]
    assert lines[0][6:] == [GUIDE + "AGG", GUIDE + "NGG", "0", "0", "0", "."]
    counts = np.bincount([site[-1] for site in sites], minlength=5)
    assert table(succeed(*command, "--exact-end", 3, "--details", "--count")) == [
        [GUIDE, str(len(sites)), *map(str, counts)]
    ]


@pytest.mark.parametrize("options", [["--details"], ["--pam", "CCN", "--pam-side", 5, "--count"]])
def test_threads_keep_the_order(genome, index, tmp_path, options):
    patterns = tmp_path / "patterns.fa"
    patterns.write_text("".join(f">p{start}\n{genome[0][start : start + 14]}\n" for start in range(900)))
    succeed("search", index, "-f", patterns, "-e", 1, *options, "-t", 3, "-o", tmp_path / "out.txt")
    alone = succeed("search", index, "-f", patterns, "-e", 1, *options)
    assert (tmp_path / "out.txt").read_bytes() == alone and alone.count(b"\n") >= 900


def test_bedgraph_and_bigwig_hold_the_values(genome, index, tmp_path):
    with np.errstate(divide="ignore"):
        expected = [np.where(counts, 1 / counts, np.nan) for counts in place_counts(genome, 24, 2)]
    values = {f"c{number}": np.full(len(contig), np.nan) for number, contig in enumerate(genome)}
    for name, first, stop, value in table(succeed("mappability", index, "-k", 24, "-e", 2, "-t", 2)):
        values[name][int(first) : int(stop)] = float(value)
    succeed("mappability", index, "-k", 24, "-e", 2, "-o", tmp_path / "out.bw")
    with pytest.importorskip("pyBigWig").open(str(tmp_path / "out.bw")) as track:
        for name, wanted in zip(values, expected, strict=True):
            np.testing.assert_allclose(values[name], wanted, rtol=1e-5)
            np.testing.assert_allclose(track.values(name, 0, len(wanted)), wanted, rtol=1e-5)


def test_a_run_is_one_line_wherever_the_work_is_cut():
    counts = np.array([0, 3, 3, 3, 0, 0, 1, 70_000, 70_000], np.uint32)
    for cut in range(10):
        lines = encode_runs(b"c", counts, 0, cut) + encode_runs(b"c", counts, cut, 99)
        assert lines == b"c\t1\t4\t0.333333\nc\t6\t7\t1\nc\t7\t9\t1.42857e-05\n"


def test_a_bigwig_without_values_is_still_one(index, tmp_path):
    succeed("mappability", index, "-k", 1000, "-o", tmp_path / "out.bw")
    with pytest.importorskip("pyBigWig").open(str(tmp_path / "out.bw")) as track:
        assert track.header()["nBasesCovered"] == 0 and track.chroms("c1") == 3


@pytest.mark.parametrize("fraction", [0.1, 0.999])
def test_a_bigwig_that_does_not_fit_is_not_left_behind(index, tmp_path, fraction):
    succeed("mappability", index, "-k", 8, "-o", tmp_path / "out.bw")
    size = int((tmp_path / "out.bw").stat().st_size * fraction)
    (tmp_path / "out.bw").unlink()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    line = refuse("mappability", index, "-k", 8, "-o", tmp_path / "out.bw", preexec_fn=limit)
    assert "cannot write" in line and not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", [["search", GUIDE], ["mappability", "-k", 9]])
def test_an_output_may_not_be_the_index_and_a_terminal_shows_progress(index, tmp_path, command):
    assert "also an input" in refuse(command[0], index, *command[1:], "-o", index)
    screen, terminal = pty.openpty()
    process = start(command[0], index, *command[1:], "-o", tmp_path / "out.txt", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while piece := os.read(screen, 1 << 16):
            shown += piece
    os.close(screen)
    assert process.communicate()[0] == b"" and process.returncode == 0 and b"%" in shown


def test_a_file_with_too_long_a_guide_is_refused_as_it_is_read(index, tmp_path):
    (tmp_path / "genome.fa").write_text(">chr1\n" + "A" * 5000)
    line = refuse("search", index, "-f", tmp_path / "genome.fa", "--pam", "NGG")
    assert "record 1 (chr1): is longer than the limit of 997 letters" in line
