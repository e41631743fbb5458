"""Helpers guess where the records of a piece start. Neither the reads nor an error may depend on that."""

import gzip
import random

import pytest
from input_files import DISGUISES, Read, fastq, parts_of, random_reads, read_all, source_of

from mapper.core.errors import EprmapError
from mapper.core.threads import MANY_THREADS
from mapper.input import text_records
from mapper.input.parser import unpack
from mapper.input.scanner import PieceReader, find_records
from mapper.input.sources import Generated


def outcome(path, threads):
    chunks = []
    try:
        with source_of(path, threads=threads, chunk_size=20) as source:
            chunks.extend(unpack(chunk.parse()) for chunk in source)
    except EprmapError as error:
        chunks.append(str(error))
    return chunks


@pytest.mark.parametrize("form", DISGUISES)
def test_many_threads_read_every_form(write, monkeypatch, form):
    monkeypatch.setattr(text_records, "LARGE_PIECE", 997)
    reads = random_reads(300)
    assert read_all(write(DISGUISES[form](fastq(reads))), threads=MANY_THREADS) == reads


@pytest.mark.parametrize("size", [1, 7, 19, 38, 61])
def test_qualities_that_look_like_records_mislead_nobody(write, monkeypatch, size):
    monkeypatch.setattr(text_records, "LARGE_PIECE", size)
    reads = [Read(f"r{number}", "ACGTACGTAC", "@xAC+II@yz") for number in range(12)]
    content = fastq(reads).replace(b"@xAC+II@yz", b"@x\nAC\n+I\nI@\nyz").replace(b"\n", b"\r\n")
    assert read_all(write(content), threads=MANY_THREADS) == reads


@pytest.mark.parametrize("layout", ["FASTQ", "FASTA"])
def test_damage_has_one_outcome_for_any_threads(write, monkeypatch, layout):
    generator, reads = random.Random(1), random_reads(40, longest=12)
    whole = (
        fastq(reads)
        if layout == "FASTQ"
        else b"".join(f">{each.name}\n{each.bases}\n".encode() for each in reads)
    )
    outcomes = []
    for _ in range(60):
        monkeypatch.setattr(text_records, "LARGE_PIECE", generator.randint(20, 200))
        lines = whole.splitlines(keepends=True)
        start = generator.randrange(1, len(lines))
        lines[start : start + generator.randrange(5)] = generator.choices(lines, k=generator.randrange(3))
        path = write(b"".join(lines)[: generator.choice([None, -3])])
        outcomes.append(outcome(path, 1))
        assert outcome(path, MANY_THREADS) == outcomes[-1]
    assert len({str(each) for each in outcomes}) > 30


def test_the_reads_before_a_break_in_gzip_come_first(write, monkeypatch):
    monkeypatch.setattr(text_records, "LARGE_PIECE", 300_000)
    path = write(gzip.compress(fastq(random_reads(500)) * 9, 1)[:-999])
    *chunks, error = outcome(path, MANY_THREADS)
    assert [*chunks, error] == outcome(path, 1)
    assert len(chunks) > 200 and "truncated" in error


def test_what_is_appended_after_the_opening_is_read(write, monkeypatch):
    monkeypatch.setattr(text_records, "LARGE_PIECE", 997)
    reads = random_reads(40) * 600
    path = write(fastq(reads[:-100]))
    with source_of(path, threads=MANY_THREADS) as source:
        with open(path, "ab") as file:
            file.write(fastq(reads[-100:]))
        assert sum(map(len, source)) == len(reads)


def test_a_guess_in_usual_fastq_is_taken():
    """Its piece then gives two runs: up to the guess, and from it on."""
    texts = parts_of(fastq(random_reads(300)), 5000)
    pieces = PieceReader().large_pieces(Generated(iter(texts)), 5000)
    assert len(list(find_records((piece.scanned("FASTQ") for piece in pieces), "FASTQ"))) == 2 * len(texts)
