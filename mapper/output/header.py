"""The SAM header. Whatever a user typed is checked or escaped here, so that it adds no field or line."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from mapper import __version__
from mapper.core.errors import EprmapError, printable
from mapper.core.sam import BARRED_FROM_NAMES, CONTIG_LIMIT
from mapper.index.layout import ALT, CIRCULAR
from mapper.index.stored import StoredIndex

PROGRAM = "eprmap"
UNSORTED_LINE = "@HD\tVN:1.6\tSO:unsorted\tGO:query"
SORTED_LINE = "@HD\tVN:1.6\tSO:coordinate"
MARK_FIELDS = {ALT: "\tAH:*", CIRCULAR: "\tTP:circular"}
FIELD = re.compile(r"[A-Za-z][A-Za-z0-9]:.+", re.DOTALL)
EMPTY_FIELD = re.compile(r"(?!ID)[A-Za-z][A-Za-z0-9]: *")


class Contigs(Protocol):
    @property
    def names(self) -> list[str]: ...
    @property
    def lengths(self) -> list[int]: ...


def fields_of(line: str) -> dict[str, str]:
    return {field[:2]: field[3:] for field in line.split("\t")[1:]}


def filled_fields(fields: Sequence[str], option: str, warn: Callable[[str], None]) -> list[str]:
    """SAM allows no empty value, as `LB:$library` gives for an unset variable, so its field is left out."""
    for field in filter(EMPTY_FIELD.fullmatch, fields):
        warn(f"{option}: the field {field[:2]} is empty, and is left out")
    return [field for field in fields if field.strip(" ") and not EMPTY_FIELD.fullmatch(field)]


def parse_read_group(typed: str, warn: Callable[[str], None] = lambda _: None) -> str:
    """The @RG line that `-R` stands for, whether its tabs are real or written as \\t."""
    kind, *fields = typed.replace("\\t", "\t").lstrip("\t").split("\t")
    fields = filled_fields(fields, "--read-group", warn)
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


def with_distinct_ids(lines: Iterable[str], kind: str) -> list[str]:
    """A line of this kind that is there twice is kept once. Two that differ may not share an ID."""
    kept: list[str] = []
    known: dict[str | None, dict[str, str]] = {}
    for line in lines:
        if line.startswith(kind):
            fields = fields_of(line)
            first = known.setdefault(fields.get("ID"), fields)
            if first != fields:
                raise EprmapError(
                    f"two different {kind} lines have the ID {fields.get('ID')!r}; give each its own"
                )
            if first is not fields:
                continue
        kept.append(line)
    return kept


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


def header_text(index: StoredIndex, inherited: Sequence[str], command_line: str | None, sort: bool) -> bytes:
    """`inherited` are the lines of a BAM of reads, those of `-H`, and the read groups."""
    own = {"@HD": [SORTED_LINE if sort else UNSORTED_LINE], "@SQ": contig_lines(index)}
    lines = []
    for kind, usual in own.items():
        lines += [line for line in inherited if line.startswith(kind)] or usual
    lines += [line for line in inherited if line[:3] not in own]
    lines.append(program_line(inherited, command_line))
    return "\n".join([*with_distinct_ids(lines, "@RG"), ""]).encode(errors="surrogateescape")


def libraries_of(header: bytes) -> dict[bytes, str | None]:
    """That of each read group, if it names one."""
    lines = [
        line.decode(errors="surrogateescape") for line in header.split(b"\n") if line.startswith(b"@RG\t")
    ]
    groups = [group for group in map(fields_of, lines) if "ID" in group]
    return {group["ID"].encode(errors="surrogateescape"): group.get("LB") for group in groups}
