import gzip
import os
import shutil
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import pytest
from naive_index import make_index, occurrences, random_text

from mapper import BidirectionalIndex, map_reads
from mapper.core.errors import EprmapError
from mapper.index.build.builder import build_index
from mapper.index.file import describe_index, open_index, verify_index
from mapper.index.layout import DEFAULT_SAMPLING, HEADER_BYTES, Header, aligned, choose_kmer_length
from mapper.index.pages import read_head
from mapper.index.transcripts import Transcripts
from mapper.output.header import contig_lines

FIXTURES = Path(__file__).parents[1] / "fixtures"
KEPT = {
    "dna": (
        4,
        {
            "one": b"NNNNGATTACAGATTACATTGCCGTARYCCGATAGGCTTAACG" * 5 + b"TTGACCAGTCA",
            "two": b"C",
            "three": b"ACGTTGCATGTCGCATGATGCATGAGAGCT",
        },
    ),
    "murphy10": (3, {"first": b"MKVLAAGIVGLCSTPHWYFDENQRX" * 5, "second": b"MSTNPKPQRKTKRNTNRRPQDVKFPGG*"}),
}


MARKED = {"alt": ["two"], "circular": ["three"]}
WRITTEN = KEPT["dna"][1] | {"three": b"ACGUUGCAUGTCGCATGATGCATGAGAGCu"}  # the sequences of dna-2.idx
SPLICED = [([4, 20, 60, 90, 200, 226], ord("+")), ([227, 230, 240, 257], ord("-"))]  # in dna-3.idx


@pytest.fixture(params=[1, 2, 3])
def contents(request):
    return bytearray((FIXTURES / f"dna-{request.param}.idx").read_bytes())


def reseal(contents, header):
    """Make the checksums agree, as a faulty writer would."""
    extents = [(0, HEADER_BYTES), *header.extents().values()]
    checksums = [zlib.crc32(contents[start : start + aligned(size)]) for start, size in extents]
    return contents[: -header.trailer.size] + header.trailer.pack(*checksums)


def open_bytes(folder, contents):
    path = folder / "bad.idx"
    path.unlink(missing_ok=True)
    path.write_bytes(contents)
    return open_index(path)


@pytest.mark.parametrize(("alphabet", "version"), [("dna", 1), ("murphy10", 1), ("dna", 2), ("dna", 3)])
def test_every_version_is_read_whole(alphabet, version):
    path = FIXTURES / f"{alphabet}-{version}.idx"
    contigs = KEPT[alphabet][1]
    verify_index(path)
    stored, index = open_index(path), BidirectionalIndex.open(path)
    assert {
        name: stored.sequence(at, 0, stored.lengths[at]) for at, name in enumerate(stored.names)
    } == contigs
    symbols = {name: letters.translate(stored.alphabet.encoding) for name, letters in contigs.items()}
    for letters in contigs.values():
        for pattern in {letters[start : start + 1 + start % 4] for start in range(len(letters))}:
            wanted = pattern.translate(stored.alphabet.encoding)
            if max(wanted) < stored.alphabet.size:
                expected = [(name, at) for name, text in symbols.items() for at in occurrences(text, wanted)]
                assert index.locate(pattern) == index.cursor().extend_right(pattern).locate() == expected


def test_version_3_is_still_what_is_written(tmp_path):
    build_index(WRITTEN.items(), tmp_path / "a.idx", genes=lambda: Transcripts.of(SPLICED), **MARKED)
    assert (tmp_path / "a.idx").read_bytes() == (FIXTURES / "dna-3.idx").read_bytes()


@pytest.mark.parametrize(("version", "expected"), [(1, []), (2, []), (3, SPLICED)])
def test_transcripts_are_kept(version, expected):
    transcripts = open_index(FIXTURES / f"dna-{version}.idx").transcripts
    assert [(list(bounds), strand) for bounds, strand in transcripts] == expected


