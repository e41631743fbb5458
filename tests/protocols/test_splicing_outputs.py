"""-x rna: the tags, the table of junctions and the statistics, and the other outputs across introns."""

import gzip
import json
from collections import Counter, defaultdict

import pysam
import pytest
from by_cycle import read_table
from command import needs_samtools, record_lines, samtools
from rna_sample import RnaSample, has_one_locus, introns_of, junction_lines, motif_of, strand_of

from mapper import Aligner, BidirectionalIndex, EprmapError, map_reads
from mapper.protocols.splicing.table import Row, joined_tables, table_text, without_weak


@pytest.fixture(scope="module")
def rna(tmp_path_factory):
    sample = RnaSample(tmp_path_factory.mktemp("rna"))
    sample.index = BidirectionalIndex.build(sample.folder / "ref.fa", genes=sample.folder / "genes.gtf")
    return sample


@pytest.fixture
def run(rna, tmp_path):
    def mapped(name="out.sam", reads=rna.reads, **options):
        mapped.statistics = map_reads(rna.index, *reads, output=tmp_path / name, preset="rna", **options)
        with pysam.AlignmentFile(tmp_path / name, reference_filename=str(rna.folder / "ref.fa")) as records:
            return list(records)

    return mapped


def as_lines(records):
    return sorted(
        (*line[:11], *sorted(line[11:])) for each in records for line in [each.to_string().split("\t")]
    )


@pytest.mark.parametrize("files", [1, 2])
def test_tags_and_counts_follow_from_the_records(rna, run, files):
    records = [record for record in run(reads=rna.reads[:files]) if record.is_mapped]
    annotated, loci, counts = rna.annotated_strands(), defaultdict(list), Counter()
    for record in records:
        loci[record.query_name, record.is_read2].append(record)
        introns = [intron for intron, _ in introns_of(record)]
        strands = {strand_of(rna.genome, annotated, intron) for intron in introns} - {"."}
        tags = [tag[1:] for tag in record.get_tags(with_value_type=True) if tag[0] == "XS"]
        assert tags == ([(*strands, "A")] if len(strands) == 1 else [])
        counts["spliced"] += bool(introns) and not record.is_secondary
        if has_one_locus(record):
            counts.update("annotated_splices" if each in annotated else "new_splices" for each in introns)
            counts["noncanonical_splices"] += sum(not motif_of(rna.genome, each) for each in introns)
            counts["antisense"] += len(tags)
    for own in loci.values():
        assert [(each.get_tag("HI"), each.get_tag("NH"), each.is_secondary) for each in own] == [
            (number + 1, len(own), number > 0) for number in range(len(own))
        ]
    assert {len(own) for (name, _), own in loci.items() if "twin" in name} == {2}
    assert min(counts.values()) > 5 and (counts | {"sense": 0}).items() <= run.statistics["counts"].items()


def test_mates_of_a_locus_share_their_number(run):
    records = {
        (each.query_name, each.is_read2, each.get_tag("HI")): each for each in run() if each.is_proper_pair
    }
    assert any(number == 2 for _, _, number in records)
    for (name, is_second, number), record in records.items():
        mate = records[name, not is_second, number]
        assert (record.next_reference_id, record.next_reference_start) == (mate.reference_id, mate.pos)
        assert record.template_length == -mate.template_length != 0


def test_the_table_is_that_of_the_records_for_any_threads_lanes_and_shards(rna, run, tmp_path):
    table, inserts = tmp_path / "SJ.out.tab", {"insert_size": (50, 400)}
    records = run(junctions=table, shard=(1, 1), **inserts)
    assert table.read_text().splitlines() == list(
        junction_lines(records, rna.genome, rna.annotated_strands())
    )
    assert any("weak" in note for note in run.statistics["notes"])
    run(junctions=table, **inserts)
    expected = table.read_text()
    assert len(expected.splitlines()) == sum(len(gene.exons) - 1 for gene in rna.genes)
    for mate, path in enumerate(rna.reads):
        lines = path.read_text().splitlines(keepends=True)
        for lane, part in enumerate((lines[:400], lines[400:])):
            (tmp_path / f"{mate}.{lane}.fq").write_text("".join(part))
    lanes = [[tmp_path / f"{mate}.{lane}.fq" for lane in range(2)] for mate in range(2)]
    run(reads=lanes, junctions=tmp_path / "SJ.gz", threads=3, **inserts)
    assert gzip.decompress((tmp_path / "SJ.gz").read_bytes()).decode() == expected
    for shard in (1, 2, 3):
        run(junctions=tmp_path / f"{shard}.tab", shard=(shard, 3), **inserts)
    names, tables = list(rna.genome), [str(tmp_path / f"{shard}.tab") for shard in (1, 2, 3)]
    assert table_text(joined_tables(tables, names), names) == expected


def test_a_second_pass_splices_more_reads_and_calls_no_junction_annotated(run, tmp_path):
    run(junctions=tmp_path / "first.tab")
    first = run.statistics["counts"]
    run(known_junctions=tmp_path / "first.tab", junctions=tmp_path / "second.tab")
    second = run.statistics["counts"]
    assert second["new_splices"] > first["new_splices"]
    assert second["annotated_splices"] == first["annotated_splices"]
    with pytest.raises(EprmapError, match=r"first\.tab"):
        run(known_junctions=tmp_path / "first.tab", junctions=tmp_path / "first.tab")


GOOD = Row(0, 1000, 2000, 1, 1, 0, 1, 0, 12)


