import pytest
from input_files import Read, fastq, random_reads, read_all, refusal

from mapper.input.qualities import SAMPLE_SIZE
from mapper.input.reads import open_reads


def as_phred64(reads):
    return [read._replace(qualities="".join(chr(ord(q) + 31) for q in read.qualities)) for read in reads]


def with_qualities(*lines):
    return [Read("r", "A" * len(line), line) for line in lines]


def notes_of(path):
    with open_reads(path) as source:
        return source.notes


@pytest.mark.parametrize("chunk_size", [1, 4096])
def test_phred64_is_converted_and_named(write, chunk_size):
    reads = with_qualities("###") + random_reads(500)
    assert read_all(write(fastq(as_phred64(reads))), chunk_size=chunk_size) == reads
    (note,) = notes_of("reads.fq")
    assert note.startswith("reads.fq: the qualities are Phred+64; converted to Phred+33")


def test_each_file_of_a_pair_has_its_own_encoding(write):
    reads = random_reads(50)
    found = read_all(write(fastq(reads), "1.fq"), write(fastq(as_phred64(reads)), "2.fq"))
    assert found[0::2] == found[1::2] == reads


def test_solexa_scores_become_phred_scores(write):
    (read,) = read_all(write(fastq(with_qualities(";@EJh"))))  # -5, 0, 5, 10 and 40
    assert [ord(letter) - 33 for letter in read.qualities] == [1, 3, 6, 10, 40]


@pytest.mark.parametrize(
    ("lines", "is_noted"),
    [
        (["IIII", "IIII"], False),
        (["FFFF", "JJ@K"], False),
        (["~~~~"], False),
        (["~~~~", "~h^'"], False),  # HiFi
        (["~~~~", "~h^K"], True),  # HiFi, all above Q30
        (["SSRO", "XSSD"], True),  # AVITI, Onso
        (["]]]]", "]]]]"], True),  # Q60 as a placeholder
        (["hhhh", "hh#h"], False),  # merged pairs
        (["]]Z]", "B]K]"], True),  # merged up to Q60, and filtered
        (["ccZc", "?cKc"], True),  # a consensus, filtered at Q30
    ],
)
def test_high_phred33_is_never_converted(write, lines, is_noted):
    reads = with_qualities(*lines)
    assert read_all(write(fastq(reads))) == reads
    assert len(notes_of("reads.fq")) == is_noted


def test_the_user_has_the_last_word(write):
    high, poor = with_qualities("hhB"), with_qualities("##'", "+/#")
    assert read_all(write(fastq(high)), qualities=33) == high
    assert read_all(write(fastq(poor * SAMPLE_SIZE + high)), qualities=33)[-1:] == high
    assert read_all(write(fastq(as_phred64(poor))), qualities=64) == poor
    assert "record 1: the quality '#' is Phred+33" in refusal(write(fastq(poor)), qualities=64)


def test_a_change_of_encoding_within_a_file_is_refused(write):
    start = f"reads.fq: record {SAMPLE_SIZE + 1}: "
    old, new, poor = (fastq(with_qualities(line)) for line in ("hhB", "II#", "BBB"))
    assert refusal(write(old * SAMPLE_SIZE + new)).startswith(start + "the quality '#' is Phred+33")
    assert refusal(write(new * SAMPLE_SIZE + old)).startswith(start + "the qualities look like Phred+64")
    assert refusal(write(poor * SAMPLE_SIZE + old)).startswith(start + "the qualities look like Phred+64")
