import random
from collections import Counter

import pytest
from brute_force import (
    awkward_genome,
    check_loci,
    draw_pattern,
    edlib_distance,
    hamming_distances,
    hamming_hits,
    mutate,
    random_bases,
    reverse_complement,
    simple_genome,
)
from mapping import Mapping, place

from mapper.align.best_hits import BEST_HITS_BOUND
from mapper.core.errors import EprmapError


def draw_reads(seed, genome, errors, lengths):
    generator = random.Random(seed)
    reads = []
    for length in lengths:
        kinds = generator.choice(["S", "SSID", "SSIDN"])
        read = draw_pattern(generator, genome, length, generator.randint(0, errors + 1), kinds=kinds)
        reads.append(reverse_complement(read) if generator.random() < 0.5 else read)
    return reads


def hit_of(record):
    return record.reference_id, record.reference_start, record.reference_end, record.get_tag("NM")


def smallest_distance(read, genome, metric):
    strands = [(strand, text) for strand in (read, reverse_complement(read)) for text in genome]
    if metric == "edit":
        return min(edlib_distance(strand, text, "HW") for strand, text in strands)
    return min(hamming_distances(strand, text).min(initial=len(read)) for strand, text in strands)


def check_all_hits(mapping, read, records, errors, metric):
    mapped = [record for record in records if not record.is_unmapped]
    for reverse, strand in enumerate((read, reverse_complement(read))):
        hits = sorted(hit_of(record) for record in mapped if record.is_reverse == reverse)
        if metric == "hamming":
            assert hits == hamming_hits(strand, mapping.genome, errors)
        else:
            check_loci(hits, strand, mapping.genome, errors, as_records=True)
    distances = [record.get_tag("NM") for record in mapped]
    for record in mapped:
        assert record.query_alignment_length == len(read)
        assert record.get_tag("NM") == mapping.errors_along_cigar(record)
        assert record.get_tag("NH") == len(mapped)
        assert record.get_tag("X0") == distances.count(min(distances))
        assert record.get_tag("XK") == errors


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("errors", range(13))
def test_all_gives_every_hit(tmp_path, errors, metric):
    mapping = Mapping(tmp_path, awkward_genome(100 + errors))
    reads = draw_reads(
        errors, mapping.genome, errors, [3 * errors + 8, *[5 * errors + 14, 60, 100] * 3, 1000]
    )
    groups = mapping.run(reads, max_errors=errors, metric=metric, report="all")
    for read, records in zip(reads, groups, strict=True):
        check_all_hits(mapping, read, records, errors, metric)


@pytest.mark.parametrize("metric", ["edit", "hamming"])
@pytest.mark.parametrize("errors", range(13))
def test_best_and_all_best_have_the_smallest_distance(tmp_path, errors, metric):
    mapping = Mapping(tmp_path, awkward_genome(200 + errors))
    reads = draw_reads(
        errors, mapping.genome, errors, [*range(1, 30, 2), *[36, 50, 70, 100, 150] * 8, 400, 1000]
    )
    options = {"max_errors": errors, "metric": metric}
    best = mapping.best(reads, end_to_end=True, **options)
    for read, record, ties in zip(reads, best, mapping.run(reads, report="all-best", **options), strict=True):
        distance = smallest_distance(read, mapping.genome, metric)
        assert record.is_unmapped == ties[0].is_unmapped == (distance > errors or len(read) <= errors)
        if not record.is_unmapped:
            assert record.get_tag("NM") == mapping.errors_along_cigar(record) == distance
            assert distance <= record.get_tag("XK") <= errors
            assert (place(record), record.mapping_quality) == (place(ties[0]), ties[0].mapping_quality)
            assert min(record.get_tag("X0"), BEST_HITS_BOUND) == min(len(ties), BEST_HITS_BOUND)
            assert {tie.get_tag("NM") for tie in ties} == {distance}


def test_a_mismatch_near_an_end_is_not_taken_for_a_gap(tmp_path):
    """The read ends with two mismatches, or else with a deletion and one."""
    flank = random_bases(random.Random(7), 44)
    (record,) = Mapping(tmp_path, [flank + "CATGCAGGTTGT"]).best([flank + "CATCAA"], end_to_end=True)
    assert (record.cigarstring, record.get_tag("NM")) == ("50M", 2)


