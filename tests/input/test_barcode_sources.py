"""--umi and --cell: from names, tags and files."""

import pysam
import pytest
from barcoded_reads import Template, tags_of
from command import records, succeed

from mapper import Aligner, EprmapError

pytestmark = pytest.mark.protocol("barcodes")


def library(lab, count=150, side_count=2):
    def barcode(number, length):
        return "".join("ACGT"[number >> 2 * place & 3] for place in range(length))

    return [
        Template(f"r{n}", lab.mates(100 * n, 200)[:side_count], barcode(n, 6), barcode(7 * n + 1, 8))
        for n in range(count)
    ]


@pytest.mark.parametrize(
    ("name", "sources", "expected"),
    [
        ("M:1:FC:1:2:3:4:ACGTNC", "umi", ("ACGTNC", None)),
        ("M:1:FC:1:2:3:4:ACG+TTA", "umi", ("ACG-TTA", None)),
        ("M:1:FC:1:2:3:4:rACG+rTTA", "umi", ("ACG-TTA", None)),
        ("r1_acgt/1", "umi", ("ACGT", None)),
        ("r1#ACGT", "umi", ("ACGT", None)),
        ("r1:UMI_ACGT", "umi", ("ACGT", None)),
        ("r1:UMI_ACG_TTA", "umi", ("ACG-TTA", None)),
        ("r1:ACG_TTA", "umi", ("ACG-TTA", None)),
        ("r:1_GGGCCC_ACGT", "umi", ("ACGT", None)),
        ("r:1_GGGCCC_ACGT", "umi cell", ("ACGT", "GGGCCC")),
        ("r1:GGGCCC:ACG-TTA", "umi cell", ("ACG-TTA", "GGGCCC")),
        ("r1:GGGCCC", "cell", (None, "GGGCCC")),
    ],
)
def test_barcodes_at_the_end_of_a_name(lab, name, sources, expected):
    aligner = Aligner(lab.index.path, **dict.fromkeys(sources.split(), "name"))
    (record,) = aligner.map([(name, lab.genome[0][:50])])
    assert tags_of(record, "RX", "CB", "CR") == (*expected, expected[1]) and record.query_name == name


@pytest.mark.parametrize("name", ["r1", "ACGT", "r1:A", "r1:ACGT:7", "sampleCAT", "r1_" + "A" * 101])
def test_a_name_without_a_barcode_is_refused(lab, name):
    with pytest.raises(EprmapError, match=f"read '{name[:8]}.*(does not end in a barcode|more than 100)"):
        list(Aligner(lab.index.path, umi="name").map([(name, "ACGT")]))


@pytest.mark.parametrize("layout", ["single", "two files", "interleaved"])
def test_files_follow_the_reads_through_lanes_and_threads(lab, layout):
    templates = library(lab, side_count=1 if layout == "single" else 2)
    lanes = [
        (*lab.write(part, "{0.name}/{1} comment", prefix), lab.umis, lab.cells)
        for prefix, part in (("a", templates[:100]), ("b", templates[100:]))
    ]
    *sides, umis, cells = (",".join(map(str, files)) for files in zip(*lanes, strict=True))
    if layout == "interleaved":
        for first, second, *_ in lanes:
            lines = [iter(path.read_text().splitlines(keepends=True)) for path in (first, second)]
            first.write_text("".join(map("".join, zip(*[lines[0]] * 4, *[lines[1]] * 4, strict=True))))
        del sides[1]
    found = lab.records(*sides, umi=umis, cell=cells, threads=3, interleaved=layout == "interleaved")
    assert [tags_of(record, "RX", "QX", "CR", "CY", "CB") for record in found] == [
        (each.umi, "F" * 6, each.cell, "F" * 8, each.cell) for each in templates for _ in each.mates
    ]


@pytest.mark.parametrize("copy_tags", [False, True])
def test_tags_of_a_comment_need_no_copying(lab, copy_tags):
    header = "{0.name} UR:Z:{0.umi} UY:Z:ABCDEF RX:Z:old CR:Z:raw CB:Z:{0.cell}-1 XY:i:5"
    (template,) = library(lab, 1)
    for record in lab.records(*lab.write([template], header), umi="UR", cell="CB", copy_tags=copy_tags):
        cell = f"{template.cell}-1"
        rest = ("raw", 5) if copy_tags else (cell, None)
        assert tags_of(record, "RX", "QX", "CB", "CR", "XY") == (template.umi, "ABCDEF", cell, *rest)
        assert len(record.get_tags()) == len(dict(record.get_tags()))


