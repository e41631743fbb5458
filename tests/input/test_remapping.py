"""Aligned BAM and CRAM as input."""

import random
import socket
from pathlib import Path

import pysam
import pytest
from awkward_sample import reverse_complement, write_fasta
from input_files import Read, fifo_of, read_all, refusal, source_of

from mapper.core.destination import Scratch
from mapper.index.file import open_index
from mapper.input import bam
from mapper.input.cram_reference import CramReference

OLD_TAGS = "NM:i:0\tMD:Z:9\tXA:Z:c,+1,9M,0;\tXT:A:U\tXM:i:0\tYT:Z:CP\tPG:Z:old\ttp:A:P\tMC:Z:9M"
OWN_TAGS = "\tRX:Z:ACGT\tXC:Z:GGA\tXT:Z:gene"


@pytest.fixture(autouse=True)
def no_server(monkeypatch):
    """The tests' own pysam must not look for references either."""
    monkeypatch.setenv("REF_PATH", "nowhere/%s")
    monkeypatch.setenv("REF_CACHE", "")
    level = pysam.set_verbosity(0)  # as during a run
    yield
    pysam.set_verbosity(level)


def write_records(path, sample, lines, reference=None, **options):
    text = "".join(f"@SQ\tSN:{name}\tLN:{len(bases)}\n" for name, bases in sample.contigs.items())
    header = pysam.AlignmentHeader.from_text(text + "@RG\tID:a\n@RG\tID:b\n")
    mode = "wc" if path.endswith(".cram") else "wb"
    with pysam.AlignmentFile(path, mode, header=header, reference_filename=reference, **options) as file:
        for line in lines:
            file.write(pysam.AlignedSegment.fromstring(line, header))
    return path


def line_of(name, flag, bases, qualities, tags="", start=1, cigar=None):
    if flag & 16:
        bases, qualities = reverse_complement(bases), qualities[::-1]
    cigar = cigar or f"{len(bases)}M"
    return f"{name}\t{flag}\tchr2\t{start}\t9\t{cigar}\t*\t0\t0\t{bases}\t{qualities}\t{OLD_TAGS}{tags}"


def shuffled_records(sample, count):
    """Both read groups use the same names. Also gives the pairs as they should be read."""
    generator = random.Random(count)
    lines, pairs = [], []
    for number, pair in enumerate(sample.pairs[:count]):
        name, tags = f"r{number // 2}", f"\tRG:Z:{'ab'[number % 2]}{OWN_TAGS}"
        for role, (_, bases, qualities) in zip((65, 129), pair, strict=True):
            for further in {0, generator.choice([0, 0, 256, 2048])}:
                flag = role | further | generator.choice([0, 16, 1024])
                lines.append(line_of(name, flag, bases, qualities, tags, generator.randint(1, 2000)))
        pairs.append(tuple(Read(name, bases, qualities, tags) for _, bases, qualities in pair))
    generator.shuffle(lines)
    return lines, sorted(pairs)


def as_pairs(reads):
    """CRAM moves RG to the end."""
    reads = [
        read._replace(tags="".join(sorted("\t" + tag for tag in read.tags.split("\t")[1:]))) for read in reads
    ]
    return sorted(zip(reads[::2], reads[1::2], strict=True))


def reference_of(sample, fasta=None):
    return CramReference(open_index(sample.index), fasta, Scratch)


@pytest.mark.parametrize("most_waiting", [bam.MOST_WAITING, 30_000, 2_000])
def test_mates_meet_in_any_order_and_any_memory(sample, write, monkeypatch, most_waiting):
    monkeypatch.setattr(bam, "MOST_WAITING", most_waiting)
    monkeypatch.setattr(bam, "PIECE_SIZE", 5000)
    lines, pairs = shuffled_records(sample, 1500 if most_waiting > 2_000 else 200)
    reads = read_all(write_records("old.bam", sample, lines))
    assert as_pairs(reads) == pairs
    assert read_all(fifo_of("fifo", Path("old.bam").read_bytes()), threads=2, chunk_size=7) == reads


def test_missing_mates_and_bases_are_named_and_mapped(sample, write):
    lines = [
        line_of("alone", 65, "ACGT", "IIII"),
        line_of("twice", 129, "AAAA", "IIII"),
        line_of("cut", 0, "CCCC", "IIII", cigar="4M9H"),
        line_of("twice", 129, "GGGG", "IIII"),
        line_of("twice", 65, "TTTT", "IIII"),
        line_of("part", 2048, "CCCC", "IIII", cigar="9H4M"),
        line_of("bare", 0, "*", "*", cigar="4M"),
    ]
    path = write_records("old.bam", sample, lines)
    assert [read.bases for read in read_all(path)] == ["CCCC", "AAAA", "TTTT", "GGGG", "", "ACGT"]
    with source_of(path) as source:
        list(source)
        mates, bases = source.warnings
    assert "mate is missing" in mates and mates.endswith("'twice', 'alone'")
    assert "hard-clipped" in bases and bases.endswith("'cut', 'bare'")


