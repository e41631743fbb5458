"""--mark-duplicates, against Picard."""

import json
import random
import shutil
import subprocess

import pysam
import pytest
from awkward_sample import LENGTH, draw_awkward_pair, random_bases, reverse_complement, write_fastq

from mapper.core.options import Options
from mapper.pipeline.gathering import gather_shards

needs_picard = pytest.mark.skipif(not shutil.which("PicardCommandLine"), reason="Picard is not installed")

GROUPS = [{"ID": "a1", "LB": "a"}, {"ID": "a2", "LB": "a"}, {"ID": "b", "LB": "b"}, {"ID": "none"}]


def draw_name(rng, number):
    """Picard reads a tile, x and y from some names, keeps 16 bits of each, and breaks ties by them."""
    tile = rng.choice([1, 1, 1, 1, 2, 40000])
    x, y = (rng.choice([1, 2, 10, 102, 32767, 40000, 70000]) for _ in range(2))
    names = [f"r{number}", f"m{number}:1:{tile}:{x}:{y}", f"m:{number}:f:1:{tile}:{x}:{y}#0"]
    names += [f"m{number}:f:1:{tile}:{x}:{y}", f"m{number}:1:{tile}:x:{y}", f"m{number}:1:{tile}:-{x}:{y}"]
    return rng.choice(names)


def draw_copy(rng, pair):
    """The same ends, or one of them, in another guise."""
    first, second = rng.sample(pair, 2)
    guises = [
        (first, second),
        (first, second),
        (first[:80], second[:90]),
        (reverse_complement(first[:6]) + first[6:], second),  # clipped at its 5' end
        (first, random_bases(rng, LENGTH)),
        (first, second[1:]),
    ]
    return rng.choice(guises)


def draw_templates(contigs):
    rng = random.Random(2)
    pairs = [draw_awkward_pair(rng, contigs) for _ in range(250)]
    contig = contigs["chr1"]
    for shift in (-1, 0, 1):  # both 5' ends at one base, or nearly
        pairs.append((contig[5000:5100], reverse_complement(contig[4901 + shift : 5001 + shift])))
    pairs.append(("GGGGGGGG" + contig[:92], reverse_complement(contig[200:300])))  # before the contig
    pairs.append((contig[9000:9500], reverse_complement(contig[9100:9600])))  # scores reach their cap
    copies = [draw_copy(rng, pair) for pair in pairs + 5 * pairs[-5:] for _ in range(rng.randint(1, 12))]
    rng.shuffle(copies)
    return rng, copies


def write_reads(path, contigs, paired, groups):
    rng, templates = draw_templates(contigs)
    header = {"RG": [group | {"SM": "s"} for group in groups]}
    with pysam.AlignmentFile(str(path), "wb", header=header) as file:
        for number, mates in enumerate(templates):
            name, group = (
                draw_name(rng, number),
                rng.choice([*groups, groups[0], *[None] * (groups is GROUPS)]),
            )
            failed = 0x200 * (rng.random() < 0.1)
            for bases, flag in zip(mates, [77, 141] if paired else [4], strict=False):
                record = pysam.AlignedSegment()
                record.query_name, record.flag, record.query_sequence = name, flag | failed, bases
                if quality := rng.choice([14, 15, 40, 40, 40, 41, None]):
                    record.query_qualities = [quality] * len(bases)
                record.set_tags([("xb", [1, 2]), ("RG", group["ID"])] if group else [])
                file.write(record)
    return path


def read_records(path):
    with pysam.AlignmentFile(str(path)) as file:
        return file.header.to_dict(), list(file)


def flags_of(records):
    return sorted((each.query_name, each.reference_id, each.reference_start, each.flag) for each in records)


def marked_by_picard(unmarked, folder, distance):
    header, records = read_records(unmarked)
    header["HD"] = {"VN": "1.6", "SO": "queryname"}
    with pysam.AlignmentFile(str(folder / "named.bam"), "wb", header=header) as file:
        for record in sorted(records, key=lambda each: each.query_name):
            file.write(record)
    command = "PicardCommandLine MarkDuplicates -I named.bam -O picard.bam -M metrics.txt"
    command += f" --VALIDATION_STRINGENCY SILENT --OPTICAL_DUPLICATE_PIXEL_DISTANCE {distance}"
    result = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    titles, *rows = (folder / "metrics.txt").read_text().split("\n\n")[1].splitlines()[1:]
    metrics = [dict(zip(titles.split("\t"), row.split("\t"), strict=False)) for row in rows]
    return read_records(folder / "picard.bam")[1], metrics


