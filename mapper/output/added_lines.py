"""The header lines that a user adds with -H. They may not contradict the records, the index or each other."""

from collections.abc import Callable, Sequence

from mapper.core.errors import EprmapError
from mapper.index.stored import StoredIndex
from mapper.output.header import FIELD, UNSORTED_LINE, fields_of, filled_fields, with_distinct_ids

LINE_KINDS = {"@HD": {"VN"}, "@SQ": {"SN", "LN"}, "@RG": {"ID"}, "@PG": {"ID"}}  # and the fields they need
ORDER_FIELDS = ("SO:", "GO:", "SS:")
EMPTY_CLAIMS = ("SO:unknown", "GO:none")

Warn = Callable[[str], None]


def check_added_lines(lines: Sequence[str], index: StoredIndex, warn: Warn) -> list[str]:
    """Give them as they are to be written. @SQ lines replace ours, so they must describe the same contigs."""
    tidy = [_tidied(line, warn) for line in lines if line.strip()]
    if sum(line.startswith("@HD") for line in tidy) > 1:
        raise EprmapError("-H: there is more than one @HD line")
    given = [(fields_of(line)["SN"], fields_of(line)["LN"]) for line in tidy if line.startswith("@SQ")]
    if given and given != list(zip(index.names, map(str, index.lengths), strict=True)):
        raise EprmapError(
            f"-H: the @SQ lines differ from the contigs of {index.path} in name, length or order"
        )
    true = [_with_true_order(line, warn) if line.startswith("@HD") else line for line in tidy]
    return with_distinct_ids(true, "@PG")


def _tidied(line: str, warn: Warn) -> str:
    kind, *fields = line.split("\t")
    if kind in LINE_KINDS:
        fields = filled_fields(fields, "-H", warn)
        tags = {field[:2] for field in fields}
        is_sound = all(map(FIELD.fullmatch, fields)) and len(tags) == len(fields) and LINE_KINDS[kind] <= tags
    else:
        is_sound = kind == "@CO"
    if not is_sound or not "".join(fields).isprintable():
        hint = "; put tabs between its fields" if "\t" not in line and " " in line else ""
        raise EprmapError(f"-H: {line[:80]!r} is not a line of a SAM header{hint}")
    return "\t".join([kind, *(fields or [""])])


def _with_true_order(line: str, warn: Warn) -> str:
    """A header that was copied from a sorted file would pass the records off as sorted."""
    ours = [field for field in UNSORTED_LINE.split("\t") if field.startswith(ORDER_FIELDS)]
    claims = [field for field in line.split("\t") if field.startswith(ORDER_FIELDS)]
    wrong = [claim for claim in claims if claim not in (*ours, *EMPTY_CLAIMS)]
    if not wrong:
        return line
    warn(f"-H: the records are in the order of the input, so {wrong[0]} is replaced by {' '.join(ours)}")
    return "\t".join([*(field for field in line.split("\t") if field not in claims), *ours])
