"""`-C`: only well-formed tags, once each, and none that the mapper writes."""

import random
import re

import pysam
import pytest
from command import records, run
from input_files import read_all

from mapper.input.reads import MAPPER_TAGS

FLOAT = r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?"
SPECIFIED_TAG = re.compile(
    r"[A-Za-z][A-Za-z0-9]:(A:[!-~]|i:[-+]?[0-9]+|Z:[ !-~]*|H:([0-9A-F]{2})*"
    rf"|f:{FLOAT}|B:[cCsSiIf](,{FLOAT})*)"
)


def tags_of(write, comment, **options):
    (read,) = read_all(write(f"@r{comment}\nAC\n+\n#I\n"), **{"copy_tags": True, **options})
    assert (read.name, read.bases, read.qualities) == ("r", "AC", "#I")
    return read.tags.split("\t")[1:]


@pytest.mark.parametrize(
    "tag",
    [
        "RX:Z:AC-GT",
        "xa:A:!",
        "x1:i:-2147483648",
        "XI:i:+4294967295",
        "XF:f:-.5e-3",
        "XF:f:1E9",
        "XH:H:1AE3",
        "XH:H:",
        "XZ:Z:",
        "XB:B:c,-128,127",
        "XB:B:S,65535",
        "XB:B:f,1.5,2",
        "XB:B:I",
    ],
)
def test_well_formed_tags_are_copied(write, tag):
    assert tags_of(write, f" {tag}") == tags_of(write, f"\t{tag}") == [tag]


@pytest.mark.parametrize(
    "word",
    [
        "1:N:0:ACGT",
        "length=72",
        "1X:Z:a",
        "XX:Q:a",
        "XX:Z",
        "XA:A:ab",
        "XA:A:",
        "XI:i:",
        "XI:i:1.5",
        "XI:i:4294967296",
        "XI:i:-2147483649",
        "XI:i:99999999999999999999",
        "XF:f:nan",
        "XF:f:1.",
        "XF:f:1e",
        "XF:f:1e99",
        "XH:H:1",
        "XH:H:zz",
        "XB:B:",
        "XB:B:c,128",
        "XB:B:C,-1",
        "XB:B:i,",
        "XB:B:q,1",
        "XB:B:c1",
        "XZ:Z:é",
        "XZ:Z:a\x0bb",
        "XZ:Z:a\x00b",
    ],
)
def test_anything_else_is_left_out(write, word):
    assert tags_of(write, f" BC:Z:A {word} QT:Z:I") == ["BC:Z:A", "QT:Z:I"]


def test_strings_keep_their_spaces_only_between_tabs(write):
    assert tags_of(write, "\tCO:Z:a b XX:i:1\tBC:Z:A") == ["CO:Z:a b XX:i:1", "BC:Z:A"]
    assert tags_of(write, "  BC:Z:A  length=72") == ["BC:Z:A"]
    assert tags_of(write, " 1:N:0:AC BC:Z:A\tXI:i:1") == ["BC:Z:A", "XI:i:1"]


def test_no_tag_comes_twice(write):
    own = "".join(f" {name}:i:1" for name in MAPPER_TAGS)
    assert tags_of(write, f" BC:Z:A{own} RG:Z:x BC:Z:C bc:i:1") == ["BC:Z:A", "bc:i:1"]


def test_tags_are_copied_only_on_request(write):
    assert tags_of(write, " BC:Z:A", copy_tags=False) == []


def test_whatever_is_copied_meets_the_specification_and_htslib_reads_it(write):
    generator = random.Random(3)
    parts = [*"0011299+-..,,eEcCsfIA :\t", "256", "70000", "\x01"]
    lines = [
        "".join(
            f"\tX{generator.choice('ABC')}:{generator.choice(['A:', 'i:', 'f:', 'Z:', 'H:', 'B:c,', 'B:f,'])}"
            + "".join(generator.choices(parts, k=generator.randrange(5)))
            for _ in range(4)
        )
        for _ in range(3000)
    ]
    reads = read_all(write("".join(f">r{line}\nA\n" for line in lines)), copy_tags=True)
    header = pysam.AlignmentHeader()
    assert sum(read.tags.count("\t") for read in reads) > 2000
    for read in reads:
        tags = read.tags.split("\t")[1:]
        assert all(map(SPECIFIED_TAG.fullmatch, tags))
        record = pysam.AlignedSegment.fromstring(f"r\t4\t*\t0\t0\t*\t*\t0\t0\tA\t*{read.tags}", header)
        assert len(dict(record.get_tags())) == len(tags)


def test_under_mem_a_comment_names_the_read_group(sample, write):
    reads = write(">a RG:Z:one\nACGT\n>b BC:Z:A\tRG:Z:two\nACGT\n")

    def groups(command, *flags):
        result = run(command, "-C", *flags, sample.index, reads)
        return [record.tags.get("RG") for record in records(result.stdout)], result.stderr.decode()

    found, said = groups("mem", "-v2", "-H", "@RG\tID:one")
    assert found == ["one", "two"] and "RG:Z:two in the reads' comments needs its @RG line" in said
    found, said = groups("mem", "-R", "@RG\tID:all")
    assert found == ["all", "all"] and "comments" not in said
    found, said = groups("align")
    assert found == [None, None] and "RG:Z:one in the reads' comments is left out" in said
