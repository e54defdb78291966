"""Slow work off the window's thread: one job at a time for each purpose, and stale results are dropped."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Progress = Callable[[float], None]


class _Cancelled(Exception):
    pass


@dataclass(eq=False)
class _Job:
    work: Callable[[Progress], Any]
    done: Callable[[Any], None]
    failed: Callable[[Exception], None]
    share: float = 0.0
    cancelled: bool = False

    def progress(self, share: float) -> None:
        if self.cancelled:
            raise _Cancelled
        self.share = share


class Jobs:
    """All methods are for the window's thread, which must call `run_replies` now and then."""

    def __init__(self, report: Callable[[Exception], None]) -> None:
        self._report = report
        self._running: dict[str, tuple[_Job, threading.Thread]] = {}
        self._waiting: dict[str, _Job] = {}
        self._finished: deque[tuple[str, Any, Exception | None]] = deque()

    def start(
        self,
        key: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        """`work` gets a function to call with its progress, which raises once the job is cancelled."""
        self.cancel(key)
        self._waiting[key] = _Job(work, done, failed or self._report)
        self._launch(key)

    def _launch(self, key: str) -> None:
        if key in self._running or key not in self._waiting:
            return
        job = self._waiting.pop(key)

        def run() -> None:
            try:
                self._finished.append((key, job.work(job.progress), None))
            except Exception as error:
                self._finished.append((key, None, error))

        self._running[key] = job, threading.Thread(target=run, name=f"zmd-{key}", daemon=True)
        self._running[key][1].start()

    def cancel(self, key: str) -> None:
        self._waiting.pop(key, None)
        if key in self._running:
            self._running[key][0].cancelled = True

    def progress(self, key: str) -> float | None:
        """None if there is no such job."""
        if key in self._running and not self._running[key][0].cancelled:
            return self._running[key][0].share
        return 0.0 if key in self._waiting else None

    def run_replies(self) -> None:
        while self._finished:
            key, result, error = self._finished.popleft()
            job = self._running.pop(key)[0]
            self._launch(key)
            if not job.cancelled:
                job.done(result) if error is None else job.failed(error)

    def stop(self) -> None:
        """An export is left to finish, since the user asked for its file."""
        deadline = time.monotonic() + 0.5
        for key in list(self._running):
            self.cancel(key)
        for key, (_, thread) in self._running.items():
            thread.join(None if key.startswith("export") else max(0.0, deadline - time.monotonic()))
