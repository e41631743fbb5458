"""--unmapped."""

import bz2
import gzip
import lzma
import random

import pysam
import pytest
from brute_force import random_bases, reverse_complement
from command import refuse, run, succeed
from naive_index import make_index

from mapper import EprmapError, map_reads

generator = random.Random(5)
HOST = random_bases(generator, 3000)


def record(name, bases, end="\n"):
    return f"@{name}{end}{bases}{end}+{name}{end}{'F' * len(bases)}{end}"


@pytest.fixture
def index(tmp_path):
    return make_index(tmp_path / "host.idx", HOST.encode()).path


@pytest.fixture
def foreign(tmp_path):
    """Write pairs of which none, one or both reads are the host's. Gives the former, for each file."""
    files, kept = ([], []), ([], [])
    for number in range(600):
        host = HOST[number : number + 80], reverse_complement(HOST[number + 200 : number + 280])
        for mate in range(2):
            bases = host[mate] if number >> mate & 1 else random_bases(generator, 70).lower() + "U.n"
            files[mate].append(record(f"r{number}/{mate + 1} junk RX:Z:ACGT", bases))
            kept[mate].extend(files[mate][-1:] if number % 4 == 0 else [])
    for mate in range(2):
        (tmp_path / f"{mate + 1}.fq").write_text("".join(files[mate]))
    return kept


@pytest.mark.parametrize(
    ("suffix", "opener"), [("", open), (".gz", gzip.open), (".bz2", bz2.open), (".xz", lzma.open)]
)
def test_pairs_come_out_as_they_came_in(tmp_path, index, foreign, suffix, opener):
    names = [tmp_path / f"rest{mate}.fq{suffix}" for mate in (1, 2)]
    reads = tmp_path / "1.fq", tmp_path / "2.fq"
    map_reads(index, *reads, output="/dev/null", unmapped=names, threads=3, copy_tags=True)
    for name, expected in zip(names, foreign, strict=True):
        with opener(name, "rt") as file:
            assert file.read() == "".join(expected)


@pytest.mark.parametrize("report", ["best", "all"])
def test_one_file_takes_both_mates_and_can_be_mapped_again(tmp_path, index, foreign, report):
    options = ["-o", "/dev/null", "--report", report, "--unmapped"]
    succeed("align", index, "1.fq", "2.fq", *options, "rest.fq.zst", cwd=tmp_path)
    again = succeed("align", index, "rest.fq.zst", "-p", *options, "-", cwd=tmp_path)
    assert again.decode() == "".join(first + second for first, second in zip(*foreign, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        record("a", "NNNTT", "\r\n") * 2,
        record("a", "") + record("b", "NNNT") + record("c", ""),
        "@a\nNNG\nNT\n+\nhhh\nhh\n",
        ">a one\nNNG\nNT\n>b\nNN\n",
        "",
    ],
)
def test_odd_layouts_are_kept(tmp_path, index, text):
    (tmp_path / "in").write_bytes(text.encode())
    map_reads(index, tmp_path / "in", output="/dev/null", unmapped=tmp_path / "rest.gz")
    assert gzip.decompress((tmp_path / "rest.gz").read_bytes()) == text.encode()


def test_unaligned_bam_becomes_fastq(tmp_path, index):
    lines = ["a\t516\t*\t0\t0\t*\t*\t0\t0\tNNGT\tFFFF", "b\t4\t*\t0\t0\t*\t*\t0\t0\tNNG\t*"]
    with pysam.AlignmentFile(tmp_path / "in.bam", "wb", header={"HD": {"VN": "1.6"}}) as file:
        for line in lines:
            file.write(pysam.AlignedSegment.fromstring(line, file.header))
    map_reads(index, tmp_path / "in.bam", output="/dev/null", unmapped=tmp_path / "rest.fq")
    assert (tmp_path / "rest.fq").read_text() == '@a\nNNGT\n+\nFFFF\n@b\nNNG\n+\n"""\n'


def test_a_failure_keeps_the_earlier_file_and_marks_a_stream(tmp_path, index, foreign):
    (tmp_path / "cut.fq").write_text((tmp_path / "1.fq").read_text()[:-9])
    (tmp_path / "rest.fq").write_text("earlier")
    with pytest.raises(EprmapError, match="record 600"):
        map_reads(index, tmp_path / "cut.fq", output="/dev/null", unmapped=tmp_path / "rest.fq")
    assert (tmp_path / "rest.fq").read_text() == "earlier"
    result = run("align", index, "cut.fq", "-o", "/dev/null", "--unmapped", "-", cwd=tmp_path)
    assert result.returncode == 1 and result.stdout.endswith(b"this output is incomplete\n")


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["1.fq"], "also an input"),
        (["-"], "same place"),
        (["a.bam"], "writes FASTQ"),
        (["a", "b"], "for pairs"),
    ],
)
def test_refusals(tmp_path, index, foreign, names, cause):
    assert cause in refuse("align", index, "1.fq", *(f"--unmapped={name}" for name in names), cwd=tmp_path)
