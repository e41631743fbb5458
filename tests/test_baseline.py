import baseline
import pytest


@pytest.mark.parametrize("mode", baseline.MODES)
def test_records_of_real_reads_have_not_moved(mode):
    moved = baseline.what_moved(mode, baseline.map_reads(mode))
    assert not moved, "\n".join([*moved, "If that is meant, run tests/baseline.py and commit the result."])
