"""The SAM header. Whatever a user typed is checked or escaped here, so that it adds no field or line."""

import re
from collections.abc import Iterable, Sequence
from typing import Protocol

from mapper import __version__
from mapper.core.errors import EprmapError, printable
from mapper.core.sam import BARRED_FROM_NAMES, CONTIG_LIMIT
from mapper.index.layout import ALT, CIRCULAR
from mapper.index.stored import StoredIndex

PROGRAM = "eprmap"
UNKNOWN_LIBRARY = "Unknown Library"  # Picard's name for that of reads without one
UNSORTED_LINE = "@HD\tVN:1.6\tSO:unsorted\tGO:query"
SORTED_LINE = "@HD\tVN:1.6\tSO:coordinate"
MARK_FIELDS = {ALT: "\tAH:*", CIRCULAR: "\tTP:circular"}
LINE_KINDS = {"@HD": {"VN"}, "@SQ": {"SN", "LN"}, "@RG": {"ID"}, "@PG": {"ID"}, "@CO": set()}  # and fields
FIELD = re.compile(r"[A-Za-z][A-Za-z0-9]:.+", re.DOTALL)


class Contigs(Protocol):
    @property
    def names(self) -> list[str]: ...
    @property
    def lengths(self) -> list[int]: ...


def fields_of(line: str) -> dict[str, str]:
    return {field[:2]: field[3:] for field in line.split("\t")[1:]}


def parse_read_group(typed: str) -> str:
    """The @RG line that `-R` stands for, whether its tabs are real or written as \\t."""
    kind, *fields = [field for field in typed.replace("\\t", "\t").split("\t") if field] or [""]
    line = "\t".join([kind, *fields])
    if kind != "@RG":
        raise EprmapError("--read-group must begin with @RG and a tab, as in '@RG\\tID:run1\\tSM:sample1'")
    for field in fields:
        if not FIELD.fullmatch(field):
            raise EprmapError(f"--read-group: {field!r} is not of the form XX:value")
        if not field.isprintable() or not (field.isascii() or field.startswith("DS:")):
            raise EprmapError(f"--read-group: {field!r} has a character that SAM does not allow there")
    if len(fields_of(line)) < len(fields):
        raise EprmapError("--read-group names the same field twice")
    if "ID" not in fields_of(line):
        raise EprmapError("--read-group has no ID field, as in '@RG\\tID:run1\\tSM:sample1'")
    return line


def contig_lines(index: StoredIndex) -> list[str]:
    lines = []
    for name, length, checksum, mark in zip(
        index.names, index.lengths, index.checksums, index.marks, strict=True
    ):
        if not name or BARRED_FROM_NAMES.search(name.encode()):
            raise EprmapError(f"contig {name!r}: SAM does not allow this name; rename it and index again")
        if length > CONTIG_LIMIT:
            raise EprmapError(f"contig {name}: SAM allows {CONTIG_LIMIT:,} bases; split it and index again")
        fields = "".join(field for flag, field in MARK_FIELDS.items() if mark & flag)
        lines.append(f"@SQ\tSN:{name}\tLN:{length}\tM5:{checksum}{fields}")
    return lines


def check_added_lines(lines: Sequence[str], index: StoredIndex) -> None:
    """Those of `-H`. Its @SQ lines replace ours, so they must describe the same contigs."""
    for line in lines:
        kind, *fields = line.split("\t")
        is_sound = kind in LINE_KINDS and fields and (kind == "@CO" or all(map(FIELD.fullmatch, fields)))
        if not is_sound or not "".join(fields).isprintable() or LINE_KINDS[kind] - set(fields_of(line)):
            raise EprmapError(f"-H: {line[:80]!r} is not a line of a SAM header")
    if sum(line.startswith("@HD") for line in lines) > 1:
        raise EprmapError("-H: there is more than one @HD line")
    given = [(fields_of(line)["SN"], fields_of(line)["LN"]) for line in lines if line.startswith("@SQ")]
    if given and given != list(zip(index.names, map(str, index.lengths), strict=True)):
        raise EprmapError(
            f"-H: the @SQ lines differ from the contigs of {index.path} in name, length or order"
        )


def program_line(earlier: Iterable[str], command_line: str | None) -> str:
    """Our @PG line, with an ID of its own, after the last program that handled the reads."""
    taken = [fields_of(line).get("ID") for line in earlier if line.startswith("@PG\t")]
    choices = [PROGRAM, *(f"{PROGRAM}.{number + 1}" for number in range(len(taken)))]
    fields = {
        "ID": next(choice for choice in choices if choice not in taken),
        "PN": PROGRAM,
        "PP": taken[-1] if taken else None,
        "VN": __version__,
        "CL": printable(command_line or ""),
    }
    return "\t".join(["@PG", *(f"{tag}:{value}" for tag, value in fields.items() if value)])


def header_text(
    index: StoredIndex, inherited: Sequence[str], read_group: str | None, command_line: str | None, sort: bool
) -> bytes:
    """`inherited` are the lines of an unaligned BAM and of `-H`, and `read_group` is a line too."""
    own = {"@HD": [SORTED_LINE if sort else UNSORTED_LINE], "@SQ": contig_lines(index)}
    lines = []
    for kind, usual in own.items():
        lines += [line for line in inherited if line.startswith(kind)] or usual
    lines += [line for line in inherited if line[:3] not in own]
    if read_group is not None:
        lines.append(read_group)
    lines.append(program_line(inherited, command_line))
    return "\n".join([*lines, ""]).encode(errors="surrogateescape")


def number_libraries(header: bytes) -> dict[bytes, int]:
    """For each read group that names a library, the library's number, from 1."""
    groups = [fields_of(line.decode("latin-1")) for line in header.split(b"\n") if line.startswith(b"@RG\t")]
    numbers = {UNKNOWN_LIBRARY: 0}
    return {
        group["ID"].encode("latin-1"): numbers.setdefault(group["LB"], len(numbers))
        for group in groups
        if "ID" in group and "LB" in group
    }
