"""The cells of a table with tabs, as R and pandas may write them back."""

import re

MOST_DIGITS = 15
# pandas writes 1001.0, and R 1.2e+07. A spreadsheet's 1.2E+07 is rounded, and 1.000 may be a thousand.
RESPELLED = re.compile(rb"\d{1,15}\.0|\d(\.\d{1,14})?e\+(0\d|1[0-4])")


def unquoted(cell: bytes) -> bytes:
    cell = cell.strip()
    is_quoted = len(cell) > 1 and cell.startswith(b'"') and cell.endswith(b'"')
    return cell[1:-1].replace(b'""', b'"') if is_quoted else cell


def position_in(cell: bytes) -> int | None:
    if cell.isdigit() and len(cell) <= MOST_DIGITS:
        return int(cell)
    return int(float(cell)) if RESPELLED.fullmatch(cell) and float(cell).is_integer() else None
