import random

import pytest
from brute_force import (
    awkward_genome,
    check_loci,
    draw_pattern,
    edit_distances,
    hamming_distances,
    hamming_hits,
    mutate,
    random_bases,
    reverse_complement,
    simple_genome,
)
from converted_reads import (
    LIBRARIES,
    OPPOSITE,
    convert,
    errors_of,
    expected_calls,
    fragment_reads,
    matches_under,
    strands_of,
)
from mapping import Mapping, place

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATCACGATCTCGTATGCCGTCTTCTGCTTG"


def draw_reads(seed, genome, errors, lengths):
    """Of all four strands. Errors come after the conversion, so some are a C over a T."""
    generator = random.Random(seed)
    for length in lengths:
        read = draw_pattern(generator, genome, length, 0)
        read = convert(generator, read, generator.choice(["CT", "GA"]), generator.choice([0.3, 0.9, 1]))
        read = mutate(generator, read, generator.randint(0, errors + 1), generator.choice(["S", "SSIDN"]))
        yield reverse_complement(read) if generator.random() < 0.5 else read


def check_tags(mapping, record, circular=False):
    text = mapping.genome[record.reference_id]
    conversion = record.get_tag("XG")
    assert record.get_tag("XM") == expected_calls(record, text, circular)
    assert record.get_tag("NM") == mapping.errors_along_cigar(record)
    assert record.get_reference_sequence().upper() == text[record.reference_start : record.reference_end]
    assert record.get_tag("XR") == (OPPOSITE[conversion] if record.is_reverse else conversion)
    assert record.get_tag("YD") == {"CT": "f", "GA": "r"}[conversion]


def check_all_hits(mapping, reads, library, errors, metric, interleaved=False):
    options = {"max_errors": errors, "metric": metric, "report": "all", "bisulfite": library}
    found = 0
    for number, records in enumerate(mapping.run(reads, interleaved, **options)):
        mapped = [record for record in records if not record.is_unmapped]
        found += len(mapped)
        for reverse, conversion, bases in strands_of(reads[number], library, interleaved and number % 2):
            own = [each for each in mapped if (each.is_reverse, each.get_tag("XG")) == (reverse, conversion)]
            hits = sorted((*place(each)[:2], each.reference_end, errors_of(each)) for each in own)
            if metric == "hamming":
                assert hits == hamming_hits(bases, mapping.genome, errors, matches_under(conversion))
            else:
                check_loci(hits, bases, mapping.genome, errors, matches_under(conversion), as_records=True)
            mapped = [record for record in mapped if record not in own]
            for record in own:
                check_tags(mapping, record)
                assert record.get_tag("XK") == errors
        assert not mapped
    assert found


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("errors", [0, 1, 2, 4, 7, 12])
def test_all_gives_every_hit(tmp_path, errors, library, metric):
    mapping = Mapping(tmp_path, awkward_genome(400 + errors), bisulfite=True)
    reads = list(draw_reads(errors, mapping.genome, errors, [*[5 * errors + 16, 70, 100] * 5, 600]))
    check_all_hits(mapping, reads, library, errors, metric, interleaved=errors % 2 == 0)


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("errors", [0, 3, 6])
def test_best_has_the_smallest_distance(tmp_path, errors, library, metric):
    mapping = Mapping(tmp_path, awkward_genome(500 + errors), bisulfite=True)
    reads = list(draw_reads(errors, mapping.genome, errors, [20, 36, 50, 70, 100, 150] * 8))
    distances_of = edit_distances if metric == "edit" else hamming_distances
    options = {"max_errors": errors, "metric": metric, "end_to_end": True, "bisulfite": library}
    for read, record in zip(reads, mapping.best(reads, **options), strict=True):
        distance = min(
            distances_of(bases, text, matches_under(conversion)).min(initial=len(read))
            for _, conversion, bases in strands_of(read, library)
            for text in mapping.genome
        )
        assert record.is_unmapped == (distance > errors)
        assert record.is_unmapped or errors_of(record) == distance <= record.get_tag("XK")


@pytest.mark.parametrize("units", [["CA", "TG"], ["C", "T", "CT"], ["GATA", "A"]])
def test_simple_repeats_keep_every_hit(tmp_path, units):
    seed = len(units[0])
    mapping = Mapping(tmp_path, simple_genome(seed, units), bisulfite=True)
    reads = list(draw_reads(seed, mapping.genome, 2, [100, 130] * 8))
    check_all_hits(mapping, reads, "non-directional", 3, "hamming")
    check_all_hits(mapping, reads, "non-directional", 3, "edit")


def test_a_swept_read_has_the_hits_of_both_strands(tmp_path):
    mapping = Mapping(tmp_path, ["CT" * 150_000, "A" * 9, "GA" * 150_001], bisulfite=True)
    (records,) = mapping.run(["T" * 30], report="all", max_errors=0, max_hits=50)
    assert {record.get_tag("X0") for record in records} == {299_971 + 299_973}
    assert {(each.reference_id, each.get_tag("XG")) for each in records} == {(0, "CT"), (2, "GA")}