def test_an_error_gives_the_number_that_the_record_has_in_the_file(sample, write):
    lines = [line_of("r", 65, "A=GT", "IIII"), line_of("s", 256, "A", "I"), line_of("t", 0, "A", "I")]
    path = write_records("old.bam", sample, [*lines, line_of("r", 129, "ACGT", "IIII")])
    assert refusal(path) == "old.bam: record 1: '=' is not a base"


def test_bismarks_calls_go_and_a_umi_of_that_name_stays(sample, write):
    lines = [line_of("r", 0, "ACGT", "IIII").replace("XM:i:0", f"XM:Z:{text}") for text in (".z..", "GATTA")]
    assert [read.tags for read in read_all(write_records("old.bam", sample, lines))] == ["", "\tXM:Z:GATTA"]


@pytest.mark.parametrize("threads", [1, 2])
def test_cram_is_decoded_with_the_index_whatever_its_contigs_are_called(sample, write, threads):
    lines, pairs = shuffled_records(sample, 100)
    renamed = sample._replace(contigs={"chr2": sample.contigs["chr1"]})
    path = write_records("old.cram", renamed, lines, str(write_fasta(Path("old.fa"), renamed.contigs)))
    Path("old.fa").unlink()
    for source in (path, fifo_of("fifo", Path(path).read_bytes())):
        assert as_pairs(read_all(source, cram_reference=reference_of(sample), threads=threads)) == pairs


@pytest.mark.parametrize("layout", [b"multi_seq_per_slice=0", b"multi_seq_per_slice=1"])
def test_cram_of_another_reference_needs_it_and_no_server_is_asked(sample, write, monkeypatch, capfd, layout):
    lines, pairs = shuffled_records(sample, 20)
    other = sample._replace(contigs=sample.contigs | {"chr2": sample.contigs["chr2"][::-1]})
    fasta = str(write_fasta(Path("other.fa"), other.contigs))
    path = write_records("old.cram", other, lines, fasta, format_options=[layout])
    capfd.readouterr()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        monkeypatch.setenv("REF_PATH", f"http://127.0.0.1:{server.getsockname()[1]}/%s")
        message = refusal(path, cram_reference=reference_of(sample))  # though UR leads to other.fa
        with pytest.raises(BlockingIOError):
            server.accept()
    assert "the index lacks 1 of its contigs, such as chr2" in message and "--reads-reference" in message
    assert as_pairs(read_all(path, cram_reference=reference_of(sample, fasta))) == pairs
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("option", [b"no_ref=1", b"embed_ref=1"])
def test_cram_that_holds_its_own_bases_needs_no_reference(sample, write, option):
    lines, pairs = shuffled_records(sample, 20)
    lines.sort(key=lambda line: int(line.split("\t")[3]))
    other = sample._replace(contigs={"chr2": sample.contigs["chr2"][::-1]})
    fasta = str(write_fasta(Path("other.fa"), other.contigs))
    path = write_records("old.cram", other, lines, fasta, format_options=[option])
    assert as_pairs(read_all(path, cram_reference=reference_of(sample))) == pairs


def test_unaligned_cram_is_read_and_refused_if_cut_anywhere(sample, write):
    lines = [f"r{number}\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tI#I5" for number in range(9)]
    path = write_records("old.cram", sample._replace(contigs={}), lines, format_options=[b"seqs_per_slice=5"])
    assert read_all(path) == [Read(f"r{number}", "ACGT", "I#I5") for number in range(9)]
    whole = Path(path).read_bytes()
    for size in (*range(6, len(whole), 197), len(whole) - 38, len(whole) - 1):
        assert "truncated" in refusal(write(whole[:size], "cut.cram"))


@pytest.mark.parametrize("name", ["old.bam", "old.cram"])
def test_remapping_a_finished_file_gives_its_records_again(align, sample, name):
    def records_of(path):
        with pysam.AlignmentFile(str(path), reference_filename=str(sample.fasta)) as file:
            return [line.split("\t")[:11] for line in map(pysam.AlignedSegment.to_string, file)]

    options = {"insert_size": (0, 500), "sort": True}
    old = align(name, sample="bee", **options)
    new = align("new.bam", reads=old, threads=2, **options)
    assert sorted(records_of(new)) == sorted(records_of(old))
    with pysam.AlignmentFile(str(new)) as file:
        assert [group["SM"] for group in file.header["RG"]] == ["bee"]
        assert {record.get_tag("RG") for record in file} == {file.header["RG"][0]["ID"]}
