import threading

import pytest

from mapper.sharing import map_in_threads


@pytest.mark.parametrize("threads", [0, 1, 3, 100])
def test_results_come_in_order(threads):
    assert map_in_threads(str, range(50), threads) == [str(number) for number in range(50)]
    assert map_in_threads(str, [], threads) == []


def test_the_earliest_failure_is_raised_though_it_comes_last():
    later_has_failed = threading.Event()

    def fail(number):
        if number == 0:
            assert later_has_failed.wait(60)
        later_has_failed.set()
        raise KeyError(number)

    with pytest.raises(KeyError, match="0"):
        map_in_threads(fail, [0, 1], 2)