@pytest.mark.parametrize("errors", [2, 4, 6])
def test_simple_repeats_beside_ns_keep_every_hit(tmp_path, errors):
    generator = random.Random(errors)
    flank = random_bases(generator, 59) + "T"
    mapping = Mapping(tmp_path, [*simple_genome(errors, ["CA"]), flank + "CA" * 45])
    flanks = [mutate(generator, flank, count, "N") for count in [*range(errors + 2)] * 2]
    for count in range(errors + 2):  # so close together that no rare piece fits between them
        places = range(58, 58 - 2 * count, -2)
        flanks.append("".join("N" if place in places else base for place, base in enumerate(flank)))
    reads = [bases + "CA" * 45 for bases in flanks]
    for read, records in zip(reads, mapping.run(reads, max_errors=errors, report="all"), strict=True):
        check_all_hits(mapping, read, records, errors, "edit")


@pytest.mark.parametrize("errors", [0, 2, 6, 12])
def test_default_mode_maps_every_read_that_has_a_hit(tmp_path, errors):
    mapping = Mapping(tmp_path, awkward_genome(300 + errors))
    reads = draw_reads(errors, mapping.genome, errors, [*range(1, 30), *[36, 50, 70, 100, 150] * 20, 1000])
    for read, records in zip(reads, mapping.run(reads, max_errors=errors), strict=True):
        has_hit = smallest_distance(read, mapping.genome, "edit") <= errors < len(read)
        assert has_hit == (not records[0].is_unmapped and records[0].get_tag("X0") > 0)
        for record in records:
            assert record.is_unmapped or record.get_tag("NM") == mapping.errors_along_cigar(record)


@pytest.mark.parametrize(("length", "errors"), [(20, 1), (36, 2), (100, 4), (150, 6), (200, 8), (1000, 8)])
def test_default_error_bound_grows_with_the_read(tmp_path, length, errors):
    generator = random.Random(length)
    mapping = Mapping(tmp_path, [random_bases(generator, 2000)])
    (record,) = mapping.best([mapping.genome[0][:length]], report="all")
    assert record.get_tag("XK") == errors


