"""bwa's .alt file: SAM, or a list, of which only the first column counts."""

import os

from mapper.core.errors import EprmapError


def find_alt_file(reference: str | None, given: str | None) -> str | None:
    """The one given, or else the one that lies beside the FASTA file."""
    if given is None and reference is not None and os.path.isfile(f"{reference}.alt"):
        return f"{reference}.alt"
    return given


def read_alt_names(path: str) -> set[str]:
    try:
        with open(path, encoding="utf-8-sig") as file:
            names = {line.split(maxsplit=1)[0] for line in file if line.strip() and not line.startswith("@")}
    except OSError as error:
        raise EprmapError(f"{path}: cannot read: {error.strerror}") from error
    except UnicodeDecodeError:
        raise EprmapError(f"{path}: is not plain text, as an .alt file is") from None
    if any(name.startswith(">") for name in names):
        raise EprmapError(f"{path}: is FASTA; an .alt file has the name of an ALT contig first on each line")
    return names
