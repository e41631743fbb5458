"""`eprmap index`: its references, the name that it chooses, and .alt files."""

import random

import pytest
from awkward_sample import random_bases, write_fasta
from command import records, refuse, run, succeed

from mapper import BidirectionalIndex, EprmapError
from mapper.index.file import open_index
from mapper.input.alt_file import alt_file_warning, read_alt_names

BASES = random_bases(random.Random(1), 900)


@pytest.fixture(autouse=True)
def genome(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_fasta(
        tmp_path / "ref.fa", {"one": BASES[:600], "HLA": BASES[100:300], "two_alt": BASES[600:]}
    )


def test_several_references_make_the_index_of_them_joined(genome, tmp_path):
    spike = write_fasta(tmp_path / "spike.fa", {"lambda": BASES[::-1], "decoy": "ACGT"})
    (tmp_path / "ref.fa.64.alt").write_text("HLA\t0\n")
    (tmp_path / "spike.fa.alt").write_text("decoy\n")
    (tmp_path / "all.fa").write_text(genome.read_text() + spike.read_text())
    (tmp_path / "all.fa.alt").write_text("HLA\ndecoy\n")
    succeed("index", "ref.fa", "spike.fa")
    BidirectionalIndex.build([genome, spike], "listed.idx")
    BidirectionalIndex.build(tmp_path / "all.fa", "all.idx")
    assert len({(tmp_path / name).read_bytes() for name in ("ref.idx", "listed.idx", "all.idx")}) == 1
    assert list(open_index("ref.idx").marks) == [0, 1, 0, 0, 1]
    with pytest.raises(EprmapError, match=r"all\.fa: two sequences are named 'one'"):
        BidirectionalIndex.build([genome, tmp_path / "all.fa"])
    with pytest.raises(EprmapError, match="also an input"):
        BidirectionalIndex.build([genome, spike], spike)


@pytest.mark.protocol("alt")
def test_the_flags_of_bwa_index(tmp_path):
    (tmp_path / "hg.v1.alt").write_text("HLA\n")
    succeed("index", "-a", "bwtsw", "-p", "hg.v1", "ref.fa")
    (record,) = records(succeed("mem", "hg.v1", write_fasta(tmp_path / "reads.fa", {"r": BASES[150:250]})))
    assert (record.contig, record.mapq) == ("one", 60)
    assert "give one of them" in refuse("index", "-p", "a", "-o", "b.idx", "ref.fa")


def test_the_index_of_another_program_is_kept(tmp_path):
    (tmp_path / "ref.idx").write_bytes(b"\x0d\0\0\0 of kallisto")
    assert "such as -o ref.fa.idx" in refuse("index", "ref.fa")
    assert (tmp_path / "ref.idx").read_bytes().endswith(b"kallisto")


def test_names_with_brackets_are_taken_with_a_warning(tmp_path):
    names = ["A/Ohio/1/2019(H1N1)", "aph(3')-Ia"]
    write_fasta(tmp_path / "ref.fa", dict(zip(names, [BASES[:400], BASES[400:]], strict=True)))
    assert b"warning: the SAM specification forbids" in run("index", "ref.fa").stderr
    reads = write_fasta(tmp_path / "reads.fa", {"a": BASES[:80], "b": BASES[500:580]})
    assert [record.contig for record in records(succeed("align", "ref.idx", reads))] == names


def test_an_alt_file_that_names_no_contig(genome, tmp_path):
    (tmp_path / "ref.fa.alt").write_text("chrHLA\n")
    with pytest.raises(EprmapError, match="such as 'chrHLA', is a contig"):
        BidirectionalIndex.build(genome, alt="ref.fa.alt")
    with pytest.warns(UserWarning, match="marks none as ALT"):
        BidirectionalIndex.build(genome)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_alt_file_from_a_spreadsheet(tmp_path, encoding):
    (tmp_path / "names").write_text('@SQ\tSN:x\r\n"a";0\r b,0\r\n\r\nc;1\t0\n"d"', encoding=encoding)
    assert read_alt_names("names") == {"a", "b", "c;1", "d"}


def test_both_mappers_warn_of_an_alt_file_that_the_index_lacks(genome, tmp_path):
    BidirectionalIndex.build(genome, "ref.idx")
    (tmp_path / "ref.fa.alt").write_text("HLA\n")
    for command in (["align", "ref.idx"], ["mem", "-v2", "ref.fa"]):
        assert b"warning: ref.fa.alt names ALT contigs" in run(*command, "/dev/null").stderr


@pytest.mark.parametrize("name", ["ref.idx", "ref.fa.idx"])
def test_an_alt_file_that_came_after_the_index(genome, tmp_path, name):
    BidirectionalIndex.build(genome, name)
    (tmp_path / "ref.fa.64.alt").write_text("two_alt\nabsent\n")
    assert alt_file_warning(open_index(name)) is None
    (tmp_path / "ref.fa.64.alt").write_text("two_alt\nHLA\n")
    assert "does not mark (1, such as HLA)" in alt_file_warning(open_index(name))
