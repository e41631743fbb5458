"""Arguments that several commands take, and values that are more than a number or a word."""

import os
import re
from enum import StrEnum
from typing import Annotated

import typer
from typer import Argument, Option

from mapper.core.errors import EprmapError

COMPRESSION_SUFFIX = re.compile(r"\.(gz|bgz|bz2|xz|zst)$", re.IGNORECASE)
FASTA_SUFFIX = re.compile(r"\.(fa|fasta|fna|faa|fas|fsa|ffn|mfa)$", re.IGNORECASE)
SIZE = re.compile(r"(\d{1,18}(?:\.\d+)?) ?(?:([KMGT])i?)?B?", re.IGNORECASE)

IndexPath = Annotated[str, Argument(metavar="IDX", help="An index made by eprmap index.", show_default=False)]
Threads = Annotated[
    int, Option("-t", "--threads", metavar="N", min=1, max=1024, help="Threads to work with.")
]
Quiet = Annotated[bool, Option("-q", "--quiet", help="Print nothing but errors.")]


class AlphabetName(StrEnum):
    dna = "dna"
    iupac = "iupac"
    murphy10 = "murphy10"
    protein = "protein"


class Metric(StrEnum):
    edit = "edit"
    hamming = "hamming"


def parse_size(text: str, option: str) -> int:
    match = SIZE.fullmatch(text)
    if match is None:
        raise typer.BadParameter(f"{text!r} is not a size such as 800M or 12G.", param_hint=f"'{option}'")
    return int(float(match[1]) * (1 << 10 * " KMGT".index((match[2] or " ").upper())))


def parse_pair(text: str, option: str, separator: str, example: str) -> tuple[int, int]:
    match = re.fullmatch(rf"(\d{{1,9}}){separator}(\d{{1,9}})", text)
    if match is None:
        raise typer.BadParameter(f"{text!r} is not of the form {example}.", param_hint=f"'{option}'")
    return int(match[1]), int(match[2])


def parse_scores(text: str, option: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d{1,9}(,\d{1,9}){4}", text):
        raise typer.BadParameter(f"{text!r} is not of the form 1,4,6,1,5.", param_hint=f"'{option}'")
    return tuple(map(int, text.split(",")))


def default_index_path(reference: str, bisulfite: bool = False) -> str:
    if reference == "-" or reference.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
        raise EprmapError("a reference from a pipe has no name for its index; give one with -o")
    folder, name = os.path.split(reference)
    stem = FASTA_SUFFIX.sub("", COMPRESSION_SUFFIX.sub("", name))
    return os.path.join(folder, f"{stem}.bisulfite.idx" if bisulfite else f"{stem}.idx")
