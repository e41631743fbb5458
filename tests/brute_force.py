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
    letters, rows = np.frombuffer(text.encode(), np.uint8), {}
    for letter in set(pattern):
        mismatches = np.ones(256, bool)
        mismatches[list(matches(letter).encode())] = False
        rows[letter] = mismatches[letters]
    return [rows[letter] for letter in pattern]


def hamming_distances(pattern, text, matches=base_matches):
    """By start position."""
    starts = max(0, len(text) - len(pattern) + 1)
    rows = mismatch_rows(pattern, text, matches)
    return sum((row[place : place + starts] for place, row in enumerate(rows)), np.zeros(starts, int))


def best_alignments(pattern, text, matches):
    """Errors, gaps and start for each end in the text: the fewest errors, then gaps, then the last start."""
    ends = np.arange(len(text) + 1)
    error, gap = 1 << 42, 1 << 21  # a cell holds all three, as digits of one number
    indel = error + gap
    deletions = ends * indel
    row = len(text) - ends
    for mismatches in mismatch_rows(pattern, text, matches):
        paired, row = row[:-1] + mismatches * error, row + indel
        np.minimum(row[1:], paired, out=row[1:])
        row = np.minimum.accumulate(row - deletions) + deletions
    return row // error, row % error // gap, len(text) - row % gap


def edlib_distance(read, text, mode):
    """An ambiguous letter matches nothing, itself included."""
    read = "".join(base_matches(letter) or "?" for letter in read)
    return edlib.align(read, text, mode=mode)["editDistance"]


def edit_distances(pattern, text, matches=base_matches):
    """By end position, from any start."""
    return best_alignments(pattern, text, matches)[0]


def hamming_loci(pattern, text, errors, matches):
    distances = hamming_distances(pattern, text, matches)
    starts = np.flatnonzero(distances <= errors).tolist()
    return [(start, start + len(pattern), int(distances[start])) for start in starts]


def edit_loci(pattern, text, errors, matches):
    """The ends where the distance is a local minimum; of those with one start, the best."""
    if len(text) + errors < len(pattern):
        return []
    distances, gaps, starts = best_alignments(pattern, text, matches)
    padded = np.concatenate([distances[:1], distances, distances[-1:]])
    ends = np.flatnonzero((distances <= errors) & (distances <= padded[:-2]) & (distances <= padded[2:]))
    by_start = {}
    for end in sorted(ends.tolist(), key=lambda end: (distances[end], gaps[end], end)):
        by_start.setdefault(int(starts[end]), (end, int(distances[end])))
    return sorted((start, *rest) for start, rest in by_start.items())


def true_hits(pattern, genome, errors, metric, matches=base_matches, circles=()):
    """(contig, start, end, errors) of one strand. On the contigs in `circles`, an end may be on any turn."""
    loci_of = edit_loci if metric == "edit" else hamming_loci
    hits = []
    for contig, text in enumerate(genome):
        flank = 2 * (len(pattern) + errors) if contig in circles else 0
        unrolled = around(text, -flank, len(text) + 2 * flank)
        for start, end, count in loci_of(pattern, unrolled, errors, matches):
            if 0 <= start - flank < len(text):
                hits.append((contig, start - flank, end - flank, count))
    return hits


def hamming_hits(pattern, genome, errors, matches=base_matches):
    return true_hits(pattern, genome, errors, "hamming", matches)


def check_loci(hits, pattern, genome, errors, matches=base_matches, as_records=False):
    """One strand's hits are exactly its loci, each once."""
    expected = true_hits(pattern, genome, errors, "edit", matches)
    assert by_ends(hits) == by_ends(expected) if as_records else sorted(hits) == expected, pattern


def by_ends(hits):
    """A locus is known by its end. A record's CIGAR opens the fewest gaps, and so may start elsewhere."""
    return sorted((contig, end, errors) for contig, _, end, errors in hits)


def around(text, start, length):
    """Of a circle."""
    return (text * (length // len(text) + 2))[start % len(text) :][:length]


def substituted(bases, places):
    return "".join(reverse_complement(base) if place in places else base for place, base in enumerate(bases))