def test_a_bam_of_pairs_and_single_reads_of_which_some_lack_the_tag(lab):
    rows = [("a", 77, ""), ("a", 141, "OX:Z:AAC"), ("b", 4, "OX:Z:GGT"), ("c", 4, ""), ("d", 4, "OX:Z:a+c")]
    with pysam.AlignmentFile(lab.folder / "in.bam", "wb", header={"HD": {"VN": "1.6"}}) as bam:
        for name, flag, tag in rows:
            line = f"{name}\t{flag}\t*\t0\t0\t*\t*\t0\t0\t{lab.genome[0][:50]}\t*\t{tag}"
            bam.write(pysam.AlignedSegment.fromstring(line.rstrip(), bam.header))
    found = [tags_of(record, "RX")[0] for record in lab.records(lab.folder / "in.bam", umi="OX")]
    assert found == ["AAC", "AAC", "GGT", None, "A-C"]
    lab.write(library(lab))
    with pytest.raises(EprmapError, match=r"umis.fq: goes with FASTQ"):
        lab.run(lab.folder / "in.bam", umi=lab.umis)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("{0.name}", "none of the first 3 reads has the tag RX"),
        ("{0.name} RX:Z:AC{1}", "read 'r0': its mates differ in RX"),
        ("{0.name} RX:Z:17", "read 'r0': its UMI '17' is not made of bases"),
    ],
)
def test_tags_that_cannot_serve(lab, header, message):
    with pytest.raises(EprmapError, match=message):
        lab.run(*lab.write(library(lab, 3), header), umi="RX")


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda each: each[:120], "record 121: is missing: the file ends before the read 'r120'"),
        (lambda each: [], "record 1: is missing: the file ends before the read 'r0'"),
        (lambda each: each + each[:1], "record 151: has no read: .*1.fq ends before it"),
        (lambda each: each[:90] + each[91:], "record 91: 'r91' is not the read 'r90'; .* out of step"),
        (
            lambda each: [*each[:99], "@r99\nACG\n+\nFFF\n", *each[100:]],
            "record 100: 'r99' has 3 bases, .* 8",
        ),
        (lambda each: [*each[:99], "@r99\nACG!ACGT\n+\nFFFFFFFF\n"], "record 100: '!' is not a base"),
        (lambda each: [*each[:149], "@r149\nACGT"], "record 150: the file ends in the middle"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_with_the_read_and_the_cause(lab, damage, message, threads):
    sides = lab.write(library(lab))
    lines = iter(lab.cells.read_text().splitlines(keepends=True))
    lab.cells.write_text("".join(damage(list(map("".join, zip(*[lines] * 4, strict=True))))))
    with pytest.raises(EprmapError, match=f"cells.fq: {message}"):
        lab.run(*sides, cell=lab.cells, threads=threads)
    assert not (lab.folder / "out.bam").exists()


def test_slips_in_the_options(lab):
    reads, mates = lab.write(library(lab, 3))
    for options, message in [
        ({"umi": f"{lab.umis},{lab.cells}"}, "--umi has 2 files for 1 of reads"),
        ({"umi": mates}, "2.fq: is given twice"),
        ({"umi": ""}, "--umi is empty"),
        ({"umi": "RX", "cell": "RX"}, "both RX"),
        ({"cell": lab.cells, "stats": lab.cells}, "the output is also an input"),
        ({"whitelist": "list.txt"}, "say with --cell"),
    ]:
        with pytest.raises(EprmapError, match=message):
            lab.run(reads, mates, **options)
    with pytest.raises(EprmapError, match="use map_reads"):
        Aligner(lab.index.path, umi=lab.umis)


def test_a_umi_may_follow_the_number_of_the_mate(lab):
    templates = library(lab)
    reads, mates = lab.write(templates, "{0.name}/{1}:UMI_{0.umi}")
    expected = [(f"{each.name}:UMI_{each.umi}", each.umi) for each in templates for _ in each.mates]
    found = lab.records(reads, mates, umi="name")
    assert [(record.query_name, record.get_tag("RX")) for record in found] == expected
    with pytest.raises(EprmapError, match="are the mates swapped"):
        lab.run(mates, reads)
    lines = [iter(path.read_text().splitlines(keepends=True)) for path in (reads, mates)]
    single = "@single\nACGT\n+\nIIII\n"  # so that chunks would end between mates
    reads.write_text(single + "".join(map("".join, zip(*[lines[0]] * 4, *[lines[1]] * 4, strict=True))))
    smart = records(succeed("mem", "-p", lab.index.path, reads))[1:]
    assert [(each.name, each.flag & 2) for each in smart] == [(name, 2) for name, _ in expected]


def test_barcodes_that_are_not_used_draw_a_warning(lab):
    sides = lab.write(library(lab, 3), "{0.name} RX:Z:{0.umi} CB:Z:{0.cell}")
    marking = {"sort": True, "mark_duplicates": True}
    for options, advice in [
        ({}, []),
        (marking, ["--umi RX", "--cell CB"]),
        (marking | {"umi": "RX"}, ["--cell CB"]),
        ({"fragments": lab.folder / "f.tsv.gz"}, ["--cell CB"]),
        (marking | {"umi": "RX", "cell": "CB"}, []),
    ]:
        lab.run(*sides, **options)
        assert [note.partition("without ")[2] for note in lab.statistics.notes] == advice
