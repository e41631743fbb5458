"""Records, judged by samtools, Picard and htslib's own encoder."""

import gzip
import random
import re
import shutil
import subprocess
from collections import defaultdict

import pysam
import pytest
from awkward_sample import random_qualities, reverse_complement, write_fasta, write_fastq
from command import (
    BGZF_END,
    ENVIRONMENT,
    header_lines,
    needs_samtools,
    record_lines,
    records,
    samtools,
    succeed,
)

from mapper.output import deflation
from mapper.output.bgzf import END_OF_FILE, deflate_blocks

GROUP = r"@RG\tID:run1\tSM:sample1\tPL:ILLUMINA"
MODES = ("best", "all")
each_mode = pytest.mark.parametrize("report", MODES)


def assert_bam_equals_sam(bam, sam, folder):
    """Byte for byte, so the bins and the types of the tags are compared too."""
    pysam.view("-b", "--no-PG", "-o", str(folder / "expected.bam"), str(sam), catch_stdout=False)
    assert gzip.decompress(bam.read_bytes()) == gzip.decompress((folder / "expected.bam").read_bytes())
    assert bam.read_bytes().endswith(BGZF_END)


def test_the_sample_has_every_kind_of_record(align):
    written = records(align().read_bytes())
    for bits in (0x2, 0x4, 0x8, 0xC, 0x10, 0x20, 0x30, 0x800, 0x808):
        assert any(record.flag & bits == bits for record in written), hex(bits)
    assert set("MIDS") <= set("".join(record.cigar for record in written))
    assert any(record.mate_contig not in "*=" for record in written)


@each_mode
def test_bam_is_what_htslib_makes_of_the_sam(align, tmp_path, report):
    settings = {"report": report, "read_group": GROUP}
    assert_bam_equals_sam(align("out.bam", **settings), align("out.sam", **settings), tmp_path)


@each_mode
def test_every_record_holds_its_read_along_the_forward_strand(align, sample, report):
    written = records(align(report=report).read_bytes())
    reads = {
        (read[0], side): read for pair in sample.pairs for side, read in zip((0x40, 0x80), pair, strict=True)
    }
    assert [(record.name, record.flag & 0xC0) for record in written if record.is_primary] == list(reads)
    assert any(not record.is_primary for record in written)
    for record in written:
        _, bases, qualities = reads[record.name, record.flag & 0xC0]
        expected = (reverse_complement(bases), qualities[::-1]) if record.flag & 0x10 else (bases, qualities)
        assert (record.bases, record.qualities) == expected


def test_reads_of_every_length_and_letter(align, sample, tmp_path):
    rng = random.Random(2)
    reads = []
    for length in [*range(140), 1000, 10_000]:
        forward = sample.contigs["chr1"][500 : 500 + length]
        if length > 60:
            forward = forward[:30] + "RYKMSWBDHVN"[length % 11] + forward[31:]
        for bases in (forward, reverse_complement(forward)):
            reads.append((f"{'n' * min(length, 240)}r{len(reads)}", bases, random_qualities(rng, length)))
    fastq = write_fastq(tmp_path / "reads.fq", reads)
    sam = align(reads=fastq)
    assert_bam_equals_sam(align("out.bam", reads=fastq), sam, tmp_path)
    for record, (name, bases, qualities) in zip(records(sam.read_bytes()), reads, strict=True):
        assert len(bases) <= 60 or not record.flag & 0x4
        expected = (reverse_complement(bases), qualities[::-1]) if record.flag & 0x10 else (bases, qualities)
        assert (record.name, record.bases, record.qualities) == (name, *(text or "*" for text in expected))


@needs_samtools
@each_mode
def test_calmd_changes_nothing(align, sample, report):
    sam = align(report=report)
    assert records(samtools("calmd", sam, sample.fasta)) == records(sam.read_bytes())


def test_an_ambiguous_letter_does_not_match_itself(sample, tmp_path):
    bases = sample.contigs["chr1"][:400]
    bases = bases[:131] + "R" + bases[132:164] + "N" + bases[165:]
    succeed("index", write_fasta(tmp_path / "ref.fa", {"contig": bases}))
    reads = write_fasta(tmp_path / "reads.fa", {"read": bases[100:200]})
    (record,) = records(succeed("align", tmp_path / "ref.idx", reads))
    assert (record.tags["NM"], record.tags["MD"], record.qualities) == ("2", "31R32N35", "*")


