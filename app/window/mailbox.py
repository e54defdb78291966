"""Commands from the window's thread to the worker's, and their replies. Neither side ever waits for the other."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from zmdcore.model.records import Event

_MOST_REPORTS = 100


class Mailbox:
    def __init__(self, report: Callable[[Event | Exception], None]) -> None:
        """`report` is called on the window's thread, with each of `reports` and each failure that nobody takes."""
        self.reports: deque[Event | Exception] = deque(maxlen=_MOST_REPORTS)
        self._report = report
        self._commands: dict[object, Callable[[], None]] = {}
        self._replies: deque[Callable[[], None]] = deque()
        self._wake = threading.Condition()
        self._closed = False

    def post(
        self,
        work: Callable[[], Any],
        done: Callable[[Any], None] | None = None,
        failed: Callable[[Exception], None] | None = None,
        key: str | None = None,
    ) -> None:
        """Have the worker run `work`. It replaces waiting work of the same `key`, so a drag cannot pile up."""

        def command() -> None:
            try:
                result = work()
            except Exception as error:
                self._replies.append(partial(failed or self._report, error))
            else:
                if done:
                    self._replies.append(partial(done, result))

        with self._wake:
            self._commands.pop(key, None)
            self._commands[key or object()] = command
            self._wake.notify()

    def run_replies(self) -> None:
        """For the window's thread."""
        while self._replies:
            self._replies.popleft()()
        while self.reports:
            self._report(self.reports.popleft())

    def run_commands(self, wait_s: float | None) -> bool:
        """For the worker's thread: wait up to `wait_s` for commands, and run them. Returns False once closed."""
        with self._wake:
            if not self._commands and not self._closed and wait_s != 0:
                self._wake.wait(wait_s)
            commands, self._commands = self._commands, {}
        if self._closed:
            return False
        for command in commands.values():
            command()
        return True

    def close(self) -> None:
        with self._wake:
            self._closed = True
            self._wake.notify()
