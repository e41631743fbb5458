import random

import pytest
from brute_force import mutate, random_bases, reverse_complement, substituted
from mapping import Mapping, facing, place


@pytest.fixture
def generator():
    return random.Random(12)


@pytest.fixture
def mapping(tmp_path, generator):
    return Mapping(tmp_path, [random_bases(generator, 20_000) for _ in range(2)])


def oriented(orientation, fragment):
    left, right = fragment[:60], fragment[-60:]
    return {
        "FR": (left, reverse_complement(right)),
        "RF": (reverse_complement(left), right),
        "FF": (left, right),
        "RR": (right, left),
    }[orientation]


@pytest.mark.parametrize("orientation", ["FR", "RF", "FF", "RR"])
def test_orientation_and_size_are_learned(mapping, generator, orientation):
    text = mapping.genome[0]
    fragments = [text[start : start + round(generator.gauss(2500, 100))] for start in range(0, 16_000, 100)]
    fragments = [generator.choice([fragment, reverse_complement(fragment)]) for fragment in fragments]
    odd = [oriented(orientation, text[:5000]), oriented("RF" if orientation == "FR" else "FR", text[:2500])]
    pairs = mapping.pairs([oriented(orientation, fragment) for fragment in fragments] + odd)
    assert [first.is_proper_pair for first, _ in pairs] == [True] * len(fragments) + [False, False]


def test_a_handful_of_pairs_gets_the_default_and_bounds_override_it(mapping):
    pairs = [facing(mapping.genome[0], 500, size) for size in (100, 150, 400, 990, 3000)]
    assert [first.is_proper_pair for first, _ in mapping.pairs(pairs)] == [True] * 4 + [False]
    bounded = mapping.pairs(pairs, insert_size=(400, 3000))
    assert [first.is_proper_pair for first, _ in bounded] == [False, False, True, True, True]


def test_outliers_do_not_widen_the_model(mapping, generator):
    sizes = [round(generator.gauss(300, 30)) for _ in range(1000)] + [9000] * 50
    mapping.pairs([facing(mapping.genome[0], generator.randrange(10_000), size) for size in sizes])
    model = mapping.statistics.insert_model
    assert model["orientation"] == "FR" and abs(model["mean"] - 300) < 4 and abs(model["deviation"] - 30) < 3


def test_dovetailed_reads_are_a_proper_pair(mapping):
    text = mapping.genome[0]
    ((first, second),) = mapping.pairs([(text[1005:1105], reverse_complement(text[1000:1100]))])
    assert first.is_proper_pair and (first.reference_start, second.reference_start) == (1005, 1000)


def test_discordant_and_half_mapped_pairs_keep_their_places(mapping, generator):
    one, other = mapping.genome[0][:100], mapping.genome[1][:100]
    split, half = mapping.pairs([(one, other), (random_bases(generator, 100), other)])
    assert [(place(read), read.is_proper_pair, read.mapping_quality) for read in split] == [
        ((0, 0, False), False, 60),
        ((1, 0, False), False, 60),
    ]
    assert half[0].is_unmapped and place(half[1]) == (1, 0, False) and not half[1].is_proper_pair


@pytest.mark.parametrize("copies", [3, 2000])
@pytest.mark.parametrize("options", [{}, {"end_to_end": True}, {"metric": "hamming"}, {"report": "all-best"}])
def test_a_repetitive_read_goes_beside_its_unique_mate(tmp_path, generator, copies, options):
    unit = random_bases(generator, 100)
    text = "".join(random_bases(generator, 1100) + unit for _ in range(3))
    mapping = Mapping(tmp_path, [unit * (copies - 3) + "A", text])
    pairs = [facing(text, 1200 * copy + 800, 400) for copy in range(3)]
    for copy, (_, second) in enumerate(mapping.pairs(pairs, **options)):
        assert place(second) == (1, 1200 * copy + 1100, True)
        assert second.is_proper_pair and second.mapping_quality >= 25


@pytest.mark.parametrize("end_to_end", [False, True])
def test_the_mate_outweighs_a_closer_hit_elsewhere(tmp_path, generator, end_to_end):
    text = random_bases(generator, 3000)
    first, second = facing(text, 1000, 400)
    second = (
        second[:30]
        + reverse_complement(second[30])
        + second[31:60]
        + reverse_complement(second[60])
        + second[61:]
    )
    mapping = Mapping(tmp_path, [text, second])
    ((_, record),) = mapping.pairs([(first, second)], end_to_end=end_to_end)
    assert (place(record), record.get_tag("NM"), record.is_proper_pair) == ((0, 1300, True), 2, True)


def test_a_read_without_seeds_is_found_beside_its_mate(mapping):
    first, second = facing(mapping.genome[0], 1000, 400)
    second = "".join(
        reverse_complement(base) if place % 11 == 10 else base for place, base in enumerate(second)
    )
    assert mapping.best([second])[0].is_unmapped
    ((_, record),) = mapping.pairs([(first, second)])
    assert record.is_proper_pair and abs(record.reference_start - 1300) <= 2


def test_duplicated_fragments_stay_together_with_mapq_zero(tmp_path, generator):
    text = random_bases(generator, 500)
    pairs = Mapping(tmp_path, [text] * 3).pairs([facing(text, 50, 400)] * 60)
    assert {(first.reference_id, second.reference_id) for first, second in pairs} == {(0, 0), (1, 1), (2, 2)}
    assert {read.mapping_quality for pair in pairs for read in pair} == {0}