def test_a_c_over_a_t_tells_copies_apart_that_conversion_makes_equal(tmp_path):
    copy = random_bases(random.Random(1), 100)
    mapping = Mapping(tmp_path, [copy.replace("CG", "TG"), copy], bisulfite=True)
    methylated = copy.replace("CG", "mG").replace("C", "T").replace("m", "C")
    sure, tied = mapping.best([methylated, copy.replace("C", "T")])
    assert (sure.reference_id, sure.get_tag("AS"), errors_of(sure)) == (1, 100, 0)
    assert sure.mapping_quality >= 30 and tied.mapping_quality == 0


def test_a_locus_that_fits_both_conversions_is_no_rival_of_itself(tmp_path):
    generator = random.Random(2)
    without_c = random_bases(generator, 100, "AGT")
    mapping = Mapping(tmp_path, [random_bases(generator, 500) + without_c], bisulfite=True)
    for record in mapping.best([without_c] * 8, bisulfite="non-directional"):
        assert (record.mapping_quality, record.get_tag("XG"), record.has_tag("XS")) == (60, "CT", False)


@pytest.fixture
def plain(tmp_path):
    return Mapping(tmp_path, [random_bases(random.Random(3), 20_000)], bisulfite=True)


def as_library(generator, pair, library):
    swaps = library == "pbat" or (library == "non-directional" and generator.random() < 0.5)
    return pair[::-1] if swaps else pair


@pytest.mark.parametrize("library", LIBRARIES)
def test_pairs_with_poor_mates_adapters_and_clips(plain, library):
    generator, text = random.Random(4), plain.genome[0]
    pairs, truths = [], []
    for number in range(120):
        start, size, bottom = 150 * number, [300, 300, 300, 60][number % 4], generator.random() < 0.5
        first, second = fragment_reads(generator, text[start : start + size], bottom, rate=0.9)
        if number % 4 == 1:  # no seed is left
            second = "".join("N" if at % 14 == 7 else base for at, base in enumerate(second))
        if number % 4 == 2:
            first = first[:70] + "N" * 30
        pairs.append(as_library(generator, ((first + ADAPTER)[:100], (second + ADAPTER)[:100]), library))
        truths.append((start, start + size, "GA" if bottom else "CT"))
    for mates, truth in zip(
        plain.pairs(pairs, bisulfite=library, insert_size=(50, 400)), truths, strict=True
    ):
        left, right = sorted(mates, key=lambda record: record.is_reverse)
        assert (left.reference_start, right.reference_end, left.get_tag("XG")) == truth
        assert left.is_proper_pair and right.get_tag("XG") == truth[2]
        for record in mates:
            check_tags(plain, record)
            assert record.mapping_quality >= 20


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("bottom", [False, True])
def test_a_chimeric_read_is_split(plain, library, bottom):
    generator, text = random.Random(5), plain.genome[0]
    pair = fragment_reads(generator, text[:80] + text[-60:], bottom, length=140)
    (records,) = plain.run([pair[library != "directional"]], bisulfite=library)
    assert [record.reference_start // 1000 for record in records] == [0, 19]
    for record in records:
        check_tags(plain, record)
        assert errors_of(record) == 0
    assert records[0].get_tag("SA").endswith(f",{records[1].get_tag('NM')};")


@pytest.mark.parametrize("bottom", [False, True])
def test_reads_cross_the_origin_of_a_circle(tmp_path, bottom):
    generator = random.Random(6)
    circle = "G" + random_bases(generator, 900) + "C"
    mapping = Mapping(tmp_path, [random_bases(generator, 300), circle], bisulfite=True, circular=["c1"])
    reads = [fragment_reads(generator, circle[-cut:] + circle[: 100 - cut], bottom)[0] for cut in (8, 50, 95)]
    for records in mapping.run(reads, end_to_end=True):
        assert sum(record.query_alignment_length for record in records) == 100
        for record in records:
            check_tags(mapping, record, circular=True)
            assert errors_of(record) == 0


@pytest.mark.parametrize("bottom", [False, True])
def test_a_copy_on_an_alt_contig_lowers_no_mapq(tmp_path, bottom):
    generator = random.Random(7)
    text = random_bases(generator, 3000)
    read, _ = fragment_reads(generator, text[1000:1100], bottom)
    (record,) = Mapping(tmp_path, [text, text[900:1300]], bisulfite=True, alt=["c1"]).best([read])
    assert (place(record), record.mapping_quality) == ((0, 1000, bottom), 60)


@pytest.mark.parametrize("given", LIBRARIES)
@pytest.mark.parametrize("true", [*LIBRARIES, None])
@pytest.mark.parametrize("paired", [False, True])
def test_a_library_of_another_kind_is_named(plain, given, true, paired):
    generator, text = random.Random(8), plain.genome[0]
    pairs = [
        as_library(
            generator, fragment_reads(generator, text[at : at + 300], at % 2, rate=0.95 * bool(true)), true
        )
        for at in range(0, 18_000, 99)
    ]
    plain.run([read for pair in pairs for read in pair[: 1 + paired]], paired, bisulfite=given)
    if true == given:
        assert plain.statistics.notes == []
    else:
        (note,) = plain.statistics.notes
        assert note.endswith(f"consider --bisulfite {true}") if true else "do not look converted" in note
