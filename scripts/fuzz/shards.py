"""The BAMs of shards, which go through the sorter, the marker and the index."""

import gzip
import random
from dataclasses import replace
from pathlib import Path

from mapper import BidirectionalIndex, EprmapError, map_reads
from mapper.core.options import Options
from mapper.pipeline.gathering import gather_shards

from .mutation import CASE, MATES, Trials, mutate, write

GATHERED = Path("fuzz-gathered.bam")


def sample_shard(generator: random.Random) -> bytes:
    """Inflated, so that no checksum shields the reader. It has duplicates, clips and unmapped mates."""
    contigs = {name: "".join(generator.choices("ACGT", k=400)) for name in "ab"}
    pieces = [contigs["a"][:40], contigs["b"][300:340], "GGGGG" + contigs["b"][:40], "N" * 9]
    names = [f"m{number // 2}:1:2:3:4" for number in range(16)]
    MATES.write_text("".join(f">{name} RX:Z:AC-G CB:Z:T\n{generator.choice(pieces)}\n" for name in names))
    index, group = BidirectionalIndex.build(contigs), r"@RG\tID:a\tLB:a"
    map_reads(index, MATES, output=GATHERED, interleaved=True, read_group=group, copy_tags=True)
    return gzip.decompress(GATHERED.read_bytes())


def overwrite(generator: random.Random, content: bytes) -> bytes:
    """The sizes stay, so that the fields are looked at."""
    changed = bytearray(content)
    for place in generator.sample(range(len(changed)), generator.randint(1, 4)):
        changed[place] = generator.choice([0, 1, 0x7F, 0x80, 0xFF, generator.randrange(256)])
    return bytes(changed)


def fuzz_shards(generator: random.Random) -> Trials:
    sound = sample_shard(generator)
    plain = Options.given(output=GATHERED, mark_duplicates=True)
    with_barcodes = replace(plain, umi="RX", cell="CB", fragments="fuzz-fragments.tsv.gz")
    while True:
        options = generator.choice([plain, with_barcodes])
        write(CASE, content := generator.choice([mutate, overwrite, overwrite])(generator, sound))
        try:
            gather_shards([str(CASE)], options, generator.choice([".bai", ".csi"]), True).metrics("fuzz")
        except EprmapError as error:
            assert content != sound and str(error).isprintable(), error
            yield "refused"
        else:
            yield "accepted"
