"""Slow work off the window's thread, with its result handed back on that thread. Stale results are dropped."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from zmdcore.model.progress import Progress

_log = logging.getLogger(__name__)

_THREADS = 4
_EXPORT_GRACE_S = 3.0  # after the window has closed; enough for a report, but not for half a gigabyte of waveforms


@dataclass(eq=False)
class _Job:
    done: Callable[[Any], object]
    failed: Callable[[Exception], object]
    future: Future[Any] = field(default_factory=Future)
    share: float = 0.0
    deadline: float = math.inf

    def progress(self, share: float) -> None:
        if time.monotonic() >= self.deadline:
            raise CancelledError
        self.share = share


class Jobs:
    """All methods are for the window's thread, which must call `replies` now and then. A job replaces the earlier
    one of the same key.
    """

    def __init__(self, report: Callable[[Exception], None]) -> None:
        self._report, self._pool = report, ThreadPoolExecutor(_THREADS, "zmd-job")
        self._jobs: dict[object, _Job] = {}

    def start(self, key: str | Path, work: Callable[[Progress], Any], done: Callable[[Any], object]) -> None:
        """`work` gets a function to call with its progress, which raises once the job is cancelled.

        The key of an export is its path.
        """
        self.cancel(key)
        job = self._jobs[key] = _Job(done, self._report)
        job.future = self._pool.submit(work, job.progress)

    def follow(
        self, key: object, future: Future[Any], done: Callable[[Any], object], failed: Callable[[Exception], object]
    ) -> None:
        """Like `start`, for work that runs elsewhere."""
        self.cancel(key)
        self._jobs[key] = _Job(done, failed, future)

    def cancel(self, key: object) -> None:
        if job := self._jobs.pop(key, None):
            job.deadline = -math.inf
            job.future.cancel()

    def progress(self, key: str) -> float | None:
        """None if there is no such job."""
        return self._jobs[key].share if key in self._jobs else None

    def replies(self) -> list[Callable[[], object]]:
        """What is to be done about the jobs that have ended."""
        ended = [self._jobs.pop(key) for key, job in list(self._jobs.items()) if job.future.done()]
        return [
            partial(job.failed, error)
            if isinstance(error := job.future.exception(), Exception)
            else partial(job.done, job.future.result())
            for job in ended
            if not job.future.cancelled()
        ]

    def stop(self) -> None:
        """Returns at once. An export gets a moment more; if that is not enough, its file stays as it was."""
        busy = any(not job.future.done() for job in self._jobs.values())
        for key, job in list(self._jobs.items()):
            if isinstance(key, Path):
                job.deadline = time.monotonic() + _EXPORT_GRACE_S
                job.future.add_done_callback(partial(_tell_if_lost, key))
            else:
                self.cancel(key)
        self._pool.shutdown(wait=not busy)


def _tell_if_lost(path: Path, export: Future[Any]) -> None:
    if export.exception():
        _log.warning(f"{path} was not written, because the window was closed first. Export it again.")
