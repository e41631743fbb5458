"""Pairs from two files or interleaved, and their names."""

import pytest
from input_files import fastq, random_reads, read_all, refusal


def named(*names):
    return "".join(f"@{name}\nACGT\n+\nII#I\n" for name in names)


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ("r", "r", "r"),
        ("r/1", "r/2", "r"),
        ("r/1", "r/3", "r"),
        ("r.1", "r.2", "r"),
        ("r_1", "r_2", "r"),
        ("r#0/1 text", "r#0/2\tother text", "r#0"),
        ("M1:7:1101 1:N:0:ACGT", "M1:7:1101 2:N:0:ACGT", "M1:7:1101"),
        ("SRR1.1", "SRR1.1", "SRR1.1"),
        ("SRR1.2", "SRR1.2", "SRR1.2"),
        ("SRR1.2.1", "SRR1.2.2", "SRR1.2"),
        ("read_1", "read_1", "read_1"),
    ],
)
def test_mates_share_a_name(write, first, second, name):
    from_two = read_all(write(named(first), "1.fq"), write(named(second), "2.fq"))
    assert [read.name for read in from_two] == [name, name]
    assert read_all(write(named(first, second)), interleaved=True) == from_two


def test_single_reads_keep_names_that_look_like_mates(write):
    names = ["r/1", "r/2", "SRR1.1", "SRR1.2", "r_1", "r_2"]
    assert [read.name for read in read_all(write(named(*names)))] == names


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("a", "b", "out of step"),
        ("r1", "r2", "out of step"),
        ("a/1", "b/2", "out of step"),
        ("r/1", "r.2", "out of step"),
        ("r.1", "r.3", "out of step"),
        ("r", "rr", "out of step"),
        ("/1", "/2", "out of step"),
        ("r/2", "r/1", "swapped"),
        ("r/1", "r/1", "same mate"),
    ],
)
def test_reads_that_are_not_mates_are_refused(write, first, second, cause):
    message = refusal(write(named("x", first), "1.fq"), write(named("x", second), "2.fq"))
    assert message.startswith(f"2.fq: record 2: '{second}'")
    assert "1.fq: record 2" in message
    assert cause in message
    message = refusal(write(named("x", "x", first, second)), interleaved=True)
    assert message.startswith("reads.fq: record 4: ")


@pytest.mark.parametrize("count", [0, 1, 32, 99])
def test_unequal_numbers_of_mates_are_refused(write, count):
    reads = random_reads(100)
    long, short = write(fastq(reads), "long.fq"), write(fastq(reads[:count]), "short.fq")
    expected = f"short.fq: record {count + 1}: is missing: the file has fewer reads than long.fq"
    assert refusal(long, short) == refusal(short, long) == expected


def test_an_odd_number_of_interleaved_reads_is_refused(write):
    assert "record 3: has no mate" in refusal(write(named("a", "a", "b")), interleaved=True)


def test_a_cut_mate_is_reported_as_cut(write):
    assert "record 2: the file ends" in refusal(write(named("a", "a")[:-3]), interleaved=True)
    message = refusal(write(named("a", "b"), "1.fq"), write(named("a", "b")[:-3], "2.fq"))
    assert message.startswith("2.fq: record 2: the file ends")


@pytest.mark.parametrize("chunk_size", [1, 3, 4096])
def test_mates_alternate_whatever_the_chunks(write, chunk_size):
    firsts, seconds = random_reads(3000, seed=1), random_reads(3000, seed=2, longest=20)
    expected = [read for pair in zip(firsts, seconds, strict=True) for read in pair]
    paths = write(fastq(firsts), "1.fq"), write(fastq(seconds), "2.fq")
    assert read_all(*paths, chunk_size=chunk_size) == expected
    assert read_all(write(fastq(expected)), interleaved=True, chunk_size=chunk_size) == expected
