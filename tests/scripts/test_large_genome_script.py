import subprocess
import sys
from pathlib import Path

import pysam

from mapper.index.alphabet import COMPLEMENT
from mapper.input.reference import read_reference

ROOT = Path(__file__).parents[2]


def test_simulated_reads_come_from_where_the_truth_says(tmp_path):
    script, source = ROOT / "scripts" / "make_large_genome.py", ROOT / "data" / "virus.fa"
    subprocess.run(
        [sys.executable, script, source, tmp_path / "g", "--length=5e5", "--pairs=200"], check=True
    )
    contigs = dict(read_reference(tmp_path / "g.fa"))
    reads = {read.name: read.sequence for mate in "12" for read in pysam.FastxFile(tmp_path / f"g_{mate}.fq")}
    with pysam.AlignmentFile(tmp_path / "g.truth.sam") as truth:
        for record in truth:
            read = reads.pop(f"{record.query_name}/{1 + record.is_read2}").encode()
            origin = contigs[record.reference_name][record.reference_start : record.reference_end]
            origin = origin.translate(COMPLEMENT)[::-1] if record.is_reverse else origin
            assert sum(ours != theirs for ours, theirs in zip(read, origin, strict=True)) < 8
    assert record.query_name == "pair199"
    assert not reads
