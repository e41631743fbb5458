"""--whitelist, against a search of the whole list."""

import gzip
import random
from collections import Counter

import pytest
from barcoded_reads import Template, mismatches, tags_of, with_error
from brute_force import random_bases, reverse_complement

from mapper import EprmapError
from mapper.input.whitelist import read_whitelist


def with_cells(cells, qualities=None):
    return [
        Template(f"r{number}", ("ACGT",), "", cell, qualities[number] if qualities else "")
        for number, cell in enumerate(cells)
    ]


def assigned(lab, templates, listed, **options):
    (reads,) = lab.write(templates)
    found = lab.records(reads, cell=lab.cells, whitelist=lab.whitelist(listed), **options)
    return [tags_of(record, "CB")[0] for record in found]


def likeliest(cell, qualities, listed, seen):
    if cell in listed:
        return cell
    unseen = min(
        1, (sum(seen[each] == 1 for each in listed) + 1) / (sum(not seen[each] for each in listed) + 1)
    )
    weights = {
        other: (seen[other] + unseen) * 10 ** (-min(ord(quality) - 33, 40) / 10)
        for other in listed
        if mismatches(cell, other) == 1
        for quality, one, two in zip(qualities, cell, other, strict=True)
        if one != two
    }
    return next((other for other, weight in weights.items() if weight > 0.9 * sum(weights.values())), None)


@pytest.mark.parametrize("is_reversed", [False, True])
def test_correction_in_a_crowded_list(lab, is_reversed):
    generator = random.Random(is_reversed)
    listed = sorted({random_bases(generator, 6) for _ in range(250)})
    cells = generator.choices(listed[::5], [1 / rank for rank in range(1, len(listed[::5]) + 1)], k=500)
    for _ in range(2):
        cells = [with_error(generator, cell) if generator.random() < 0.25 else cell for cell in cells]
    qualities = ["".join(generator.choices("#,:FK", k=6)) for _ in cells]
    seen = Counter(cells)
    expected = [likeliest(*each, set(listed), seen) for each in zip(cells, qualities, strict=True)]
    templates = with_cells(cells, qualities)
    if is_reversed:
        templates = with_cells(list(map(reverse_complement, cells)), [each[::-1] for each in qualities])
    assert assigned(lab, templates, listed) == expected == assigned(lab, templates, listed, threads=3)
    assert lab.statistics.notes[0].endswith("reverse-complemented" if is_reversed else "as read")
    counts = [lab.statistics.counts[f"barcodes_{name}"] for name in ("listed", "corrected", "unassigned")]
    exact, lost = sum(map(listed.__contains__, cells)), expected.count(None)
    assert counts == [exact, len(cells) - exact - lost, lost] and min(counts) > 20
    halves = [assigned(lab, templates, listed, shard=(number, 2)) for number in (1, 2)]
    assert Counter(halves[0] + halves[1]) == Counter(expected)


def test_quality_and_abundance_each_settle_a_doubt(lab):
    listed, between = ["AAAACCCC", "AAAACCGG"], "AAAACCCG"
    qualities = ["FFFFFFFF", "FFFFFFF#", "FFFFFF#F"]
    assert assigned(lab, with_cells([between] * 3, qualities), listed) == [None, *listed]
    assert assigned(lab, with_cells([between] + listed[1:] * 20), listed)[0] == listed[1]


def test_the_longest_barcodes_and_the_ending_of_cell_ranger(lab):
    listed = ["T" * 32, "A" * 31 + "C"]
    sides = lab.write(with_cells(["T" * 32, "N" + "T" * 31, "A" * 32, "G" * 32]), "{0.name} CB:Z:{0.cell}-2")
    found = lab.records(*sides, cell="CB", whitelist=lab.whitelist(listed))
    assert [tags_of(record, "CB")[0] for record in found] == [*(f"{listed[n]}-2" for n in (0, 0, 1)), None]


def test_another_list_stops_the_run(lab):
    generator = random.Random(1)
    cells, others = ([random_bases(generator, 16) for _ in range(100)] for _ in range(2))
    with pytest.raises(EprmapError, match=r"list.txt: few .* 5.0% as read and 2.0% reverse-complemented"):
        assigned(lab, with_cells(cells), others + cells[:5] + list(map(reverse_complement, cells[5:7])))
    with pytest.raises(EprmapError, match=r"read 'r0': .* has 16 bases, and those of the whitelist 12"):
        assigned(lab, with_cells(cells), [cell[:12] for cell in cells])
    assigned(lab, with_cells(cells), cells[:30])
    assert lab.statistics.notes[0].startswith("warning: only 30.0%")


@pytest.mark.parametrize(
    "content",
    [
        b"ACGT\nTTGA",
        b"\xef\xbb\xbfACGT\r\n\r\nttga\r\n",
        b"# kit\rACGT-1\rTTGA-1\r",
        b'"ACGT",,\n,,\n TTGA\t\n',
        "ACGT\nTTGA\n".encode("utf-16"),
        gzip.compress(b"ACGT\nTTGA\n"),
    ],
)
def test_lists_as_people_save_them(tmp_path, content):
    (tmp_path / "list").write_bytes(content)
    length, codes = read_whitelist(tmp_path / "list")
    assert (length, list(codes)) == (4, [0b00011011, 0b11111000])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n", "lists no barcode"),
        (b"barcode\nACGT\n", "line 1: 'barcode' is not a barcode"),
        (b"ACGT\r\nACGN\r\n", "line 2: 'ACGN' is not"),
        (b"ACGT\tTTGA\n", "line 1: .* alone on a line"),
        (b"ACGT\n\nACG", "line 3: 'ACG' has 3 bases, and those before it 4"),
        (b"A" * 33, "line 1: .* limit of 32 bases"),
        (b"A" * 2000, "line 1: .* limit of 1,000 characters"),
        (b">a\nACGT\n", "is FASTA, not a list of barcodes"),
        (gzip.compress(b"ACGT\n" * 5000)[:-9], "truncated"),
    ],
)
def test_lists_that_are_refused(tmp_path, content, message):
    (tmp_path / "list").write_bytes(content)
    with pytest.raises(EprmapError, match=message):
        read_whitelist(tmp_path / "list")
