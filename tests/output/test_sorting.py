"""--sort and CRAM."""

import gzip
import hashlib
import os
import random
import subprocess
import sys
from types import SimpleNamespace

import pysam
import pytest
from awkward_sample import random_bases, write_fasta, write_fastq
from command import ENVIRONMENT, EPRMAP, record_lines, records, refuse, succeed

from mapper import map_reads
from mapper.core.errors import EprmapError
from mapper.core.spill import Spill
from mapper.output import cram, writer
from mapper.output.sorting import runs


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


def test_sorting_more_than_fits_in_memory(align, sample, tmp_path):
    (tmp_path / "reads.fq").write_bytes(sample.reads.read_bytes() * 12)
    expected = in_coordinate_order(records(align(reads=tmp_path / "reads.fq").read_bytes()), sample)
    path = align("out.bam", reads=tmp_path / "reads.fq", sort=True, sort_memory=1 << 20)
    assert read_back(path, sample) == expected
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
        path = align("out.cram")
    assert path.read_bytes().startswith(b"CRAM\3\0")
    assert read_back(path, sample) == records((tmp_path / "out.sam").read_bytes())
    with pysam.AlignmentFile(str(path)) as file:
        assert all(set(contig) == {"SN", "LN", "M5"} for contig in file.header["SQ"])


def test_cram_of_many_contigs_leaves_no_file_in_sight(tmp_path, monkeypatch):
    generator = random.Random(1)
    contigs = {f"c{number}": random_bases(generator, 60) for number in range(500)}
    contigs["long"] = random_bases(generator, 2500)
    fasta = write_fasta(tmp_path / "ref.fa", contigs)
    succeed("index", fasta)
    reads = [(name, bases[-55:], "I" * 55) for name, bases in contigs.items()]
    write_fastq(tmp_path / "reads.fq", reads)
    (tmp_path / "results").mkdir()
    put, counts = cram.CramOutput.put_records, []

    def counting(self, block):
        counts.append(len(list((tmp_path / "results").rglob("*"))))
        put(self, block)

    monkeypatch.setattr(cram.CramOutput, "put_records", counting)
    monkeypatch.setattr("mapper.core.fasta_copy.LINE_WIDTH", 1000)
    map_reads(tmp_path / "ref.idx", tmp_path / "reads.fq", output=tmp_path / "results/out.cram", sort=True)
    assert max(counts) <= 2 * (sys.platform != "linux")  # there the two results have hidden names
    with pysam.AlignmentFile(str(tmp_path / "results/out.cram"), reference_filename=str(fasta)) as file:
        for name, bases, _ in reads[::50]:
            assert [each.query_sequence for each in file.fetch(name)] == [bases]


@pytest.mark.parametrize("name", ["out.bam", "out.cram"])
def test_sorting_no_reads(align, sample, name):
    assert read_back(align(name, reads=os.devnull, sort=True), sample, "chr1") == []


def test_contigs_too_long_for_bai_get_csi(align, sample, tmp_path, monkeypatch):
    assert writer.index_suffix("bam", SimpleNamespace(lengths=[5, 2**29 + 1])) == ".csi"
    align("out.bam", sort=True)
    monkeypatch.setattr(writer, "LONGEST_BAI_CONTIG", 1000)
    assert read_back(align("out.bam", sort=True), sample, "chr2")
    assert set(os.listdir(tmp_path)) == {"out.bam", "out.bam.csi"}


def test_an_unsorted_file_does_not_inherit_an_index(align, tmp_path):
    align("out.bam", sort=True)
    align("out.bam")
    assert os.listdir(tmp_path) == ["out.bam"]


@pytest.mark.parametrize("name", ["out.bam", "out.cram"])
def test_no_index_of_an_earlier_file_survives(align, tmp_path, name):
    (tmp_path / "store").mkdir()
    real = tmp_path / "store" / name.replace("out", "real")
    (tmp_path / name).symlink_to(real)
    for file in (tmp_path / name, real):
        for suffix in [".bai", ".csi"] if name == "out.bam" else [".crai"]:
            file.with_suffix(suffix).write_text("stale")
            file.with_name(file.name + suffix).write_text("stale")
    align(name)
    assert {path.name for path in tmp_path.rglob("*")} == {"store", name, real.name}


def test_an_index_that_is_a_link_is_renewed_through_it(align, sample, tmp_path):
    align("real.bam", reads=os.devnull, sort=True)
    for suffix in (".bam", ".bam.bai"):
        (tmp_path / f"out{suffix}").symlink_to(f"real{suffix}")
    path = align("out.bam", sort=True)
    assert read_back(path, sample, "chr2") == read_back(tmp_path / "real.bam", sample, "chr2") != []


def test_a_failed_sort_leaves_the_earlier_files(align, tmp_path, monkeypatch):
    align("out.bam", sort=True)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(
        "mapper.core.destination.Scratch.read", lambda self, start, size: b"\1" * min(size, 8)
    )
    with pytest.raises(EprmapError, match=r"out\.bam: temporary files in .* not what was written"):
        align("out.bam", sort=True, mark_duplicates=True, sort_memory=1 << 20)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_cram_gives_a_checksum_to_contig_lines_without_one(sample, tmp_path):
    lines = [f"@SQ\tSN:{name}\tLN:{len(bases)}" for name, bases in sample.contigs.items()]
    (tmp_path / "lines").write_text("\n".join(lines))
    succeed("mem", "-H", tmp_path / "lines", "-o", tmp_path / "out.cram", sample.index, sample.reads)
    with pysam.AlignmentFile(str(tmp_path / "out.cram")) as file:
        assert [contig["M5"] for contig in file.header["SQ"]] == [
            hashlib.md5(bases.upper().encode()).hexdigest() for bases in sample.contigs.values()
        ]


