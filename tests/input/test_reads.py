"""FASTQ and FASTA records, their limits, and how they are cut into chunks."""

import gzip
import random
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pysam
import pytest
from input_files import DISGUISES, Read, fastq, fifo_of, parts_of, random_reads, read_all, refusal, source_of

from mapper.core.batch import READ_LENGTH_LIMIT
from mapper.core.errors import EprmapError
from mapper.input.parser import unpack
from mapper.input.reads import open_reads

DATA = Path(__file__).parents[2] / "data"
GOOD = "@good\nACGT\n+\nII#I\n"


def wrap(text, width):
    return "\n".join(parts_of(text, width))


def chunk_sizes(*paths, **options):
    with source_of(*paths, **options) as source:
        return [len(chunk) for chunk in source]


def test_real_reads_agree_with_htslib():
    with pysam.FastxFile(str(DATA / "reads_1.fq.gz")) as file:
        expected = [Read(entry.name, entry.sequence, entry.quality) for entry in file]
    assert len(expected) == 5000
    assert read_all(DATA / "reads_1.fq.gz") == expected


@pytest.mark.parametrize("width", [1, 2, 7, 60])
@pytest.mark.parametrize("form", ["plain", "CRLF", "trailing spaces"])
def test_wrapped_fastq(write, width, form):
    reads = random_reads(1500, seed=width)
    wrapped = [
        read._replace(bases=wrap(read.bases, width), qualities=wrap(read.qualities, width)) for read in reads
    ]
    assert read_all(write(DISGUISES[form](fastq(wrapped))), chunk_size=50) == reads


@pytest.mark.parametrize("form", ["plain", "CR", "CRLF", "blank lines", "no last newline", "trailing spaces"])
def test_fasta_reads_have_no_qualities(write, form):
    reads = [read._replace(qualities=None) for read in random_reads(4000)]
    reads[5] = reads[5]._replace(bases="")
    content = "".join(f">{read.name} a > b\n{wrap(read.bases, 31)}\n" for read in reads)
    assert read_all(write(DISGUISES[form](content.encode())), chunk_size=99) == reads


def test_letters_are_made_upper_case_dna(write):
    (read,) = read_all(write(">r\nacgtUu.nRYSWKMBDHVryswkmbdhv\n"))
    assert read.bases == "ACGTTTNNRYSWKMBDHVRYSWKMBDHV"


def test_every_byte_at_every_lane_is_accepted_or_refused_rightly(write):
    allowed = {
        "name": set(range(0x21, 0x7F)) - {ord("@")},
        "bases": set(b"ACGTURYSWKMBDHVNX.acgturyswkmbdhvnx"),
        "qualities": set(range(0x21, 0x7F)),
    }
    for field, letters in allowed.items():
        for byte in set(range(256)) - set(b"\r\n \t" if field == "name" else b"\r\n"):
            fields = {name: bytearray(b"A" * 35) for name in allowed}
            fields[field][1 + byte % 33] = byte
            path = write(b"@%s\n%s\n+\n%s\n" % tuple(fields.values()) + b"@r\nAA\n+\n!~\n")
            if byte in letters:
                assert len(read_all(path)) == 2
            else:
                with pytest.raises(EprmapError, match="record 1: "):
                    read_all(path)


@pytest.mark.parametrize("length", range(1, 50))
def test_a_fault_in_the_last_letter_is_seen(write, length):
    assert "'Z' is not a base" in refusal(write(f">r\n{'A' * (length - 1)}Z\n"))
    assert "is not a quality" in refusal(write(f"@r\n{'A' * length}\n+\n{'I' * (length - 1)}\x7f\n"))


def test_any_text_may_describe_a_read(write):
    description = bytes(set(range(256)) - set(b"\r\n"))
    content = b"@ one " + description + b"\nAC\n+one " + description + b"\n@+\n@two\t@+>\nA\n+\n+\n"
    assert read_all(write(content), copy_tags=True) == [Read("one", "AC", "@+"), Read("two", "A", "+")]


def test_joined_files_may_each_have_a_byte_order_mark(write):
    assert len(read_all(write(("\ufeff" + GOOD) * 3))) == 3


def test_empty_and_all_n_reads(write):
    content = "@a\n\n+\n\n@b\nNN\n+\n!!\n@c\n+\n@d\n\n+"
    expected = [Read("a", "", None), Read("b", "NN", "!!"), Read("c", "", None), Read("d", "", None)]
    assert read_all(write(content)) == expected


