import gzip
import signal
import struct
import subprocess
import sys
from array import array
from pathlib import Path

import pysam
import pytest
from awkward_sample import reverse_complement
from input_files import Read, bgzf, fastq, fifo_of, random_reads, read_all, refusal, source_of

from mapper.core.errors import EprmapError
from mapper.input.reads import open_reads

GROUP = "@RG\tID:lane1\tSM:sample"
HEADER = f"@HD\tVN:1.6\tSO:queryname\n@SQ\tSN:old\tLN:99\n{GROUP}\n@PG\tID:maker\n@CO\tnote\n"
FIRST, SECOND, SINGLE = 77, 141, 4


def lines_of(sam):
    return [line for line in sam.read_text().splitlines() if not line.startswith("@")]


def segment(read, flag=SINGLE, tags=()):
    record = pysam.AlignedSegment()
    record.query_name, record.flag, record.query_sequence = read.name, flag, read.bases
    if read.qualities:
        record.query_qualities = pysam.qualitystring_to_array(read.qualities)
    record.set_tags(list(tags))
    return record


@pytest.fixture
def bam_of(write):
    def write_bam(records, header=HEADER):
        with pysam.AlignmentFile("reads.bam", "wb", header=pysam.AlignmentHeader.from_text(header)) as file:
            for record in records:
                file.write(record)
        return "reads.bam"

    return write_bam


def test_single_reads_from_file_and_fifo(bam_of):
    reads = [*random_reads(4000), Read("empty", "", None), Read("bare", "AC", None), Read("q9", "A", "*")]
    assert read_all(bam_of(map(segment, reads)), chunk_size=77) == reads
    assert read_all(fifo_of("fifo", Path("reads.bam").read_bytes())) == reads


def test_pairs_are_known_by_their_flags_and_put_in_order(bam_of):
    one, two = Read("p", "AAC", "hhh"), Read("p", "GGT", "h`B")  # never Phred+64 in a BAM
    path = bam_of([segment(one, FIRST), segment(two, SECOND), segment(two, SECOND), segment(one, FIRST)])
    with open_reads(path) as source:
        assert source.paired
    assert read_all(path, chunk_size=1) == [one, two, one, two]


def test_read_groups_and_tags_are_kept_but_not_stale_ones(bam_of):
    tags = [("RG", "lane1"), ("NM", 3), ("RX", "AC GT"), ("xb", array("h", [-1, 2])), ("xf", 0.5)]
    path = bam_of([segment(Read("r", "A", "I"), tags=tags)])
    others = "\tRX:Z:AC GT\txb:B:s,-1,2\txf:f:0.5"
    assert read_all(path)[0].tags == "\tRG:Z:lane1" + others
    assert read_all(path, keep_read_groups=False)[0].tags == others
    with open_reads(path) as source, source_of(path, keep_read_groups=False) as regrouped:
        assert source.header_lines == [GROUP, "@PG\tID:maker", "@CO\tnote"]
        assert regrouped.header_lines == source.header_lines[1:]


def test_pairs_and_single_reads_may_be_mixed(align, sample, bam_of, write):
    pairs = [[Read(*read) for read in pair] for pair in sample.pairs[:200]]
    singles = [Read(f"single{number}", *pair[0][1:]) for number, pair in enumerate(sample.pairs[200:400])]
    records = []
    for (one, two), single in zip(pairs, singles, strict=True):
        records += [segment(single), segment(one, FIRST), segment(two, SECOND)]
    write(fastq(read for pair in pairs for read in pair), "pairs.fq")
    for report, paired_hits in (("best", False), ("all", False), ("all", True)):
        options = {"report": report, "paired_hits": paired_hits, "insert_size": (0, 500)}
        mixed = lines_of(align(reads=bam_of(records), unmapped="mixed.fq", **options))
        apart = lines_of(align(reads="pairs.fq", interleaved=True, unmapped="two.fq", **options))
        apart += lines_of(align(reads=write(fastq(singles)), unmapped="one.fq", report=report))
        order = {record.query_name: number for number, record in enumerate(records)}
        assert mixed == sorted(apart, key=lambda line: order[line.split()[0]])
        unmapped = read_all("two.fq") + read_all("one.fq")
        assert read_all("mixed.fq") == sorted(unmapped, key=lambda read: order[read.name]) != []
    with pytest.raises(EprmapError, match="give --unmapped only once"):
        align(reads="reads.bam", unmapped=["1.fq", "2.fq"])


