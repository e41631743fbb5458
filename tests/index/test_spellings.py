"""M5 is of the letters as the FASTA file has them, though the index keeps U as T and X as N."""

import random

import pytest
from brute_force import random_bases
from command import header_lines, needs_samtools, records, samtools, succeed

from mapper.index.build.builder import build_index
from mapper.index.file import open_index, verify_index
from mapper.index.spellings import as_written


@pytest.mark.parametrize("alphabet", ["dna", "iupac"])
def test_any_stretch_comes_back_as_written(tmp_path, alphabet, monkeypatch):
    monkeypatch.setattr("mapper.index.build.contigs.PIECE", 64)
    generator = random.Random(1)
    mixes = ["ACGT", "ACGU", "acgtuUxX.nNR", "ACGUUUUUN", "AX", "ACGT"]
    contigs = {mix + str(n): "".join(generator.choices(mix, k=200)).encode() for n, mix in enumerate(mixes)}
    build_index(contigs.items(), tmp_path / "a.idx", alphabet=alphabet)
    verify_index(tmp_path / "a.idx")
    index = open_index(tmp_path / "a.idx")
    for contig, letters in enumerate(contigs.values()):
        for start in range(0, 200, 7):
            stop = generator.randint(start, 200)
            assert as_written(index, contig, start, stop) == letters[start:stop].upper()


@needs_samtools
def test_m5_is_that_of_samtools_and_cram_is_read_with_the_fasta(tmp_path):
    dna = random_bases(random.Random(2), 900)
    contigs = [dna[:300].replace("T", "U"), dna[300:500] + "xX.Nu" + dna[500:600], dna[600:].lower()]
    (tmp_path / "ref.fa").write_text("".join(f">c{number}\n{each}\n" for number, each in enumerate(contigs)))
    (tmp_path / "reads.fa").write_text(
        "".join(f">r{at}\n{dna[at : at + 80]}\n" for at in (10, 310, 460, 700))
    )
    succeed("index", "ref.fa", cwd=tmp_path)
    sam = succeed("align", "ref.idx", "reads.fa", cwd=tmp_path)
    ours, theirs = (
        [line.split("\t")[:4] for line in header_lines(text) if line.startswith("@SQ")]
        for text in (sam, samtools("dict", tmp_path / "ref.fa"))
    )
    assert ours == theirs
    succeed("align", "ref.idx", "reads.fa", "-o", "out.cram", cwd=tmp_path)
    decoded = records(samtools("view", "-T", tmp_path / "ref.fa", tmp_path / "out.cram"))
    assert [record[:10] for record in decoded] == [record[:10] for record in records(sam)]