@pytest.mark.parametrize("content", [b"", b"\n\r\n ", b"\xef\xbb\xbf", b"\xff\xfe", gzip.compress(b"")])
def test_empty_files(write, content):
    assert read_all(write(content)) == []
    assert read_all("reads.fq", write(content, "mates.fq")) == []


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("@r\nACGT\n+\nIII\n", "has 4 bases but a different number"),
        ("@r\nACGT\n+\nIIIII\n", "has 4 bases but a different number"),
        ("@r\nACGT\n+\n\n", "has 4 bases but a different number"),
        # The next record has 14 letters, just what these two lack.
        (f"@r\n{'A' * 17}\n+\nIII\n", "has 17 bases but a different number"),
        (f"@r\n{'A' * 14}\n+\n\n", "has 14 bases but a different number"),
        ("@r\nACGT\n", "has no '+' line"),
        ("r\nACGT\n+\nIIII\n", "does not begin with a header"),
        ("@\nACGT\n+\nIIII\n", "has no name"),
        ("@a@b\nACGT\n+\nIIII\n", "the name has '@' after 'a', which SAM forbids"),
        ("@a\x0bb\nACGT\n+\nIIII\n", r"the name has '\x0b' after 'a'"),
        ("@é\nACGT\n+\nIIII\n", r"the name has '\xc3'"),
        (f"@{'n' * 255}\nACGT\n+\nIIII\n", "the name 'nnn"),
        ("@r\nAC-T\n+\nIIII\n", "'-' is not a base"),
        ("@r\nT012\n+\nIIII\n", "'0' is not a base"),
        ("@r\nACGT\n+\nI\tII\n", r"'\t' is not a quality"),
    ],
)
def test_a_bad_record_is_named(write, record, cause):
    assert refusal(write(GOOD * 70 + record + GOOD * 3)).startswith(f"reads.fq: record 71: {cause}")


def test_the_first_of_two_faults_is_reported(write):
    assert "record 2: 'Z'" in refusal(write(GOOD + "@r\nZ\n+\nI\n" + GOOD + "@r\nAC"))


def test_a_file_cut_anywhere_in_its_last_record_is_refused(write):
    for size in range(1, len(GOOD) - 1):
        message = refusal(write(GOOD * 2 + GOOD[:size]))
        assert message == "reads.fq: record 3: the file ends in the middle of the record"


def test_losing_or_doubling_a_line_never_loses_a_read_quietly(write):
    generator = random.Random(2)
    for seed in range(400):
        reads = random_reads(6, seed, longest=30)
        lines = fastq(reads).splitlines(keepends=True)
        place = generator.randrange(len(lines))
        lines[place : place + 1] = generator.choice([[], [lines[place]] * 2, [lines[place][1:]]])
        try:
            found = read_all(write(b"".join(lines)))
        except EprmapError:
            continue
        assert len(found) == len(reads)


def test_reads_at_the_limits_pass(write):
    read = Read("n" * 254, "A" * READ_LENGTH_LIMIT, "#" * READ_LENGTH_LIMIT)
    assert read_all(write(fastq([read]))) == [read]
    assert "record 1: is longer than the limit of 10,000 bases" in refusal(write(f">r\n{read.bases}\nA\n"))


@pytest.mark.parametrize(
    ("start", "filler"), [("@", "n"), ("@r\n", "A"), ("@r\nA\n+\n", "I"), ("@r\n", "\n")]
)
def test_an_endless_line_is_refused_in_bounded_memory(write, start, filler):
    path = write(gzip.compress((GOOD + start).encode()) + gzip.compress(filler.encode() * 2**20) * 2000)
    tracemalloc.start()
    try:
        assert "record 2: takes more than the limit of 1,048,576 bytes" in refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 32 * 2**20
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_the_input(write):
    member = gzip.compress(fastq(random_reads(10_000)), 1)
    peaks = []
    for copies in (10, 40):
        path = write(member * copies)
        tracemalloc.start()
        with open_reads(path) as source:
            assert sum(len(chunk.parse()) for chunk in source) == copies * 10_000
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_chunks_grow_and_depend_on_the_content_alone(write):
    content = fastq(random_reads(1000)) * 45
    sizes = chunk_sizes(write(content))
    assert (sizes[0], max(sizes), sum(sizes)) == (64, 4096, 45_000)
    assert chunk_sizes(write(gzip.compress(content, 1)), threads=3) == sizes
    assert chunk_sizes(fifo_of("fifo", content)) == sizes


def test_the_chunks_of_a_long_input_are_multiples_of_the_usual(write):
    sizes = chunk_sizes(write(b">r\nA\n" * 600_000))
    assert sorted({size for size in sizes[:-1] if size >= 4096}) == [4096, 8192, 12288, 16384]


def test_chunks_of_bulky_records_are_smaller_and_keep_mates_together(write):
    reads = [Read(f"r{number}", "ACGT", "II#I") for number in range(61)]
    bulky = [read._replace(name=f"{read.name} {'x' * 700_001}") for read in reads]
    pairs = [read for read in reads for _ in range(2)]
    assert max(chunk_sizes(write(fastq(bulky)))) == 12
    assert read_all(write(fastq(reads), "1.fq"), "reads.fq") == pairs
    interleaved = [read for pair in zip(bulky, reads, strict=True) for read in pair]
    assert read_all(write(fastq(interleaved)), interleaved=True) == pairs


def test_chunks_outlive_the_source_and_parse_in_any_order(write):
    reads = random_reads(20_000, longest=100)
    with open_reads(write(fastq(reads))) as source:
        chunks = list(source)
    with ThreadPoolExecutor(3) as pool:
        batches = list(pool.map(lambda chunk: chunk.parse(), reversed(chunks)))[::-1]
    assert chunks[0].parse() is batches[0]
    del chunks, source
    assert [Read(*fields) for batch in batches for fields in unpack(batch)] == reads
