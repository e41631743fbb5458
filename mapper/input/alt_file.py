"""bwa's .alt file: SAM, or a list, of which only the first column counts."""

import os
import re
from collections.abc import Iterable

from mapper.core.errors import EprmapError
from mapper.index.layout import ALT
from mapper.index.stored import StoredIndex
from mapper.input.text_lines import read_lines

SUFFIXES = (".alt", ".64.alt")  # the second as `bwa index -6` and the Broad's bundle have it
USUAL_FASTA_SUFFIXES = ("", ".fa", ".fasta", ".fna", ".fa.gz", ".fasta.gz", ".fna.gz")
COLUMN_END = re.compile(r'[\s,]|(?<=");')  # no contig's name has a comma


def find_alt_file(prefixes: Iterable[str]) -> str | None:
    """The first that lies beside one of these FASTA files, or prefixes of an index."""
    return next(filter(os.path.isfile, (prefix + suffix for prefix in prefixes for suffix in SUFFIXES)), None)


def read_alt_names(path: str) -> set[str]:
    lines = read_lines(path, "an .alt file")
    return {_first_column(line) for line in lines if not line.startswith("@")} - {""}


def _first_column(line: str) -> str:
    """A spreadsheet may have put it in quotes."""
    name = COLUMN_END.split(line.lstrip(), maxsplit=1)[0]
    return name[1:-1] if name.startswith('"') and name.endswith('"') else name


def alt_file_warning(index: StoredIndex, reference: str | None = None) -> str | None:
    """If the .alt file that bwa would use names contigs that the index does not mark as ALT.

    Without the `reference`, the file is looked for under the names that the index's own name suggests.
    """
    stem = index.path.removesuffix(".idx").removesuffix(".bisulfite")
    guesses = [stem + suffix for suffix in USUAL_FASTA_SUFFIXES]
    path = find_alt_file(guesses if reference is None else [reference, *guesses])
    if path is None:
        return None
    try:
        names = read_alt_names(path)
    except EprmapError as error:
        return f"{error}; so it was not compared with the index"
    unmarked = [
        name for name, mark in zip(index.names, index.marks, strict=True) if name in names and not mark & ALT
    ]
    if not unmarked:
        return None
    return (
        f"{path} names ALT contigs that {index.path} does not mark ({len(unmarked):,}, such as "
        f"{unmarked[0]}), so reads there get MAPQ 0; index again to use it"
    )