@needs_samtools
@each_mode
def test_fixmate_changes_nothing(align, report):
    sam = align(report=report)
    fixed = records(samtools("fixmate", "-m", "-O", "sam", sam, "-"))
    for record in fixed:
        if record.tags.get("MC") == "*":  # Picard refuses an MC for an unmapped mate
            del record.tags["MC"]
    # Older versions move the records that are not primary.
    assert sorted(fixed, key=lambda each: each[:6]) == sorted(
        records(sam.read_bytes()), key=lambda each: each[:6]
    )


@needs_samtools
def test_mate_scores_without_qualities_are_those_of_fixmate(align, sample, tmp_path):
    reads = tmp_path / "pairs.fa"
    reads.write_text("".join(f">{name}\n{bases}\n" for pair in sample.pairs[:20] for name, bases, _ in pair))
    bam = align("out.bam", reads=reads, interleaved=True)
    assert_bam_equals_sam(bam, align(reads=reads, interleaved=True), tmp_path)
    fixed = records(samtools("fixmate", "-m", "-O", "sam", bam, "-"))
    assert [record.tags["ms"] for record in fixed] == [
        record.tags["ms"] for record in records(samtools("view", bam))
    ]


@needs_samtools
def test_markdup_needs_no_fixmate(align):
    def duplicates(bam):
        marked = samtools("markdup", "-O", "sam", "-", "-", input=samtools("sort", "-u", "-", input=bam))
        return {(record.name, record.flag) for record in records(marked) if record.flag & 0x400}

    bam = align("out.bam")
    assert duplicates(bam.read_bytes()) == duplicates(samtools("fixmate", "-m", bam, "-"))
    assert len(duplicates(bam.read_bytes())) >= 80


@pytest.mark.skipif(not shutil.which("PicardCommandLine"), reason="Picard is not installed")
@pytest.mark.parametrize(("mode", "name", "sort"), [("best", "out.bam", True), ("all", "out.sam", False)])
def test_picard_finds_no_error(align, sample, mode, name, sort):
    output = align(name, report=mode, read_group=GROUP, sort=sort)
    pysam.faidx(str(sample.fasta))
    command = ["PicardCommandLine", "ValidateSamFile", "-I", output]
    command += ["-R", sample.fasta] if sort else []  # it checks NM only in sorted files
    result = subprocess.run(command, capture_output=True, text=True)
    assert "No errors found" in result.stdout, result.stdout + result.stderr


def test_each_part_of_a_chimera_lists_the_others(align):
    parts = defaultdict(list)
    for record in records(align().read_bytes()):
        parts[record.name, record.flag & 0xC0].append(record)
    assert sum(len(group) > 1 for group in parts.values()) > 20
    for group in parts.values():
        for record in group:
            others = "".join(
                f"{part.contig},{part.position},{'-' if part.flag & 0x10 else '+'},"
                f"{part.cigar},{part.mapq},{part.tags['NM']};"
                for part in group
                if part is not record
            )
            assert record.tags.get("SA", "") == others


@each_mode
def test_mate_fields_describe_a_record_of_the_mate(align, report):
    written = records(align(report=report).read_bytes())
    places = {(each.name, each.flag & 0xC0, each.contig, each.position, each.flag & 0x14) for each in written}
    for record in written:
        contig = record.contig if record.mate_contig == "=" else record.mate_contig
        mate_flags = record.flag >> 1 & 0x14
        assert (record.name, record.flag & 0xC0 ^ 0xC0, contig, record.mate_position, mate_flags) in places
        assert ("MC" in record.tags) == ("MQ" in record.tags) == (not record.flag & 0x8)


