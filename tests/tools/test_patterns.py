import random
import re
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from brute_force import (
    around,
    awkward_genome,
    base_matches,
    check_loci,
    draw_pattern,
    hamming_hits,
    mutate,
    random_bases,
    reverse_complement,
    simple_genome,
    simple_repeat,
    true_hits,
)
from naive_index import make_index

from mapper.core.errors import EprmapError
from mapper.index.alphabet import ALPHABETS, IUPAC_BASES
from mapper.library.matches import find_matches
from mapper.tools.sites.patterns import LONGEST_PATTERN, SearchOptions

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


def index_of(tmp_path, genome, **options):
    return make_index(tmp_path / "test.idx", *(contig.encode() for contig in genome), **options)


def find_patterns(index, patterns, *options, **named):
    return find_matches(index, patterns, SearchOptions(*options, **named))


def count_patterns(index, patterns, *options, **named):
    return np.bincount(find_patterns(index, patterns, *options, **named)["pattern"], minlength=len(patterns))


def check_search(index, genome, patterns, errors, metric, matches=base_matches):
    found = {}
    matches_found = find_patterns(index, [pattern.encode() for pattern in patterns], errors, metric)
    for pattern, contig, start, end, reverse, count in matches_found.tolist():
        found.setdefault((pattern, reverse), []).append((contig, start, end, count))
    assert found
    for number, pattern in enumerate(patterns):
        strands = [pattern, reverse_complement(pattern)] if index.alphabet.complement else [pattern]
        for reverse, strand in enumerate(strands):
            hits = found.pop((number, reverse), [])
            if metric == "hamming":
                assert hits == hamming_hits(strand, genome, errors, matches)
            else:
                check_loci(hits, strand, genome, errors, matches)
    assert not found


def draw_patterns(seed, genome, errors, lengths, **mutation):
    generator = random.Random(seed)
    genome = [contig.replace("NNN", "ANC") for contig in genome]  # a pattern of Ns matches everywhere
    patterns = [
        draw_pattern(generator, genome, length, generator.randint(0, errors + 1), **mutation)
        for length in lengths
    ]
    return [pattern for pattern in patterns if len(pattern) > errors]


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("errors", range(13))
def test_dna_hits_equal_brute_force(tmp_path, errors, metric):
    genome = awkward_genome(errors)
    lengths = [3 * errors + 6, *[4 * errors + 8, 5 * errors + 14, 64] * 4, 150]
    patterns = draw_patterns(errors, genome, errors, lengths, kinds="SSID" if metric == "edit" else "S")
    index = index_of(tmp_path, genome, sa_sampling=1 + errors % 5)
    check_search(index, genome, patterns, errors, metric, IUPAC_BASES.get)


