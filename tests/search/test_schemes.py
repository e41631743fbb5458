import itertools

import numpy as np
import pytest

from mapper.core.options import MAX_ERROR_COUNT
from mapper.search.schemes import scheme


def uncovered_spreads(searches, errors):
    """Spreads of errors over the parts, built up part by part, that no search allows."""
    spreads = np.zeros((1, 0), np.int8)
    for _ in range(errors + 1):
        used = spreads.sum(axis=1)
        kept = [spreads[used + count <= errors] for count in range(errors + 1)]
        spreads = np.concatenate([np.insert(rows, 0, count, axis=1) for count, rows in enumerate(kept)])
    for search in searches:
        spreads = spreads[~allows(search, spreads)]
    return spreads


def allows(search, spreads):
    total = np.zeros(len(spreads), np.int8)
    allowed = np.ones(len(spreads), bool)
    for part, lower, upper in zip(*search, strict=True):
        total += spreads[:, part]
        allowed &= (lower <= total) & (total <= upper)
    return allowed


@pytest.mark.parametrize("errors", range(MAX_ERROR_COUNT + 1))
def test_scheme_covers_every_spread_of_errors(errors):
    assert len(uncovered_spreads(scheme(errors), errors)) == 0


@pytest.mark.parametrize("errors", range(1, 8))
def test_no_search_can_be_left_out(errors):
    for searches in itertools.combinations(scheme(errors), errors):
        assert len(uncovered_spreads(searches, errors)) > 0


@pytest.mark.parametrize("errors", [*range(MAX_ERROR_COUNT + 1), 40, 63])
def test_searches_have_the_shape_that_the_walker_relies_on(errors):
    assert [search.order[0] for search in scheme(errors)] == list(range(errors + 1))
    for order, lower, upper in scheme(errors):
        assert sorted(order) == list(range(errors + 1))
        assert all(max(order[:size]) - min(order[:size]) == size - 1 for size in range(1, errors + 2))
        assert upper[0] == 0 and upper[-1] == errors
        assert list(lower) == sorted(lower) and list(upper) == sorted(upper)
