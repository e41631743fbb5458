import gzip
import random

import pytest
from brute_force import random_bases
from command import refuse, run, succeed

from mapper import BidirectionalIndex, FMIndex, map_reads
from mapper.core.errors import EprmapError
from mapper.index.file import open_index

CONTIGS = {"chr1": random_bases(random.Random(1), 1000), "chr2": random_bases(random.Random(2), 600)}
EXPECTED = [([10, 50, 100, 103, 200, 260], "+"), ([10, 50, 200, 260], "+"), ([1000, 1040, 1500, 1600], "-")]
EXONS = [
    *[("chr2", first, last, "-", "c") for first, last in ((501, 600), (1, 40))],
    *[("chr1", first, last, "+", "a") for first, last in ((11, 50), (101, 103), (201, 260))],
    *[("chr1", first, last, "+", "b") for first, last in ((11, 30), (31, 50), (201, 260))],
    *[("chr1", first, last, "+", "same_as_b") for first, last in ((11, 50), (201, 260))],
    ("chr1", 700, 900, "+", "unspliced"),
]
DIALECTS = {
    "gencode": 'gene_id "g"; transcript_id "{}"; exon_number 1; tag "basic";',
    "stringtie": 'ref_transcript_id "other"; transcript_id "{}";',
    "unquoted": "gene_id g; transcript_id {}",
    "gencode gff3": "ID=exon:x;Parent={};gene_id=g;transcript_id=wrong",
    "ensembl gff3": "Parent=transcript:{};Name=ENSE1;rank=1",
    "refseq gff3": "ID=exon-1;Parent=rna-{};Note=a transcript_id of%2C sorts;product=x y",
}


def table(exons, attributes=DIALECTS["gencode"], kind="exon"):
    return "".join(
        f"{contig}\tsome source\t{kind}\t{first}\t{last}\t.\t{strand}\t.\t{attributes.format(name)}\n"
        for contig, first, last, strand, name in exons
    )


@pytest.fixture
def indexed(tmp_path):
    def build(text, contigs=CONTIGS, **settings):
        (tmp_path / "genes").write_bytes(text if isinstance(text, bytes) else text.encode())
        BidirectionalIndex.build(contigs, tmp_path / "a.idx", genes=tmp_path / "genes", **settings)
        return [(list(bounds), chr(strand)) for bounds, strand in open_index(tmp_path / "a.idx").transcripts]

    return build


@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_dialect_gives_the_distinct_spliced_transcripts(indexed, dialect):
    others = table([("chr1", 1, 999, "?", "a")], "ID=x", "gene") + table(EXONS[2:3], kind="CDS")
    assert indexed(f"#!genome-build x\n\n{others}###\n{table(EXONS, DIALECTS[dialect])}") == EXPECTED


def test_order_line_ends_and_compression_change_nothing(indexed):
    text = table(random.Random(1).sample(EXONS, len(EXONS)) + EXONS[:3]).replace("\n", "\r\n")
    assert indexed(gzip.compress(f"\ufefftrack name=x\r\n{text}##FASTA\r\n>a\r\nACGT".encode())) == EXPECTED


def test_as_r_and_pandas_write_it_back(indexed):
    text = table(EXONS, '"gene_id ""g""; transcript_id ""{}"";"').replace("\t600\t", "\t6e+02\t")
    assert indexed(text.replace("\t50\t", "\t50.0\t").replace("chr2", '"chr2"') + "\t" * 8) == EXPECTED


def test_an_exon_may_have_several_parents(indexed):
    exons = [("chr1", 11, 50, "+", "a,b"), ("chr1", 101, 103, "+", "a"), ("chr1", 201, 260, "+", "b,a")]
    assert indexed(table(exons, "Parent={}")) == EXPECTED[:2]


def test_copies_of_one_name_are_not_joined(indexed):
    copies = [("chr1", 11, 260, "+", "a"), ("chr1", 501, 700, "+", "a")]
    exons = [
        ("chr1", first, last, "+", "a") for first, last in ((11, 50), (201, 260), (501, 520), (601, 700))
    ]
    found = indexed(table(exons + EXONS[:2]).replace('"c"', '"a"') + table(copies, kind="transcript"))
    assert found == [EXPECTED[1], ([500, 520, 600, 700], "+"), EXPECTED[2]]


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ([("chr9", 1, 9, "+", "d"), ("chr9", 21, 29, "+", "d")], "lacks are left out .1, such as 'chr9'"),
        ([("chr9", 1, 9, "+", "a")], "such as 'chr9', with 0 spliced"),
        ([("chr2", 1, 9, "+", "d"), ("chr2", 21, 601, "+", "d")], "beyond their contig.*chr2:601"),
        ([("chr1", 20, 40, "+", "a")], "overlap are joined .in 1, such as a"),
    ],
)
def test_what_is_left_out_is_told(indexed, more, warning):
    with pytest.warns(UserWarning, match=warning):
        assert indexed(table(EXONS + more)) == EXPECTED