def test_flags_for_failed_checks_and_the_reverse_strand(bam_of):
    path = bam_of([segment(Read("r", "AACR", "#5?I"), SINGLE | 0x200 | 0x10)])
    assert read_all(path) == [Read("r", "YGTT", "I?5#", failed_checks=True)]


def test_a_bam_with_no_reads_or_no_header(bam_of):
    assert read_all(bam_of([])) == []
    assert read_all(bam_of([segment(Read("r", "A", "I"))], header="")) == [Read("r", "A", "I")]


def test_mates_with_numbered_names_are_paired(bam_of):
    names = ["a/1", "a/2", "b.1", "b.2", "c/1", "d", "c/2"]
    flags = [FIRST, SECOND, FIRST, SECOND, FIRST, SINGLE, SECOND]
    path = bam_of(segment(Read(name, "A", "I"), flag) for name, flag in zip(names, flags, strict=True))
    assert [read.name for read in read_all(path, chunk_size=1)] == list("aabbdcc")


def test_a_second_file_is_refused(bam_of, write):
    assert "give it alone" in refusal(write(">r\nA\n"), bam_of([]))


@pytest.mark.parametrize("text", ["a\tXX:i:1", "a\n@x", "a\rb"])
def test_no_name_or_tag_adds_a_field_or_a_line(bam_of, text):
    assert "SAM forbids" in refusal(bam_of([segment(Read("r", "A", "I"), tags=[("CO", text)])]))
    assert "SAM forbids" in refusal(bam_of([segment(Read(text, "A", "I"))]))


def raw_bam(records, text=b""):
    return bgzf(b"BAM\1" + struct.pack("<i", len(text)) + text + bytes(4) + records)


def raw_record(name=b"r", tags=b"", quality=30, length=1, size=None):
    rest = name + b"\0\x10" + bytes([quality]) + tags
    fixed = struct.pack("<iiBBHHHIiii", -1, -1, len(name) + 1, 0, 4680, 0, SINGLE, length, -1, -1, 0)
    return struct.pack("<I", size or len(fixed + rest)) + fixed + rest


def tags_along(positions):
    """Tags whose values tell the base of the read that each belongs to."""
    letters = "".join(chr(33 + position % 90) for position in positions)
    numbers = [position * (-1) ** position for position in positions]
    return {"OQ": letters, "U2": letters, "t0": letters, "tp": array("b", numbers), "cd": array("h", numbers)}


@pytest.mark.parametrize("name", ["out.sam", "out.bam"])
@pytest.mark.parametrize("stored_reversed", [False, True])
def test_tags_with_a_value_for_each_base_follow_seq(align, sample, bam_of, name, stored_reversed):
    chimera = sample.contigs["chr1"][500:570] + sample.contigs["chr2"][100:150]
    fixed = {"RX": "AAC", "BI": "too short", "ce": array("b", [1, 2]), "ip": array("B", range(120))}
    records = []
    for bases in (chimera, reverse_complement(chimera)):
        tags = tags_along(range(120)) | fixed | {"E2": bases, "MM": "C+m,1;"}
        records.append(segment(Read(bases[:9], bases, "I" * 120), 4 | 16 * stored_reversed, tags.items()))
    with pysam.AlignmentFile(str(align(name, reads=bam_of(records), hard_clips=True))) as file:
        records = list(file)
    assert [record.is_supplementary for record in records] == [False, True] * 2
    for record in records:
        first = chimera.find(record.query_sequence)
        is_turned = record.query_name != chimera[:9]
        assert record.is_reverse == (is_turned != stored_reversed)
        positions = range(120)[:: -1 if is_turned else 1][first : first + record.query_length]
        expected = tags_along(positions) | fixed | {"E2": record.query_sequence}
        assert {tag: record.get_tag(tag) for tag in expected} == expected
        assert record.has_tag("MM") == (record.query_length == 120) == (not record.is_supplementary)


