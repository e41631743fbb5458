#!/usr/bin/env python3
"""Read a sample sheet however it was saved, and print each row's sample and files, parted by tabs.

Both engines use it. It needs only the standard library, because it runs where a workflow is started.
"""

import argparse
import csv
import io
import re
import sys
from collections.abc import Iterator, Sequence

COLUMNS = ["sample", "fastq_1", "fastq_2"]
SAMPLE_NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]*"
NAME_OR_TAG = "name|[A-Za-z][A-Za-z0-9]"  # any other source of barcodes is the title of a column
SEPARATORS = ",\t;| "
WIDE_ENCODINGS = {  # by the byte-order mark or, without one, by the zero bytes of the first character
    "utf-32-le": rb"\xff\xfe\0\0|[^\0]\0\0\0",
    "utf-32-be": rb"\0\0\xfe\xff|\0\0\0",
    "utf-16-le": rb"\xff\xfe|[^\0]\0",
    "utf-16-be": rb"\xfe\xff|\0",
}
WORKBOOKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
INVISIBLE = re.compile("[\ufeff\u200b\x1a]")  # byte-order marks, spaces of no width, DOS's end of file
UNDECODED = "\ufffd"

Row = tuple[int, list[str]]  # the line's number, and its cells


class SheetError(Exception):
    pass


def decode(content: bytes) -> str:
    """A code page cannot be told from the bytes, so its letters are refused later, where they matter."""
    if content.startswith(WORKBOOKS):
        raise SheetError("is a workbook or an archive; save the sheet as CSV")
    encoding = next((name for name, start in WIDE_ENCODINGS.items() if re.match(start, content)), "utf-8")
    return INVISIBLE.sub("", content.decode(encoding, errors="replace"))


def split_rows(text: str, separator: str) -> Iterator[Row]:
    """Without blank rows and comments."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells) and (is_header(cells) or not cells[0].startswith("#")):
                yield reader.line_num, cells
    except csv.Error as error:
        raise SheetError(f"line {reader.line_num}: {error}") from None


def titles(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lstrip("# ").lower()) for cell in cells]


def is_header(cells: list[str]) -> bool:
    return set(COLUMNS) <= set(titles(cells))


def find_table(text: str) -> tuple[list[str], list[Row]]:
    """The titles, and the rows below them. All three must be there, or mates could be left out unnoticed."""
    for separator in SEPARATORS:
        rows = split_rows(text, separator)
        for line, cells in rows:
            if is_header(cells):
                header = titles(cells)
                if any(header.count(column) > 1 for column in COLUMNS):
                    raise SheetError(f"line {line}: a column is there twice")
                return header, [row for row in rows if titles(row[1]) != header]
    raise SheetError(f"the first line must be {','.join(COLUMNS)}, or follow a title")


def pick_cells(header: list[str], further: list[str], line: int, cells: list[str]) -> list[str]:
    cells = cells + [""] * (len(header) - len(cells))
    if any(cell for place, cell in enumerate(cells) if place >= len(header) or not header[place]):
        raise SheetError(f"line {line}: a cell has no title above it")
    name, reads, mates = (cells[header.index(column)] for column in COLUMNS)
    files = [reads, *filter(None, [mates]), *(cells[header.index(column)] for column in further)]
    if UNDECODED in name + "".join(files):
        raise SheetError(f"line {line}: has a letter in an unknown encoding; save the sheet as UTF-8")
    if not re.fullmatch(SAMPLE_NAME, name) or not reads:
        wanted = "a name of A to Z, a to z and 0 to 9, with _.- after the first, and one or two files"
        raise SheetError(f"line {line}: needs {wanted}, not {cells}")
    if not all(files):
        raise SheetError(f"line {line}: needs a file under {' and '.join(further)}")
    if re.search("[\t\n\0]", "".join(files)):
        raise SheetError(f"line {line}: a file's name holds a tab or a line end; is a quote left open?")
    return [name, *files]


def read_sheet(content: bytes, columns: Sequence[str] = ()) -> list[list[str]]:
    """For each row, the sample's name, one or two files, and the file in each of the further `columns`."""
    header, rows = find_table(decode(content))
    further = titles(list(columns))
    for column in further:
        if header.count(column) != 1:
            raise SheetError(f"needs one column {column}, for the files of barcodes")
    if not rows:
        raise SheetError("no samples")
    return [pick_cells(header, further, line, cells) for line, cells in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, usage="%(prog)s [COLUMN...] < SHEET")
    parser.add_argument("columns", nargs="*", metavar="COLUMN", help="of further files")
    columns = parser.parse_args().columns
    try:
        rows = read_sheet(sys.stdin.buffer.read(), columns)
    except SheetError as error:
        sys.exit(str(error))
    sys.stdout.buffer.write("".join("\t".join(row) + "\n" for row in rows).encode())


if __name__ == "__main__":
    main()