@pytest.mark.parametrize(
    ("section", "place", "number"),
    [("exons", 1, 4), ("exons", 5, 227), ("exons", 9, 258), ("transcripts", 1, 1), ("transcripts", 1, 2**63)],
)
def test_impossible_transcripts_under_good_checksums_are_refused(tmp_path, section, place, number):
    contents = bytearray((FIXTURES / "dna-3.idx").read_bytes())
    header = open_bytes(tmp_path, contents).header
    struct.pack_into("<Q", contents, header.extents()[section][0] + 8 * place, number)
    with pytest.raises(EprmapError, match="damaged"):
        open_bytes(tmp_path, reseal(contents, header))


@pytest.mark.protocol("bisulfite")
def test_a_kept_bisulfite_index_is_what_is_written_and_maps(tmp_path):
    kept = FIXTURES / "bisulfite-2.idx"
    build_index(WRITTEN.items(), tmp_path / "a.idx", bisulfite=True, **MARKED)
    assert open_index(kept).sections.items() <= open_index(tmp_path / "a.idx").sections.items()
    verify_index(kept)
    (tmp_path / "read.fa").write_bytes(b">r\n" + KEPT["dna"][1]["three"].replace(b"C", b"T"))
    assert map_reads(kept, tmp_path / "read.fa", output=tmp_path / "a.sam")["counts"]["unique"] == 1


def test_marks_reach_the_header():
    lines = [contig_lines(open_index(FIXTURES / f"dna-{version}.idx")) for version in (1, 2)]
    assert [line.split("\t")[4:] for line in lines[0]] == [[], [], []]
    assert [line.split("\t")[4:] for line in lines[1]] == [[], ["AH:*"], ["TP:circular"]]


def test_version_1_maps_as_a_new_index_does(tmp_path):
    contigs = KEPT["dna"][1]
    build_index(contigs.items(), tmp_path / "new.idx")
    reads = [
        letters[start : start + 24] for letters in contigs.values() for start in range(len(letters) - 23)
    ]
    (tmp_path / "reads.fa").write_bytes(b"".join(b">%d\n%s\n" % each for each in enumerate(reads)))
    for name, index in (("old", FIXTURES / "dna-1.idx"), ("new", tmp_path / "new.idx")):
        statistics = map_reads(index, tmp_path / "reads.fa", output=tmp_path / f"{name}.sam", report="all")
        assert statistics["counts"]["mapped"] > 10
    assert (tmp_path / "old.sam").read_text() == (tmp_path / "new.sam").read_text()


def test_a_copy_keeps_its_version(tmp_path, contents):
    BidirectionalIndex.open(open_bytes(tmp_path, contents).path).save(tmp_path / "copy.idx")
    assert (tmp_path / "copy.idx").read_bytes() == contents


def test_an_unknown_kind_is_refused(tmp_path):
    contents = bytearray((FIXTURES / "dna-2.idx").read_bytes())
    header = open_bytes(tmp_path, contents).header
    contents[312] = 2
    with pytest.raises(EprmapError, match=r"of a kind \(2\) that this eprmap does not know"):
        open_bytes(tmp_path, reseal(contents, header))


def test_any_damaged_byte_is_noticed(tmp_path, contents):
    for place in range(len(contents)):
        damaged = contents.copy()
        damaged[place] ^= 1 << place % 8
        with pytest.raises(EprmapError, match=r"bad\.idx: "):
            open_bytes(tmp_path, damaged)


def test_threads_check_every_piece(tmp_path, contents, monkeypatch):
    monkeypatch.setattr("mapper.index.mapped_file.CHECKSUM_STEP", 50)
    assert open_index(open_bytes(tmp_path, contents).path, threads=3).lengths
    for place in range(HEADER_BYTES, len(contents) - 4 * 17, 49):
        damaged = contents.copy()
        damaged[place] ^= 1
        (tmp_path / "bad.idx").write_bytes(damaged)
        with pytest.raises(EprmapError, match="wrong checksum"):
            open_index(tmp_path / "bad.idx", threads=3)


def test_any_truncation_is_noticed(tmp_path, contents):
    for size in [*range(HEADER_BYTES + 2), *range(HEADER_BYTES, len(contents), 64), len(contents) - 1]:
        with pytest.raises(EprmapError, match="truncated"):
            open_bytes(tmp_path, contents[:size])
    with pytest.raises(EprmapError, match="damaged"):
        open_bytes(tmp_path, contents + b"\0")