@pytest.mark.parametrize("name", ["out.sam", "out.bam"])
def test_tags_keep_their_values(align, bam_of, name):
    floats = array("f", [0.1, 1 / 3, 16777215, -1.17549435e-38, 1e-45, 123456.789, 3e37])
    tags = [(f"f{number}", value, "f") for number, value in enumerate(floats)] + [("xf", floats)]
    for number, kind in enumerate("bBhHiI"):
        bits = 8 * array(kind).itemsize
        ends = [0, 2**bits - 1] if kind.isupper() else [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1]
        tags += [(f"a{number}", array(kind, ends)), (f"l{number}", ends[0]), (f"h{number}", ends[1])]
    tags += [("xa", "c", "A"), ("xh", "1F", "H"), ("xe", ""), ("xz", "ends in a blank ")]
    with pysam.AlignmentFile(
        str(align(name, reads=bam_of([segment(Read("r", "A", "I"), tags=tags)])))
    ) as file:
        record = next(file)
    assert {tag[0]: record.get_tag(tag[0]) for tag in tags} == {tag[0]: tag[1] for tag in tags}


@pytest.mark.parametrize("name", ["out.sam", "out.bam"])
def test_a_header_that_is_not_utf8_is_kept_as_it_is(align, write, name):
    line = "@RG\tID:a\tLB:é\tDS:Universität\n".encode("latin-1")
    path = write(raw_bam(raw_record(), line), "reads.bam")
    written = align(name, reads=path, sort=True, mark_duplicates=True).read_bytes()
    assert line in (written if name == "out.sam" else gzip.decompress(written))


def test_a_huge_record_is_refused_by_its_first_bytes(write):
    huge_read = raw_bam(raw_record() + raw_record(length=10**9, size=2 * 10**9))
    assert "record 2: is longer than the limit of 10,000 bases" in refusal(write(huge_read))
    assert "record 1: takes more than the limit" in refusal(write(raw_bam(raw_record(size=2 * 10**9))))


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (raw_record(length=50), "corrupt"),
        (raw_record(name=b"", tags=b"RXZAC\0"), "has no name"),
        (raw_record(quality=100), "SAM forbids"),
        (raw_record(tags=b"RXZAC"), "SAM forbids"),
        (raw_record(tags=b"RX?AC\0"), "SAM forbids"),
        (raw_record(tags=b"RXZ\xe9\0"), "SAM forbids"),
        (raw_record(tags=b"xbBi\0\0\0\x40"), "SAM forbids"),
    ],
)
def test_malformed_records_are_refused(write, record, cause):
    message = refusal(write(raw_bam(raw_record() + record)))
    assert "record 2: " in message and cause in message


def test_damage_is_refused_and_htslib_stays_quiet(bam_of, write, capfd):
    whole = Path(bam_of(map(segment, random_reads(3000)))).read_bytes()
    inflated = gzip.decompress(whole)
    for content in (whole[:-28], whole[:50_000], bgzf(inflated[:-7]), bgzf(inflated[:20])):
        assert "truncated" in refusal(write(content, "cut.bam"))
    assert capfd.readouterr().err == ""


def test_ctrl_c_ends_a_wait_on_a_stalled_pipe(bam_of):
    program = """
import signal
from mapper.input.reads import open_reads
signal.signal(signal.SIGINT, signal.default_int_handler)
with open_reads("-") as source:
    print("open", flush=True)
    list(source)
"""
    content = Path(bam_of(map(segment, random_reads(8000)))).read_bytes()
    pipes = {name: subprocess.PIPE for name in ("stdin", "stdout", "stderr")}
    with subprocess.Popen([sys.executable, "-c", program], cwd=Path(__file__).parents[2], **pipes) as process:
        process.stdin.write(content[:-99])
        process.stdin.flush()
        assert process.stdout.readline() == b"open\n"
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == -signal.SIGINT