def test_a_share_of_the_length_may_exceed_twelve_errors(tmp_path):
    generator = random.Random(1)
    mapping = Mapping(tmp_path, awkward_genome(1))
    reads = [mutate(generator, mapping.genome[1][: 100 * size], 4 * size) for size in (1, 4, 9)]
    for read, records in zip(reads, mapping.run(reads, max_errors=0.05, report="all"), strict=True):
        check_all_hits(mapping, read, records, len(read) // 20, "edit")
    with pytest.raises(EprmapError, match="read r0"):
        mapping.run([mapping.genome[0]], max_errors=0.1)


def test_max_hits_keeps_the_best_records_and_the_true_count(tmp_path):
    generator = random.Random(2)
    read = random_bases(generator, 50)
    mapping = Mapping(tmp_path, [read] * 5 + [mutate(generator, read, 1, "S") for _ in range(5)])
    for limit, distances in ((1, [0]), (3, [0] * 3), (7, [0] * 5 + [1] * 2), (99, [0] * 5 + [1] * 5)):
        (records,) = mapping.run([read], report="all", max_hits=limit)
        assert [record.get_tag("NM") for record in records] == distances
        assert len({place(record) for record in records}) == len(records)
        assert {(record.get_tag("X0"), record.get_tag("NH")) for record in records} == {(5, len(distances))}


@pytest.mark.parametrize("copies", [4, 1200])
@pytest.mark.parametrize("errors", [0, 1])
def test_ties_are_broken_uniformly_and_get_mapq_zero(tmp_path, copies, errors):
    generator = random.Random(copies)
    unit = random_bases(generator, 60)
    strands = [unit] * (copies // 4) + [reverse_complement(unit)] * (3 * copies // 4)
    mapping = Mapping(tmp_path, ["".join(strand + random_bases(generator, 20) for strand in strands)])
    records = mapping.best([unit[:30] + "N" * errors + unit[30 + errors :]] * 2000)
    quarters = Counter(4 * record.reference_start // (80 * copies) for record in records)
    assert all(420 < quarters[quarter] < 580 for quarter in range(4))
    assert len({place(record) for record in records}) > 0.7 * copies
    assert {record.mapping_quality for record in records} == {0}
    assert all(min(copies, BEST_HITS_BOUND) <= record.get_tag("X0") <= copies for record in records)


def test_the_one_true_hit_is_found_among_thousands_that_span_contigs(tmp_path):
    generator = random.Random(3)
    read = random_bases(generator, 40)
    mapping = Mapping(tmp_path, [read[:20], read[20:]] * 5000 + [read[:9] + "N" + read[10:]])
    (record,) = mapping.best([read], end_to_end=True)
    assert (place(record), record.get_tag("NM"), record.get_tag("X0")) == ((10_000, 0, False), 1, 1)


def test_hits_stream_in_pieces_with_their_mate_fields(tmp_path):
    unique = random_bases(random.Random(4), 300)
    mapping = Mapping(tmp_path, ["A" * 40_000, unique])
    repeated, single = mapping.run(["A" * 50, unique[:50]], interleaved=True, report="all", max_errors=0)
    assert sorted(record.reference_start for record in repeated) == list(range(39_951))
    assert {(record.next_reference_id, record.next_reference_start) for record in repeated} == {(1, 0)}
    assert single[0].next_reference_start == repeated[0].reference_start


def test_max_hits_samples_a_swept_read_evenly_and_counts_every_hit(tmp_path):
    mapping = Mapping(tmp_path, ["A" * 400_000, "C", "T" * 400_000])
    (records,) = mapping.run(["A" * 30], report="all", max_hits=101)
    assert {(record.get_tag("X0"), record.get_tag("NH")) for record in records} == {(2 * 399_971, 101)}
    assert len(set(map(place, records))) == 101
    assert Counter(record.is_reverse for record in records[1:]) == {False: 50, True: 50}


def test_best_sweeps_a_read_that_matches_nearly_everywhere(tmp_path):
    text = random_bases(random.Random(5), 700_000)
    read = "ANNNNNNCNNNNNNG"
    (record,) = Mapping(tmp_path, [text]).best([read], max_errors=12, metric="hamming")
    hits = sum(len(hamming_hits(strand, [text], 12)) for strand in (read, reverse_complement(read)))
    assert record.get_tag("NM") == 12 and BEST_HITS_BOUND <= record.get_tag("X0") <= hits


@pytest.mark.parametrize("report", ["best", "all"])
def test_a_recalled_answer_equals_a_fresh_one(tmp_path, report):
    """Runs of A make the reads costly. Among their like, they get the records that they get alone."""
    generator = random.Random(6)
    runs = ["A" * generator.randrange(20, 45) + random_bases(generator, 12) for _ in range(900)]
    mapping = Mapping(tmp_path, ["".join(runs), "A" * 30 + "C" + "A" * 32 + "G" * 9])
    kinds = [mutate(generator, "A" * 60, errors, "S") for errors in (0, 1, 1, 2)]
    options = {"max_errors": 3, "report": report}
    together = mapping.run(kinds * 300, **options)
    assert any(not records[0].is_unmapped for records in together)
    for number in range(1196, 1200):
        alone = mapping.run([""] * number + [kinds[number % 4]], **options)[-1]
        assert [record.to_string() for record in together[number]] == [record.to_string() for record in alone]


@pytest.mark.parametrize("errors", [2, 5, 8])
def test_a_satellite_keeps_every_hit(tmp_path, errors):
    """Its reads are cut unevenly and walked from their frequent parts, and their candidates fill lanes."""
    generator = random.Random(errors)
    unit = random_bases(generator, 90)
    copies = [mutate(generator, unit, generator.randrange(5), "SSSIDN") for _ in range(160)]
    mapping = Mapping(tmp_path, ["".join(copies[:100]), reverse_complement("".join(copies[100:]))])
    reads = draw_reads(errors, mapping.genome, errors, [60, 90, 110] * 2)
    for read, records in zip(reads, mapping.run(reads, max_errors=errors, report="all"), strict=True):
        check_all_hits(mapping, read, records, errors, "edit")


def test_an_n_spoils_only_one_part_of_a_read_that_is_cut_anew(tmp_path):
    generator = random.Random(4)
    family = random_bases(generator, 50)
    copies = [random_bases(generator, 25) + family + random_bases(generator, 25) for _ in range(40)]
    reads = [copy[:start] + "N" + copy[start + 1 :] for start, copy in enumerate(copies, 60)]
    groups = Mapping(tmp_path, copies).run(reads, report="all", max_errors=2)
    assert [(record.reference_id, record.get_tag("NM")) for (record,) in groups] == [
        (n, 1) for n in range(40)
    ]
