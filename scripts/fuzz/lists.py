"""Small text files: tables of patterns, .alt files and the header lines of -H."""

import random
import re
from pathlib import Path

import pysam

from mapper.core.errors import EprmapError
from mapper.index.alphabet import ALPHABETS
from mapper.index.build.builder import build_index
from mapper.index.file import open_index
from mapper.input.alt_file import read_alt_names
from mapper.input.text_lines import read_lines
from mapper.output.added_lines import check_added_lines
from mapper.output.header import header_text
from mapper.tools.sites.pattern_files import read_patterns

from .mutation import CASE, Trials, mutate, write

ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16"]
TABLES = [
    "{}\n{}\n{}\n",
    "a,{}\nb é,{}\nc,{}\n",
    'Guides\nname,note,sequence\na,"x,y",{}\n\n# z\nb,,{}\nc,é,{}\n',
]
HEADER = "@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:c\tLN:4\n@RG\tID:a\tSM:\t\n@RG\tID:a1\n@PG\tID:a\n@CO\té\n"


def refusal(error: EprmapError) -> str:
    assert str(error).isprintable(), error
    return "refused"


def fuzz_patterns(generator: random.Random) -> Trials:
    """A guide whose line is whole must be among the patterns, unless the user is told something."""
    while True:
        guides = ["".join(generator.choices("ACGT", k=20)) for _ in range(3)]
        text = generator.choice(TABLES).format(*guides).replace(",", generator.choice(",;\t"))
        encoding = generator.choice(ENCODINGS)
        write(CASE, content := mutate(generator, sound := text.encode(encoding)))
        warnings: list[str] = []
        try:
            found = {letters for _, letters in read_patterns(CASE, ALPHABETS["dna"], 1000, warnings.append)}
        except EprmapError as error:
            assert content != sound
            yield refusal(error)
            continue
        if encoding == "utf-8" and not content.lstrip().startswith(b">"):
            whole = b" ".join(set(sound.splitlines()) & set(content.splitlines()))
            assert warnings or set(re.findall(b"[ACGT]{20}", whole)) <= found
        yield "accepted"


def fuzz_alt(generator: random.Random) -> Trials:
    """A name whose line is whole must be read."""
    while True:
        write(CASE, content := mutate(generator, b'@SQ\tSN:c\na\t0\tc\t1\n"b",0\r\nc_alt\n'))
        try:
            names = read_alt_names(str(CASE))
        except EprmapError as error:
            yield refusal(error)
            continue
        assert "c_alt" in names or b"c_alt" not in content.splitlines() or b"\0" in content
        yield "accepted"


def fuzz_header(generator: random.Random) -> Trials:
    """What is accepted must be a header to htslib, with no ID twice and no claim to be sorted."""
    build_index([("c", b"ACGT")], path := Path("fuzz-header.idx"))
    index = open_index(path)
    while True:
        write(CASE, mutate(generator, HEADER.encode(generator.choice(ENCODINGS))))
        try:
            added = check_added_lines(read_lines(str(CASE), "a header"), index, lambda _: None)
            text = header_text(index, added, None, False)
        except EprmapError as error:
            yield refusal(error)
            continue
        header = pysam.AlignmentHeader.from_text(text.decode()).to_dict()
        groups = [group["ID"] for group in header.get("RG", [])]
        assert len(groups) == len(set(groups)) and header.get("HD", {}).get("SO") != "coordinate"
        yield "accepted"
