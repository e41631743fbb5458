"""Files of patterns: FASTA, a list with one on each line, or a table from a spreadsheet."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mapper.core.errors import EprmapError
from mapper.index.alphabet import INVALID, Alphabet
from mapper.input.reference import NAME_LIMIT, read_described
from mapper.input.streams import InputPath, open_streams
from mapper.input.text_lines import numbered_lines

WANTED = "FASTA, a list or a table of patterns"
SEPARATORS = "\t,;| "
SAMPLED_LINES = 200  # decide the separator and the columns
MOST_COLUMNS = 1000
SHORTEST_EVIDENT = 10  # letters; a shorter word of IUPAC codes may be a gene's name, such as GATA or MYC
SEQUENCE_TITLE = re.compile(
    r"(.*[\W_])?(seq|sequence|(s?g|cr|si|sh)rna|guide|(proto)?spacer|primer|oligo|probe|peptide|pattern|motif)s?"
    r"([\W_]*5\W.*)?",
    re.IGNORECASE,
)
NAME_TITLE = re.compile(r"(.*[\W_])?(name|id)", re.IGNORECASE)
END_MARKS = re.compile(r"^5['\u2019\u2032]\s*-?\s*|\s*-?\s*3['\u2019\u2032]$")
TRIPLETS = re.compile(r"([A-Za-z]{3} )+[A-Za-z]{1,3}")  # as suppliers print oligos
CAS_OFFINDER_PATTERN = re.compile(r"[A-Z]*N{15}[A-Z]*( \d+ \d+)?", re.IGNORECASE)

Pattern = tuple[str, bytes]
Line = tuple[int, str]


class TableError(Exception):
    """Holds the cause without the file's name."""


class Row(NamedTuple):
    number: int  # of its line
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def read_patterns(
    path: InputPath, alphabet: Alphabet, longest: int, warn: Callable[[str], None]
) -> list[Pattern]:
    """Each name and upper-case sequence. In FASTA, one longer than `longest` is refused as it is read."""
    with open_streams([path]) as (stream,):
        if stream.kind == "FASTA":
            return _told_apart(list(read_described(stream, longest)))
        lines = list(numbered_lines(stream, WANTED))
    try:
        patterns = list(_read_table(lines, alphabet, lambda text: warn(f"{stream.label}: {text}")))
    except TableError as cause:
        raise EprmapError(f"{stream.label}: {cause}") from None
    if not patterns:
        warn(f"{stream.label}: holds no patterns")
    return patterns


def _told_apart(records: Sequence[tuple[str, str, bytes]]) -> list[Pattern]:
    """A name is the first word of its header, or the whole header if another begins with the same word."""
    uses = Counter(name for name, _ in {(name, header) for name, header, _ in records})
    return [(name if uses[name] == 1 else _one_word(header), letters) for name, header, letters in records]


def _one_word(text: str) -> str:
    return "_".join(text.split())


def _letters_of(cell: str) -> str:
    bare = END_MARKS.sub("", cell) if cell.startswith("5") else cell
    return (bare.replace(" ", "") if TRIPLETS.fullmatch(bare) else bare).upper()


def _is_pattern(cell: str, alphabet: Alphabet) -> bool:
    letters = _letters_of(cell)
    return (
        bool(letters)
        and letters.isascii()
        and INVALID not in letters.encode().translate(alphabet.pattern_codes)
    )


def _is_evident(cell: str, alphabet: Alphabet) -> bool:
    """Whether it is surely a sequence, and no name or title."""
    is_long = len(_letters_of(cell)) >= SHORTEST_EVIDENT
    return is_long and _is_pattern(cell, alphabet) and not SEQUENCE_TITLE.fullmatch(cell)


def _has_bases(cell: str) -> bool:
    """Whether it was meant for a sequence, though it may be mistyped."""
    return re.search(f"[ACGTU]{{{SHORTEST_EVIDENT - 2}}}", cell.upper()) is not None