def test_copied_tags_of_every_type(align, sample, tmp_path):
    edges = [0, 255, 256, 65535, 65536, 2**32 - 1, -1, -128, -129, -32768, -32769, -(2**31)]
    tags = [f"a{letter}:i:{value}" for letter, value in zip("abcdefghijkl", edges, strict=True)]
    tags += ["BC:Z:AC GT", "ZE:Z:", "ZA:A:!", "ZH:H:1AE3", "Ba:B:c,-128,127", "Bb:B:S,65535", "Bc:B:C"]
    tags += ["Bd:B:I," + ",".join("1" * 2000), "Be:B:f,0.5,-2e3", "ZF:f:1.25"]
    bases = sample.contigs["chr1"][:80]
    reads = write_fastq(tmp_path / "reads.fq", [("read " + "\t".join([*tags, "NM:i:9"]), bases, "5" * 80)])
    sam = align(reads=reads, copy_tags=True)
    assert record_lines(sam.read_bytes())[0].endswith("\t" + "\t".join(tags))
    assert records(sam.read_bytes())[0].tags["NM"] == "0"
    assert_bam_equals_sam(align("out.bam", reads=reads, copy_tags=True), sam, tmp_path)


@pytest.mark.parametrize(("read_group", "expected"), [(None, "old"), (GROUP, "run1")])
def test_unaligned_bam_keeps_its_group_unless_another_is_given(align, sample, tmp_path, read_group, expected):
    (tmp_path / "in.sam").write_text(
        "@HD\tVN:1.6\n@RG\tID:old\tSM:x\n@PG\tID:eprmap\tPN:eprmap\n"
        f"read\t516\t*\t0\t0\t*\t*\t0\t0\t{sample.contigs['chr1'][:80]}\t*\tRG:Z:old\tRX:Z:ACG\n"
    )
    pysam.view("-b", "--no-PG", "-o", str(tmp_path / "in.bam"), str(tmp_path / "in.sam"), catch_stdout=False)
    sam = align(reads=tmp_path / "in.bam", read_group=read_group).read_bytes()
    (record,) = records(sam)
    assert (record.flag, record.tags["RG"], record.tags["RX"]) == (0x200, expected, "ACG")
    assert re.findall(r"@RG\tID:(\w+)", sam.decode()) == [expected]
    assert header_lines(sam)[-1].startswith("@PG\tID:eprmap.1\tPN:eprmap\tPP:eprmap\t")


@pytest.mark.parametrize("output_format", ["sam", "bam"])
def test_the_plain_code_path_writes_the_same_bytes(sample, output_format):
    command = ["align", sample.index, sample.reads, sample.mates, "-O", output_format]
    assert succeed(*command, env=ENVIRONMENT | {"EPRMAP_PLAIN": "1"}) == succeed(*command)


def test_bytes_that_do_not_shrink_still_fit_their_blocks(tmp_path):
    noise = random.Random(3).randbytes(300_000)
    (tmp_path / "noise.gz").write_bytes(bytes(deflate_blocks(noise)) + END_OF_FILE)
    with pysam.BGZFile(str(tmp_path / "noise.gz"), "rb") as file:
        assert file.read() == noise


@pytest.mark.parametrize("level", [0, 2, 6])
def test_blocks_are_the_same_without_the_c_functions_of_libdeflate(monkeypatch, level):
    content = bytes(random.Random(3).choices(b"ACGT", k=150_000))
    direct = deflate_blocks(content, level)
    monkeypatch.setattr(deflation, "has_functions", False)
    assert deflate_blocks(content, level) == direct


@pytest.mark.parametrize("sequences", [[], ["", ""], ["N" * 100, "N"]], ids=["no reads", "empty", "only N"])
@pytest.mark.parametrize("interleaved", [False, True])
def test_a_run_where_nothing_maps_is_valid(align, tmp_path, sequences, interleaved):
    reads = write_fastq(tmp_path / "reads.fq", [("read", bases, "I" * len(bases)) for bases in sequences])
    sam = align(reads=reads, interleaved=interleaved)
    assert_bam_equals_sam(align("out.bam", reads=reads, interleaved=interleaved), sam, tmp_path)
    flags = [77, 141] if interleaved else [4, 4]
    expected = [("read", flag, "*", 0, 0, "*", "*", 0, 0) for flag in flags[: len(sequences)]]
    assert [record[:9] for record in records(sam.read_bytes())] == expected
