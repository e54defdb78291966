"""The queue through which other threads reach the engine."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any, TypeVar

T = TypeVar("T")


class CommandQueue:
    """A queue of calls that the `owner` thread carries out in order. Without an owner, the caller's thread does."""

    def __init__(self) -> None:
        self.owner: threading.Thread | None = None
        self._waiting: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._closing, self._is_closed = threading.Lock(), False

    def call(self, work: Callable[[], T]) -> T:
        """Wait until `work` has been carried out, and return or raise what it did. A closed queue cancels it."""
        if self.owner in (None, threading.current_thread()):
            return work()
        outcome: Future[T] = Future()
        with self._closing:
            if self._is_closed:
                raise CancelledError
            self._waiting.put((work, outcome))
        return outcome.result()

    def serve(self, wait_s: float | None) -> None:
        """For the owner: carry out the calls that are waiting. If none is, wait that long for one, or for ever."""
        with suppress(queue.Empty):
            for number in range(max(1, self._waiting.qsize())):
                work, outcome = self._waiting.get(timeout=0 if number else wait_s)
                try:
                    outcome.set_result(work())
                except Exception as error:
                    outcome.set_exception(error)

    def close(self) -> None:
        """For the owner: cancel the calls that are waiting, and all later ones."""
        with self._closing:
            self._is_closed = True
        while not self._waiting.empty():
            self._waiting.get()[1].cancel()
