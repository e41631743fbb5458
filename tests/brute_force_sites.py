"""Sites and mappability by brute force, from their definitions. `circles` holds the numbers of contigs."""

import re

import numpy as np
from brute_force import reverse_complement

from mapper.index.alphabet import IUPAC_BASES

NEVER = 1 << 20
ERROR, GAP = 100, 101  # so that fewer gaps break a tie


def agree(code, base):
    return base in IUPAC_BASES[code]


def mismatch_table(text, codes):
    """For each code, where in the text it mismatches. Beyond the text's end nothing pairs."""
    letters = np.frombuffer(text.encode(), np.uint8)
    return {
        code: np.where(letters == ord("$"), NEVER, ~np.isin(letters, list(IUPAC_BASES[code].encode())))
        for code in codes
    }


def bulged_alignments(pattern, is_exact, pam_length, dna_bulge, rna_bulge):
    """Each as its size, and the pattern's position for each base of the text. Cas-OFFinder's list."""
    whole = list(range(len(pattern)))
    yield 0, whole
    for cut in range(pam_length + 1, len(pattern)):
        if not (is_exact[cut - 1] and is_exact[cut]):
            yield from ((size, whole[:cut] + [None] * size + whole[cut:]) for size in range(1, dna_bulge + 1))
        for size in range(1, rna_bulge + 1):
            if cut + size < len(pattern) and not any(is_exact[cut : cut + size]):
                yield size, whole[:cut] + whole[cut + size :]


def costs_with_bulges(text, count, pattern, is_exact, errors, *bulges):
    """(length, cost at each of the first `count` starts), for each alignment."""
    wrong = mismatch_table(text, pattern)
    for size, positions in bulged_alignments(pattern, is_exact, *bulges):
        mismatches = sum(
            wrong[pattern[position]][offset : offset + count] * (99 if is_exact[position] else 1)
            for offset, position in enumerate(positions)
            if position is not None
        )
        yield len(positions), np.where(mismatches <= errors, mismatches * ERROR + size * GAP, NEVER)


def costs_with_edits(text, count, pattern, is_exact, errors):
    """The same from the whole matrix, for each length."""
    wrong = mismatch_table(text, pattern)
    longest = len(pattern) + errors
    row = np.full((longest + 1, count), NEVER, np.int64)
    row[0] = 0
    for position, code in enumerate(pattern):
        pairing = np.lib.stride_tricks.sliding_window_view(wrong[code], count)[:longest]
        above, row = row, row + (NEVER if is_exact[position] else GAP)
        row[1:] = np.minimum(row[1:], above[:-1] + pairing * (NEVER if is_exact[position] else ERROR))
        if position + 1 < len(pattern) and not (is_exact[position] and is_exact[position + 1]):
            for length in range(1, longest + 1):
                row[length] = np.minimum(row[length], row[length - 1] + GAP)
    for length in range(1, longest + 1):
        yield length, np.where(row[length] // ERROR <= errors, row[length], NEVER)


def sites_of(
    guide,
    genome,
    errors,
    circles=(),
    metric="hamming",
    pam=None,
    pam_side=3,
    dna_bulge=0,
    rna_bulge=0,
    exact_end=0,
):
    """(contig, start, end, reverse, errors), by strand, contig and tip."""
    pam = pam or ""
    exact = [position >= len(guide) - exact_end for position in range(len(guide))]
    way = 1 if pam_side == 5 else -1  # the tip comes first
    pattern, is_exact = pam[::way] + guide[::way], [True] * len(pam) + exact[::way]
    found = []
    for contig, forward in enumerate(genome):
        size = len(forward)
        for reverse, strand in enumerate([forward, reverse_complement(forward)]):
            text = strand[::way]
            text += (text * 99 if contig in circles else "$" * 99)[: len(pattern) + 12]
            alignments = (
                costs_with_edits(text, size, pattern, is_exact, errors)
                if metric == "edit"
                else costs_with_bulges(text, size, pattern, is_exact, errors, len(pam), dna_bulge, rna_bulge)
            )
            best = {}
            for length, costs in alignments:
                for tip in np.flatnonzero(costs < NEVER).tolist() if length <= size else []:
                    best[tip] = min(best.get(tip, (NEVER, 0)), (int(costs[tip]), -length))
            is_turned = reverse == (way > 0)
            for tip, (cost, shortness) in best.items():
                start = (shortness - tip) % size if is_turned else tip
                order = (reverse, contig, -tip if is_turned else tip)
                found.append((order, (contig, start, start - shortness, bool(reverse), cost // ERROR)))
    return [site for _, site in sorted(found)]


def check_details(match, guide, genome, pam=None, pam_side=3, exact_end=0, **_):
    """The letters are the genome's and the guide's, and the other fields say what the letters do."""
    pam = pam or ""
    bases = (genome[match["contig"]] * 2)[match["start"] : match["end"]]
    assert match["site"].replace("-", "").upper() == (
        reverse_complement(bases) if match["reverse"] else bases
    )
    assert match["aligned"].replace("-", "") == (pam + guide if pam_side == 5 else guide + pam)
    position, differences = -len(pam) if pam_side == 5 else 0, []
    for base, code in zip(match["site"], match["aligned"], strict=True):
        position += code != "-"
        kind = "D" if code == "-" else "R" if base == "-" else "" if agree(code, base.upper()) else "M"
        assert base.islower() == (kind == "M")
        if kind:
            assert 1 - (kind == "D") <= position <= len(guide) - exact_end
            differences.append(f"{kind}{position}")
    assert match["differences"] == (",".join(differences) or ".") and match["errors"] == len(differences)
    counts = [len(re.findall(kind, match["differences"])) for kind in "MDR"]
    assert [match["mismatches"], match["dna_bulge"], match["rna_bulge"]] == counts


def place_counts(genome, length, errors, circles=()):
    """For each contig and position, the places within the mismatches of its k-mer; 0 if it has none."""

    def one_hot(contig, number):
        text = contig + contig[: length - 1] * (number in circles and len(contig) >= length)
        letters = np.frombuffer(text.encode(), np.uint8)
        kmers = letters[np.arange(max(len(text) - length + 1, 0))[:, None] + np.arange(length)]
        return np.concatenate([kmers == base for base in b"ACGT"], axis=1).astype(np.float32)

    forward = [one_hot(contig, number) for number, contig in enumerate(genome)]
    reverse = [one_hot(reverse_complement(contig), number) for number, contig in enumerate(genome)]
    places = np.concatenate(forward + reverse)
    counts = []
    for contig, kmers in zip(genome, forward, strict=True):
        near = (kmers @ places.T >= length - errors).sum(axis=1) * (kmers.sum(axis=1) == length)
        counts.append(np.pad(near, (0, len(contig) - len(near))))
    return counts
