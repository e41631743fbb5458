import random
from hashlib import md5

import pytest
from naive_index import alphabet_of, make_index, random_text

from mapper.core.errors import EprmapError
from mapper.index.alphabet import ALPHABETS, AMBIGUOUS_CODE, custom_alphabet
from mapper.index.build.builder import build_index
from mapper.index.file import open_index, verify_index
from mapper.index.queries import text_codes

STRETCH = 1 << 14  # of the map of runs


def test_every_short_stretch_has_its_true_letters_and_codes(tmp_path):
    text = b"NN" + random_text(1, 70) + b"RRYNNNNK" + random_text(2, 50) + b"W"
    index = make_index(tmp_path / "a.idx", text)
    codes = bytes({65: 1, 67: 2, 71: 4, 84: 8}.get(letter, AMBIGUOUS_CODE) for letter in text)
    for start in range(len(text) + 1):
        for stop in range(start, len(text) + 1):
            assert index.sequence(0, start, stop) == text[start:stop]
            assert text_codes(index, start, stop - start) == codes[start:stop]


def test_no_run_hides_from_the_map(tmp_path):
    text = bytearray(random_text(1, 5000) * 300)
    places = [STRETCH - 1, 8 * STRETCH, 80 * STRETCH + 5]
    for place in places:
        text[place] = ord("N")
    text[84 * STRETCH - 9 : 87 * STRETCH + 9] = b"N" * (3 * STRETCH + 18)
    index = make_index(tmp_path / "a.idx", bytes(text), bidirectional=False)
    for place in [*places, 85 * STRETCH + 99, 87 * STRETCH + 8]:
        for before, after in ((0, 1), (1, 0), (40, 1), (0, 40), (-1, 40), (70 * STRETCH, 1)):
            start, stop = max(place - before, 0), place + after
            assert index.sequence(0, start, stop) == text[start:stop]


def test_other_spellings_give_the_same_text(tmp_path):
    clean = make_index(tmp_path / "clean.idx", b"ACGTNNNRACGT").sections
    other = make_index(tmp_path / "other.idx", b"acgun.XrACGU").sections
    assert {name for name in clean if clean[name] != other[name]} == {"digests", "spellings"}


def test_murphy10_keeps_letters_and_folds_codes(tmp_path):
    index = make_index(tmp_path / "a.idx", b"LVIMKRX*", alphabet="murphy10")
    assert index.sequence(0, 0, 8) == b"LVIMKRX*"
    codes = text_codes(index, 0, 8)
    assert len(set(codes[:4])) == len(set(codes[4:6])) == 1
    assert codes[0] != codes[4]
    assert set(codes[6:]) == {AMBIGUOUS_CODE}


def test_alphabets_have_the_papers_sizes():
    sizes = {name: alphabet.size for name, alphabet in ALPHABETS.items()}
    assert sizes == {"dna": 4, "murphy10": 10, "iupac": 16, "protein": 27}


@pytest.mark.parametrize("size", range(2, 33))
def test_a_code_matches_only_itself(size):
    codes = alphabet_of(size).symbol_codes
    assert len(codes) == size
    for symbol, pattern in enumerate(codes):
        assert [other for other, text in enumerate([*codes, AMBIGUOUS_CODE]) if not text & ~pattern] == [
            symbol
        ]


@pytest.mark.parametrize("letters", ["", "A", "AA", "Aa", "A C", "Aé", "Aß", bytes(range(33, 66)).decode()])
def test_bad_alphabets_are_refused(letters):
    with pytest.raises(EprmapError, match="2 to 32"):
        custom_alphabet(letters)


def test_many_contigs_of_one_base_or_only_n_keep_their_order(tmp_path):
    choice = random.Random(1).choice
    contigs = [(f"c{100_000 - number}", choice([b"A", b"N", b"NNN", b"GATTC"])) for number in range(100_000)]
    build_index(contigs, tmp_path / "a.idx")
    index = open_index(tmp_path / "a.idx")
    assert index.names == [name for name, _ in contigs]
    assert index.checksums == [md5(letters).hexdigest() for _, letters in contigs]
    fetched = [index.sequence(contig, 0, length) for contig, length in enumerate(index.lengths)]
    assert fetched == [letters for _, letters in contigs]


def test_a_reference_of_only_n(tmp_path):
    index = make_index(tmp_path / "a.idx", b"N" * 1000)
    verify_index(index.path)
    assert index.ambiguous_count == 1000


@pytest.mark.parametrize(
    ("sequences", "cause"),
    [
        ([], "no sequences"),
        ([("a", b"")], "'a' is empty"),
        ([("a", b"A"), ("a", b"C")], "two sequences are named 'a'"),
        ([("a\nb", b"A")], "needs a name"),
        ([("a\ud800", b"A")], "needs a name"),
        ([("a", b"MKVLA")], "'L' at position 4.*--alphabet protein"),
        ([("a", b"AC-GT")], "'-' at position 3.*gaps"),
        ([("a", b"AC\0GT")], "position 3"),
    ],
)
def test_bad_sequences_are_refused(tmp_path, sequences, cause):
    with pytest.raises(EprmapError, match=cause):
        build_index(sequences, tmp_path / "a.idx")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "arguments", [(-1, 0, 1), (1, 0, 1), (0, -1, 1), (0, 2, 1), (0, 0, 5), (0, 0, 2**64)]
)
def test_letters_out_of_range(tmp_path, arguments):
    with pytest.raises(IndexError):
        make_index(tmp_path / "a.idx", b"ACGT").sequence(*arguments)
