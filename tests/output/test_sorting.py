"""--sort and CRAM."""

import os
from types import SimpleNamespace

import pysam
import pytest
from command import record_lines, records, succeed

from mapper.core.errors import EprmapError
from mapper.output import sort_and_cram


def read_back(path, sample, *region):
    with pysam.AlignmentFile(str(path), reference_filename=str(sample.fasta)) as file:
        return records(
            "\n".join(each.to_string() for each in (file.fetch(*region) if region else file)).encode()
        )


def in_coordinate_order(written, sample):
    contigs = [*sample.contigs, "*"]
    return sorted(written, key=lambda each: (contigs.index(each.contig), each.position, each.flag & 0x10))


@pytest.mark.parametrize(("name", "suffix"), [("out.bam", ".bai"), ("é #1: out.cram", ".crai")])
def test_sorted_output_comes_with_its_index(align, sample, tmp_path, name, suffix):
    expected = in_coordinate_order(records(align().read_bytes()), sample)
    path = align(name, sort=True, threads=2)
    assert read_back(path, sample) == expected
    assert read_back(path, sample, "chr2") == [record for record in expected if record.contig == "chr2"]
    assert set(os.listdir(tmp_path)) == {"out.sam", name, name + suffix}
    assert os.stat(f"{path}{suffix}").st_mtime_ns >= path.stat().st_mtime_ns
    with pysam.AlignmentFile(str(path)) as file:
        assert file.header["HD"] == {"VN": "1.6", "SO": "coordinate"}


def test_sorting_more_than_fits_in_memory(align, sample, tmp_path, monkeypatch):
    monkeypatch.setattr(sort_and_cram, "SORT_MEMORY", 1 << 20)
    (tmp_path / "reads.fq").write_bytes(sample.reads.read_bytes() * 12)
    expected = in_coordinate_order(records(align(reads=tmp_path / "reads.fq").read_bytes()), sample)
    assert read_back(align("out.bam", reads=tmp_path / "reads.fq", sort=True), sample) == expected
    assert set(os.listdir(tmp_path)) == {"reads.fq", "out.sam", "out.bam", "out.bam.bai"}


def test_sorted_sam_on_standard_output(align, sample):
    sam = succeed("align", sample.index, sample.reads, sample.mates, "--sort")
    assert records(sam) == in_coordinate_order(records(align().read_bytes()), sample)


def test_cram_takes_its_reference_from_the_index_alone(align, sample, tmp_path, monkeypatch):
    decoys = tmp_path / "decoys"
    decoys.mkdir()
    with pysam.AlignmentFile(str(align())) as sam:
        for contig in sam.header["SQ"]:
            (decoys / contig["M5"]).write_text("A" * contig["LN"])
    with monkeypatch.context() as patch:
        for variable in ("REF_PATH", "REF_CACHE"):
            patch.setenv(variable, f"{decoys}/%s")
        cram = align("out.cram")
    assert cram.read_bytes().startswith(b"CRAM\3\0")
    assert read_back(cram, sample) == records((tmp_path / "out.sam").read_bytes())
    with pysam.AlignmentFile(str(cram)) as file:
        assert all(set(contig) == {"SN", "LN", "M5"} for contig in file.header["SQ"])


@pytest.mark.parametrize("name", ["out.bam", "out.cram"])
def test_sorting_no_reads(align, sample, name):
    assert read_back(align(name, reads=os.devnull, sort=True), sample, "chr1") == []


def test_contigs_too_long_for_bai_get_csi(align, sample, tmp_path, monkeypatch):
    assert sort_and_cram.index_suffix("bam", SimpleNamespace(lengths=[5, 2**29 + 1])) == ".csi"
    align("out.bam", sort=True)
    monkeypatch.setattr(sort_and_cram, "LONGEST_BAI_CONTIG", 1000)
    assert read_back(align("out.bam", sort=True), sample, "chr2")
    assert set(os.listdir(tmp_path)) == {"out.bam", "out.bam.csi"}


def test_an_unsorted_file_does_not_inherit_an_index(align, tmp_path):
    align("out.bam", sort=True)
    align("out.bam")
    assert os.listdir(tmp_path) == ["out.bam"]


def test_a_failed_sort_leaves_the_earlier_files(align, tmp_path, monkeypatch):
    align("out.bam", sort=True)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(sort_and_cram, "SORT_MEMORY", 1)
    with pytest.raises(EprmapError, match=r"out\.bam: sorting failed: .*-m"):
        align("out.bam", sort=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_format_follows_the_option_then_the_name(align):
    assert align("a.BAM").read_bytes().startswith(b"\x1f\x8b")
    assert align("b.out", output_format="bam").read_bytes().startswith(b"\x1f\x8b")
    assert record_lines(align("c.out").read_bytes())
