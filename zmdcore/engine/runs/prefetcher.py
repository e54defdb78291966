"""Run work that needs no state ahead of the thread that takes its results in order."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

T = TypeVar("T")
_MOST_THREADS = 3  # more would only wait for the taker


def usable_cores() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Prefetcher(Generic[T]):
    """A queue of jobs that other threads work ahead on, and whose results are taken in order.

    It leaves one core to the taker, which does waiting work itself whenever it would otherwise stand idle.
    """

    def __init__(self, threaded: bool) -> None:
        threads = min(usable_cores() - 1, _MOST_THREADS)
        self.pool = ThreadPoolExecutor(threads, "zmd-transform") if threaded and threads else None
        self._jobs: deque[tuple[Future[T], Callable[[], T]]] = deque()

    def add(self, work: Callable[[], T]) -> None:
        self._jobs.append((self.pool.submit(work) if self.pool else Future(), work))

    def results(self, most_left: int, promptly: bool) -> Iterator[T]:
        """Until at most `most_left` jobs remain, and `promptly` also all that are ready.

        A taker who can add work at will does better without those: while it took them, the threads would run dry.
        """
        most = most_left if self.pool else 0
        while self._jobs and (len(self._jobs) > most or (promptly and self._jobs[0][0].done())):
            while not self._jobs[0][0].done() and self._help():
                pass
            yield self._jobs.popleft()[0].result()

    def _help(self) -> bool:
        for index in reversed(range(len(self._jobs))):
            future, work = self._jobs[index]
            if future.cancel():
                done: Future[T] = Future()
                done.set_result(work())
                self._jobs[index] = done, work
                return True
        return False

    def close(self) -> None:
        if self.pool:
            self.pool.shutdown(cancel_futures=True)
