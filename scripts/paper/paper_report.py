"""The measurements as Markdown tables beside the paper's own, and as a plot."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from mapper.index.dictionary import dictionary_size


class Timing(NamedTuple):
    seconds: float
    occurrences: int
    size: int  # of the dictionaries, in bytes


Results = dict[str, dict[str, Timing]]  # by text, then by method

MEBIBYTE = 1 << 20  # the paper's "MB": SeqAn's layouts give its figures only in this unit
SYMBOL_COUNTS = {"DNA": 4, "Murphy10": 10, "IUPAC": 16, "Protein": 27}
METHODS = {
    "batched": "eprmap FM, batched",
    "single": "eprmap FM, one at a time",
    "EPR": "SeqAn EPR",
    "EPR3": "SeqAn EPR, three levels",
    "WT": "SeqAn WT",
    "2batched": "eprmap 2FM, batched",
    "2single": "eprmap 2FM, one at a time",
    "2EPR": "SeqAn 2EPR",
    "2EPR3": "SeqAn 2EPR, three levels",
    "2WT": "SeqAn 2WT",
    "2SDSL": "2SDSL",
}

# The paper's figures, for DNA, Murphy10, IUPAC and protein.
Published = dict[str, tuple[float | None, ...]]
PAPER_SECONDS: Published = {
    "EPR": (3.63, 5.35, 5.65, 6.20),
    "WT": (6.59, 16.97, 21.61, 26.87),
    "2EPR": (4.69, 5.78, 5.67, 6.21),
    "2EPR3": (None, None, None, 7.67),
    "2WT": (9.32, 19.15, 23.44, 28.83),
    "2SDSL": (12.21, 20.58, 24.43, 29.76),
}
PAPER_SIZES: Published = {
    "EPR": (42, 156, 227, 478),
    "WT": (30, 51, 60, 72),
    "2EPR": (84, 311, 454, 955),
    "2EPR3": (None, None, None, 581),
    "2WT": (60, 102, 120, 144),
    "2SDSL": (68, 105, 122, 145),
}
GROWTH_EXPONENTS = range(4, 10)
PAPER_GROWTH = {
    4: (2.4000, 0.6000, 0.4440, 0.4292, 0.4276, 0.4274),
    16: (2.0000, 1.2400, 1.1680, 1.1610, 1.1602, 1.1601),
}


def table(caption: str, columns: Iterable[str], rows: dict[str, list[str]]) -> str:
    head = ["", *columns]
    lines = [head, ["---"] + ["---:"] * (len(head) - 1), *([name, *cells] for name, cells in rows.items())]
    return f"{caption}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def beside_paper(results: Results, method: str, show: Callable[[Timing], str], paper: Published) -> list[str]:
    published = dict(zip(SYMBOL_COUNTS, paper.get(method, ()), strict=False))
    return [
        show(timings[method]) + (f" ({published[text]})" if published.get(text) else "")
        for text, timings in results.items()
    ]


def time_table(results: Results, length: int, patterns: int) -> str:
    rows = {
        title: beside_paper(results, method, lambda timing: f"{timing.seconds:.2f}", PAPER_SECONDS)
        for method, title in METHODS.items()
    }
    caption = f"CPU seconds to count {patterns:,} patterns of 50 in {length:,} uniform symbols"
    return table(f"{caption} (in brackets the paper's, on its machine):", results, rows)


def speed_up_table(results: Results) -> str:
    pairs = {"batched": "EPR", "single": "EPR", "2batched": "2EPR", "2single": "2EPR"}
    rows = {
        METHODS[ours]: [
            f"{timings[peer].seconds / timings[ours].seconds:.1f}" for timings in results.values()
        ]
        for ours, peer in pairs.items()
    }
    return table("Times as fast as SeqAn's EPR or 2EPR:", results, rows)


def space_table(results: Results) -> str:
    rows = {
        title.removesuffix(", batched"): beside_paper(
            results, method, lambda timing: f"{timing.size / MEBIBYTE:.0f}", PAPER_SIZES
        )
        for method, title in METHODS.items()
        if not method.endswith("single")
    }
    return table("MiB of rank dictionaries (in brackets the paper's):", results, rows)


def growth_table() -> str:
    rows = {}
    for symbols, published in PAPER_GROWTH.items():
        rows[f"eprmap, {symbols} symbols"] = [
            f"{2 * dictionary_size(symbols, 10**exponent + 1) / 10**exponent / math.log2(symbols):.4f}"
            for exponent in GROWTH_EXPONENTS
        ]
        rows[f"the paper's EPR, {symbols} symbols"] = [f"{figure:.4f}" for figure in published]
    caption = "Bytes of both dictionaries, divided by n log2(symbols), as the length n grows:"
    return table(caption, (f"10^{exponent}" for exponent in GROWTH_EXPONENTS), rows)


def write_tables(results: Results, length: int, patterns: int, path: Path) -> None:
    tables = (
        time_table(results, length, patterns),
        speed_up_table(results),
        space_table(results),
        growth_table(),
    )
    path.write_text("\n".join(tables))


def write_plot(results: Results, path: Path) -> None:
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    sizes = list(SYMBOL_COUNTS.values())
    for method in ("2SDSL", "2WT", "2EPR", "2single", "2batched"):
        seconds = [results[text][method].seconds for text in SYMBOL_COUNTS]
        axes.plot(sizes, seconds, marker="o", label=METHODS[method])
    axes.set_xticks(sizes, [f"{size}\n{text}" for text, size in SYMBOL_COUNTS.items()])
    axes.set(xlabel="Alphabet size", ylabel="CPU seconds", title="Bidirectional search", ylim=(0, None))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, metadata={"Date": None})
