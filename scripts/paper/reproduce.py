"""Repeat the experiments of Pockrandt, Ehrhardt and Reinert's paper on EPR-dictionaries.

Patterns of 50 symbols, sampled from the text, are counted step by step: backward in an FM index; the right
half forward and then the left half backward in a 2FM index. Needs g++, matplotlib, and Debian's libseqan2-dev
and libsdsl-dev. Texts and indexes are kept in WORK; paper.md and paper.svg are written there.
"""

import argparse
import os
import subprocess
import sys
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from paper_report import Results, Timing, write_plot, write_tables
from pydivsufsort import divsufsort  # type: ignore[import-untyped]

from mapper.index.alphabet import ALPHABETS, AMBIGUOUS, Alphabet
from mapper.index.build.builder import build_index
from mapper.index.file import open_index
from mapper.index.layout import symbol_letters
from mapper.index.queries import LANES, find_intervals
from mapper.input.reference import read_reference

PATTERN_LENGTH = 50
SOURCES = Path(__file__).parent
COMPILER = [os.environ.get("CXX", "g++"), "-std=c++14", "-O3", "-march=native", "-DNDEBUG", "-w"]
TITLES = {"dna": "DNA", "murphy10": "Murphy10", "iupac": "IUPAC", "protein": "Protein"}


@dataclass(frozen=True)
class Experiment:
    title: str
    alphabet: Alphabet
    folder: Path
    source: int | Path  # the length of a uniform text, or a genome

    def make_text(self) -> NDArray[np.uint8]:
        if isinstance(self.source, int):
            return np.random.default_rng(1).integers(self.alphabet.size, size=self.source, dtype=np.uint8)
        letters = b"".join(letters for _, letters in read_reference(self.source))
        symbols = np.frombuffer(letters.translate(self.alphabet.encoding), np.uint8)
        return symbols[symbols < AMBIGUOUS]  # the peers' four symbols have no room for N


def compile_drivers(work: Path, alphabet: Alphabet) -> list[Path]:
    version = zlib.crc32(b"".join(source.read_bytes() for source in sorted(SOURCES.glob("*.?pp"))))
    drivers = {
        work / f"seqan{alphabet.size}-{version:x}": ("seqan.cpp", f"-DSYMBOLS={alphabet.size}"),
        work / f"sdsl-{version:x}": ("sdsl.cpp", "-lsdsl", "-ldivsufsort", "-ldivsufsort64"),
    }
    for driver, (source, *flags) in drivers.items():
        if not driver.exists():
            subprocess.run([*COMPILER, SOURCES / source, *flags, "-o", driver], check=True)
    return list(drivers)


def prepare(experiment: Experiment, drivers: list[Path]) -> None:
    """The peers share one pair of suffix arrays, which is the quickest way to build each of them."""
    folder = experiment.folder
    if (folder / "ready").exists():
        return
    folder.mkdir(exist_ok=True)
    text = experiment.make_text()
    text.tofile(folder / "text")
    for side, symbols in (("forward", text), ("reverse", text[::-1].copy())):
        divsufsort(symbols).tofile(folder / f"{side}.sa")
    for driver in drivers:
        subprocess.run([driver, "build", folder], check=True)
    for suffixes in folder.glob("*.sa"):
        suffixes.unlink()
    letters = text.tobytes().translate(symbol_letters(experiment.alphabet).ljust(256))
    build_index([("text", letters)], folder / "eprmap.idx", alphabet=experiment.alphabet)
    (folder / "ready").touch()


def sample_patterns(folder: Path, count: int) -> Path:
    windows = np.lib.stride_tricks.sliding_window_view(np.fromfile(folder / "text", np.uint8), PATTERN_LENGTH)
    windows[np.random.default_rng(2).integers(len(windows), size=count)].tofile(folder / "patterns")
    return folder / "patterns"


def time_ours(folder: Path, patterns: Path) -> Iterator[tuple[str, Timing]]:
    with (folder / "eprmap.idx").open("rb") as file:  # what the cache has kept may be on small pages
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    index = open_index(folder / "eprmap.idx")
    symbols = patterns.read_bytes()
    offsets = np.arange(0, len(symbols) + 1, PATTERN_LENGTH, dtype=np.uint64)
    for prefix, directions in (("", 1), ("2", 2)):
        for name, lanes in (("single", 1), ("batched", LANES)):
            intervals = np.zeros((len(offsets) - 1, 2), np.uint64)
            start = time.process_time()
            find_intervals(index, symbols, offsets, intervals, directions == 2, lanes)
            seconds = time.process_time() - start
            size = directions * index.header.sizes()["forward"]
            yield prefix + name, Timing(seconds, int(intervals[:, 1].sum()), size)


def time_peer(driver: Path, folder: Path, patterns: Path, huge_pages: bool) -> Iterator[tuple[str, Timing]]:
    environment = os.environ | ({"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"} if huge_pages else {})
    output = subprocess.check_output([driver, "time", folder, patterns], text=True, env=environment)
    for name, seconds, occurrences, size in map(str.split, output.splitlines()):
        yield name, Timing(float(seconds), int(occurrences), int(size))


def measure(experiment: Experiment, drivers: list[Path], options: argparse.Namespace) -> dict[str, Timing]:
    patterns = sample_patterns(experiment.folder, options.patterns)
    runs: list[tuple[str, Timing]] = []
    for _ in range(options.repeats):
        runs += time_ours(experiment.folder, patterns)
        for driver in drivers:
            runs += time_peer(driver, experiment.folder, patterns, options.peer_huge_pages)
    if len({timing.occurrences for _, timing in runs}) != 1:
        sys.exit(f"the indexes disagree on {experiment.title}: {runs}")
    return {name: min(timing for other, timing in runs if other == name) for name, _ in runs}


def list_experiments(options: argparse.Namespace) -> Iterator[Experiment]:
    for name, title in TITLES.items():
        yield Experiment(title, ALPHABETS[name], options.work / f"{name}-{options.length}", options.length)
    if options.human:
        folder = options.work / f"human-{options.human.stat().st_size}"
        yield Experiment("Human", ALPHABETS["dna"], folder, options.human)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, metavar="WORK")
    parser.add_argument("--human", type=Path, metavar="FASTA", help="also search this genome")
    parser.add_argument("--length", type=int, default=10**8, help="symbols in each uniform text")
    parser.add_argument("--patterns", type=int, default=10**6)
    parser.add_argument("--repeats", type=int, default=1, help="report the best of so many runs")
    parser.add_argument("--peer-huge-pages", action="store_true", help="have glibc give the peers huge pages")
    parser.add_argument("--prepare", action="store_true", help="only build the texts and indexes")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    options.work.mkdir(parents=True, exist_ok=True)
    results: Results = {}
    for experiment in list_experiments(options):
        print(experiment.title, file=sys.stderr)
        drivers = compile_drivers(options.work, experiment.alphabet)
        prepare(experiment, drivers)
        if not options.prepare:
            results[experiment.title] = measure(experiment, drivers, options)
    if results:
        write_tables(results, options.length, options.patterns, options.work / "paper.md")
        write_plot(results, options.work / "paper.svg")
        print((options.work / "paper.md").read_text())


if __name__ == "__main__":
    main()
