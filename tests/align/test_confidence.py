"""What filters on MAPQ rely on: 60 for a read that fits one place, and little for one that fits two."""

import random

import pytest
from brute_force import random_bases, reverse_complement, substituted
from mapping import Mapping, changed, facing

GENOME = random_bases(random.Random(22), 20_000)


@pytest.mark.parametrize("length", [50, 150])
def test_a_concordant_mate_never_lowers_mapq(tmp_path, length):
    mapping = Mapping(tmp_path, [GENOME, changed(GENOME[:4000], *range(0, 4000, 18))])
    sizes = range(length, 2 * length + 20, 3)
    pairs = [facing(GENOME, 100 + 61 * number, size, length) for number, size in enumerate(sizes)]
    assert {record.mapq for record in mapping.best([read for pair in pairs for read in pair])} == {60}
    assert {record.mapq for pair in mapping.pairs(pairs) for record in pair} == {60}


def test_a_mate_that_leans_to_another_copy_takes_no_confidence_away(tmp_path):
    fragment = GENOME[:400]
    mapping = Mapping(tmp_path, [changed(fragment, 350), changed(fragment, 30, 60, 80), GENOME[5000:]])
    first, second = facing(fragment, 0, 400)
    ((paired, _),), (alone,) = mapping.pairs([(first, second)]), mapping.best([first])
    assert paired.is_proper_pair and paired.mapq == alone.mapq == 60


@pytest.mark.parametrize("errors", [(), (60,), (20, 200)])
def test_a_library_of_variants_keeps_no_read_from_its_best_contig(tmp_path, errors):
    generator, wild = random.Random(3), GENOME[:220]
    places = [place for place in range(220) if place not in errors]
    variants = [wild[:at] + base + wild[at + 1 :] for at in places for base in "ACGT" if base != wild[at]]
    generator.shuffle(variants)
    mapping = Mapping(tmp_path, [*variants[:300], wild, *variants[300:]])
    reads = [
        random_bases(generator, 25) + changed(wild, *errors) + random_bases(generator, 25) for _ in range(20)
    ]
    assert {record.reference_id for record in mapping.best(reads)} == {300}


def test_qualities_alone_make_no_read_confident(tmp_path):
    read = GENOME[:100]
    mapping = Mapping(tmp_path, [changed(read, 30, 40), changed(read, 60, 70), GENOME[5000:]])
    qualities = "".join("#" if at in (30, 40) else "I" for at in range(100))
    (record,) = mapping.best([read], qualities=[qualities])
    assert (record.reference_id, record.get_tag("XS")) == (0, record.get_tag("AS"))
    assert 3 < record.mapq < 20


def test_qualities_alone_make_no_pair_confident(tmp_path):
    fragment = GENOME[:400]
    mapping = Mapping(tmp_path, [changed(fragment, 30, 369), changed(fragment, 60, 339), GENOME[5000:]])
    qualities = "".join("#" if at == 30 else "I" for at in range(100))
    (pair,) = mapping.pairs([facing(fragment, 0, 400)], qualities=[qualities] * 2)
    assert all(record.reference_id == 0 and 3 < record.mapq < 20 for record in pair)


def test_a_part_earns_nothing_by_bases_that_another_explains(tmp_path):
    first, shared, last = GENOME[:90], GENOME[90:96], GENOME[200:254]
    texts = [first + shared + "N" * 9, "N" * 9 + shared + last, "N" * 9 + last, GENOME[5000:]]
    ((primary, part),) = Mapping(tmp_path, texts).run([first + shared + last])
    assert (primary.reference_id, primary.mapq, part.is_supplementary) == (0, 60, True)
    assert part.mapq <= 3


def test_a_dark_read_is_not_placed_on_a_patch_of_g(tmp_path):
    generator = random.Random(4)
    patch = changed("G" * 150, 14, 40, 66, 90, 120)
    mapping = Mapping(tmp_path, [GENOME, GENOME[:50] + patch + GENOME[50:100]])
    reads = [substituted("G" * 150, generator.sample(range(150), 1)) for _ in range(30)]
    records = mapping.best(reads)
    assert all(record.is_mapped and record.mapq < 20 for record in records)


def test_only_the_anchor_of_an_expanded_repeat_is_confident(tmp_path):
    locus = GENOME[:1500] + "CTG" * 20 + GENOME[1500:3000]
    sample = GENOME[:1500] + "CTG" * 200
    mapping = Mapping(tmp_path, [locus, GENOME[4000:5000] + "CTG" * 24 + GENOME[5000:6000]])
    for anchor, inside in mapping.pairs([facing(sample, start, 350, 150) for start in range(1380, 1460, 4)]):
        assert (anchor.reference_id, anchor.mapq) == (0, 60) and inside.mapq <= 40


@pytest.mark.parametrize("strand", [str, reverse_complement])
@pytest.mark.parametrize("deleted", [40, 100, 1000])
def test_a_short_clip_with_microhomology_is_a_split_read(tmp_path, strand, deleted):
    near, shared, far = GENOME[1000:1118], GENOME[1118:1126], GENOME[3000:3024]
    text = GENOME[:1126] + "A" + GENOME[8000 : 7990 + deleted] + "C" + shared + far + GENOME[3024:]
    ((primary, part),) = Mapping(tmp_path, [text]).run([strand(near + shared + far)])
    assert primary.reference_start == 1000 and part.is_supplementary
    assert part.reference_end == 1126 + deleted + 24 and part.get_tag("AS") >= 30
