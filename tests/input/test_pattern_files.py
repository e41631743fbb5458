"""Patterns as people keep them, and the lines of small text files."""

import gzip

import pytest

from mapper.core.errors import EprmapError
from mapper.index.alphabet import ALPHABETS
from mapper.input import text_lines
from mapper.input.sources import PIECE_SIZE
from mapper.input.text_lines import read_lines
from mapper.tools.sites.pattern_files import read_patterns

ONE, TWO = "GACGCATAAAGATGAGACGC", "TTGCATCGGATCCAGTAGCA"
NAMED = [("MYC", ONE), ("GATA", TWO)]  # names that are IUPAC codes too
UNNAMED = [(ONE, ONE), (TWO, TWO)]


@pytest.fixture
def read(write):
    def patterns_in(content, alphabet="dna", warn=pytest.fail):
        found = read_patterns(write(content, "list"), ALPHABETS[alphabet], 1000, warn)
        return [(name, letters.decode()) for name, letters in found]

    return patterns_in


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f"{ONE}\n\n{TWO.lower()}", UNNAMED),
        (f"sgRNA\r{ONE}\r{TWO}\r", UNNAMED),
        (f"# cloned in May\n5'-{ONE}-3'\nTTG CAT CGG ATC CAG TAG CA\n", UNNAMED),
        ("GAATTC\nGGNCC\n", [("GAATTC", "GAATTC"), ("GGNCC", "GGNCC")]),
        (f"MYC\t{ONE}\nGATA\t{TWO}\n", NAMED),
        (f"MYC  {ONE}\nGATA {TWO}\n", NAMED),
        (f"{ONE}, MYC\n{TWO}, GATA\n", NAMED),
        (f"Order 12;\n;\nName;Sequence (5'-3')\nMYC;{ONE}\nName;Sequence (5'-3')\nGATA;{TWO}\n;\n", NAMED),
        (f',gene,spacer\n0,MYC,{ONE}\n1,"GATA","{TWO}"\n', NAMED),
        (f'note,Guide ID,sequence,context\n"a, b\nc",MYC,{ONE},A{ONE}\n,GATA,{TWO},A{TWO}\n', NAMED),
        (f"#name\tguide\r\nMYC\t{ONE}\r\nGATA\t{TWO}\r\n".encode("utf-16"), NAMED),
        (gzip.compress(f"\ufeffMYC,{ONE}\nGATA,{TWO}\x1a".encode()), NAMED),
        (f"#1,{ONE}\nMüller 2,{TWO}\n".encode("cp1252"), [("#1", ONE), ("Müller_2", TWO)]),
        ("name,motif\nEcoRI,GAATTC\n", [("EcoRI", "GAATTC")]),
        (
            ">a x\nac\n>b 1\nG\n>b  2\nT\n>c\nA\n>c\nC",
            [("a", "AC"), ("b_1", "G"), ("b_2", "T"), ("c", "A"), ("c", "C")],
        ),
    ],
)
def test_lists_tables_and_fasta(read, content, expected):
    assert read(content) == expected


def test_a_title_is_no_peptide(read):
    assert read("peptide,name\nSIINFEKL,ova\n", "protein") == [("ova", "SIINFEKL")]


@pytest.mark.parametrize("content", ["", "name,sequence\n"])
def test_no_patterns_are_worth_a_warning(read, content):
    warnings = []
    assert (read(content, warn=warnings.append), warnings) == ([], ["list: holds no patterns"])


def test_an_unknown_heading_is_named(read):
    warnings = []
    assert read(f"Gen,Ziel\nMYC,{ONE}\nGATA,{TWO}\n", warn=warnings.append) == NAMED
    assert len(warnings) == 1 and "above line 2" in warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"a,{ONE}!\nb,{TWO}\n", "line 1, column 2: 'GACG.*!' is not a dna sequence"),
        (f"name,seq\na,\nb,{TWO}\n", "line 2, column 2: has no sequence"),
        (f"a,{ONE}\nb;{TWO}\n", "line 2, column 2: has no sequence"),
        (f"a,{ONE},{TWO}\n", "columns 2 and 3 may both be the patterns"),
        (f'{ONE},"a\n{TWO},b\n', "line 1: .* quote left open"),
        (f"/genome\n{'N' * 21}GG\n{ONE}NNN 3\n", "Cas-OFFinder.*--pam"),
        (f"My guides\n>a\n{ONE}\n", "line 2: is FASTA"),
        (f"@read\n{ONE}\n+\n{'F' * 20}\n", "FASTQ"),
        (b"PK\3\4rest", "workbook"),
        (b"\xd0\xcf\x11\xe0\0\0", "save the file as plain text"),
        (f"a\x81,{ONE}".encode("latin-1"), "line 1: .* unknown encoding"),
        (f"{'1' * 1001},{ONE}", "at most 1,000 bytes"),
        (ONE + "," * 1000, "more than 1,000 columns"),
        ("only some words\n", "no column has sequences"),
        (
            b">p\n" + b"A" * 2 * PIECE_SIZE + b"?",
            r"record 1 \(p\): is longer than the limit of 1,000 letters",
        ),
        (b">caf\xe9\nA\n", "not printable UTF-8"),
    ],
)
def test_no_pattern_is_guessed_or_passed_over(read, content, cause):
    with pytest.raises(EprmapError, match=f"^list: .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("LINE_LIMIT", "is longer than 9 bytes"),
        ("SIZE_LIMIT", "the file is longer"),
        ("MOST_LINES", "more than 9"),
    ],
)
def test_limits_of_text_files(write, monkeypatch, limit, cause):
    monkeypatch.setattr(text_lines, limit, 9)
    with pytest.raises(EprmapError, match=cause):
        read_lines(write("a" * 10 + "\nb" * 10), "a list")


def test_a_line_end_between_two_pieces_is_one(write):
    with pytest.raises(EprmapError, match="line 2: has a control character"):
        read_lines(write("a" * (PIECE_SIZE - 1) + "\r\n\0"), "a list")