@pytest.mark.parametrize(("errors", "length"), [(2, 36), (4, 61), (7, 150), (10, 130), (12, 300)])
def test_no_hit_is_sifted_out_among_near_copies(tmp_path, errors, length):
    """One long gap takes a hit to the edge of the band; other copies have an error in every block."""
    generator = random.Random(errors)
    pattern, cut = random_bases(generator, length), generator.randrange(length // 3, length // 2)
    copies = [
        pattern[:cut] + pattern[cut + errors :],
        pattern[:cut] + random_bases(generator, errors) + pattern[cut:],
        "".join(
            mutate(generator, base, place % 4 == 1 and place < 4 * errors, "S")
            for place, base in enumerate(pattern)
        ),
        *(mutate(generator, pattern, errors + number % 4 - 1) for number in range(16)),
    ]
    genome = ["".join(copy + random_bases(generator, 41) for copy in copies * 2) + pattern]
    check_search(index_of(tmp_path, genome), genome, [pattern], errors, "edit", IUPAC_BASES.get)


def draw_simple_patterns(generator, genome, units, errors, kinds):
    """Pure repeats, and stretches of the genome in and around its long runs, some with a degenerate code."""
    text = "".join(genome).replace("N", "A")
    patterns = []
    for length in [max(14 * (errors + 1), 45), 100 + 7 * errors] * 6:
        unit = generator.choice(units)
        runs = [found.start() for found in re.finditer(f"({unit}){{{50 // len(unit)},}}", text)]
        start = min(max(generator.choice(runs or [0]) + generator.randint(-60, 20), 0), len(text) - length)
        for source in (text[start : start + length], simple_repeat(generator, unit, length, 0)):
            patterns.append(mutate(generator, source, generator.choice([errors, errors // 2]), kinds))
        patterns.append(mutate(generator, patterns[-2], 1, "S", "NRW"))
    return [*patterns, text[:150], text[-150:]]


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize(
    ("errors", "units"),
    [
        (1, ["A"]),
        (2, ["CA", "T"]),
        (3, ["A", "AAAT"]),
        (4, ["CAG"]),
        (5, ["AT", "GGAAT"]),
        (6, ["A", "T"]),
        (8, ["ACCGTATC"]),
        (12, ["GT"]),
    ],
)
def test_simple_repeats_equal_brute_force(tmp_path, errors, units, metric):
    genome = simple_genome(errors, units)
    kinds = "SSID" if metric == "edit" else "S"
    patterns = draw_simple_patterns(random.Random(errors), genome, units, errors, kinds)
    check_search(index_of(tmp_path, genome), genome, patterns, errors, metric, IUPAC_BASES.get)


@pytest.mark.parametrize("metric", ["edit", "hamming"])
def test_patterns_that_reach_into_a_repeat_are_cut_anew_without_loss(tmp_path, metric):
    generator = random.Random(3)
    family = random_bases(generator, 50)
    copies = [random_bases(generator, 25) + family + random_bases(generator, 25) for _ in range(40)]
    patterns = [mutate(generator, copy, generator.randint(1, 2)) for copy in copies]
    genome = ["".join(copies)]
    check_search(index_of(tmp_path, genome), genome, patterns, 2, metric)


@pytest.mark.parametrize("spacing", range(9, 15))
def test_a_simple_repeat_is_found_with_its_errors_evenly_spread(tmp_path, spacing):
    broken = ("A" * spacing + "C") * 5 + "A" * spacing
    genome = [("A" * 22 + "CGC" * 9) * 300, broken, "GCG" * 20]
    check_search(index_of(tmp_path, genome), genome, ["A" * len(broken)], 5, "edit")


def test_long_runs_are_found_among_more_than_a_catalogue_lists(tmp_path):
    generator = random.Random(1)
    lengths = [generator.randint(34, 39) for _ in range(40_000)] + list(range(40, 80))
    generator.shuffle(lengths)
    genome = ["".join("A" * length + "CGTCG" for length in lengths)]
    patterns = ["A" * length for length in (39, 40, 41, 42, 50, 70)]
    check_search(index_of(tmp_path, genome), genome, patterns, 1, "hamming")


def test_threads_share_the_catalogues_of_many_units(tmp_path):
    generator = random.Random(2)
    runs = [(random_bases(generator, generator.randint(4, 8)) * 24)[:96] for _ in range(300)]
    index = index_of(tmp_path, runs * 20)

    def exact_places(_):
        found = find_patterns(index, [run.encode() for run in runs], 4, "edit", True)
        return set(found[found["errors"] == 0][["pattern", "contig"]].tolist())

    expected = {
        (pattern, contig)
        for pattern, run in enumerate(runs)
        for contig, copy in enumerate(runs * 20)
        if copy == run
    }
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(exact_places, range(5))) == [expected] * 5


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("errors", [0, 1, 2, 5, 12])
def test_patterns_barely_longer_than_their_errors(tmp_path, errors, metric):
    genome = [contig[:90] for contig in awkward_genome(errors)]
    patterns = draw_patterns(errors, genome, 0, range(errors + 2, errors + 6), kinds="S")
    patterns.append(genome[0][: errors + 1])
    check_search(index_of(tmp_path, genome), genome, patterns, errors, metric, IUPAC_BASES.get)


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("errors", [0, 1, 3])
@pytest.mark.parametrize("bidirectional", [True, False])
def test_iupac_codes_match_their_bases_for_free(tmp_path, errors, metric, bidirectional):
    genome = awkward_genome(7)
    patterns = draw_patterns(
        errors, genome, errors + 3, [20, 23, 40] * 5, kinds="SSN", letters="ACGTRYSWKMBDHV"
    )
    patterns += [genome[0][:20] + "NGG", "NN" + genome[0][:18], genome[1][5:25] + "NNN"]
    index = index_of(tmp_path, genome, bidirectional=bidirectional)
    check_search(index, genome, patterns, errors, metric, IUPAC_BASES.get)


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("errors", [0, 1, 2, 4])
@pytest.mark.parametrize("name", ["protein", "murphy10", "iupac"])
def test_other_alphabets_equal_brute_force(tmp_path, name, errors, metric):
    letters = "ACGTRYSWKMBDHVN" if name == "iupac" else AMINO_ACIDS
    genome = awkward_genome(errors, letters, "" if name == "iupac" else "X")
    groups = {letter: group for group in ALPHABETS[name].groups for letter in group}
    patterns = draw_patterns(errors, genome, errors, [2 * errors + 4, 15, 40] * 4, letters=letters)
    index = index_of(tmp_path, genome, alphabet=name)
    check_search(index, genome, patterns, errors, metric, lambda letter: groups.get(letter, ""))


def test_counts_span_batches_and_strands(tmp_path):
    index = index_of(tmp_path, ["AACCAACC", "GGTTG"])
    patterns = [b"AACC", b"CCGG", b"caa"] * 700
    assert count_patterns(index, patterns).tolist() == [3, 0, 2] * 700
    assert count_patterns(index, patterns, forward_only=True).tolist() == [2, 0, 1] * 700


@pytest.mark.parametrize(
    ("pattern", "errors", "cause"),
    [(b"AC!T", 0, "not a letter"), (b"", 0, "empty"), (b"AC", 2, "everywhere"), (b"A" * 30, 13, "0 to 12")],
)
def test_bad_patterns_are_refused(tmp_path, pattern, errors, cause):
    with pytest.raises(EprmapError, match=cause):
        count_patterns(index_of(tmp_path, ["ACGT"]), [b"A" * 20, pattern], errors)


def test_a_huge_pattern_is_refused_without_a_copy(tmp_path):
    index, pattern = index_of(tmp_path, ["ACGT"]), bytes(LONGEST_PATTERN + 1)  # zeros take no memory
    tracemalloc.start()
    try:
        with pytest.raises(EprmapError, match="longer than the limit"):
            find_patterns(index, [pattern])
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("metric", ["edit", "hamming"])
def test_a_pattern_with_too_many_hits_to_hold_is_swept(tmp_path, metric):
    """Runs of A make it too frequent; the other contigs are judged as when it is rare."""
    genome = awkward_genome(5)
    patterns = [genome[0][:20].encode(), b"A" * 12, genome[1][:20].encode()]

    def search(contigs):
        return find_patterns(index_of(tmp_path, contigs), patterns, 2, metric)

    rare, swept = search(genome), search([*genome, "A" * 600_000])
    added = swept["contig"] == len(genome)
    assert swept[~added].tolist() == rare.tolist() and (rare["pattern"] == 1).any()
    assert swept[added]["start"].tolist() == list(range(600_000 - 11))


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("name", ["dna", "protein"])
def test_any_pattern_crosses_an_origin(tmp_path, name, metric):
    """Of DNA with IUPAC codes, and of growing lengths, so that the extra sequences are made anew."""
    generator = random.Random(8)
    letters, codes = ("ACGT", "ACGTRYN") if name == "dna" else (AMINO_ACIDS, AMINO_ACIDS)
    genome = [random_bases(generator, length, letters) for length in (90, 1, 14, 40)]
    index = index_of(tmp_path, genome, alphabet=name, circular=["c0", "c1", "c2"])
    patterns = [
        mutate(generator, around(genome[contig], -before, length), 2, letters=codes)
        for length in (6, 14, 40)
        for contig in (0, 2)
        for before in range(-2, length + 2, length // 6)
    ]
    matches = IUPAC_BASES.get if name == "dna" else str
    assert find_patterns(index, [pattern.encode() for pattern in patterns], 2, metric, True).tolist() == [
        (number, contig, start, end, False, count)
        for number, pattern in enumerate(patterns)
        for contig, start, end, count in true_hits(pattern, genome, 2, metric, matches, (0, 1, 2))
        if end - start <= len(genome[contig])
    ]


def test_hits_across_origins_keep_their_order_among_too_many_to_hold(tmp_path):
    lengths = [30, 600_000, 20]
    index = index_of(tmp_path, ["A" * length for length in lengths], circular=["c0", "c1", "c2"])
    found = find_patterns(index, [b"A" * 12], 1)
    assert np.array_equal(found["start"], np.concatenate([np.arange(length) for length in lengths]))
