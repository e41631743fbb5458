"""Awkward genomes, reads drawn from them, and their hits by brute force."""

import random

import edlib
import numpy as np

COMPLEMENT = str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")


def reverse_complement(bases):
    return bases.translate(COMPLEMENT)[::-1]


def random_bases(generator, length, letters="ACGT"):
    return "".join(generator.choices(letters, k=length))


def mutate(generator, bases, errors, kinds="SSID", letters="ACGT"):
    """Substitutions, insertions, deletions and Ns, often at the very ends."""
    bases = list(bases)
    for kind in generator.choices(kinds, k=errors):
        place = generator.choice([0, len(bases) - 1, *generator.choices(range(len(bases)), k=6)])
        if kind == "I":
            bases.insert(place, generator.choice(letters))
        elif kind == "D" and len(bases) > 1:
            del bases[place]
        else:
            bases[place] = "N" if kind == "N" else generator.choice(letters.replace(bases[place], ""))
    return "".join(bases)


def awkward_genome(seed, letters="ACGT", ambiguous="NNNR"):
    """Repeat families frequent enough to be walked in the index, tandems, homopolymers, Ns, tiny contigs."""
    generator = random.Random(seed)

    def plain(length):
        return random_bases(generator, length, letters)

    family = plain(70)
    copies = [mutate(generator, family, generator.randrange(5), letters=letters) for _ in range(45)]
    tandems = [plain(period) * (130 // period) + plain(9) for period in (1, 1, 2, 3, 7, 23)]
    holes = [
        plain(generator.randrange(5, 60)) + letter * generator.choice([1, 2, 20]) for letter in ambiguous * 2
    ]
    return [
        plain(1100),
        "".join(copy + plain(generator.randrange(6)) for copy in copies),
        plain(1),
        "".join(tandems) + mutate(generator, plain(11) * 40, 12, letters=letters),
        family[:40],
        family[40:],
        "".join(holes) + plain(30),
        (ambiguous or letters)[0] * 50,
        plain(7),
        family + letters[0] * 40,
    ]


def simple_repeat(generator, unit, length, errors, kinds="SSID"):
    start = generator.randrange(len(unit))
    return mutate(generator, (unit * (length + 1))[start : start + length], errors, kinds)


def simple_genome(seed, units):
    """Runs of the units: many short ones, and long ones at the text's ends, side by side, cut and with Ns."""
    generator = random.Random(seed)

    def run(shortest, longest, errors):
        length = generator.randint(shortest, longest)
        return simple_repeat(
            generator, generator.choice(units), length, generator.randint(0, errors), "SSIDN"
        )

    def contig():
        runs = [run(25, 45, 0) for _ in range(30 * len(units))] + [run(40, 200, 9) for _ in range(6)]
        generator.shuffle(runs)
        spaced = "".join(run + random_bases(generator, generator.choice([0, 3, 3, 8, 50])) for run in runs)
        return run(60, 170, 2) + spaced + run(60, 170, 2)

    return [contig(), run(100, 170, 3), contig()]


def draw_pattern(generator, genome, length, errors, **mutation):
    """From anywhere in the joined contigs, often from the end of one."""
    text = "".join(genome)
    edge = generator.choice(np.cumsum([0, *map(len, genome)]).tolist())
    near_edge = edge - generator.choice([0, length]) + generator.randint(-2, 2)
    start = near_edge if generator.random() < 0.3 else generator.randrange(len(text))
    start = min(max(start, 0), len(text) - length)
    return mutate(generator, text[start : start + length], errors, **mutation)


def base_matches(letter):
    return letter if letter in "ACGT" else ""


def mismatch_rows(pattern, text, matches):
    letters = np.frombuffer(text.encode(), np.uint8)
    rows = {letter: ~np.isin(letters, list(matches(letter).encode())) for letter in set(pattern)}
    return [rows[letter] for letter in pattern]


def hamming_distances(pattern, text, matches=base_matches):
    """By start position."""
    starts = max(0, len(text) - len(pattern) + 1)
    rows = mismatch_rows(pattern, text, matches)
    return sum((row[place : place + starts] for place, row in enumerate(rows)), np.zeros(starts, int))


def last_row(row, mismatch_rows):
    """Of the edit distance matrix, or of many at once, given the first."""
    columns = np.arange(row.shape[-1])
    for mismatches in mismatch_rows:
        row = np.concatenate(
            [row[..., :1] + 1, np.minimum(row[..., :-1] + mismatches, row[..., 1:] + 1)], axis=-1
        )
        row = np.minimum.accumulate(row - columns, axis=-1) + columns
    return row


def edit_distances(pattern, text, matches=base_matches):
    """By end position, from any start."""
    return last_row(np.zeros(len(text) + 1, int), mismatch_rows(pattern, text, matches))


def anchored_distances(pattern, text, starts, errors, matches):
    """For each start, by the length of text taken."""
    if len(starts) == 0:
        return []
    columns = np.arange(len(pattern) + errors + 1)
    windows = np.minimum(starts[:, None] + columns[:-1], len(text) - 1)
    rows = (row[windows] for row in mismatch_rows(pattern, text, matches))
    return last_row(np.tile(columns, (len(starts), 1)), rows)


def edlib_distance(read, text, mode):
    """An ambiguous letter matches nothing, itself included."""
    read = "".join(base_matches(letter) or "?" for letter in read)
    return edlib.align(read, text, mode=mode)["editDistance"]


def hamming_hits(pattern, genome, errors, matches=base_matches):
    """(contig, start, end, errors) of one strand."""
    return [
        (contig, start, start + len(pattern), distances[start])
        for contig, text in enumerate(genome)
        for distances in [hamming_distances(pattern, text, matches)]
        for start in np.flatnonzero(distances <= errors).tolist()
    ]


def check_loci(hits, pattern, genome, errors, matches=base_matches):
    """Each of one strand's hits is true and minimal, none is there twice, and no locus is missing."""
    assert len({hit[:2] for hit in hits}) == len({(hit[0], hit[2]) for hit in hits}) == len(hits)
    for contig, text in enumerate(genome):
        distances = (
            edit_distances(pattern, text, matches)
            if len(text) + errors >= len(pattern)
            else np.full(len(text) + 1, len(pattern))
        )
        padded = np.concatenate([distances[:1], distances, [len(pattern)]])
        minima = (distances <= errors) & (distances <= padded[:-2]) & (distances <= padded[2:])
        found = {end: (start, count) for number, start, end, count in hits if number == contig}
        starts = np.array([start for start, _ in found.values()], int)
        rows = dict(zip(found, anchored_distances(pattern, text, starts, errors, matches), strict=True))
        for end, (start, count) in found.items():
            assert minima[end]
            assert count == distances[end] == rows[end][end - start]
        for end in set(np.flatnonzero(minima).tolist()) - set(found):
            assert any(
                count <= distances[end] == rows[other][end - start]
                for other in range(end - 2 * errors, end + 2 * errors + 1)
                if other in found
                for start, count in [found[other]]
                if 0 < end - start <= len(pattern) + errors
            ), (pattern, contig, end, distances[end], found)


def substituted(bases, places):
    return "".join(reverse_complement(base) if place in places else base for place, base in enumerate(bases))
