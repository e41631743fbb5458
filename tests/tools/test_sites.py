"""EPRMAP_SEED=N draws other cases."""

import os
import random
from itertools import combinations

import numpy as np
import pytest
from brute_force import awkward_genome, mutate, random_bases, reverse_complement
from brute_force_sites import check_details, sites_of
from naive_index import make_index

from mapper import EprmapError, FMIndex
from mapper.index.alphabet import IUPAC_BASES
from mapper.tools.sites import patterns
from mapper.tools.sites.rules import SiteRules
from mapper.tools.sites.walks import plan_walks

PLACE = ["contig", "start", "end", "reverse", "errors"]
HUMAN = 3_100_000_000
RULES = [
    {"pam": "NGG"},
    {"pam": "TTTV", "pam_side": 5},
    {"pam": "NNGRRT", "exact_end": 4},
    {"pam": "TTN", "pam_side": 5, "exact_end": 3},
    {"pam": "NGG", "dna_bulge": 1, "rna_bulge": 1},
    {"pam": "NRG", "dna_bulge": 2, "exact_end": 5},
    {"pam": "TTV", "pam_side": 5, "dna_bulge": 1, "rna_bulge": 3, "exact_end": 2},
    {"dna_bulge": 5, "rna_bulge": 2},
    {"exact_end": 5, "metric": "hamming"},
    {"exact_end": 1, "metric": "edit"},
    {"exact_end": 6, "metric": "edit"},
    {"pam": "NGG", "metric": "edit"},
    {"pam": "TTN", "pam_side": 5, "exact_end": 4, "metric": "edit"},
]


def index_of(tmp_path, genome, circles=(), **options):
    contigs = (contig.encode() for contig in genome)
    return FMIndex(
        make_index(tmp_path / "test.idx", *contigs, circular=[f"c{n}" for n in circles], **options)
    )


def planted_site(generator, guide, errors, pam="", pam_side=3, **_):
    """On either strand, and often just beyond what is allowed."""
    bases = mutate(generator, guide, generator.randint(0, errors + 1), "SSSSSN")
    cut, size = generator.randrange(len(bases)), generator.choice([0, 0, 1, 1, 2, 3])
    bases = bases[:cut] + generator.choice([random_bases(generator, size) + bases[cut:], bases[cut + size :]])
    site = pam + bases if pam_side == 5 else bases + pam
    site = "".join(
        code if generator.random() < 0.01 else generator.choice(IUPAC_BASES[code]) for code in site
    )
    return generator.choice([site, reverse_complement(site)])


def planted_genome(generator, guides, errors, rules):
    """Sites side by side, as whole contigs, cut by their ends, and across the origins of circles."""

    def site():
        return planted_site(generator, generator.choice(guides), errors, **rules)

    crowded = "".join(site() + generator.choice(["", "N", "GG", "ACGTA", "T" * 9]) for _ in range(60))
    turned = [
        each + random_bases(generator, generator.choice([0, 1, 40])) for each in (site() for _ in range(12))
    ]
    turned = [each[cut:] + each[:cut] for each in turned for cut in [generator.randrange(len(each))]]
    return [*turned, crowded, *(site() for _ in range(6)), "A" * 60, "G"], range(9)


