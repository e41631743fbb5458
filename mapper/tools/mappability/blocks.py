"""How neighbouring k-mers share their search.

    |<-- size - 1 -->|<------------- core ------------->|<-- size - 1 -->|
    |   left flank   | margin | seed | ... | seed | margin |  right flank  |

The k-mers that start at `size` positions in a row are a block, and all hold its core. A place within the
mismatches of any of them has at most `seed_errors` in one of the seeds.
"""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

from mapper.core.errors import EprmapError
from mapper.core.options import MAX_ERROR_COUNT

LONGEST_KMER = 1000
LARGEST_BLOCK = 32  # a flank is one word
LONGEST_SEED = 15

# Costs, in nanoseconds; only their ratios matter.
SEARCH_COST = 400
HIT_COST = 100
GROUPING_COST = 20
SCAN_COST = 1  # for each hit of a block's seed, with the cache misses that many hits bring
TALLY_COST = 10
SKEW = 3  # words of a real genome meet so many times as often as those of random text
# In a mammal's genome, the chance that two places are copies of a repeat, and that these agree in a base.
REPEAT_CHANCE = 4e-5
REPEAT_IDENTITY = 0.88


class BlockPlan(NamedTuple):
    kmer_length: int
    max_errors: int
    size: int
    seed_count: int
    seed_length: int
    seed_errors: int

    @property
    def core_length(self) -> int:
        return self.kmer_length - self.size + 1

    @property
    def margins(self) -> int:
        """Both together. They must be equal, so that the seeds are the same from either strand."""
        return self.core_length - self.seed_count * self.seed_length


def plan_blocks(kmer_length: int, max_errors: int, text_length: int) -> BlockPlan:
    if kmer_length not in range(1, LONGEST_KMER + 1):
        raise EprmapError(f"-k {kmer_length}: give a whole number from 1 to {LONGEST_KMER:,}")
    if max_errors not in range(MAX_ERROR_COUNT + 1):
        raise EprmapError(f"--max-errors {max_errors}: give a whole number from 0 to {MAX_ERROR_COUNT}")
    if kmer_length <= max_errors:
        raise EprmapError(f"-k {kmer_length}: with {max_errors} errors a k-mer would match everywhere")
    return min(possible_blocks(kmer_length, max_errors), key=lambda blocks: cost(blocks, text_length))


def possible_blocks(kmer_length: int, max_errors: int) -> Iterator[BlockPlan]:
    for seed_count in range(1, max_errors + 2):
        seed_errors = max_errors // seed_count
        for seed_length in range(seed_errors + 1, LONGEST_SEED + 1):
            for size in range(1, LARGEST_BLOCK + 1):
                blocks = BlockPlan(kmer_length, max_errors, size, seed_count, seed_length, seed_errors)
                if blocks.margins >= 0 and blocks.margins % 2 == 0:
                    yield blocks


def neighbour_count(length: int, errors: int) -> int:
    return sum(comb(length, spent) * 3**spent for spent in range(errors + 1))


def match_chance(length: int, errors: int) -> float:
    return (
        SKEW * neighbour_count(length, errors) / (1 << 2 * length) + REPEAT_CHANCE * REPEAT_IDENTITY**length
    )


def cost(blocks: BlockPlan, text_length: int) -> float:
    """For each position. Longer seeds have fewer hits to compare; larger blocks share a comparison."""
    searches = (1 << 2 * blocks.seed_length) / text_length * SEARCH_COST / 2
    hits = HIT_COST + blocks.seed_count * GROUPING_COST
    scans = blocks.seed_count * match_chance(blocks.seed_length, blocks.seed_errors) * SCAN_COST
    tallies = match_chance(blocks.core_length, blocks.max_errors) * TALLY_COST
    neighbours = neighbour_count(blocks.seed_length, blocks.seed_errors)
    return neighbours * (searches + hits) + 2 * text_length * (scans + tallies) / blocks.size
