"""What the benchmarks share."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from zmdcore.model.stream import SourceOptions
from zmdcore.sources.registry import open_source

PROGRAM = (sys.executable, "-m", "app")


class Measure(NamedTuple):
    key: str
    what: str
    value: float | None  # None if it could not be measured here
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.value is None or (self.at_least is None and self.at_most is None):
            return None
        return bool(self.value >= self.at_least if self.at_least is not None else self.value <= (self.at_most or 0))


def best_seconds(work: Callable[[], object], runs: int = 3) -> float:
    """The fastest run, which is the one least disturbed by the rest of the machine."""
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def lively_samples(count: int) -> np.ndarray:
    samples = open_source("synthetic:lively", SourceOptions()).read(count)
    assert isinstance(samples, np.ndarray)
    return samples


def run_program(*arguments: object) -> tuple[float, float | None]:
    """The seconds and the peak memory in MB of one whole run. Only Linux tells a child's own peak."""
    began, peak = time.perf_counter(), None
    with subprocess.Popen(
        [*PROGRAM, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            peak = memory_mb(run.pid, "VmHWM") or peak
            time.sleep(0.01)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, run.args)
    return time.perf_counter() - began, peak


def memory_mb(process: int | None = None, field: str = "VmRSS") -> float | None:
    try:
        with open(f"/proc/{process or os.getpid()}/status") as status:
            return next(int(line.split()[1]) * 1024 / 1e6 for line in status if line.startswith(field))
    except (OSError, StopIteration):
        return None
