import threading

import pytest

from ffast_stream.decode.workers import Workers


@pytest.mark.parametrize("count", [1, 2, 5])
def test_every_task_runs_once_and_results_keep_their_order(count):
    ran = []
    results = Workers(count).map(lambda task: ran.append(task) or task**2, range(200))
    assert list(results) == [task**2 for task in range(200)]
    assert sorted(ran) == list(range(200))


def test_the_caller_is_one_of_the_threads():
    together = threading.Barrier(3, timeout=60)

    def work(_):
        together.wait()
        return threading.get_ident()

    threads = set(Workers(3).map(work, range(3)))
    assert len(threads) == 3 and threading.get_ident() in threads


def test_the_earliest_error_is_raised_even_if_a_later_one_comes_first():
    later_failed = threading.Event()

    def work(task):
        if task == 0:
            assert later_failed.wait(60)
        later_failed.set()
        raise ValueError(f"task {task}")

    with pytest.raises(ValueError, match="task 0"):
        list(Workers(2).map(work, range(2)))
