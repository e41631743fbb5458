"""A small genome, and pairs of every kind that makes a record awkward."""

import random
from pathlib import Path
from typing import NamedTuple

COMPLEMENT = str.maketrans("ACGTRYKMSWBDHVN", "TGCAYRMKSWVHDBN")
ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAG"
LENGTH = 100


class Sample(NamedTuple):
    contigs: dict[str, str]
    pairs: list[list[tuple[str, str, str]]]  # name, bases and qualities of both mates
    fasta: Path
    index: Path
    reads: Path
    mates: Path


def reverse_complement(bases):
    return bases.translate(COMPLEMENT)[::-1]


def random_bases(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def random_qualities(rng, length):
    return "".join(rng.choices("#+/05:AFI", k=length))


def write_fastq(path, reads):
    path.write_text("".join(f"@{name}\n{bases}\n+\n{qualities}\n" for name, bases, qualities in reads))
    return path


def write_fasta(path, sequences):
    path.write_text("".join(f">{name}\n{bases}\n" for name, bases in sequences.items()))
    return path


def make_contigs(rng):
    repeat = random_bases(rng, 600)
    return {
        # Longer than 2^17, so that records fall in BAI bins of three levels.
        "chr1": random_bases(rng, 70_000) + repeat + random_bases(rng, 70_000),
        "chr2": random_bases(rng, 2000) + repeat + random_bases(rng, 1000) + "NNN" + random_bases(rng, 1000),
        "a_contig_whose_name_is_longer_than_thirty-two_letters|1": random_bases(rng, 3000) + repeat,
    }


def draw_pair(rng, contigs, insert=None):
    contig = rng.choice(list(contigs.values()))
    insert = insert or round(rng.gauss(300, 25))
    start = rng.randrange(len(contig) - insert)
    if len(contig) > 2**17 and rng.random() < 0.1:
        start = rng.choice([2**14, 2**17]) - rng.randrange(LENGTH + 2)
    fragment = contig[start : start + insert].replace("N", "A")
    mates = [(strand + ADAPTER)[:LENGTH] for strand in (fragment, reverse_complement(fragment))]
    rng.shuffle(mates)
    return mates


def draw_awkward_pair(rng, contigs):
    first, second = draw_pair(rng, contigs)
    elsewhere = draw_pair(rng, contigs)[0]
    place = rng.randrange(20, 70)
    kinds = [
        (first[:place] + rng.choice("ACGTN") + first[place + 1 :], second),
        (first[:place] + first[place + 2 :], second[:place] + "TGA" + second[place:]),
        (first[:50] + first[62:], second),
        (first[:55] + elsewhere[:45], second),
        (first[:55] + elsewhere[:45], random_bases(rng, LENGTH)),
        (first, elsewhere),
        (first, reverse_complement(second)),
        (first, random_bases(rng, LENGTH)),
        (random_bases(rng, LENGTH), second),
        (random_bases(rng, LENGTH), "N" * LENGTH),
        draw_pair(rng, contigs, insert=rng.randrange(72, 130)),
    ]
    return rng.choice(kinds) if rng.random() < 0.4 else (first, second)


def make_sample(folder, pair_count=1500):
    from mapper.index.build.builder import build_index

    rng = random.Random(1)
    contigs = make_contigs(rng)
    mates = [draw_awkward_pair(rng, contigs) for _ in range(pair_count)]
    pairs = [
        [(f"pair{number}", bases, random_qualities(rng, len(bases))) for bases in pair]
        for number, pair in enumerate(mates + mates[:50])  # with duplicates to mark
    ]
    build_index([(name, bases.encode()) for name, bases in contigs.items()], folder / "ref.idx")
    files = [write_fastq(folder / f"reads_{side + 1}.fq", [pair[side] for pair in pairs]) for side in (0, 1)]
    return Sample(contigs, pairs, write_fasta(folder / "ref.fa", contigs), folder / "ref.idx", *files)
