"""-x small-rna."""

import random

import pytest
from brute_force import random_bases, reverse_complement
from mapping import Mapping, changed

GENOME = random_bases(random.Random(11), 8000)


@pytest.mark.parametrize("report", ["best", "all-best"])
def test_small_rna_loses_its_tail(tmp_path, report):
    mapping = Mapping(tmp_path, [GENOME, reverse_complement(GENOME[7000:7500])])
    shapes = [(length, tail, error) for length in (16, 22, 27) for tail in range(4) for error in (0, 1)]
    for start, reverse in ((1000, False), (2000, True), (7100, False)):
        text = reverse_complement(GENOME)[start:] if reverse else GENOME[start:]
        reads = [
            changed(text[: length + tail], *range(length, length + tail), *[5] * error)
            for length, tail, error in shapes
        ]
        for (length, tail, error), records in zip(
            shapes, mapping.run(reads, preset="small-rna", report=report), strict=True
        ):
            assert len(records) == 1 + (start == 7100 and report != "best")
            for record in records:
                parts = [f"{length}M", f"{tail}S" if tail else ""]
                assert record.cigarstring == "".join(parts[:: -1 if record.is_reverse else 1])
                assert (record.get_tag("NM"), record.get_tag("X0")) == (error, 1 + (start == 7100))


def test_an_explicit_option_wins(tmp_path):
    mapping, read = Mapping(tmp_path, [GENOME]), changed(GENOME[:22], 5)
    assert [
        mapping.best([read], preset="small-rna", max_errors=errors)[0].is_unmapped for errors in (None, 0)
    ] == [False, True]