def test_all_gives_each_mate_the_hits_that_it_has_alone(tmp_path, generator):
    text = random_bases(generator, 600)
    mapping = Mapping(tmp_path, [mutate(generator, text, errors) for errors in range(0, 30, 3)])
    reads = [read for start in range(0, 200, 20) for read in facing(text, start, 400)]
    alone, paired = (mapping.run(reads, interleaved=flag, report="all") for flag in (False, True))
    assert [sorted(map(place, group)) for group in paired] == [sorted(map(place, group)) for group in alone]
    assert all(group[0].is_proper_pair and len(group) > 2 for group in paired)


@pytest.mark.parametrize("copies", [40, 1000])
def test_a_unique_read_keeps_its_mapq_when_its_mate_is_in_a_distant_repeat(tmp_path, generator, copies):
    text, unit = random_bases(generator, 3000), random_bases(generator, 100)
    mapping = Mapping(tmp_path, [text, "".join(unit + random_bases(generator, 50) for _ in range(copies))])
    ((unique, repeated),) = mapping.pairs([(text[1000:1100], unit)])
    assert (unique.mapping_quality, repeated.mapping_quality, unique.is_proper_pair) == (60, 0, False)


@pytest.mark.parametrize(("unit", "spare", "is_sure"), [("A", 0, True), ("CA", 5, False)])
def test_a_tandem_mate_is_found_beside_its_partner(tmp_path, generator, unit, spare, is_sure):
    text = random_bases(generator, 300) + "GGGG" + unit * (100 // len(unit) + spare) + "GGGG"
    mapping = Mapping(tmp_path, [unit * 50_000, text])
    ((first, second),) = mapping.pairs([(text[:100], reverse_complement((unit * 100)[:100]))])
    assert first.is_proper_pair and first.mapping_quality >= 30 and second.get_tag("NM") == 0
    assert (second.mapping_quality >= 10) == is_sure


def test_mates_in_one_long_tandem_array_pair_under_wide_bounds(tmp_path):
    read = "A" * 30 + "C" + "A" * 30 + "C" + "A" * 30
    mapping = Mapping(tmp_path, ["A" * 200_000])
    ((first, second),) = mapping.pairs([(read, reverse_complement(read))], insert_size=(0, 100_000))
    assert first.is_proper_pair and first.mapping_quality == second.mapping_quality == 0


@pytest.mark.parametrize("size", [20, 24, 29, 45, 68])
def test_a_short_fragment_ends_where_its_mates_run_into_adapter(mapping, generator, size):
    adapters = ["CTGTCTCTTATACACATCT" + random_bases(generator, 60) for _ in range(2)]
    starts = range(100, 19_000, 1000)
    fragments = [mapping.genome[1][start : start + size] for start in starts]
    pairs = [
        ((bases + adapters[0])[:75], (reverse_complement(bases) + adapters[1])[:75]) for bases in fragments
    ]
    for start, (first, second) in zip(starts, mapping.pairs(pairs), strict=True):
        assert (first.cigarstring, second.cigarstring) == (f"{size}M{75 - size}S", f"{75 - size}S{size}M")
        assert first.is_proper_pair and first.reference_start == second.reference_start == start


@pytest.mark.parametrize("length", [19, 24])
def test_the_good_start_of_a_poor_mate_goes_beside_its_partner(mapping, generator, length):
    first, second = facing(mapping.genome[0], 3000, 350)
    second = second[:length] + substituted(second[length:], range(100))
    assert mapping.best([second])[0].is_unmapped
    ((_, record),) = mapping.pairs([(first, second)])
    assert record.is_proper_pair and record.reference_end == 3350


@pytest.mark.parametrize("gap", [26, 36, 60])
@pytest.mark.parametrize("before", [45, 75, 105])
def test_a_long_deletion_in_a_mate_is_no_chimera(mapping, gap, before):
    text = mapping.genome[0]
    gap = min(gap, min(before, 150 - before) - 5)  # the shorter side has to pay for it
    read = text[2000 : 2000 + before] + text[2000 + before + gap : 2150 + gap]
    (record,), _ = mapping.run([read, reverse_complement(text[2300:2450])], interleaved=True)
    assert (record.reference_start, record.reference_length, record.get_tag("NM")) == (2000, 150 + gap, gap)


@pytest.mark.parametrize("beside", [40, 47, 53, 60])
def test_the_longer_piece_of_a_split_mate_is_primary_and_both_are_sure(mapping, beside):
    near, far = mapping.genome[0], mapping.genome[1]
    split = reverse_complement(far[7000 : 7100 - beside] + near[1400 - beside : 1400])
    _, pieces = mapping.run([near[1000:1100], split], interleaved=True)
    assert [piece.reference_id for piece in pieces] == ([0, 1] if beside > 50 else [1, 0])
    assert min(piece.mapping_quality for piece in pieces) >= 50


def test_a_gapped_mate_has_rivals_in_the_other_copies_of_a_long_unit(tmp_path, generator):
    unit, flank = random_bases(generator, 130), random_bases(generator, 300)
    mapping = Mapping(tmp_path, [flank + unit * 3])
    ((_, record),) = mapping.pairs([(flank[100:200], reverse_complement(unit[:70] + unit[79:110]))])
    assert (
        record.is_proper_pair and record.get_tag("XS") == record.get_tag("AS") and record.mapping_quality < 5
    )
