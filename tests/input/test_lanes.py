"""Several lanes in one run."""

import json
import random
from pathlib import Path

import pysam
import pytest
from awkward_sample import draw_pair, write_fastq
from command import succeed
from input_files import fifo_of

from mapper import EprmapError, map_reads
from mapper.input.read_names import origin_of

INSERTS = (200, 450, 900)


@pytest.fixture(scope="module")
def lanes(sample, tmp_path_factory):
    """Libraries of three sizes. The last pair of each is a copy of the same fragment."""
    folder, generator = tmp_path_factory.mktemp("lanes"), random.Random(5)
    files = [], []
    for lane, insert in enumerate(INSERTS, 1):
        pairs = [draw_pair(generator, sample.contigs, insert + generator.randint(-9, 9)) for _ in range(150)]
        pairs.append(draw_pair(random.Random(1), sample.contigs, 500))
        for side in (0, 1):
            reads = [(f"M1:7:FC:{lane}:1:{x}:5", pair[side], "I" * 100) for x, pair in enumerate(pairs)]
            files[side].append(write_fastq(folder / f"L{lane},R{side + 1}.fq", reads))
    return files


def read(path):
    with pysam.AlignmentFile(str(path)) as file:
        return file.header.to_dict(), list(file)


def test_lanes_give_the_records_of_each_alone(sample, lanes, write):
    listed = [",".join(map(str, side)) for side in lanes]
    succeed("align", sample.index, *listed, "--sample", "s", "-t", 2, "-o", "all.sam", "--stats", "all.json")
    header, records = read("all.sam")
    alone = []
    for reads, mates in zip(*lanes, strict=True):
        map_reads(sample.index, reads, mates, output="one.sam", sample="s")
        alone += read("one.sam")[1]
    assert [record.to_string() for record in records] == [record.to_string() for record in alone]
    units = ["FC.1", "FC.2", "FC.3"]
    assert header["RG"] == [
        {"ID": each, "SM": "s", "LB": "s", "PU": each, "PL": "ILLUMINA"} for each in units
    ]
    assert all(record.get_tag("RG") == "FC." + record.query_name.split(":")[3] for record in records)
    statistics = json.loads(Path("all.json").read_text())
    assert statistics["counts"]["reads_in"] == statistics["counts"]["reads_out"] == 906
    assert [lane["insert_model"]["mean"] for lane in statistics["lanes"]] == pytest.approx(INSERTS, abs=3)
    in_shards = []
    for shard in (1, 2):
        map_reads(sample.index, *lanes, output="one.sam", sample="s", shard=(shard, 2))
        in_shards += [record.to_string() for record in read("one.sam")[1]]
    assert sorted(in_shards) == sorted(record.to_string() for record in records)


def test_each_read_group_of_a_sorted_file_has_its_own_insert_size(sample, lanes, write):
    """The copy with an insert of 500 is too long for the first library."""

    def remapped(**options):
        map_reads(sample.index, "old.bam", output="new.sam", **options)
        return [record.to_string() for record in read("new.sam")[1]]

    map_reads(sample.index, *lanes, output="old.bam", sample="s", sort=True)
    records = remapped()
    copies = {
        record.get_tag("RG"): record.is_proper_pair
        for record in read("new.sam")[1]
        if ":150:" in record.qname
    }
    assert copies == {"FC.1": False, "FC.2": True, "FC.3": True} and len(records) == 906
    assert remapped(threads=3) == records
    assert sorted(remapped(shard=(1, 2)) + remapped(shard=(2, 2))) == sorted(records)


@pytest.mark.parametrize(("libraries", "copies_kept"), [("aaa", 1), ("aab", 2), ("abc", 3)])
def test_duplicates_are_marked_across_the_lanes_of_a_library(sample, lanes, write, libraries, copies_kept):
    groups = [f"@RG\\tID:{number}\\tLB:{library}" for number, library in enumerate(libraries)]
    map_reads(sample.index, *lanes, output="all.bam", read_group=groups, sort=True, mark_duplicates=True)
    copies = [record for record in read("all.bam")[1] if record.query_name.endswith(":150:5")]
    assert len(copies) == 6 and sum(not record.is_duplicate for record in copies) == 2 * copies_kept


