import threading

import pytest

from mapper.core.threads import RunAhead, map_in_threads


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


def test_a_watcher_runs_while_the_jobs_do():
    watched = threading.Event()
    assert map_in_threads(watched.wait, [60], 1, watch=watched.set) == [True]


def test_running_ahead_gives_every_item_before_a_failure():
    def items():
        yield from range(100)
        raise KeyError

    with RunAhead(items(), 3) as ahead:
        assert [next(ahead) for _ in range(100)] == list(range(100))
        for _ in range(2):
            with pytest.raises(KeyError):
                next(ahead)


def test_a_closed_run_never_looks_ended():
    with RunAhead(iter(range(100)), 3) as ahead:
        next(ahead)
    with pytest.raises(ValueError, match="closed"):
        list(ahead)
