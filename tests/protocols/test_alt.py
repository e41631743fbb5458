"""ALT contigs, against the same reference without them."""

import json
import random

import pytest
from brute_force import mutate, random_bases, reverse_complement
from command import ENVIRONMENT, header_lines, records, refuse, run, succeed
from mapping import Mapping, facing, place

generator = random.Random(7)
ASSEMBLY = random_bases(generator, 6000)
ASSEMBLY += ASSEMBLY[1000:1300] + random_bases(generator, 500)  # a repeat within it
INSERTION = random_bases(generator, 700)
ALT = mutate(generator, ASSEMBLY[500:2500], 25, "S") + INSERTION + ASSEMBLY[2500:3500]
FILLER = random_bases(generator, len(ALT))  # what matches by chance depends on the length of the text


@pytest.fixture
def mappings(tmp_path):
    (tmp_path / "plain").mkdir()
    return Mapping(tmp_path, [ASSEMBLY, ALT], alt=["c1"]), Mapping(tmp_path / "plain", [ASSEMBLY, FILLER])


@pytest.mark.parametrize("options", [{}, {"interleaved": True}, {"end_to_end": True}, {"report": "all-best"}])
def test_reads_keep_their_locus_and_mapq(mappings, options):
    reads = []
    for text, stop in ((ASSEMBLY, 4000), (ALT, 1600)):
        for start in range(0, stop, 23):
            reads += [text[start : start + 120], reverse_complement(text[start + 250 : start + 370])]
    aware, plain = (mapping.best(reads, **options) for mapping in mappings)
    assert sum(record.mapq == 60 for record in plain) > 400
    for ours, expected in zip(aware, plain, strict=True):
        if not expected.is_unmapped:
            assert (*place(ours), ours.flag, ours.cigarstring) == (
                *place(expected),
                expected.flag,
                expected.cigarstring,
            )
            assert ours.mapq == expected.mapq


def test_an_alt_hit_is_primary_alone_and_supplementary_if_better(mappings):
    better, equal, alone = mappings[0].run([ALT[1200:1400], ASSEMBLY[3000:3100], INSERTION[100:200]])
    assert [(each.reference_id, each.flag) for each in better] == [(0, 0), (1, 0x800)]
    assert better[1].get_tag("AS") == 200 > better[0].get_tag("AS")
    assert [(each.reference_id, each.mapq) for each in equal] == [(0, 60)]
    assert [(*place(each), each.mapq) for each in alone] == [(1, 2100, False, 60)]


def test_pairs_in_and_beside_an_insertion(mappings):
    inside, beside = mappings[0].pairs(
        [(ALT[at : at + 100], reverse_complement(ALT[at + 300 : at + 400])) for at in (2100, 2500)]
    )
    assert [(each.reference_id, each.is_proper_pair) for each in inside] == [(1, True), (1, True)]
    assert [(each.reference_id, each.next_reference_id, each.is_proper_pair) for each in beside] == [
        (1, 0, False),
        (0, 1, False),
    ]


def test_all_still_lists_every_hit(mappings):
    (hits,) = mappings[0].run([ASSEMBLY[3000:3100]], report="all")
    assert [(each.reference_id, each.flag, each.mapq) for each in hits] == [(0, 0, 60), (1, 0x100, 0)]


def test_where_the_names_come_from(tmp_path):
    (tmp_path / "ref.fa").write_text(f">one\n{ASSEMBLY}\n>two_alt\n{ALT}\n>HLA-A*01:01\n{INSERTION}\n")
    (tmp_path / "reads.fa").write_text(f">r\n{ASSEMBLY[3000:3100]}\n")

    def alts(*options):
        said = run("index", "ref.fa", *options, cwd=tmp_path).stderr.decode()
        lines = header_lines(succeed("align", "ref.idx", "reads.fa", cwd=tmp_path))
        return said.splitlines()[0], [line.split("\t")[1] for line in lines if line.endswith("\tAH:*")]

    assert alts() == ("eprmap: ALT contigs: 1, whose names end in _alt", ["SN:two_alt"])
    (aware,), (blind,) = (
        records(succeed("mem", *flag, "ref.fa", "reads.fa", cwd=tmp_path)) for flag in ([], ["-j"])
    )
    assert (aware.contig, aware.mapq, aware.tags["XA"], blind.mapq) == ("one", 60, "two_alt,+3201,100M,0;", 0)
    (tmp_path / "ref.fa.alt").write_text("@SQ\tSN:one\nHLA-A*01:01\t4\t*\nabsent\t0\tone\n")
    assert alts() == ("eprmap: ALT contigs: 1, named in ref.fa.alt", ["SN:HLA-A*01:01"])
    assert alts("--alt", "/dev/null")[1] == []
    assert "is FASTA" in refuse("index", "ref.fa", "--alt", "reads.fa", cwd=tmp_path)


def test_every_chunk_teaches_the_insert_size(mappings, tmp_path):
    """Python's debugging allocator spoils what is freed, such as the marks of the contigs if a stage dies."""
    aware, _ = mappings
    aware.write([read for start in range(3600, 5600, 20) for read in facing(ASSEMBLY, start, 300)], True)
    arguments = aware.index.path, "-p", tmp_path / "reads.fq", "--stats", tmp_path / "stats.json"
    succeed("align", *arguments, env=ENVIRONMENT | {"PYTHONMALLOC": "debug"})
    assert json.loads((tmp_path / "stats.json").read_text())["insert_model"]["pairs_seen"] == 100