def test_introns_without_motifs_suggest_another_assembly(indexed):
    exons = [("chr1", first, first + 9, "+", "a") for first in range(1, 900, 30)]
    assert indexed(table(exons), {"chr1": ("A" * 10 + "gt" + "C" * 16 + "ag") * 30})
    with pytest.warns(UserWarning, match="of 29 introns have GT-AG.*another assembly"):
        indexed(table(exons))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(EXONS).replace("chr", ""), "'[12]' against 'chr[12]'"),
        (table(EXONS).replace("chr1", "1"), "'1' against 'chr1'"),
        (table(EXONS).replace("chr", "NC_"), "'NC_.' against 'chr1'"),
        (table(EXONS[-1:]), "no transcript has an intron"),
        (table(EXONS, kind="CDS"), "has no exons"),
        ("", "has no exons"),
        (table([("chr2", 1, 9, "+", "d"), ("chr2", 21, 601, "+", "d")]), "every spliced transcript ends"),
        (table(EXONS, 'gene_id "g"; transcript_id "";'), "line 1: the exon names no transcript"),
        (table(EXONS).replace("\t", " "), "line 1: does not have the nine columns"),
        (table(EXONS)[:-75], "line 11: "),
        (table([("chr1", 0, 9, "+", "a")]), "1 <= start <= end"),
        (table([("chr1", 9, 8, "+", "a")]), "1 <= start <= end"),
        (table([("chr1", 9, "9" * 5000, "+", "a")]), "not positions"),
        (table([("chr1", 9, "1.2E+02", "+", "a")]), "not positions"),
        (table([("chr1", 9, "1.000", "+", "a")]), "not positions"),
        (table([("chr1", 1, 8, "1", "a")]), "the strand"),
        ("chr1\t10\t260\ta\t0\t+\t10\t260\t0\t2\t40,60\t0,190\n", "not GTF or GFF3"),
        (">chr1\nACGT\n", "is FASTA, not GTF"),
        (gzip.compress(table(EXONS).encode())[:-9], "truncated"),
    ],
    ids=lambda value: "" if len(value) > 40 else None,
)
def test_refusals(indexed, tmp_path, text, message):
    with pytest.raises(EprmapError, match=f"genes: .*{message}"):
        indexed(text)
    assert not (tmp_path / "a.idx").exists()


def test_what_cannot_map_rna_takes_no_genes(indexed, tmp_path):
    for settings in ({"bisulfite": True}, {"alphabet": "iupac"}):
        with pytest.raises(EprmapError, match="--genes is for mapping RNA-seq"):
            indexed(table(EXONS), **settings)
    with pytest.raises(EprmapError, match="bidirectional"):
        FMIndex.build(CONTIGS, genes=tmp_path / "genes")


def test_dna_reads_map_as_without_genes(indexed, tmp_path):
    indexed(table(EXONS))
    text = CONTIGS["chr1"]
    (tmp_path / "reads.fa").write_text(f">spliced\n{text[10:50]}{text[200:260]}\n>plain\n{text[30:130]}\n")
    map_reads(tmp_path / "a.idx", tmp_path / "reads.fa", output=tmp_path / "genes.sam")
    map_reads(BidirectionalIndex.build(CONTIGS), tmp_path / "reads.fa", output=tmp_path / "plain.sam")
    assert (tmp_path / "genes.sam").read_text() == (tmp_path / "plain.sam").read_text()


def test_the_commands(tmp_path):
    reference, genes = tmp_path / "ref.fa", tmp_path / "genes.gtf"
    reference.write_text("".join(f">{name}\n{bases}\n" for name, bases in CONTIGS.items()))
    genes.write_text(table(EXONS))
    assert b"junctions: 4, of 3 spliced transcripts" in run("index", reference, "--genes", genes).stderr
    facts = dict(line.split(":", 1) for line in succeed("info", tmp_path / "ref.idx").decode().splitlines())
    assert (facts["spliced transcripts"].strip(), facts["junctions"].strip()) == ("3", "4")
    assert "genes.gtf" in refuse("index", reference, "--genes", genes, "-o", genes)