def test_a_newer_version_is_named(tmp_path, contents):
    contents[8] = 4
    with pytest.raises(EprmapError, match="version 4, newer"):
        open_bytes(tmp_path, contents)


def test_absurd_sizes_under_good_checksums_are_refused(tmp_path, contents):
    header = open_bytes(tmp_path, contents).header
    places = [*range(64, 280, 8), *(header.extents()["starts"][0] + 8 * contig for contig in range(4))]
    places += [header.extents()[name][0] for name in ("runs", "forward", "reverse")]
    for place in places:
        for number in (2**20, 2**47, 2**63, 2**64 - 1):
            changed = contents.copy()
            struct.pack_into("<Q", changed, place, number)
            with pytest.raises(EprmapError, match="damaged"):
                open_bytes(tmp_path, reseal(changed, header))


def test_verifying_compares_the_text_with_its_digests(tmp_path, contents):
    header = open_bytes(tmp_path, contents).header
    contents[header.extents()["text"][0] + 2] ^= 1
    with pytest.raises(EprmapError, match="MD5 of one"):
        verify_index(open_bytes(tmp_path, reseal(contents, header)).path)


@pytest.mark.parametrize(
    ("other", "advice"),
    [
        (b">a\nACGT\n", "FASTA.*`eprmap index .*bad.idx`"),
        (">a\nACGT\n".encode("utf-16"), "FASTA"),
        (gzip.compress(b">a\nACGT\n"), "compressed.*`eprmap index "),
        (b"@a\nA\n+\nI\n", "reads"),
        (b"hello", "not an eprmap index"),
    ],
)
def test_other_files_are_explained(tmp_path, other, advice):
    with pytest.raises(EprmapError, match=advice):
        open_bytes(tmp_path, other)


def test_what_is_no_file_is_explained(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    for path, cause in (
        (tmp_path, "regular"),
        (tmp_path / "fifo", "regular"),
        (tmp_path / "none", "No such"),
    ):
        with pytest.raises(EprmapError, match=cause):
            open_index(path)


def test_rebuilding_leaves_an_open_index_alone(tmp_path):
    text = random_text(1, 50_000)
    old = make_index(tmp_path / "a.idx", text)
    assert make_index(tmp_path / "a.idx", b"ACGT").lengths == [4]
    assert old.sequence(0, 0, len(text)) == text


def test_description():
    facts = describe_index(open_index(FIXTURES / "dna-1.idx"))
    assert (facts["contigs"], facts["length"], facts["ambiguous letters"]) == ("3", "257", "30")


@pytest.mark.parametrize(
    ("length", "kmer_length", "size"), [(133_025_450, 12, 3.1), (3_100_000_000, 14, 3.3), (2**30, 14, 3.9)]
)
def test_a_genomes_index_has_the_documented_size(length, kmer_length, size):
    assert choose_kmer_length(4, length) == kmer_length
    header = Header(
        True, b"dna", b"ACGT", length, 200, 4000, 1000, DEFAULT_SAMPLING, kmer_length, length.bit_length()
    )
    assert header.file_size() / length == pytest.approx(size, abs=0.1)


def test_opening_imports_no_numpy():
    program = "import sys, mapper.index.file as f; f.open_index(sys.argv[1]); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program, FIXTURES / "dna-1.idx"]) == b"False\n"


def test_reading_the_head_starts_no_read_ahead(tmp_path):
    path = tmp_path / "large"
    path.write_bytes(b"head" + bytes(1 << 20))

    def cached_pages():
        return int(subprocess.check_output(["fincore", "--noheadings", "--output", "PAGES", path]))

    with open(path, "rb") as file:
        if shutil.which("fincore"):
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        if not shutil.which("fincore") or cached_pages():
            pytest.skip("the page cache cannot be emptied and seen here")
        assert read_head(file.fileno(), 4) == b"head"
    assert cached_pages() == 1