@pytest.mark.parametrize(
    ("header", "origin"),
    [
        ("A00228:277:HFKLHDMXX:2:1155:22019:19492:ACGT+TT 1:N:0:0", ("ILLUMINA", "HFKLHDMXX.2")),
        ("M01234:55:000000000-A1B2C:1:1101:15589:1332/1", ("ILLUMINA", "000000000-A1B2C.1")),
        ("HWUSI-EAS100R:6:73:941:1973#0/1", ("ILLUMINA", "HWUSI-EAS100R.6")),
        ("SRR1.1 HSQ1004:134:C0D8DACXX:3:1304:7855:18692 length=101", ("ILLUMINA", "C0D8DACXX.3")),
        ("AV234501:run-7:2336498765:2:10102:0391:0042", ("ELEMENT", "2336498765.2")),
        ("V350012345L4C001R0010000000/1", ("DNBSEQ", "V350012345.4")),
        ("CL100072652L2C001R001_12/2", ("DNBSEQ", "CL100072652.2")),
        ("SRR1.1 length=101", None),
        ("chr1:5:1000:2000", None),
    ],
)
def test_flow_cell_and_lane_come_from_the_name(header, origin):
    assert origin_of(header.encode()) == origin


def fastq_of(*names):
    return "".join(f"@{name}\nACGT\n+\nIIII\n" for name in names).encode()


def test_groups_go_by_the_order_where_names_do_not_tell(sample, write):
    one, two = "M:1:FC:1:1:1:1", "M:1:FC:2:1:1:1"
    contents = [["plain"], [one], [one], [], [one, two], [two] * 300 + [one] * 300]
    files = [write(fastq_of(*names), f"{number}.fq") for number, names in enumerate(contents)]
    files[2] = fifo_of("fifo", fastq_of(one))
    notes = map_reads(sample.index, files, output="out.sam", sample="s", library="l")["notes"]
    header, records = read("out.sam")
    assert [group["ID"] for group in header["RG"]] == ["s.1", "FC.1", "FC.1.2", "s.4", "s.5", "FC.2"]
    assert {group["LB"] for group in header["RG"]} == {"l"} and len(records) == 605
    assert [note[:25] for note in notes] == ["4.fq: holds several lanes", "5.fq: holds several lanes"]


def test_bam_lanes_keep_their_groups_and_programs(sample, write):
    for name in "abc":
        text = (
            f"@RG\tID:{name.replace('c', 'a')}\tLB:{name}\n@PG\tID:x\tCL:{name}\n@PG\tID:y\tPP:x\n@CO\tsame\n"
        )
        header = pysam.AlignmentHeader.from_text(text)
        with pysam.AlignmentFile(f"{name}.bam", "wb", header=header) as file:
            file.write(
                pysam.AlignedSegment.fromstring(f"r\t4\t*\t0\t0\t*\t*\t0\t0\tA\tI\tRG:Z:{name}", header)
            )
    map_reads(sample.index, "a.bam,b.bam", output="out.sam", sample="s")
    header, records = read("out.sam")
    assert header["RG"] == [{"ID": name, "LB": name, "SM": "s"} for name in "ab"]
    assert [record.get_tag("RG") for record in records] == ["a", "b"] and header["CO"] == ["same"]
    chain = [("x", None), ("y", "x"), ("x.2", None), ("y.2", "x.2"), ("eprmap", "y.2")]
    assert [(program["ID"], program.get("PP")) for program in header["PG"]] == chain
    with pytest.raises(EprmapError, match="an earlier lane has another read group with the ID a"):
        map_reads(sample.index, "a.bam,c.bam", output="out.sam")


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        (["a.fq,b.fq", "c.fq"], {}, "2 files of reads and 1 of mates"),
        (["a.fq,"], {}, "a comma has no file's name beside it"),
        (["a.fq,absent.fq"], {}, "absent.fq: No such file"),
        (["a.fq,bad.fq"], {}, "bad.fq: is not FASTQ"),
        (["a.fq,b.fq", "c.fq,./a.fq"], {}, "is given twice"),
        (["a.fq,b.fq"], {"read_group": "@RG\tID:a"}, "-R is given 1 time for 2 lanes"),
        (["a.fq,b.fq"], {"read_group": ["@RG\tID:a", "@RG\tID:a\tLB:b"]}, "another read group with the ID a"),
        (["a.fq"], {"read_group": "@RG\tID:a", "sample": "s"}, "give either"),
        (["a.fq"], {"library": "l"}, "goes with --sample"),
        (["a.fq"], {"sample": "s\tLB:x"}, "printable ASCII"),
        (["a.fq,out.sam"], {}, "the output is also an input"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(sample, write, files, options, cause):
    for name in ("a.fq", "b.fq", "c.fq", "out.sam"):
        write(fastq_of("r"), name)
    write("ACGT", "bad.fq")
    with pytest.raises(EprmapError, match=cause):
        map_reads(sample.index, *files, output="out.sam", **options)
    assert Path("out.sam").read_bytes() == fastq_of("r")
