"""Several PAMs in one search, guides that include theirs, and ALT contigs left out."""

import random

import numpy as np
import pytest
from brute_force import mutate, random_bases, reverse_complement
from brute_force_sites import place_counts, sites_of
from command import run

from mapper import BidirectionalIndex
from mapper.tools.sites.advice import included_pams
from mapper.tools.sites.rules import SiteRules

GUIDES = ["GACGCATAAAGATGAGACGC", "TTGCATCGGATCCAGTAGCA"]


@pytest.fixture(scope="module")
def genome():
    generator = random.Random(1)

    def site():
        bases = generator.choice(["TTTA", "TTCC"]) + mutate(
            generator, generator.choice(GUIDES), generator.randint(0, 2)
        )
        bases += generator.choice(["AGGAGT", "TAGC", "CGAAAT"])
        return generator.choice([bases, reverse_complement(bases)])

    circle = "".join(site() for _ in range(30))
    return {
        "ring": circle[10:] + circle[:10],
        "two_alt": circle[:200],
        "three": site() + random_bases(generator, 99),
    }


@pytest.fixture(scope="module")
def path(genome, tmp_path_factory):
    path = tmp_path_factory.mktemp("pams") / "ref.idx"
    BidirectionalIndex.build(genome, path, circular="ring")
    return path


@pytest.mark.parametrize(
    ("pams", "joint", "side"), [(["NAG", "NGG", "ARG"], "NRG", 3), (["TTCN", "TTTN"], "TTYN", 5)]
)
def test_several_pams_give_the_sites_of_their_union(genome, path, pams, joint, side):
    found = BidirectionalIndex.open(path).search(GUIDES, 1, pam=pams, pam_side=side, dna_bulge=1, threads=2)
    assert found.tolist() == [
        (number, *site)
        for number, guide in enumerate(GUIDES)
        for site in sites_of(
            guide, list(genome.values()), 1, pam=joint, pam_side=side, dna_bulge=1, circles=[0]
        )
    ]
    assert len(found) > 9


@pytest.mark.parametrize(("pams", "side"), [(["NGG", "NNGRRT"], 3), (["TTTV", "CC"], 5)])
def test_pams_of_two_lengths_keep_their_details(path, pams, side):
    def sites(pam):
        return BidirectionalIndex.open(path).search(GUIDES, 2, pam=pam, pam_side=side, details=True).tolist()

    assert all(map(sites, pams)) and sorted(sites(pams)) == sorted(sites(pams[0]) + sites(pams[1]))


def test_the_command_adds_files_and_pams(genome, path, tmp_path):
    for number, guide in enumerate(GUIDES):
        (tmp_path / str(number)).write_text(f"same,{guide}\n")
    command = ["search", path, "-f", 0, "-f", 1, "--pam", "NGG", "--pam", "NAG", "-e", 2, "--no-alts"]
    sites = [
        [site for site in sites_of(guide, list(genome.values()), 2, pam="NRG", circles=[0]) if site[0] != 1]
        for guide in GUIDES
    ]
    lines = run(*command, cwd=tmp_path).stdout.splitlines()
    assert [int(line.split()[1]) for line in lines] == [site[1] for site in sites[0] + sites[1]]
    counted = run(*command, "--count", cwd=tmp_path)
    assert counted.stdout.decode() == "".join(f"same\t{len(each)}\n" for each in sites)
    assert b"warning: different patterns share a name" in counted.stderr


def test_mappability_as_if_the_alt_contigs_were_absent(genome, path):
    values = BidirectionalIndex.open(path).mappability(24, 1, no_alts=True)
    assert np.isnan(values.pop("two_alt")).all()
    for name, counts in zip(values, place_counts([genome[name] for name in values], 24, 1, [0]), strict=True):
        np.testing.assert_array_equal(np.round(1 / np.nan_to_num(values[name], nan=np.inf)), counts)


@pytest.mark.parametrize(
    ("guides", "rules", "is_suspect"),
    [
        ([GUIDES[0] + "tgg"], SiteRules("NGG"), True),
        ([GUIDES[0] + "NNN"], SiteRules("NGG"), True),
        ([GUIDES[0][:17] + "NGG"], SiteRules("NGG"), True),
        ([GUIDES[0][:17] + "AGG"] * 8, SiteRules("NGG"), True),
        (["TTTA" + GUIDES[0]], SiteRules("TTTV", 5), True),
        ([GUIDES[0][:17] + "AGG", *GUIDES * 4], SiteRules("NGG"), False),
        ([GUIDES[0] + "TGC"], SiteRules("NGG"), False),
        ([GUIDES[0] + "TGG"], SiteRules(), False),
    ],
)
def test_a_guide_that_includes_its_pam_is_noticed(guides, rules, is_suspect):
    assert len(list(included_pams([guide.encode() for guide in guides], [rules]))) == is_suspect
