"""Depth and breadth of coverage, against samtools and mosdepth."""

import shutil
import subprocess
from collections import Counter, defaultdict

import pysam
import pytest

from mapper.core.options import Options
from mapper.pipeline.gathering import gather_shards


@pytest.fixture
def gathered(align, tmp_path):
    """In so many ranges that reads reach from one into the next."""
    shards = [str(align(f"{number}.bam", shard=(number, 2))) for number in (1, 2)]
    options = Options.given(output=tmp_path / "out.bam", mark_duplicates=True, sort_memory=1 << 20, threads=3)
    return gather_shards(shards, options, ".bai", measures=True)


def test_depths_are_those_of_a_pileup(gathered, sample, tmp_path):
    covered, templates = defaultdict(Counter), defaultdict(set)
    overlaps = 0
    with pysam.AlignmentFile(str(tmp_path / "out.bam")) as file:
        for record in file:
            if not record.flag & 0x704:
                positions = set(record.get_reference_positions())
                if record.is_proper_pair and not record.is_supplementary:
                    of_mate = templates[record.query_name, record.reference_name]
                    overlaps += bool(positions & of_mate)
                    positions -= of_mate
                    of_mate |= positions
                covered[record.reference_name].update(positions)
    assert overlaps > 10
    expected = {
        name: Counter(covered[name][position] for position in range(len(bases)))
        for name, bases in sample.contigs.items()
    }
    total = sum(expected.values(), Counter())
    assert dict(gathered.coverage.regions()) == {
        name: expected[name] for name in expected if covered[name]
    } | {"total": total}


def test_single_reads_have_the_depth_of_samtools(align, sample, tmp_path):
    shard = align("sorted.bam", reads=sample.reads, sort=True)
    output = gather_shards([str(shard)], Options.given(output=tmp_path / "out.bam"), ".bai", measures=True)
    pysam.depth("-aa", "-o", str(tmp_path / "depths"), str(tmp_path / "out.bam"), catch_stdout=False)
    depths = Counter(int(line.split()[2]) for line in (tmp_path / "depths").read_text().splitlines())
    assert output.coverage.regions()[-1] == ("total", depths)


@pytest.mark.skipif(not shutil.which("mosdepth"), reason="mosdepth is not installed")
def test_the_files_are_those_of_mosdepth(gathered, tmp_path, monkeypatch):
    monkeypatch.setenv("MOSDEPTH_PRECISION", "4")
    subprocess.run(["mosdepth", "--no-per-base", "theirs", "out.bam"], cwd=tmp_path, check=True)
    for ending in (".mosdepth.summary.txt", ".mosdepth.global.dist.txt"):
        assert gathered.metrics("ours")[ending] == (tmp_path / f"theirs{ending}").read_text()
