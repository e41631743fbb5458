import hashlib

import pysam
import pytest
from awkward_sample import write_fasta
from command import header_lines, records, succeed

import mapper
from mapper.core.errors import EprmapError
from mapper.core.options import Options
from mapper.index.build.builder import build_index
from mapper.index.file import open_index
from mapper.output.header import parse_read_group
from mapper.pipeline.run import align_files


def test_the_whole_header(align, sample):
    sam = align(read_group=r"@RG\tID:run 1\tSM:x", command_line="eprmap align a b").read_bytes()
    assert header_lines(sam) == [
        "@HD\tVN:1.6\tSO:unsorted\tGO:query",
        *(
            f"@SQ\tSN:{name}\tLN:{len(bases)}\tM5:{hashlib.md5(bases.encode()).hexdigest()}"
            for name, bases in sample.contigs.items()
        ),
        "@RG\tID:run 1\tSM:x",
        f"@PG\tID:eprmap\tPN:eprmap\tVN:{mapper.__version__}\tCL:eprmap align a b",
    ]
    assert {record.tags["RG"] for record in records(sam)} == {"run 1"}


@pytest.mark.parametrize("typed", ["@RG\tID:a\tDS:é", r"@RG\tID:a\tDS:é", "@RG\\tID:a\tDS:é\t"])
def test_tabs_may_be_real_or_spelled(typed):
    assert parse_read_group(typed) == "@RG\tID:a\tDS:é"


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("", "must begin with @RG"),
        ("ID:a", "must begin with @RG"),
        ("@RG ID:a SM:b", "must begin with @RG"),
        ("@RG\tSM:b", "no ID"),
        ("@RG\tID:", "not of the form"),
        ("@RG\tID:a\tsample", "not of the form"),
        ("@RG\tID:a\tID:b", "twice"),
        ("@RG\tID:a\n@SQ\tSN:x\tLN:1", "does not allow"),
        ("@RG\tID:a\r", "does not allow"),
        ("@RG\tID:a\0b", "does not allow"),
        ("@RG\tID:é", "does not allow"),
        ("@RG\tID:a\tDS:\udcff", "does not allow"),
    ],
)
def test_a_bad_read_group_is_refused(typed, cause):
    with pytest.raises(EprmapError, match=cause):
        parse_read_group(typed)


def test_the_command_line_adds_no_field_or_line(sample, tmp_path):
    reads = write_fasta(tmp_path / "é a\tXX:b\n@CO\rc.fa", {"read": "ACGT"})
    lines = header_lines(succeed("align", sample.index, reads, "-R", "@RG\tID:a"))
    assert [line[:3] for line in lines] == ["@HD", "@SQ", "@SQ", "@SQ", "@RG", "@PG"]
    assert [field[:2] for field in lines[-1].split("\t")[1:]] == ["ID", "PN", "VN", "CL"]
    assert lines[-1].endswith(r"é a\tXX:b\n@CO\rc.fa' -R '@RG\tID:a'")


def test_an_index_with_names_that_sam_forbids_is_refused(sample, tmp_path):
    build_index([("a,b", b"ACGTTGCA")], tmp_path / "odd.idx")
    with pytest.raises(EprmapError, match="'a,b': SAM does not allow"):
        align_files(
            open_index(tmp_path / "odd.idx"), sample.reads, None, Options.given(output=tmp_path / "out.sam")
        )


def test_every_contig_keeps_its_line_in_order(sample, tmp_path):
    contigs = {f"c{100_000 - place}": ["A", "NNN"][place % 2] for place in range(100_000)}
    contigs["last"] = sample.contigs["chr1"][:200]
    succeed("index", write_fasta(tmp_path / "ref.fa", contigs))
    reads = write_fasta(tmp_path / "reads.fa", {"read": contigs["last"][50:150]})
    succeed("align", tmp_path / "ref.idx", reads, "-o", tmp_path / "out.bam")
    with pysam.AlignmentFile(str(tmp_path / "out.bam")) as bam:
        assert (bam.references, bam.lengths) == (tuple(contigs), tuple(map(len, contigs.values())))
        assert [(each.reference_name, each.reference_start) for each in bam] == [("last", 50)]
