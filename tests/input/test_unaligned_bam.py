import gzip
import signal
import subprocess
import sys
from array import array
from pathlib import Path

import pysam
import pytest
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
