"""Reads whose search the tiles may spare, against brute force. Each has a copy that is nearly as good."""

import random

import pytest
from brute_force import around, mutate, random_bases, reverse_complement, substituted, true_hits
from mapping import Mapping, facing

LENGTH, ERRORS, REGIONS = 80, 5, 8
CIRCLE = 1


def copied_genome(generator):
    """Regions and a copy of each: whole, across a circle's origin, across two contigs, and with Ns."""
    regions = [random_bases(generator, 110) for _ in range(REGIONS)]
    copies = [
        mutate(generator, region, 1 + number, "SSSIDN" if number % 2 else "S")
        for number, region in enumerate(regions)
    ]
    copies = [reverse_complement(copy) if generator.random() < 0.5 else copy for copy in copies]
    generator.shuffle(copies)
    circle = copies[0][55:] + random_bases(generator, 30) + copies[0][:55]
    return ["".join(regions), circle, copies[1][:95], copies[1][95:] + "".join(copies[2:])]


def reads_of(generator, genome, count):
    """Some hang over an end."""
    for _ in range(count):
        text = generator.choices(genome, [len(contig) for contig in genome])[0]
        start = generator.choice([-1, len(text) - LENGTH + 1, *generator.choices(range(len(text)), k=8)])
        bases = "".join(base.replace("N", generator.choice("ACGT")) for base in around(text, start, LENGTH))
        read = mutate(generator, bases, generator.randrange(ERRORS), generator.choice(["S", "SSIDN"]))
        yield reverse_complement(read) if generator.random() < 0.5 else read


def loci_of(read, genome, metric):
    strands = read, reverse_complement(read)
    return [hit for bases in strands for hit in true_hits(bases, genome, ERRORS, metric, circles=[CIRCLE])]


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("paired", [False, True])
def test_no_locus_within_xk_is_missed(tmp_path, paired, metric):
    generator = random.Random(f"{paired}{metric}")
    genome = copied_genome(generator)
    mapping = Mapping(tmp_path, genome, circular=[f"c{CIRCLE}"])
    reads = list(reads_of(generator, genome, 40))
    records = mapping.best(reads, interleaved=paired, end_to_end=True, max_errors=ERRORS, metric=metric)
    for read, record in zip(reads, records, strict=True):
        loci = loci_of(read, genome, metric)
        distances = [errors for *_, errors in loci]
        assert record.is_unmapped == (not loci)
        if loci:
            assert record.get_tag("X0") == distances.count(min(distances))
            assert record.get_tag("XK") >= min(distances)
            contigs = {contig for contig, *_, errors in loci if errors <= record.get_tag("XK")}
            assert record.has_tag("XS") or len(contigs) == 1


def family_genome(generator, copies):
    """So many that parts are frequent, on both strands; each has a few tiles of its own."""
    ancestor = random_bases(generator, 90)
    members = [mutate(generator, ancestor, generator.randrange(2, 6), "SSSSID") for _ in range(copies)]
    return ["".join(reverse_complement(copy) if generator.random() < 0.5 else copy for copy in members)]


def test_the_parts_between_tiles_find_an_equal_copy_on_the_other_strand(tmp_path):
    generator = random.Random(4)
    reads = [random_bases(generator, 120) for _ in range(200)]
    own, others = (
        [substituted(read, generator.sample(range(5, 115, 5), ERRORS)) for read in reads] for _ in range(2)
    )
    mapping = Mapping(tmp_path, ["".join(own), reverse_complement("".join(others))])
    records = mapping.best(reads, end_to_end=True, max_errors=ERRORS)
    assert {(record.get_tag("NM"), record.get_tag("X0")) for record in records} == {(ERRORS, 2)}


def test_no_hit_is_lost_in_a_family_whose_tiles_are_too_few(tmp_path):
    """`--report all` uses no tiles, and is itself held to brute force."""
    generator = random.Random(5)
    (text,) = genome = family_genome(generator, 200)
    mapping = Mapping(tmp_path, genome)
    starts = generator.choices(range(len(text) - LENGTH), k=600)
    reads = [mutate(generator, text[start : start + LENGTH], 1 + start % ERRORS, "SSSID") for start in starts]
    best = mapping.best(reads, end_to_end=True, max_errors=ERRORS)
    for record, hits in zip(best, mapping.run(reads, report="all", max_errors=ERRORS), strict=True):
        distances = sorted(hit.get_tag("NM") for hit in hits)
        assert (record.get_tag("NM"), record.get_tag("X0")) == (distances[0], distances.count(distances[0]))
        assert record.has_tag("XS") or sum(errors <= record.get_tag("XK") for errors in distances) == 1


def test_a_copy_across_an_origin_counts_though_the_tiles_rule_out_the_contigs(tmp_path):
    """One tile is unique for the copy's mismatch, and one only because the index cuts the circle."""
    generator = random.Random(1)
    read = random_bases(generator, 100)
    copy = substituted(read, [25])
    genome = [random_bases(generator, 50) + read + random_bases(generator, 50), copy[60:] + "GG" + copy[:60]]
    for names in [], ["c1"]:
        (record,) = Mapping(tmp_path, genome, circular=names).best([read], end_to_end=True)
        assert (record.get_tag("XK"), record.has_tag("XS")) == (1, bool(names))


@pytest.mark.protocol("alt")
def test_tiles_on_an_alt_contig_do_not_hide_the_assembly(tmp_path):
    generator = random.Random(3)
    text = random_bases(generator, 300)
    alt = substituted(text, range(110, 200, 24))
    (record,) = Mapping(tmp_path, [text, alt], alt=["c1"]).best([alt[100:200]])
    assert (record.reference_id, record.get_tag("NM"), record.get_tag("X0")) == (0, 4, 1)


def test_tiles_prove_that_a_mate_has_no_runner_up(tmp_path):
    """A search would stop at the exact hits, as the mates back each other."""
    text = random_bases(random.Random(2), 1000)
    ((first, second),) = Mapping(tmp_path, [text]).pairs([facing(text, 100, 400)])
    assert (first.get_tag("XK"), second.get_tag("XK")) == (1, 1)
