"""Texts for the index's tests, and brute-force answers about them."""

import random

import numpy as np

from mapper.index.alphabet import custom_alphabet
from mapper.index.build.builder import build_index
from mapper.index.file import open_index
from mapper.index.queries import sift_matches

LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ[]^_{|"  # in the order of their bytes


def alphabet_of(size):
    return custom_alphabet(LETTERS[:size])


def random_text(seed, length, letters="ACGT"):
    return "".join(random.Random(seed).choices(letters, k=length)).encode()


def repetitive_texts(letters="ACGT"):
    first, last = letters[0].encode(), letters[-1].encode()
    shorter, fibonacci = first, first + last
    while len(fibonacci) < 500:
        shorter, fibonacci = fibonacci, fibonacci + shorter
    return {
        "one letter": last,
        "smallest letter": first * 400,
        "largest letter": last * 400,
        "tandem": random_text(1, 7, letters) * 70,
        "copies": random_text(2, 150, letters) * 4,
        "fibonacci": fibonacci,
        "mixed": random_text(3, 200, letters) + first * 150 + random_text(3, 300, letters),
        "random": random_text(4, 767, letters),
    }


def make_index(path, *contigs, **options):
    build_index([(f"c{number}", letters) for number, letters in enumerate(contigs)], path, **options)
    return open_index(path)


def suffix_array(text):
    return sorted(range(len(text) + 1), key=lambda start: text[start:])


def occurrences(text, pattern):
    return [start for start in range(len(text)) if text.startswith(pattern, start)]


def positions_of(index, rows):
    """The text positions of a range of rows, in their order."""
    matches = np.zeros((len(rows), 3), np.int64)
    intervals = np.array([[rows.start, len(rows)]], np.uint64)
    sift_matches(index, intervals, np.zeros(1, np.uint64), np.zeros(1, np.int64), matches)
    starts = np.cumsum([0, *index.lengths])
    return (starts[matches[:, 1]] + matches[:, 2]).tolist()
