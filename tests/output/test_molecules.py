"""--mark-duplicates with UMIs and cells: against a simulation's truth, and a comparison of all UMIs."""

import random
from collections import Counter, defaultdict

import pysam
import pytest
from barcoded_reads import Template, far_apart, mismatches, tags_of, with_error
from brute_force import random_bases, reverse_complement

from mapper.core.options import Options
from mapper.output.sorting.duplication import Duplication
from mapper.pipeline.gathering import gather_shards

pytestmark = pytest.mark.protocol("barcodes")

MARKING = {"sort": True, "mark_duplicates": True}
IN_COMMENTS = "{0.name} RX:Z:{0.umi} CB:Z:{0.cell}"


def groups_of(records):
    """The names that share an MI. All records of a template agree, and one of each group is kept."""
    verdicts = {(each.query_name, *tags_of(each, "MI"), each.is_duplicate) for each in records}
    assert len(verdicts) == len({each.query_name for each in records})
    groups, kept = defaultdict(set), Counter()
    for name, molecule, is_duplicate in verdicts:
        groups[molecule].add(name)
        kept[molecule] += not is_duplicate
    assert len(groups.pop(None, ())) == kept.pop(None, 0) and set(kept.values()) <= {1}
    return set(map(frozenset, groups.values()))


def simulate(lab, generator, cells):
    """Duplex molecules that share few places. A name begins with its molecule's number."""
    halves = far_apart(generator, 8, 8)
    places = [(generator.randrange(30_000), size) for size in (40, 120, 120, 200, 300)]
    places += [(start, size + 1) for start, size in places]
    molecules = {
        (generator.choice(places), generator.choice(cells), *generator.sample(halves, 2)) for _ in range(400)
    }
    for number, (place, cell, *umi) in enumerate(sorted(molecules)):
        size = generator.choice([1, 1, 2, 3, 8])
        for copy in range(size):
            is_reverse = generator.random() < 0.4
            own = "-".join(umi[:: -1 if is_reverse else 1])
            yield Template(
                f"{number}:1:1:{copy}:{copy * 90 * (number % 3)}",
                lab.mates(*place, is_reverse=is_reverse),
                with_error(generator, own) if 2 * copy > size else own,
                with_error(generator, cell) if generator.random() < 0.2 else cell,
            )


@pytest.mark.parametrize("seed", range(2))
def test_every_molecule_is_counted_once(lab, seed, monkeypatch):
    generator = random.Random(seed)
    listed = far_apart(generator, 50, 12)
    templates = list(simulate(lab, generator, listed[:4]))
    generator.shuffle(templates)
    truth = defaultdict(set)
    for each in templates:
        truth[each.name.partition(":")[0]].add(each.name)
    sides = lab.write(templates, "{0.name} RX:Z:{0.umi} MI:Z:old")
    options = {"umi": "RX", "cell": lab.cells, "whitelist": lab.whitelist(listed), "copy_tags": True}
    found = lab.records(*sides, **options, **MARKING)
    assert groups_of(found) == set(map(frozenset, truth.values()))
    counts = lab.statistics.counts
    assert (counts["molecules"], counts["duplicate_pairs"]) == (len(truth), len(templates) - len(truth))
    assert lab.statistics.histograms["family_size"] == Counter(map(len, truth.values()))
    scores = {each.name: sum(each.qualities().encode()) for each in templates}
    kept = {each.query_name for each in found if not each.is_duplicate}
    assert all(scores[min(names & kept)] == max(map(scores.get, names)) for names in truth.values())

    shards = [str(lab.run(*sides, output=f"{n}.bam", shard=(n, 2), **options)) for n in (1, 2)]
    gathering = Options.given(output=lab.folder / "all.bam", mark_duplicates=True, umi="RX", cell="CB")
    gather_shards(shards, gathering, ".bai")
    with pysam.AlignmentFile(lab.folder / "all.bam") as gathered:
        assert {(each.query_name, each.flag) for each in gathered} == {(e.query_name, e.flag) for e in found}

    monkeypatch.setattr(Duplication, "memory_of_marks", lambda *_: 1 << 30)  # so that the links go to a file
    monkeypatch.setattr("mapper.output.opening.LEAST_SORT_MEMORY", 0)
    spilled = lab.records(*sides, **options, **MARKING, threads=3, sort_memory=1 << 17)
    assert list(map(str, spilled)) == list(map(str, found))


def directional(counts):
    left = sorted(counts, key=lambda umi: (-counts[umi], len(umi), umi))
    while left:
        group = [left.pop(0)]
        for umi in group:
            group += (
                taken := [e for e in left if mismatches(umi, e) == 1 and counts[umi] >= 2 * counts[e] - 1]
            )
            left = [each for each in left if each not in taken]
        yield group


