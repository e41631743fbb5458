"""How to build an index within a bound on memory. No choice here changes the file."""

import resource
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from mapper.core.errors import EprmapError
from mapper.core.memory import allowed_memory
from mapper.index.build.contigs import Contigs
from mapper.index.build.transform import BLOCK_BYTES
from mapper.index.layout import Header

MEGABYTE = 1 << 20
# Small blocks sort faster, being cached, but each costs a pass over the whole BWT.
USUAL_BLOCK_COUNT = 64
GENERAL_BLOCK_COUNT = 16  # the general dictionary takes longer to rebuild
MOST_BLOCK_COUNT = 512
USUAL_SMALLEST_BLOCK = 1 << 21
SMALLEST_BLOCK = 1 << 16
LARGEST_BLOCK = 1 << 30  # the sorter counts in 32 bits
OVERHEAD = 24 * MEGABYTE  # for each direction under way: the write buffer, and rounding to huge pages
KEPT_BY_MALLOC = 64 * MEGABYTE  # at most, of what has been freed
CONTIG_BYTES = 250  # a contig's Python objects


@dataclass(frozen=True)
class Plan:
    block_size: int
    side_by_side: bool  # both directions at once

    def memory(self, header: Header) -> int:
        """The peak, beyond the text and what the process held before."""
        sizes = header.sizes()
        working = sizes["forward"] + BLOCK_BYTES * self.block_size + OVERHEAD
        kept = sizes["reverse"] + sizes["tiles"] if header.tiled else 0  # until the tiles are cut
        tables = sizes["samples"] + sizes["k-mers"] + sizes["tiles"]
        forward = working + max(header.indexed_length + kept, tables)
        return forward + (working + header.indexed_length if self.side_by_side else 0)


def resident_memory() -> int:
    try:
        with open("/proc/self/statm") as status:
            return int(status.read().split()[1]) * resource.getpagesize()
    except OSError:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024


def choose_plan(header: Header, contigs: Contigs, threads: int, memory: int | None, held: int) -> Plan:
    """The fastest plan within `memory`, or else what is allowed. `held` was in use before reading."""
    sizes = header.sizes()
    tables = sizes["text"] + 2 * (sizes["runs"] + sizes["names"]) + CONTIG_BYTES * header.contig_count
    # A reader holds three copies of a sequence while it parses it, and one of the sequence before.
    copies = 3 * contigs.longest + min(contigs.longest, header.length - contigs.longest)
    reading = held + tables + copies + OVERHEAD
    only_measured = sizes["text"] - len(contigs.text.contents)
    building = max(held + tables, resident_memory() + only_measured)
    bound = allowed_memory() * 4 // 5 if memory is None else memory
    for plan in _plans(header, threads):
        need = max(reading, building + plan.memory(header))
        if need <= bound:
            return plan
    if memory is None:
        return plan
    # The margin lets a second run with the stated figure pass, though its heap will differ.
    need += min(copies, KEPT_BY_MALLOC) + 8 * MEGABYTE
    raise EprmapError(
        f"--memory is too small: indexing {header.length:,} letters needs {need // MEGABYTE}M, "
        f"not {memory / MEGABYTE:.0f}M"
    )


def _plans(header: Header, threads: int) -> Iterator[Plan]:
    """From the fastest to the smallest."""
    count = USUAL_BLOCK_COUNT if header.symbol_count == 4 else GENERAL_BLOCK_COUNT
    length = header.indexed_length
    usual = min(max(length // count + 1, USUAL_SMALLEST_BLOCK), length, LARGEST_BLOCK)
    smallest = min(max(length // MOST_BLOCK_COUNT, SMALLEST_BLOCK), usual)
    if threads > 1 and header.bidirectional:
        yield Plan(usual, True)
        yield Plan(max(usual // 2, smallest), True)
    while usual > smallest:
        yield Plan(usual, False)
        usual //= 2
    yield Plan(smallest, False)