def test_the_bytes_depend_on_neither_threads_nor_memory(align, sample, tmp_path, monkeypatch):
    (tmp_path / "reads.fq").write_bytes(sample.reads.read_bytes() * 12)
    put, files = Spill.put, []
    monkeypatch.setattr(Spill, "put", lambda self, data: files.append(self) or put(self, data))
    monkeypatch.setattr(runs, "SMALLEST_FRAME", 1 << 17)  # so that few runs are merged at once
    results = set()
    for threads, memory in [(1, None), (3, None), (16, 3 << 20), (1, 3 << 20), (3, 1 << 20)]:
        files.clear()
        settings = {"threads": threads, "sort_memory": memory, "sort": True, "mark_duplicates": True}
        path = align("out.bam", reads=tmp_path / "reads.fq", **settings)
        results.add((path.read_bytes(), path.with_name("out.bam.bai").read_bytes()))
        assert (
            len(set(files)) == {None: 0, 3 << 20: 1, 1 << 20: 2}[memory]
        )  # a file for each round of merging
    assert len(results) == 1


@pytest.mark.parametrize("longest", [2**29, 1000], ids=["bai", "csi"])
def test_the_index_finds_what_a_scan_finds(align, sample, tmp_path, monkeypatch, longest):
    monkeypatch.setattr(writer, "LONGEST_BAI_CONTIG", longest)
    generator = random.Random(1)
    with pysam.AlignmentFile(str(align("out.bam", sort=True))) as file:
        everything = list(file)
        assert file.nocoordinate == sum(each.reference_id < 0 for each in everything) > 0
        for counts in file.get_index_statistics():
            own = [each for each in everything if each.reference_name == counts.contig]
            assert (counts.total, counts.unmapped) == (len(own), sum(each.is_unmapped for each in own))
            length = len(sample.contigs[counts.contig])
            for start in [*range(0, length, 2**14), *generator.sample(range(length), 60)]:
                stop = start + generator.choice([1, 200, 20_000])
                assert list(file.fetch(counts.contig, start, stop)) == [
                    each
                    for each in own
                    if each.reference_start < stop
                    and (each.reference_end or each.reference_start + 1) > start
                ]
        assert list(file.fetch("*")) == [each for each in everything if each.reference_id < 0]


@pytest.mark.parametrize("sort", [False, True])
def test_levels_change_the_size_alone(align, sort):
    files = [align("out.bam", sort=sort, compression_level=level).read_bytes() for level in range(10)]
    (content,) = set(map(gzip.decompress, files))
    assert len(files[0]) > len(content) * 0.99 > len(files[1]) > len(files[6]) > len(files[9])


def test_the_level_reaches_cram(align):
    assert align("a.cram", compression_level=0).stat().st_size > 1.5 * align("b.cram").stat().st_size


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("--mark-duplicates", 1, "add --sort"),
        ("--sort --mark-duplicates --shard 1/2", 1, "duplicates lie in the other shards"),
        ("--sort-memory 1G", 1, "add --sort"),
        ("--sort --sort-memory 768", 1, "at least 1M"),
        ("--sort --sort-memory 999999T", 1, "give a smaller --sort-memory"),
        ("--sort --sort-memory lots", 2, "not a size"),
        ("-l 10", 2, "--compression-level"),
        ("-l 5 -O sam", 1, "is for BAM and CRAM"),
    ],
)
def test_options_that_cannot_work_are_refused(sample, tmp_path, arguments, status, cause):
    command = ["align", sample.index, sample.reads, "-o", tmp_path / "out.bam", *arguments.split()]
    assert cause in refuse(*command, status=status)
    assert os.listdir(tmp_path) == []


def test_the_library_takes_the_same_options(sample, tmp_path):
    options = {"sort": True, "mark_duplicates": True, "sort_memory": 1 << 20, "compression_level": 0}
    report = map_reads(sample.index, sample.reads, sample.mates, output=tmp_path / "out.bam", **options)
    assert report["counts"]["duplicate_pairs"] > 30
    assert b"pair1499" in (tmp_path / "out.bam").read_bytes()
    for wrong in ({"sort_memory": "1G"}, {"compression_level": 10}):
        with pytest.raises(EprmapError, match=r"must be|whole number"):
            map_reads(sample.index, sample.reads, output=tmp_path / "out.bam", **options | wrong)


@pytest.mark.skipif(sys.platform != "linux", reason="the unit of the peak differs")
def test_memory_stays_within_the_bound(sample, tmp_path):
    (tmp_path / "reads.fq").write_bytes(sample.reads.read_bytes() * 150)  # 70 MB to sort
    launcher = "import resource, subprocess, sys; subprocess.check_call(sys.argv[1:]); "
    launcher += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10)"

    def megabytes(*arguments):
        command = [*EPRMAP, "align", sample.index, tmp_path / "reads.fq", "-o", tmp_path / "out.bam"]
        command = [sys.executable, "-c", launcher, *command, "-e", "0", "--end-to-end", *arguments]
        return int(subprocess.check_output(command, env=ENVIRONMENT))

    buffers = 24  # of one thread, for spilling and merging; it needs about 13
    assert megabytes("--sort", "--mark-duplicates", "--sort-memory", "16M") < megabytes() + 16 + buffers


def test_the_format_follows_the_option_then_the_name(align):
    assert align("a.BAM").read_bytes().startswith(b"\x1f\x8b")
    assert align("b.out", output_format="bam").read_bytes().startswith(b"\x1f\x8b")
    assert record_lines(align("c.out").read_bytes())
