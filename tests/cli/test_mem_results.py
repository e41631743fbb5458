"""What people read in bwa mem's records, and the flags that they give for a result."""

import random

import pytest
from brute_force import random_bases, reverse_complement, substituted
from mapping import Mapping, changed, facing

from mapper.cli.bwa_flags import BwaFlags

GENOME = random_bases(random.Random(24), 20_000)


def mem(mapping, reads, flags="", **more):
    options = BwaFlags.parse([*flags.split(), "ref", "reads"]).options()
    return mapping.run(reads, **more, **{name: getattr(options, name) for name in options.explicit})


def test_every_record_has_as_and_xs(tmp_path):
    reads = [GENOME[:100], random_bases(random.Random(1), 100), GENOME[500:560] + GENOME[9000:9040]]
    records = [record for group in mem(Mapping(tmp_path, [GENOME]), reads) for record in group]
    assert [record.is_unmapped for record in records] == [False, True, False, False]
    assert [record.get_tag("XS") for record in records] == [0] * 4 and records[1].get_tag("AS") == 0


@pytest.mark.parametrize("strand", [str, reverse_complement])
def test_xs_shows_a_copy_that_is_no_hit(tmp_path, strand):
    places = [10, 20, 30, 40, 50, 60, 70, 80]
    mapping = Mapping(tmp_path, [GENOME, strand(changed(GENOME[1000:1150], *places))])
    ((record,),) = mem(mapping, [GENOME[1000:1150]])
    assert (record.get_tag("AS"), record.get_tag("XS"), record.mapq) == (150, 150 - 5 * len(places), 60)
    assert record.get_tag("XK") < len(places)


def test_both_copies_beside_a_mate_are_weighed(tmp_path):
    text = GENOME[:300] + GENOME[300:450] * 2 + GENOME[450:]
    first, second = facing(text, 100, 350, 150)
    reads = [first, changed(second, *range(4, 150, 15))] * 12
    groups = mem(Mapping(tmp_path, [text]), reads, interleaved=True)
    assert {(group[0].mapq, group[0].get_tag("XS")) for group in groups[1::2]} == {(0, 100)}


def test_the_shortest_seeds_take_no_confidence_away(tmp_path):
    ((record,),) = mem(Mapping(tmp_path, [GENOME]), [changed(GENOME[:150], *range(10, 150, 18))], "-k 1")
    assert record.mapq >= 50


@pytest.mark.parametrize("start", [0, 45, 90])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_xs_shows_a_copy_of_any_part_of_a_read(tmp_path, start, is_reversed):
    read = GENOME[500:650]
    copy = reverse_complement(read[start : start + 60]) if is_reversed else read[start : start + 60]
    mapping = Mapping(tmp_path, [GENOME[:2000], copy])
    for (record,) in mem(mapping, [read, reverse_complement(read)], ""):
        assert (record.get_tag("AS"), record.get_tag("XS")) == (150, 60)


def test_a_lists_the_near_copies(tmp_path):
    unit = GENOME[:150]
    mapping = Mapping(tmp_path, [changed(unit, *range(8, 8 + 9 * count, 9)) for count in range(10)])
    (records,) = mem(mapping, [unit], "-a")
    assert [record.reference_id for record in records] == list(range(10))
    assert {record.get_tag("XS") for record in records[1:]} == {150}


def test_short_seeds_and_cheap_mismatches_place_diverged_reads(tmp_path):
    generator, mapping = random.Random(2), Mapping(tmp_path, [GENOME])
    starts = range(0, 19_000, 190)
    reads = [substituted(GENOME[start : start + 150], generator.sample(range(150), 30)) for start in starts]

    def confident(flags):
        records = [group[0] for group in mem(mapping, reads, flags)]
        return sum(
            record.mapq >= 20 and abs(record.reference_start - start) < 100
            for record, start in zip(records, starts, strict=True)
        )

    assert confident("") < 50 < confident("-B 2") < confident("-k 10 -B 2") >= 95


def test_a_wide_band_shows_a_long_deletion(tmp_path):
    mapping, read = Mapping(tmp_path, [GENOME]), GENOME[1000:1140] + GENOME[1330:1470]
    narrow, wide = (mem(mapping, [read], f"-A 2 -B 8 -O 12 -E 1 -L 30 -w {width}")[0] for width in (100, 300))
    assert len(narrow) == 2 and [record.cigarstring.count("190D") for record in wide] == [1]


def test_a_huge_clip_penalty_forbids_clips(tmp_path):
    read = GENOME[1000:1100] + changed(GENOME[1100:1150], *range(0, 50, 2))
    usual, whole = (mem(Mapping(tmp_path, [GENOME]), [read], flags)[0][0] for flags in ("", "-L 10000"))
    assert (usual.query_alignment_length, whole.query_alignment_length) == (100, 150)
