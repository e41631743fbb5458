"""Depth and breadth of coverage, measured as the sorted records pass, in the files that mosdepth writes."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate
from threading import get_ident

from mapper.core.threads import Pool
from mapper.output.sorting.depths import POSITION_SHIFT, Depths

Window = tuple[memoryview, list[memoryview], int, int]  # records that pass by, steps, and two positions
LEAST_FRACTION = 8e-5  # mosdepth leaves out the depths that fewer bases reach


class Coverage:
    def __init__(self, names: list[str], lengths: list[int]) -> None:
        self.names, self.lengths = names, lengths
        self.starts = array("Q", accumulate((length + 1 for length in lengths), initial=0))
        self.depths: defaultdict[int, Depths] = defaultdict(lambda: Depths(self.starts))
        self.histograms: defaultdict[int, Counter[int]] = defaultdict(Counter)  # of covered contigs

    def watch(self, pieces: Iterator[memoryview], pool: Pool) -> Iterator[memoryview]:
        def find_steps(piece: memoryview) -> tuple[memoryview, memoryview]:
            return piece, memoryview(self.depths[get_ident()].steps_of(piece)).cast("Q")

        def measure(window: Window) -> tuple[memoryview, list[tuple[int, dict[int, int]]]]:
            return window[0], self.depths[get_ident()].histograms(*window[1:])

        for piece, histograms in pool.map(measure, self.windows(pool.map(find_steps, pieces))):
            for contig, histogram in histograms:
                self.histograms[contig].update(histogram)
            yield piece

    def windows(self, pieces: Iterator[tuple[memoryview, memoryview]]) -> Iterator[Window]:
        """Once a piece has come, the depth is known up to its first record."""
        low, sources = 0, list[memoryview]()
        for piece, steps in pieces:
            high = steps[0] >> POSITION_SHIFT if steps else low
            yield piece, sources[:] if high > low else [], low, high
            if high > low:
                low, sources = high, [each for each in sources if each[-1] >> POSITION_SHIFT >= high]
            sources += [steps] * bool(steps)
        yield memoryview(b""), sources, low, self.starts[-1]

    def regions(self) -> list[tuple[str, Counter[int]]]:
        """The bases at each depth, for each contig that has reads, and in all contigs."""
        regions, total = [], Counter[int]()
        for contig, histogram in sorted(self.histograms.items()):
            regions.append(
                (self.names[contig], histogram + Counter({0: self.lengths[contig] - histogram.total()}))
            )
            total += histogram
        return [*regions, ("total", total + Counter({0: sum(self.lengths) - total.total()}))]

    def summary(self) -> str:
        lines = ["chrom\tlength\tbases\tmean\tmin\tmax\n"]
        for name, histogram in self.regions():
            length, bases = histogram.total(), sum(depth * count for depth, count in histogram.items())
            lines.append(
                f"{name}\t{length}\t{bases}\t{bases / length:.4f}\t{min(histogram)}\t{max(histogram)}\n"
            )
        return "".join(lines)

    def distribution(self) -> str:
        """For each depth, the fraction of the bases that have at least that."""
        lines = []
        for name, histogram in self.regions():
            length, depths = histogram.total(), range(max(histogram), -1, -1)
            for depth, bases in zip(depths, accumulate(histogram[depth] for depth in depths), strict=True):
                if bases >= LEAST_FRACTION * length:
                    lines.append(f"{name}\t{depth}\t{bases / length:.4f}\n")
        return "".join(lines)
