"""How the engine's loop and its commands share it."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Turns:
    """One holder at a time. A command that waits goes before the loop's next step, and wakes the loop afterwards."""

    def __init__(self) -> None:
        self._queue, self._turn, self._woken = threading.Lock(), threading.Lock(), threading.Event()

    @contextmanager
    def step(self) -> Iterator[None]:
        with self._queue:
            self._turn.acquire()
        try:
            yield
        finally:
            self._turn.release()

    @contextmanager
    def command(self) -> Iterator[None]:
        try:
            with self.step():
                yield
        finally:
            self._woken.set()

    def rest(self, seconds: float | None) -> None:
        """For the loop: wait that long, or until a command has come."""
        self._woken.wait(seconds)
        self._woken.clear()
