"""--fragments, against the simulated truth and the records of the same run."""

import gzip
import json
import os
import random
from collections import Counter

import pysam
import pytest
from barcoded_reads import Template, far_apart, table_in
from brute_force import reverse_complement

from mapper import EprmapError
from mapper.core.options import Options
from mapper.output import writer
from mapper.pipeline import run
from mapper.pipeline.gathering import gather_shards

pytestmark = pytest.mark.protocol("barcodes")


def simulate(lab, count):
    """Pairs, and the lines that they should give. Some are in a repeat, improper, or of no listed cell."""
    generator = random.Random(1)
    cells = far_apart(generator, 6, 10)
    places = [(0, generator.randrange(39_000), generator.randrange(35, 500)) for _ in range(count // 3)]
    places += [(0, 0, 100), (0, 0, 101), (1, 3300, 100), (0, 39_700, 200)]
    templates, truth = [], Counter()
    for number in range(count):
        (contig, start, size), cell = places[number % len(places)], generator.choice(cells)
        first, second = lab.mates(start, size, contig, generator.random() < 0.5)
        if number % 20 == 7 and size > 100:
            first = reverse_complement(first[:5])[::-1] + first[5:]  # clipped at its 5' end
        if number % 50 == 9:
            second = lab.genome[1][1000:1050]
        elif start != 39_700 and cell != cells[0]:
            truth[contig, start + 4, start + size - 5, cell] += 1
        templates.append(Template(f"r{number}", (first, second), "", cell))
    lines = [[lab.index.names[key[0]], *map(str, [*key[1:], n])] for key, n in sorted(truth.items())]
    return lab.write(templates), {"cell": lab.cells, "whitelist": lab.whitelist(cells[1:])}, lines


def test_the_lines_are_the_truth_and_tabix_finds_them(lab, monkeypatch):
    sides, options, expected = simulate(lab, 4000)
    path = lab.folder / "fragments.tsv.gz"
    lab.run(*sides, fragments=path, metrics=lab.folder / "qc", **options)
    assert table_in(path) == expected and len(gzip.decompress(path.read_bytes())) > 1 << 16
    with pysam.TabixFile(str(path)) as table:
        for contig, start in [(0, 0), (0, 16_300), (0, 33_000), (0, 38_900), (1, 3000), (1, 0)]:
            name = lab.index.names[contig]
            within = [e for e in expected if e[0] == name and int(e[2]) > start and int(e[1]) < start + 400]
            assert [line.split("\t") for line in table.fetch(name, start, start + 400)] == within
    counts, histograms = lab.statistics.counts, lab.statistics.histograms
    assert (counts["fragments"], counts["fragment_pairs"]) == (
        len(expected),
        sum(int(e[4]) for e in expected),
    )
    assert histograms["fragment_length"] == Counter(int(each[2]) - int(each[1]) for each in expected)
    by_cell = sorted(Counter(each[3] for each in expected).values(), reverse=True)
    assert histograms["fragments_per_cell"] == Counter(by_cell)
    plot = json.loads((lab.folder / "qc.cells_mqc.json").read_text())
    assert dict(plot["data"]["qc"]) == dict(enumerate(by_cell, 1))
    assert (lab.folder / "qc.ladder_mqc.json").exists()

    files = [path, lab.folder / "fragments.tsv.gz.tbi"]
    first = [each.read_bytes() for each in files]
    monkeypatch.setattr("mapper.output.opening.LEAST_SORT_MEMORY", 0)
    lab.run(
        *sides, fragments=path, **options, threads=3, sort=True, mark_duplicates=True, sort_memory=1 << 20
    )
    assert [each.read_bytes() for each in files] == first

    shards = [str(lab.run(*sides, output=f"{n}.bam", shard=(n, 2), **options)) for n in (1, 2)]
    path.unlink()
    gather_shards(shards, Options.given(output=lab.folder / "all.bam", cell="CB", fragments=path), ".bai")
    assert [each.read_bytes() for each in files] == first

    monkeypatch.setattr(run, "Encoder", None)
    path.unlink()
    lab.run(*sides, output=os.devnull, fragments=path, **options, threads=2, sort_memory=1 << 16)
    assert [each.read_bytes() for each in files] == first


def test_bulk_fragments_of_long_contigs_get_the_other_index(lab, monkeypatch):
    sides = lab.write([Template(f"r{n}", lab.mates(500, 200, is_reverse=n == 1)) for n in range(3)])
    path = lab.folder / "bulk.bed.gz"
    lab.run(*sides, fragments=path)
    monkeypatch.setattr(writer, "LONGEST_BAI_CONTIG", 1000)
    lab.run(*sides, fragments=path)
    assert sorted(each.name for each in lab.folder.glob("bulk*")) == ["bulk.bed.gz", "bulk.bed.gz.csi"]
    with pysam.TabixFile(str(path), index=f"{path}.csi") as table:
        assert list(table.fetch(lab.index.names[0], 600, 601)) == [f"{lab.index.names[0]}\t504\t695\t.\t3"]


def test_no_fragment_is_an_empty_table(lab):
    lab.run(*lab.write([Template("r", ("ACGT", "ACGT"))]), fragments=lab.folder / "none.tsv.gz")
    with pysam.TabixFile(str(lab.folder / "none.tsv.gz")) as table:
        assert list(table.fetch(lab.index.names[0])) == [] == table_in(lab.folder / "none.tsv.gz")


@pytest.mark.protocol("hic")
def test_what_is_refused_leaves_the_earlier_file(lab):
    reads, mates = lab.write([Template("r", lab.mates(500, 200))])
    path = lab.folder / "f.tsv.gz"
    path.write_bytes(b"earlier")
    for files, options, message in [
        ([reads], {}, "--fragments is for pairs"),
        ([reads, mates], {"shard": (1, 2)}, "cannot go with --shard"),
        ([reads, mates], {"preset": "hic"}, "cannot go with -x hic"),
        ([reads, mates], {"fragments": lab.folder / "f.tsv"}, "name it like fragments.tsv.gz"),
        ([reads, mates], {"fragments": lab.folder / "r.fastq.gz"}, "name it like fragments.tsv.gz"),
        ([reads, mates], {"stats": f"{path}.tbi"}, "two outputs"),
        ([reads, mates], {"cell": "name"}, "does not end in a barcode"),
    ]:
        with pytest.raises(EprmapError, match=message):
            lab.run(*files, **{"fragments": path} | options)
    assert [each.read_bytes() for each in lab.folder.glob("f.*")] == [b"earlier"]