@pytest.mark.parametrize("length", [3, 5, 6])
def test_the_directional_rule_on_crowded_umis(lab, length):
    generator = random.Random(length)
    pool = [random_bases(generator, length + (number % 9 == 0), "ACGTACGTN") for number in range(400)]
    umis = generator.choices(pool, [1 / rank for rank in range(1, 401)], k=1200)
    templates = [Template(f"r{n}", lab.mates(500, 200)[:1], umi) for n, umi in enumerate(umis)]
    found = groups_of(lab.records(*lab.write(templates, IN_COMMENTS), umi="RX", **MARKING))
    expected = {
        frozenset(e.name for e in templates if e.umi in group) for group in directional(Counter(umis))
    }
    assert found == expected and len(expected) < len(set(umis))


def test_who_is_a_copy_of_whom(lab):
    pair, junk = lab.mates(1000, 200), random_bases(random.Random(99), 50)
    templates = [
        Template("pair", pair, "AAA-CCC", "GG"),
        Template("other_strand", pair[::-1], "CCC-AAA", "GG"),
        Template("near_end", (pair[0], junk), "AAA-CCC", "GG"),
        Template("far_end", (pair[1], junk), "CCC-AAT", "GG"),
        Template("far_end_second", (junk, pair[1]), "AAA-CCC", "GG"),
        Template("halves_swapped", pair, "CCC-AAA", "GG"),
        Template("other_cell", pair, "AAA-CCC", "GT"),
        Template("lone", (pair[0], junk), "TTT-TTT", "GG"),
        Template("lone_copy", (pair[0], junk), "TTT-TTT", "GG"),
        Template("no_cell", pair, "AAA-CCC", ""),
        Template("no_cell_either", pair, "AAA-CCC", ""),
        Template("unmapped", (junk, junk), "AAA-CCC", "GG"),
    ]
    sides = lab.write(templates, IN_COMMENTS)
    found = lab.records(*sides, umi="RX", cell="CB", **MARKING)
    copies = {each.name for each in templates[:5]}
    assert groups_of(found) == set(
        map(frozenset, [copies, ["halves_swapped"], ["other_cell"], ["lone", "lone_copy"]])
    )
    assert (lab.statistics.counts["molecules"], lab.statistics.counts["duplicates"]) == (4, 6)
    assert any("2 of the first 12 reads have no CB" in note for note in lab.statistics.notes)
    by_cell = groups_of(lab.records(*sides, cell="CB", **MARKING))
    assert by_cell == {frozenset({*copies, "halves_swapped", "lone", "lone_copy"}), frozenset(["other_cell"])}


def test_optical_duplicates_are_of_one_molecule(lab):
    spots = [("AAAA", 10), ("AAAA", 5000), ("AAAT", 20), ("CCCC", 30), ("CCCC", 9000)]
    templates = [Template(f"m:1:7:{x}:50", lab.mates(1000, 200), umi) for umi, x in spots]
    lab.run(*lab.write(templates), umi=lab.umis, metrics=lab.folder / "qc", **MARKING)
    lines = (lab.folder / "qc.duplication_metrics.txt").read_text().splitlines()
    row = dict(zip(lines[4].split("\t"), lines[5].split("\t"), strict=True))
    columns = ("READ_PAIRS_EXAMINED", "READ_PAIR_DUPLICATES", "READ_PAIR_OPTICAL_DUPLICATES")
    assert [row[column] for column in columns] == ["5", "3", "1"]


@pytest.mark.protocol("ancient", "small_rna")
@pytest.mark.parametrize("preset", ["ancient", "small-rna"])
def test_merged_reads_are_copies_only_if_both_ends_agree(lab, preset):
    text = lab.genome[0]
    reads = [text[start:stop] for start, stop in [(100, 140), (100, 140), (100, 141), (99, 140)]]
    reads += [reverse_complement(read) for read in reads]
    templates = [
        Template(f"r{n}", (read,), "AAA-CCC" if n < 4 else "CCC-AAA") for n, read in enumerate(reads)
    ]
    sides = lab.write(templates, IN_COMMENTS)
    found = lab.records(*sides, preset=preset, **MARKING)
    marked = [
        (each.reference_start, each.reference_end, each.is_reverse) for each in found if each.is_duplicate
    ]
    assert marked == [(100, 140, False), (100, 140, True)] and lab.statistics.counts["duplicates"] == 2
    duplex = groups_of(lab.records(*sides, preset=preset, umi="RX", **MARKING))
    assert sorted(map(sorted, duplex)) == [["r0", "r1", "r4", "r5"], ["r2", "r6"], ["r3", "r7"]]