@pytest.mark.parametrize(
    ("changes", "is_kept"),
    [
        ({}, True),
        ({"overhang": 11}, False),
        ({"overhang": 1, "motif": 0, "last": 900_000, "is_annotated": 1}, True),
        ({"motif": 0, "overhang": 30, "multiple": 2}, True),
        ({"motif": 0, "overhang": 30, "multiple": 1}, False),
        ({"motif": 0, "overhang": 29, "multiple": 2}, False),
        ({"last": 50_999}, True),
        ({"last": 51_000}, False),
        ({"last": 201_000, "unique": 3}, False),
        ({"last": 401_000, "unique": 4}, True),
        ({"first": 500}, True),
        ({"first": 504, "motif": 3}, False),
        ({"first": 505, "motif": 4}, True),
        ({"last": 2991, "motif": 5}, False),
        ({"last": 2991, "motif": 5, "contig": 1}, True),
    ],
    ids=str,
)
def test_weak_new_junctions_are_left_out(changes, is_kept):
    other, row = GOOD._replace(first=500, last=3000), GOOD._replace(**changes)
    assert without_weak([other, row]) == [other, *[row] * is_kept]


@needs_samtools
def test_samtools_agrees_across_introns(rna, run, tmp_path):
    reference = rna.folder / "ref.fa"
    plain = run("plain.bam")
    assert as_lines(run("sorted.cram", sort=True)) == as_lines(
        run("sorted.bam", sort=True, metrics=tmp_path / "qc")
    )
    assert as_lines(run()) == as_lines(plain)
    for command in (
        ["calmd", tmp_path / "sorted.bam", reference],
        ["fixmate", "-O", "sam", tmp_path / "plain.bam", "-"],
    ):
        fields = [line.split("\t") for line in record_lines(samtools(*command))]
        assert sorted((*line[:11], *sorted(line[11:])) for line in fields) == as_lines(plain)
    _, start, stop = next(iter(rna.annotated_strands()))
    spanning = sum(
        each.reference_id == 0 and each.pos < start and each.reference_end > stop
        for each in plain
        if each.is_mapped
    )
    for name in ("sorted.bam", "sorted.cram"):
        assert (
            int(samtools("view", "-c", "-T", reference, tmp_path / name, f"one:{start + 50}-{start + 50}"))
            >= spanning
            > 0
        )
    depths = [line.split() for line in samtools("depth", "-s", tmp_path / "sorted.bam").splitlines()]
    total = read_table(tmp_path / "qc.mosdepth.summary.txt")[-1]
    assert int(total["bases"]) == pytest.approx(sum(int(depth) for _, _, depth in depths), rel=0.002)
    mismatches = sum(
        each.get_tag("NM") - sum(each.get_cigar_stats()[0][1:3]) for each in plain if not each.flag & 0x904
    )
    assert sum(int(row["mismatches"]) for row in read_table(tmp_path / "qc.cycles.tsv")) == mismatches


@needs_samtools
def test_duplicates_are_those_of_samtools(run, tmp_path):
    def copies(records):
        """Which of equal copies is kept may differ."""
        marked = (each for each in records if each.is_duplicate and not each.is_secondary)
        return Counter(
            (each.tid, each.reference_end if each.is_reverse else each.pos, each.tlen) for each in marked
        )

    run("sorted.bam", sort=True)
    samtools("markdup", tmp_path / "sorted.bam", tmp_path / "marked.bam")
    with pysam.AlignmentFile(tmp_path / "marked.bam") as records:
        expected = copies(records)
    assert copies(run(sort=True, mark_duplicates=True)) == expected and expected.total() > 40


@pytest.mark.protocol("barcodes")
def test_umis_part_the_duplicates(run):
    plain, parted = (run(sort=True, mark_duplicates=True, umi=umi) for umi in (None, "name"))
    assert 0 < sum(each.is_duplicate for each in parted) < sum(each.is_duplicate for each in plain)
    molecules = {(each.get_tag("MI"), each.get_tag("RX")) for each in parted if not each.flag & 0x904}
    assert len(molecules) == len(dict(molecules))


def test_its_own_output_maps_again_alike(run, tmp_path):
    first = run("first.cram", sort=True, insert_size=(50, 400))
    assert as_lines(run(reads=[tmp_path / "first.cram"], insert_size=(50, 400))) == as_lines(first)


def test_reads_in_memory_and_copied_tags(rna, run, tmp_path):
    gene = rna.genes[1]
    bases = "".join(rna.genome["one"][start:stop] for start, stop in gene.exons)[30:220]
    (record,) = Aligner(rna.index, preset="rna").map(bases)
    (tmp_path / "a.fa").write_text(f">a HI:i:7 XS:A:+ ZZ:i:1\n{bases}\n")
    (copied,) = run(reads=[tmp_path / "a.fa"], copy_tags=True)
    assert copied.get_tags() == [*record.get_tags(), ("ZZ", 1)] and record.get_tag("XS") == "-"


def test_the_report_has_the_strandedness(run, tmp_path):
    run(stats=tmp_path / "a_mqc.json")
    row = json.loads((tmp_path / "a_mqc.json").read_text())["data"]["a"]
    assert row["sense"] == 0 and 30 < row["spliced"] < 80 and 40 < row["annotated_splices"] < 70
    assert (row["annotated_junctions"], row["new_junctions"]) == (10, 6)


def test_slips_are_told(rna, run, tmp_path):
    with pytest.raises(EprmapError, match=r"would not be a \.gtf file"):
        run(junctions=rna.folder / "genes.gtf")
    plain = BidirectionalIndex.build(rna.genome)
    (note,) = map_reads(plain, rna.reads[0], output=tmp_path / "a.sam", preset="rna")["notes"]
    assert "the index has no genes" in note