def check_sites(index, guides, genome, errors, circles, rules):
    found = index.search(guides, errors, details=True, **rules)
    for number, guide in enumerate(guides):
        own = found[found["pattern"] == number]
        assert own[PLACE].tolist() == sites_of(guide, genome, errors, circles, **rules), guide
        for match in own[:: len(own) // 60 + 1]:
            check_details(match, guide, genome, **rules)
    return found


@pytest.mark.parametrize("errors", [0, 1, 2, 4])
@pytest.mark.parametrize("rules", RULES, ids=lambda rules: "-".join(map(str, rules.values())))
def test_sites_equal_brute_force(tmp_path, monkeypatch, rules, errors):
    """With the walks that suit this text, and those for a large one."""
    generator = random.Random(repr((rules, errors, os.environ.get("EPRMAP_SEED"))))
    guides = [random_bases(generator, 20), random_bases(generator, generator.randint(8, 45), "AAAAACGTTTR")]
    genome, circles = planted_genome(generator, guides, errors, rules)
    index = index_of(tmp_path, genome, circles, sa_sampling=1 + errors, bidirectional=errors != 1)
    found = check_sites(index, guides, genome, errors, circles, rules)
    assert len(found)
    planned = patterns.plan_for
    monkeypatch.setattr(patterns, "plan_for", lambda layout, _: planned(layout, HUMAN))
    assert index.search(guides, errors, **rules)[PLACE].tolist() == found[PLACE].tolist()


@pytest.mark.parametrize("rules", RULES, ids=lambda rules: "-".join(map(str, rules.values())))
def test_short_and_repetitive_patterns_equal_brute_force(tmp_path, rules):
    genome = [contig[:200] for contig in awkward_genome(1)]
    guides = ["ACG", "GNNTC", "A" * 14, genome[1][5:25], genome[3][150:170]]
    assert len(check_sites(index_of(tmp_path, genome, [2, 3, 8]), guides, genome, 2, [2, 3, 8], rules))


def admits(walk, wrong):
    errors = 0
    for first, stop, lower, upper in walk.legs:
        spent = sum(position in wrong for position in range(first, stop, 1 if first < stop else -1))
        errors += spent
        if errors < lower or (spent and errors > upper):
            return False
    return True


@pytest.mark.parametrize("text_length", [10_000, 133_000_000, HUMAN])
@pytest.mark.parametrize(
    "rules", [SiteRules("NGG"), SiteRules("TTTV", 5, exact_end=2), SiteRules(exact_end=3)]
)
def test_walks_admit_every_spread_of_mismatches(rules, text_length):
    for errors in range(6):
        layout = rules.layout(18, errors, False)
        walks = plan_walks(layout, text_length)
        for count in range(errors + 1):
            for wrong in combinations(range(layout.head, layout.length - layout.tail), count):
                assert any(admits(walk, wrong) for walk in walks), wrong


def test_the_pam_and_the_exact_end_prune_the_walks():
    walks = plan_walks(SiteRules("NGG", exact_end=4).layout(20, 4, False), HUMAN)
    uppers = [leg.upper for walk in walks for leg in walk.legs if leg.first < 7 or leg.stop < 6]
    assert set(uppers) == {0}


def test_a_site_has_its_best_alignment(tmp_path):
    guide = "GAGTCCGAGCAGAAGAAGAA"
    genome = ["CCGAGTCCGAGCAGTAAGAAGAATGGCC", reverse_complement("CCGAGTCCGGCAGAAGAAGTAAGGCC"), guide + "TAG"]
    found = index_of(tmp_path, genome).search(guide, 1, pam="NGG", dna_bulge=1, rna_bulge=1, details=True)
    assert found[["contig", "start", "end", "errors", "site", "aligned", "differences"]].tolist() == [
        (0, 2, 26, 1, "GAGTCCGAGCAGTAAGAAGAATGG", "GAGTCCGAGCAG-AAGAAGAANGG", "D12"),
        (1, 2, 24, 2, "GAGTCCG-GCAGAAGAAGtAAGG", "GAGTCCGAGCAGAAGAAGAANGG", "R8,M19"),
    ]


def test_a_guide_with_too_many_sites_to_hold_is_swept(tmp_path):
    bases = np.random.default_rng(1).choice(np.frombuffer(b"ACGT", np.uint8), 1_300_000)
    index = index_of(tmp_path, [bases.tobytes().decode()], bidirectional=False)
    found = index.search("ACNNNN", 1, pam="N", forward_only=True)
    mismatches = (bases[:-6] != ord("A")).astype(int) + (bases[1:-5] != ord("C"))
    assert len(found) > 1 << 19 and np.array_equal(found["start"], np.flatnonzero(mismatches <= 1))


def test_a_guide_that_fills_the_text_is_swept_without_the_index(tmp_path):
    found = index_of(tmp_path, ["A" * 50_000, "AAAACAAAAAAT"]).search("A" * 9, 1, pam="A")
    assert np.array_equal(found["start"][:-2], range(50_000 - 9))
    assert found[PLACE][-2:].tolist() == [(1, 0, 10, False, 1), (1, 1, 11, False, 1)]


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("errors", [0, 1, 3])
def test_a_circle_has_the_hits_of_the_middle_one_of_three_copies(tmp_path, errors, metric):
    generator = random.Random(errors)
    genome = [random_bases(generator, length) for length in (200, 30, 90)] + ["CA" * 20 + "N" + "AC" * 9]
    cuts = [
        (contig * 2)[-len(contig) - back :][:22] for contig in genome for back in (0, 1, 2, 11, 20, 21, 22)
    ]
    guides = [mutate(generator, cut, errors, "SID" if metric == "edit" else "S") for cut in cuts]
    guides += map(reverse_complement, guides[::3])
    tripled = index_of(tmp_path, [contig * 3 for contig in genome]).search(guides, errors, metric=metric)
    expected = [
        (pattern, contig, start - size, end - size, *rest)
        for pattern, contig, start, end, *rest in tripled.tolist()
        if (size := len(genome[contig])) <= start < 2 * size
    ]
    index = index_of(tmp_path, genome, range(4))
    assert index.search(guides, errors, metric=metric).tolist() == expected
    assert any(end > len(genome[contig]) for _, contig, _, end, *_ in expected)
    for match in index.search(guides, errors, metric=metric, details=True):
        check_details(match, guides[match["pattern"]], genome)


@pytest.mark.parametrize("errors", [2, 12])
def test_details_show_the_hits_of_a_plain_search(tmp_path, errors):
    generator, genome = random.Random(errors), awkward_genome(errors)
    guides = [
        mutate(generator, contig[:70], errors) for contig in genome if len(contig) > 39 and contig[0] != "N"
    ]
    found = index_of(tmp_path, genome).search(guides, errors, details=True)
    assert found["dna_bulge"].any() and found["rna_bulge"].any()
    for match in found:
        check_details(match, guides[match["pattern"]], genome)


def test_details_serve_other_alphabets_but_sites_do_not():
    index = FMIndex.build("MKWVTFISLL", alphabet="murphy10")
    found = index.search("rwvaf", 1, details=True)
    assert found[["site", "aligned", "differences"]].tolist() == [("KWVtF", "RWVAF", "M4")]
    with pytest.raises(EprmapError, match="need a dna index"):
        index.search("KWV", exact_end=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pam": "NGG,NAG"}, "IUPAC"),
        ({"pam": ""}, "empty"),
        ({"pam": "NGG", "pam_side": 4}, "3 or 5"),
        ({"pam_side": 5}, "needs a --pam"),
        ({"dna_bulge": 6}, "0 to 5"),
        ({"rna_bulge": -1}, "0 to 5"),
        ({"exact_end": -1}, "from 0"),
        ({"dna_bulge": 1, "metric": "edit"}, "choose one"),
        ({"dna_bulge": 1, "pam": "N" * 45}, "limit of 19 letters"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(EprmapError, match=cause):
        FMIndex.build("ACGT").search("ACGT" * 5, **options)
