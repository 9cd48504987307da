"""Decoding on several threads, with the results in order."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers:
    """The calling thread and `count - 1` more, which start on first use.

    A caller that only collected results would be one thread more than the cores, woken for each.
    """

    def __init__(self, count: int) -> None:
        self._others = ThreadPoolExecutor(count - 1) if count > 1 else None

    def map(self, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        """As the built-in `map`, errors included: the earliest task's is raised."""
        if self._others is None or len(tasks) < 2:
            yield from map(work, tasks)
            return
        futures = {i: self._others.submit(work, task) for i, task in enumerate(tasks)}
        waiting = deque(futures)
        try:
            for i in range(len(tasks)):
                while waiting and not futures[i].done():
                    if (taken := waiting.popleft()) >= i and futures[taken].cancel():
                        futures[taken] = _done_here(work, tasks[taken])
                yield futures.pop(i).result()
        finally:
            for future in futures.values():
                future.cancel()


def _done_here(work: Callable[[Task], Result], task: Task) -> Future[Result]:
    future = Future[Result]()
    try:
        future.set_result(work(task))
    except Exception as error:
        future.set_exception(error)
    return future
