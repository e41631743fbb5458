"""References and pattern files."""

import os
import random
import subprocess
import sys
import tempfile

import pytest
from command import ENVIRONMENT
from input_files import COMPRESSORS, DISGUISES, bgzf, fifo_of

from mapper.core.errors import EprmapError
from mapper.input import reference
from mapper.input.reference import read_reference
from mapper.input.sources import PIECE_SIZE


def ragged_fasta(contigs):
    generator = random.Random(2)
    lines = []
    for name, letters in contigs:
        lines.append(f">{name} any > text, even @+;".encode())
        start = 0
        while start < len(letters):
            width = generator.randint(1, 90)
            lines.append(generator.choice([bytes.upper, bytes.lower])(letters[start : start + width]))
            start += width
    return b"\n".join(lines) + b"\n"


CONTIGS = [
    ("z", bytes(random.Random(1).choices(b"ACGTNRY", k=300_000))),
    ("one_base", b"A"),
    ("HLA-A*01:01", b"N" * 700),
    ("gi|1|ref|NC_1.2|", b"ACGT" * 30),
]
CONTENT = ragged_fasta(CONTIGS)


def refusal(path, read=read_reference, **options):
    with pytest.raises(EprmapError) as caught:
        list(read(path, **options))
    assert str(caught.value).isprintable()
    return str(caught.value)


@pytest.mark.parametrize("form", DISGUISES)
def test_every_form_gives_the_same_contigs_from_file_and_fifo(write, form):
    content = DISGUISES[form](CONTENT)
    assert list(read_reference(write(content, "réf one.xz"))) == CONTIGS
    assert list(read_reference(fifo_of("fifo", content))) == CONTIGS


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n", b"\r"])
def test_a_header_may_lie_across_two_pieces(write, line_end):
    for shift in range(12):
        letters = b"A" * (4096 + PIECE_SIZE - 3 - shift)
        content = line_end.join([b">a", letters, b">bb c", b"GT", b""])
        assert list(read_reference(write(content))) == [("a", letters), ("bb", b"GT")]


def test_odd_but_clear_files(write):
    content = b"> a caf\xe9 \0\x0c\nAC GT\tAC\n\r\n>b\tx\nMK*\n"
    assert list(read_reference(write(content))) == [("a", b"ACGTAC"), ("b", b"MK*")]
    assert list(read_reference(write("\ufeff>a\nA\n\ufeff>b\nC\n"))) == [("a", b"A"), ("b", b"C")]


def test_a_hundred_thousand_contigs_keep_their_order(write):
    names = [f"c{number * 7919 % 100_003}" for number in range(100_000)]
    path = write("".join(f">{name}\nAC\n" for name in names))
    assert list(read_reference(path)) == [(name, b"AC") for name in names]


@pytest.mark.parametrize("compression", COMPRESSORS)
def test_truncated_or_corrupt_compression_is_refused(write, compression):
    content = COMPRESSORS[compression](CONTENT)
    for size in (len(content) // 2, len(content) - 1):
        assert f"the {compression} data is truncated" in refusal(write(content[:size], "ref.fa"))
    damaged = bytearray(content)
    damaged[-3] ^= 0xFF
    assert f"the {compression} data is corrupt" in refusal(write(damaged, "ref.fa"))


def test_bgzf_without_its_end_is_refused(write):
    assert "truncated" in refusal(write(bgzf(CONTENT)[:-28]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no sequences"),
        ("@r\nA\n+\nI\n", "is FASTQ, not FASTA"),
        ("ACGT\n", "is not FASTA"),
        (">a\nA\n>b\nA\n>a x\nA\n", "record 3: the name 'a' is a duplicate of record 1"),
        (">a\n\n>b\nA\n", "record 1 (a): is empty"),
        (">a\nA\n>b", "record 2 (b): is empty"),
        (">a\nA\n> \nA\n", "record 2: has no name"),
        (">a\nAC>b\nA\n", "record 1 (a): '>' is in the middle of a line"),
        (">a\nAC\n+\nAC\n", "record 1 (a): '+' is not a letter"),
        (">a\nAC\0\0\n", r"record 1 (a): '\x00' is not a letter"),
        (f">{'n' * 1001}\nA\n", "record 1: the name 'nnn"),
        (f">a {'n' * 2**20}\nA\n", "record 1: the header is longer than 1,048,576 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_reference_is_refused(write, content, cause):
    assert refusal(write(content, "ref.fa")).startswith(f"ref.fa: {cause}")


@pytest.mark.parametrize("name", ["*a", "=a", "a,b", "é"])
def test_names_that_sam_forbids_pass_only_where_sam_is_not_written(write, name):
    path = write(f">{name}\nA\n")
    assert "where SAM forbids it" in refusal(path)
    assert list(read_reference(path, sam_names=False)) == [(name, b"A")]


@pytest.mark.parametrize("name", [b"a\x1b", b"caf\xe9", "a\u2028b".encode()])
def test_unprintable_names_never_pass(write, name):
    assert "not printable UTF-8" in refusal(
        write(b">" + name + b"\nA\n"), lambda path: read_reference(path, sam_names=False)
    )


def test_a_contig_too_long_for_sam_is_refused(write, monkeypatch):
    monkeypatch.setattr(reference, "CONTIG_LIMIT", 3)
    assert "record 2 (b): is longer than" in refusal(write(">a\nACG\n>b\nAC\nGT\n"))


@pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="needs files in memory")
@pytest.mark.parametrize("form", ["gzip", "xz"])
def test_no_temporary_folder_is_needed(write, monkeypatch, form):
    monkeypatch.setattr(tempfile, "tempdir", "absent")
    assert list(read_reference(write(DISGUISES[form](CONTENT)))) == CONTIGS


def test_the_spool_may_be_a_temporary_file(write, monkeypatch):
    monkeypatch.delattr(os, "memfd_create", raising=False)
    assert list(read_reference(write(CONTENT))) == CONTIGS
    monkeypatch.setattr(tempfile, "tempdir", "absent")
    assert "cannot make a temporary copy" in refusal(write(CONTENT))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
@pytest.mark.parametrize("megabytes", [8, 24])
def test_running_out_of_memory_is_no_crash(write, megabytes):
    program = f"""
import resource, sys, pyfastx
from mapper.input.reference import read_reference
limit = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + ({megabytes} << 20)
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
list(read_reference(sys.argv[1]))
"""
    command = [sys.executable, "-c", program, write(b">a\n" + (b"ACGT" * 20 + b"\n") * 300_000)]
    result = subprocess.run(command, env=ENVIRONMENT, capture_output=True)
    assert (result.returncode, result.stderr.splitlines()[-1:]) == (1, [b"MemoryError"])