@needs_picard
@pytest.mark.parametrize(
    ("paired", "report", "groups", "distance"),
    [(True, "best", GROUPS, 100), (False, "best", GROUPS, 100), (True, "all", GROUPS[:2], 8000)],
)
def test_duplicates_are_those_of_picard(align, sample, tmp_path, paired, report, groups, distance):
    given = {"reads": write_reads(tmp_path / "reads.bam", sample.contigs, paired, groups)}
    given["report"] = report
    expected, metrics = marked_by_picard(align("plain.bam", **given), tmp_path, distance)
    kinds = {each.flag & 0x904 for each in expected if each.is_duplicate}
    assert kinds == {0, 0x4 * paired, 0x800 if report == "best" else 0x100}
    pairs, singles = (
        sum(int(row[name]) for row in metrics)
        for name in ("READ_PAIR_DUPLICATES", "UNPAIRED_READ_DUPLICATES")
    )
    for memory in (None, 1 << 20):
        stats = tmp_path / "stats.json"
        path = align("out.bam", sort=True, mark_duplicates=True, sort_memory=memory, stats=stats, **given)
        assert flags_of(read_records(path)[1]) == flags_of(expected)
        counts = json.loads(stats.read_text())["counts"]
        assert (counts["duplicates"], counts["duplicate_pairs"]) == (2 * pairs + singles, pairs)
    assert any(row["READ_PAIR_OPTICAL_DUPLICATES"] != "0" for row in metrics) == paired
    shards = [str(align(f"{number}.bam", shard=(number, 2), **given)) for number in (1, 2)]
    settings = {"mark_duplicates": True, "optical_distance": distance, "sort_memory": 1 << 20, "threads": 3}
    ours = gather_shards(shards, Options.given(output=tmp_path / "all.bam", **settings), ".bai").metrics("s")
    theirs = (tmp_path / "metrics.txt").read_text()
    assert (
        ours[".duplication_metrics.txt"].split("## METRICS")[1].strip()
        == theirs.split("## METRICS")[1].strip()
    )


@pytest.mark.parametrize("name", ["out.sam", "out.bam", "out.cram"])
def test_the_best_read_is_kept_in_every_format(align, sample, tmp_path, name):
    bases = sample.contigs["chr1"][1000:1100]
    reads = [("poor", bases, "5" * 100), ("good", bases, "I" * 100), ("other", bases[1:], "5" * 99)]
    stats = tmp_path / "s_mqc.json"
    reads = write_fastq(tmp_path / "reads.fq", reads)
    path = align(name, reads=reads, sort=True, mark_duplicates=True, stats=stats)
    with pysam.AlignmentFile(str(path), reference_filename=str(sample.fasta)) as file:
        assert [(each.query_name, each.flag) for each in file] == [("poor", 0x400), ("good", 0), ("other", 0)]
    assert json.loads(stats.read_text())["data"]["s"]["duplicates"] == pytest.approx(100 / 3)


def test_reads_that_share_a_name_stay_apart(align, sample, tmp_path):
    reads = [("same", sample.contigs["chr1"][start : start + 100], "I" * 100) for start in (10, 10, 500)]
    path = align("out.bam", reads=write_fastq(tmp_path / "reads.fq", reads), sort=True, mark_duplicates=True)
    assert [each.flag for each in read_records(path)[1]] == [0, 0x400, 0]


def test_a_pile_that_spans_many_ranges_keeps_its_best_read(align, sample, tmp_path):
    bases = sample.contigs["chr1"][1000:1040]
    reads = [(f"r{number}", bases, "I" * 40 if number == 4321 else "5" * 40) for number in range(6000)]
    reads = write_fastq(tmp_path / "reads.fq", reads)
    path = align("out.bam", reads=reads, sort=True, mark_duplicates=True, sort_memory=1 << 20, threads=3)
    assert [(each.query_name, each.is_duplicate) for each in read_records(path)[1]] == [
        (f"r{number}", number != 4321) for number in range(6000)
    ]
