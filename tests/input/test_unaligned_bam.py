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
from input_files import Read, bgzf, fifo_of, random_reads, read_all, refusal

from mapper.input.reads import open_reads

GROUP = "@RG\tID:lane1\tSM:sample"
HEADER = f"@HD\tVN:1.6\tSO:queryname\n@SQ\tSN:old\tLN:99\n{GROUP}\n@PG\tID:maker\n@CO\tnote\n"
FIRST, SECOND, SINGLE = 77, 141, 4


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
    with open_reads(path) as source, open_reads(path, keep_read_groups=False) as regrouped:
        assert source.header_lines == [GROUP, "@PG\tID:maker", "@CO\tnote"]
        assert regrouped.header_lines == source.header_lines[1:]


def test_flags_for_failed_checks_and_the_reverse_strand(bam_of):
    path = bam_of([segment(Read("r", "AACR", "#5?I"), SINGLE | 0x200 | 0x10)])
    assert read_all(path) == [Read("r", "YGTT", "I?5#", failed_checks=True)]


def test_a_bam_with_no_reads_or_no_header(bam_of):
    assert read_all(bam_of([])) == []
    assert read_all(bam_of([segment(Read("r", "A", "I"))], header="")) == [Read("r", "A", "I")]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([SINGLE, 0], "record 2: is aligned already"),
        ([SINGLE, FIRST], "record 2: paired and single reads are mixed"),
        ([FIRST, SECOND, FIRST], "record 3: 'r' is not followed by its mate"),
        ([FIRST, FIRST], "record 1: 'r' is not followed by its mate"),
    ],
)
def test_wrong_flags_are_refused(bam_of, flags, cause):
    assert cause in refusal(bam_of(segment(Read("r", "A", "I"), flag) for flag in flags))


def test_mates_out_of_step_and_two_files_are_refused(bam_of, write):
    path = bam_of([segment(Read("a", "A", "I"), FIRST), segment(Read("b", "A", "I"), SECOND)])
    assert "out of step" in refusal(path)
    assert "give it alone" in refusal(write(">r\nA\n"), path)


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


@pytest.mark.parametrize("name", ["out.sam", "out.bam"])
@pytest.mark.parametrize("stored_reversed", [False, True])
def test_tags_with_a_letter_for_each_base_turn_with_the_read(align, sample, bam_of, name, stored_reversed):
    forward = sample.contigs["chr1"][500:540]
    qualities = "".join(map(chr, range(40, 80)))
    ways = {
        False: {"OQ": qualities, "U2": qualities[::-1], "E2": "AACGR" * 8, "RX": "AAC"},
        True: {"OQ": qualities[::-1], "U2": qualities, "E2": "YCGTT" * 8, "RX": "AAC"},
    }
    reads = [Read("r", bases, qualities) for bases in (forward, reverse_complement(forward))]
    path = bam_of(segment(read, SINGLE | 0x10 * stored_reversed, ways[False].items()) for read in reads)
    with pysam.AlignmentFile(str(align(name, reads=path))) as file:
        for record, turned in zip(file, [False, True], strict=True):
            assert record.is_reverse == (turned != stored_reversed)
            assert {tag: record.get_tag(tag) for tag in ways[False]} == ways[turned]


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
