"""Reads that make mappers slow, as cost per read."""

import json
import random
from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat
from pathlib import Path

import pysam

from .bench import Bench, cached, printed_by
from .mappers import EPRMAP, EPRMAP_ALIGN, Mapper
from .measure import SCRATCH, Row, Rows, run_in_turn

PAIR_COUNTS = (200, 2_000, 20_000, 200_000)
ENOUGH_SECONDS = 1
COMPARED_PEERS = ("SNAP", "strobealign", "minibwa", "bwa mem")
COPIES = 1_000_000
READ_LENGTH = 150
FRAGMENT_LENGTHS = (300, 500)
TAIL_LENGTHS = (20, 130)
MOST_SUBSTITUTIONS = 3
MICROSATELLITES = ("CA", "CAG", "GATA", "GGAAT", "TTAGGG")
ALPHA_SATELLITE = ("X", 58_400_000, 58_580_000)  # GRCh37, up to the centromere's gap
COMPLEMENT = str.maketrans("ACGT", "TGCA")
Pair = tuple[str, str]


def with_errors(bases: str, generator: random.Random) -> str:
    letters = list(bases)
    for place in generator.sample(range(len(letters)), generator.randint(0, MOST_SUBSTITUTIONS)):
        letters[place] = generator.choice("ACGT".replace(letters[place], ""))
    return "".join(letters)


def draw_pairs(sources: list[str], count: int, seed: int) -> Iterable[Pair]:
    generator = random.Random(seed)
    for source in generator.choices(sources, [len(source) for source in sources], k=count):
        length = generator.randint(*FRAGMENT_LENGTHS)
        start = generator.randrange(len(source) - length)
        first = source[start : start + READ_LENGTH]
        second = source[start + length - READ_LENGTH : start + length].translate(COMPLEMENT)[::-1]
        yield with_errors(first, generator), with_errors(second, generator)


def with_tails(pairs: Iterable[Pair], letter: str, seed: int) -> Iterable[Pair]:
    generator = random.Random(seed)
    for first, second in pairs:
        length = generator.randint(*TAIL_LENGTHS)
        tail = with_errors(letter * length, generator)
        yield first[:-length] + tail, second


def write_pairs(draw: Callable[[], Iterable[Pair]], folder: Path) -> None:
    folder.mkdir()
    with (folder / "1.fq").open("w") as firsts, (folder / "2.fq").open("w") as seconds:
        for number, pair in enumerate(draw()):
            for stream, bases in zip((firsts, seconds), pair, strict=True):
                stream.write(f"@read{number}\n{bases}\n+\n{'I' * len(bases)}\n")


def sequences(path: Path) -> list[str]:
    with pysam.FastxFile(str(path)) as records:
        return [str(record.sequence).upper() for record in records]


def plasmodium(bench: Bench) -> Path:
    packed = next((bench.workloads / "debs").rglob("genome_1.fa.gz"))
    return printed_by(f"zcat {packed}", bench.reference("plasmodium"))


def first_pairs(files: list[Path], count: int) -> list[Path]:
    return [
        printed_by(f"head -n {4 * count} {file}", file.with_stem(f"{file.stem}.{count}")) for file in files
    ]


def cost_per_read(bench: Bench, mapper: Mapper, files: list[Path], reference: Path, counts: list[int]) -> Row:
    """On ever more reads until the cost stands clear of start-up, so that a slow kind cannot take hours."""
    statistics = SCRATCH / "statistics.json"
    command = f"{EPRMAP_ALIGN} --stats {statistics}" if mapper is EPRMAP else mapper.tasks["single"]
    one_read = bench.job([bench.first_reads("wgs_1.fq", 1)], command, mapper, reference)
    for count in counts:
        job = bench.job(first_pairs(files, count), command, mapper, reference)
        repeats = bench.repeats if mapper is EPRMAP else 1
        start_up, row = run_in_turn({"start-up": one_read, mapper.name: job}, repeats).values()
        if "failed" in row or "failed" in start_up:
            return start_up | row
        seconds, reads = row["cpu"] - start_up["cpu"], count * len(files)
        if mapper is EPRMAP:
            seconds -= json.loads(statistics.read_text())["seconds"]["learn"]  # maps the first pairs again
        if seconds > ENOUGH_SECONDS:
            break
    return row | {"read_count": reads, "per_read": 1e6 * seconds / reads}


def our_costs(bench: Bench, name: str, files: list[Path], reference: Path, counts: list[int]) -> Rows:
    return {
        f"{name}, single": cost_per_read(bench, EPRMAP, files[:1], reference, counts),
        f"{name}, paired": cost_per_read(bench, EPRMAP, files, reference, counts),
    }


def hard(bench: Bench) -> Rows:
    """Hard reads of 150 bases, on the human reference unless another is named; fixed costs are taken off"""
    human, parasite = bench.reference(), plasmodium(bench)
    counts, copies = sorted({bench.limited(count) for count in PAIR_COUNTS}), bench.limited(COPIES)
    fetch = pysam.FastaFile(str(human)).fetch

    def files(name: str, pairs: Callable[[], Iterable[Pair]]) -> list[Path]:
        folder = cached(bench.folder / "hard" / name, partial(write_pairs, pairs))
        return [folder / "1.fq", folder / "2.fq"]

    def drawn(name: str, sources: Callable[[], list[str]]) -> list[Path]:
        return files(name, lambda: draw_pairs(sources(), counts[-1], bench.seed))

    def genomic() -> Iterable[Pair]:
        return zip(*map(sequences, bench.pairs("wgs")), strict=True)

    first, second = (sequences(bench.first_reads(f"wgs_{mate}.fq", 1))[0] for mate in (1, 2))
    copied = files("copies", lambda: repeat((first, second), copies))
    foreign = drawn("plasmodium", lambda: sequences(parasite))
    kinds = {
        "ordinary": bench.pairs("wgs"),
        "poly-A": files("pure-a", lambda: repeat(("A" * READ_LENGTH, "T" * READ_LENGTH), counts[-1])),
        "poly-A with 0 to 3 errors": drawn("poly-a", lambda: ["A" * 1000]),
        "microsatellites": drawn("micro", lambda: [unit * 500 for unit in MICROSATELLITES]),
        "poly-A tails": files("tail-a", lambda: with_tails(genomic(), "A", bench.seed)),
        "poly-G tails": files("tail-g", lambda: with_tails(genomic(), "G", bench.seed)),
        "alpha satellite": drawn("alpha", lambda: [fetch(*ALPHA_SATELLITE).upper()]),
        "another species (Plasmodium)": foreign,
    }
    rows: Rows = {}
    for name, reads in kinds.items():
        rows |= our_costs(bench, name, reads, human, counts)
        for peer in bench.peers:
            if peer.name in COMPARED_PEERS:
                rows[f"{name}, single, {peer.name}"] = cost_per_read(bench, peer, reads[:1], human, counts)
    rows |= our_costs(bench, "Plasmodium on its own genome", foreign, parasite, counts)
    return rows | our_costs(bench, "copies of one read", copied, human, [copies])
