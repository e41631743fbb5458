"""Odd inputs all the way through the command."""

import gzip
import subprocess
import sys
from pathlib import Path

import pysam
import pytest
from command import messages
from input_files import DISGUISES

from mapper.index.file import open_index

ROOT = Path(__file__).parents[2]
REFERENCE = (ROOT / "data" / "virus.fa").read_bytes()
READS, MATES = (
    b"".join(gzip.decompress((ROOT / "data" / name).read_bytes()).splitlines(keepends=True)[-800:])
    for name in ("reads_1.fq.gz", "reads_2.fq.gz")
)


def eprmap(*arguments, status=0, **options):
    command = [sys.executable, "-m", "mapper", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, cwd=ROOT, **options)
    assert result.returncode == status, result.stderr
    return result


def records_of(result):
    return [line.split("\t") for line in result.stdout.decode().splitlines() if not line.startswith("@")]


def written(path, content):
    path.write_bytes(content)
    return path


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    path = tmp_path_factory.mktemp("index") / "virus.idx"
    eprmap("index", ROOT / "data" / "virus.fa", "-o", path)
    return path


@pytest.fixture(scope="module")
def clean_pairs(index):
    mates = written(index.with_name("mates.fq"), MATES)
    records = records_of(eprmap("align", index, "-", mates, input=READS))
    assert sum(record[2] != "*" for record in records) > 300
    return records


def test_a_messy_reference_changes_only_the_spelling_in_the_index(index, tmp_path):
    lines = [line if b">" in line else line.lower().replace(b"t", b"u") for line in REFERENCE.splitlines()]
    content = DISGUISES["xz"](DISGUISES["UTF-16 from Windows"](b" \n".join(lines).replace(b"n", b".")))
    eprmap("index", "-", "-o", tmp_path / "messy.idx", input=content)
    messy, clean = (open_index(path).sections for path in (tmp_path / "messy.idx", index))
    assert {name for name in clean if messy[name] != clean[name]} == {"digests", "spellings"}


def test_messy_pairs_give_the_same_records(index, clean_pairs, tmp_path):
    lines = MATES.splitlines()
    lines[1::4] = [line.lower().replace(b"t", b"u").replace(b"n", b".") for line in lines[1::4]]
    lines[3::4] = [bytes(letter + 31 for letter in line) for line in lines[3::4]]
    reads = written(tmp_path / "é 1", DISGUISES["UTF-16 in gzip"](READS))
    mates = written(tmp_path / "é 2", DISGUISES["zstd"](b"\r".join(lines)))
    result = eprmap("align", index, reads, mates, "-t", 2)
    assert records_of(result) == clean_pairs
    assert b"Phred+64; converted" in result.stderr


def test_unaligned_bam_gives_the_same_records_with_its_tags(index, clean_pairs, tmp_path):
    header = pysam.AlignmentHeader.from_text("@RG\tID:lane\tSM:bee\n")
    with pysam.AlignmentFile(tmp_path / "u.bam", "wb", header=header) as bam:
        for start in range(0, 800, 4):
            for flag, content in ((77, READS), (141, MATES)):
                title, bases, _, qualities = content.decode().splitlines()[start : start + 4]
                fields = f"{flag}\t*\t0\t0\t*\t*\t0\t0\t{bases}\t{qualities}\tRG:Z:lane\tRX:Z:ACGT"
                bam.write(pysam.AlignedSegment.fromstring(f"{title.split()[0][1:-2]}\t{fields}", header))
    result = eprmap("align", index, tmp_path / "u.bam")
    assert b"\n@RG\tID:lane\tSM:bee\n" in result.stdout
    assert records_of(result) == [[*record, "RG:Z:lane", "RX:Z:ACGT"] for record in clean_pairs]


def test_reads_that_cannot_map_are_all_written(index):
    content = b">empty\n>unknown\n" + b"N" * 100 + b"\n>tiny\nA\n"
    records = records_of(eprmap("align", index, "-", input=content))
    expected = [("empty", "4", "*", "*"), ("unknown", "4", "N" * 100, "*"), ("tiny", "4", "A", "*")]
    assert [(record[0], record[1], record[9], record[10]) for record in records] == expected


def test_an_empty_file_gives_a_header_alone(index):
    result = eprmap("align", index, "-", input=b"")
    assert result.stdout.count(b"@SQ\t") == 4
    assert records_of(result) == []


def test_bad_input_gives_one_line_and_no_output(index, tmp_path):
    for content, cause in (
        (gzip.compress(READS)[:-20], "the gzip data is truncated"),
        (index.read_bytes(), "is an eprmap index, not FASTQ"),
        (REFERENCE, "record 1: is longer than the limit"),
    ):
        result = eprmap("align", index, "-", "-o", tmp_path / "out.bam", input=content, status=1)
        (line,) = messages(result.stderr)
        assert line.startswith("eprmap: error: standard input: ")
        assert cause in line
        assert list(tmp_path.iterdir()) == []
