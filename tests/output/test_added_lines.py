"""The header lines of -H."""

import pytest

from mapper.core.errors import EprmapError
from mapper.index.file import open_index
from mapper.output.added_lines import check_added_lines
from mapper.output.header import parse_read_group, with_distinct_ids


@pytest.mark.parametrize(
    ("given", "written", "warning"),
    [
        ("@HD\tVN:1.0\tSO:unsorted", "@HD\tVN:1.0\tSO:unsorted", ""),
        ("@HD\tSO:coordinate\tVN:1.5", "@HD\tVN:1.5\tSO:unsorted\tGO:query", "SO:coordinate"),
        ("@HD\tVN:1.6\tGO:reference", "@HD\tVN:1.6\tSO:unsorted\tGO:query", "GO:reference"),
        ("@RG\tID:a\t\tSM:b\t", "@RG\tID:a\tSM:b", ""),
        ("@RG\tID:a\tLB:\tSM:b", "@RG\tID:a\tSM:b", "LB is empty"),
        ("@CO\tXY:\t\tZürich", "@CO\tXY:\t\tZürich", ""),
    ],
)
def test_what_is_written(sample, given, written, warning):
    warnings = []
    assert check_added_lines([given], open_index(sample.index), warnings.append) == [written]
    assert [warning in each for each in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    "line", ["@RG\tID:", "@RG\tID:a\tID:b", "@RG ID:a", "@XY\tID:a", "@CO\ta\rb", "text"]
)
def test_what_is_refused(sample, line):
    with pytest.raises(EprmapError, match="not a line of a SAM header"):
        check_added_lines([line], open_index(sample.index), pytest.fail)


def test_an_id_stands_for_one_read_group():
    first, same, other, program = "@RG\tID:a\tSM:x", "@RG\tSM:x\tID:a", "@RG\tID:a\tSM:y", "@PG\tID:a"
    assert with_distinct_ids([first, program, same], "@RG") == [first, program]
    with pytest.raises(EprmapError, match="two different @RG lines have the ID 'a'"):
        with_distinct_ids([first, other], "@RG")


def test_an_empty_field_of_a_read_group_is_left_out():
    warnings = []
    assert parse_read_group(r"@RG\tID:a\tPL:\tSM:b", warnings.append) == "@RG\tID:a\tSM:b"
    assert warnings == ["--read-group: the field PL is empty, and is left out"]
