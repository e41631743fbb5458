"""Reads that make mappers slow, as cost per read."""

import random
from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat
from pathlib import Path

import pysam

from .bench import Bench, cached, printed_by
from .mappers import EPRMAP_ALIGN
from .measure import Rows, run_in_turn

PAIRS = 50_000
COPIES = 1_000_000
READ_LENGTH = 150
FRAGMENT_LENGTHS = (300, 500)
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


def hard(bench: Bench) -> Rows:
    """Hard reads of 150 bases, on the human reference unless another is named; start-up is taken off"""
    human, parasite = bench.reference(), plasmodium(bench)
    count, copies = bench.limited(PAIRS), bench.limited(COPIES)
    fetch = pysam.FastaFile(str(human)).fetch
    draw = partial(draw_pairs, count=count, seed=bench.seed)

    def one_pair_copied() -> Iterable[Pair]:
        first, second = (sequences(bench.first_reads(f"wgs_{mate}.fq", 1))[0] for mate in (1, 2))
        return repeat((first, second), copies)

    def files(name: str, pairs: Callable[[], Iterable[Pair]]) -> list[Path]:
        folder = cached(bench.folder / "hard" / name, partial(write_pairs, pairs))
        return [folder / "1.fq", folder / "2.fq"]

    foreign = files("plasmodium", lambda: draw(sequences(parasite)))
    kinds = {
        "ordinary": ([bench.first_reads(f"wgs_{mate}.fq", count) for mate in (1, 2)], count, human),
        "poly-A": (files("poly-a", lambda: draw(["A" * 1000])), count, human),
        "microsatellites": (
            files("micro", lambda: draw([unit * 500 for unit in MICROSATELLITES])),
            count,
            human,
        ),
        "alpha satellite": (files("alpha", lambda: draw([fetch(*ALPHA_SATELLITE).upper()])), count, human),
        "a million copies of one read": (files("copies", one_pair_copied), copies, human),
        "another species (Plasmodium)": (foreign, count, human),
        "Plasmodium on its own genome": (foreign, count, parasite),
    }
    rows: Rows = {}
    for name, (reads, pairs, reference) in kinds.items():
        rows |= cost_per_read(bench, name, reads, pairs, reference)
    return rows


def cost_per_read(bench: Bench, name: str, reads: list[Path], pairs: int, reference: Path) -> Rows:
    inputs = {
        "start-up": [bench.first_reads("wgs_1.fq", 1)],
        f"{name}, single": reads[:1],
        f"{name}, paired": reads,
    }
    jobs = {label: bench.job(files, EPRMAP_ALIGN, reference=reference) for label, files in inputs.items()}
    rows = run_in_turn(jobs, bench.repeats)
    start_up = rows.pop("start-up")["cpu"]
    for label, row in rows.items():
        row["reads"] = pairs * len(inputs[label])
        row["per_read"] = 1e6 * (row["cpu"] - start_up) / row["reads"]
    return rows
