"""Seeds in a text so long that the k-mer table is reached by whole words, as it is for any genome."""

import random

from brute_force import random_bases, reverse_complement
from mapping import Mapping

KMER_LENGTH = 9


def test_reads_are_found_wherever_an_n_lies_in_their_seeds(tmp_path):
    generator = random.Random(1)
    text = random_bases(generator, 4 * 4**KMER_LENGTH)
    mapping = Mapping(tmp_path, [text])
    starts = generator.sample(range(len(text) - 40), 80)
    reads = [text[start : start + 40] for start in starts]
    reads[:40] = [read[:place] + "N" + read[place + 1 :] for place, read in enumerate(reads[:40])]
    for strand in reads, [reverse_complement(read) for read in reads]:
        records = mapping.best(strand, end_to_end=True, max_errors=1)
        assert [record.reference_start for record in records] == starts
        assert [record.get_tag("NM") for record in records] == [1] * 40 + [0] * 40