def _rows_of(lines: Sequence[Line], separator: str) -> Iterator[Row]:
    """Without empty rows and comments. A quoted cell may hold a line end."""
    reader = csv.reader((text + "\n" for _, text in lines), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            row = Row(lines[done][0], [cell.strip() for cell in cells])
            if len(cells) > MOST_COLUMNS:
                raise csv.Error(f"has more than {MOST_COLUMNS:,} columns")
            if any("\n" in cell and _has_bases(cell) for cell in cells):
                raise csv.Error("a cell runs over several lines; is a quote left open?")
            if any(row.cells) and not _is_comment(row):
                yield row
            done = reader.line_num
    except csv.Error as error:
        raise TableError(f"line {lines[done][0]}: {error}") from None


def _is_comment(row: Row) -> bool:
    """Not so `#1`, a name, nor `#name`, a title."""
    return re.match(r"#(?!\d)", row.cells[0]) is not None and not any(
        map(SEQUENCE_TITLE.fullmatch, row.cells[1:])
    )


def _choose_separator(lines: Sequence[Line], alphabet: Alphabet) -> str:
    """The first that lays bare the most sequences."""

    def yield_of(separator: str) -> tuple[int, int, bool]:
        rows = [[cell.strip(' "') for cell in text.split(separator)] for _, text in lines[:SAMPLED_LINES]]
        return (
            sum(any(_is_evident(cell, alphabet) for cell in row) for row in rows),
            sum(any(_is_pattern(cell, alphabet) for cell in row) for row in rows),
            any(SEQUENCE_TITLE.fullmatch(cell) for row in rows for cell in row[1:]),
        )

    return max(SEPARATORS, key=yield_of)


def _find_header(rows: Sequence[Row], alphabet: Alphabet) -> Row:
    """The last row with a title for the sequences, above the first of them. Or else an empty one."""
    header = Row(0, [])
    for row in rows:
        if any(_is_evident(cell, alphabet) or _has_bases(cell) for cell in row.cells):
            break
        if any(map(SEQUENCE_TITLE.fullmatch, row.cells)) and row.cells != header.cells:
            header = row
    return header


def _find_sequences(header: Row, rows: Sequence[Row], alphabet: Alphabet) -> int:
    """Their column. Of several, none is chosen by a guess."""
    columns = range(max(len(row.cells) for row in rows))
    contents = {tuple(row.cell(column) for row in rows): column for column in columns}  # copies count once
    evident = [
        column for cells, column in contents.items() if any(_is_evident(cell, alphabet) for cell in cells)
    ]
    titled = [column for column in columns if SEQUENCE_TITLE.fullmatch(header.cell(column))]
    possible = [column for cells, column in contents.items() if _is_pattern(cells[-1], alphabet)]
    found = evident or titled or possible
    chosen = [column for column in found if header.cell(column).lower() == "sequence"] or found
    if not chosen:
        raise TableError(f"is not {WANTED}: no column has sequences of the {alphabet.name} alphabet")
    if len(chosen) > 1:
        raise TableError(
            f"columns {chosen[0] + 1} and {chosen[1] + 1} may both be the patterns; "
            "keep one of them, or give it the title 'sequence'"
        )
    return chosen[0]


def _find_names(header: Row, rows: Sequence[Row], sequences: int) -> int | None:
    """The column with such a title, or else the first that does more than to number the rows."""

    def merit(column: int) -> tuple[bool, bool]:
        is_titled = NAME_TITLE.fullmatch(header.cell(column)) is not None
        return is_titled, not all(row.cell(column).isdigit() for row in rows)

    used = {column for row in (header, *rows) for column, cell in enumerate(row.cells) if cell}
    return max(sorted(used - {sequences}), key=merit, default=None)


def _check_kind(lines: Sequence[Line]) -> None:
    for number, text in lines:
        if text.lstrip('" ').startswith(">") or text == "+":
            raise TableError(f"line {number}: is FASTA or FASTQ among other text; FASTA must begin with '>'")
    if lines[2:] and CAS_OFFINDER_PATTERN.fullmatch(lines[1][1]) and re.search(r"\s\d", lines[2][1]):
        raise TableError(
            "is an input of Cas-OFFinder; list the guides alone, without the N's of the PAM, "
            "and give the PAM with --pam and the mismatches with -e"
        )


def _read_table(lines: Sequence[Line], alphabet: Alphabet, warn: Callable[[str], None]) -> Iterator[Pattern]:
    """From the header, or else the first sequence, every row must have one: none is passed over unseen."""
    _check_kind(lines)
    rows = list(_rows_of(lines, _choose_separator(lines, alphabet)))
    header = _find_header(rows[:SAMPLED_LINES], alphabet)
    rows = [row for row in rows if row.number > header.number and row.cells != header.cells]
    if not rows:
        return
    column = _find_sequences(header, rows[:SAMPLED_LINES], alphabet)
    if not header.cells:
        rows = _without_headings(rows, column, alphabet, warn)
    names = _find_names(header, rows[:SAMPLED_LINES], column)
    for row in rows:
        cell, name = row.cell(column), _one_word(row.cell(names))
        if not _is_pattern(cell, alphabet):
            cause = f"{cell[:60]!r} is not a {alphabet.name} sequence" if cell else "has no sequence"
            raise TableError(f"line {row.number}, column {column + 1}: {cause}")
        if len(name.encode()) > NAME_LIMIT or not name.isprintable():
            raise TableError(f"line {row.number}: a name must be printable, and at most {NAME_LIMIT:,} bytes")
        yield name or _letters_of(cell), _letters_of(cell).encode()


def _without_headings(
    rows: list[Row], column: int, alphabet: Alphabet, warn: Callable[[str], None]
) -> list[Row]:
    first = next(
        place
        for place, row in enumerate(rows)
        if _is_pattern(row.cell(column), alphabet) or any(map(_has_bases, row.cells))
    )
    if first:
        warn(f"what stands above line {rows[first].number} has no sequence, and is taken for a heading")
    return rows[first:]
