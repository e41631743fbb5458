import random
from itertools import pairwise

import numpy as np
import pytest
from brute_force import awkward_genome, random_bases, reverse_complement
from naive_index import make_index

STRETCH = 1 << 14


def bits_of(section):
    return np.unpackbits(np.frombuffer(section, np.uint8), bitorder="little")


def indexed_text(index):
    """With the stand-ins."""
    bits = bits_of(index.sections["text"])[: 2 * index.header.length]
    return "".join("ACGT"[symbol] for symbol in bits[::2] + 2 * bits[1::2])


def is_unique(text, start, stop):
    tile = text[start:stop]
    return text.find(tile) == text.rfind(tile) and reverse_complement(tile) not in text


def test_tiles_are_unique_on_both_strands_and_as_short_as_can_be(tmp_path):
    generator = random.Random(1)
    repeat, arm = random_bases(generator, 300), random_bases(generator, 40)
    across_stretches = random_bases(generator, STRETCH - 150) + repeat + arm + reverse_complement(arm)
    genome = [across_stretches, reverse_complement(repeat), *awkward_genome(1)]
    index = make_index(tmp_path / "genome.idx", *(contig.encode() for contig in genome))
    text, starts = indexed_text(index), np.flatnonzero(bits_of(index.sections["tiles"])).tolist()
    assert starts[0] < 20 and len(text) - 200 < starts[-1] < len(text)
    for start, stop in pairwise([*starts, len(text)]):
        cut_from = min(stop, start - start % STRETCH + STRETCH)
        assert is_unique(text, start, cut_from) and not is_unique(text, start + 1, cut_from)


@pytest.mark.parametrize("options", [{"bisulfite": True}, {"bidirectional": False}, {"alphabet": "iupac"}])
def test_only_an_index_for_plain_reads_has_tiles(tmp_path, options):
    index = make_index(tmp_path / "genome.idx", random_bases(random.Random(2), 500).encode(), **options)
    assert len(index.sections["tiles"]) == 0
