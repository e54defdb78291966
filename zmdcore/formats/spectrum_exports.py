"""The spectrum, for rtl_power's tools and for Shure's Wireless Workbench."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from zmdcore.formats.files import replacing
from zmdcore.formats.tables import observed
from zmdcore.model.arrays import decibels
from zmdcore.survey.observation import Observation

_WORKBENCH_STEP_HZ = 25e3  # the finest that it takes


def export_rtl_power(path: Path, observations: Sequence[Observation]) -> None:
    """Mean channel levels, in local time. A source without a clock is taken to have ended now.

    heatmap.py keeps one row for each time stamp, so the rows of one second are merged.
    """
    lines, seen = [], observed(observations)
    fallback = datetime.now().astimezone() - timedelta(seconds=max(observation.timeline.end_s for observation in seen))
    for observation in seen:
        timeline, edges, power = observation.timeline, observation.edges_hz, observation.timeline.mean_power()
        rows = np.flatnonzero(np.nan_to_num(power).any(axis=1)).tolist()
        zero = observation.utc_zero or fallback
        times = {row: (zero + timedelta(seconds=timeline.start_s + row * timeline.step_s)).astimezone() for row in rows}
        for when, group in itertools.groupby(rows, lambda row: times[row].replace(microsecond=0)):  # noqa: B023
            same = list(group)
            weights = np.isfinite(power[same]) * timeline.observed_s[same, None]
            levels = decibels(
                (np.nan_to_num(power[same]) * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-12)
            )
            samples = max(1, round(timeline.observed_s[same].sum() * observation.channel_hz))
            head = (
                f"{when:%Y-%m-%d, %H:%M:%S}, {edges[0]:.0f}, {edges[-1]:.0f}, {observation.channel_hz:.2f}, {samples}, "
            )
            lines.append((when, edges[0], head + ", ".join(f"{level:.2f}" for level in levels) + "\n"))
    with replacing(path) as file:
        file.write("".join(line for *_, line in sorted(lines)).encode())


def export_workbench(path: Path, observations: Sequence[Observation], dbm_offset: float = 0.0) -> None:
    """The highest level in each step of 25 kHz, with `dbm_offset` added to dBFS. What was not observed is left out."""
    peaks: dict[int, float] = {}
    for observation in observed(observations):
        steps = observation.edges_hz / _WORKBENCH_STEP_HZ + 0.5
        firsts, stops = np.floor(steps[:-1] + 1e-6).astype(int), np.ceil(steps[1:] - 1e-6).astype(int)
        for first, stop, level in zip(firsts, stops, decibels(observation.timeline.peak_power).tolist(), strict=True):
            for step in range(first, stop) if math.isfinite(level) else ():
                peaks[step] = max(level, peaks.get(step, level))
    lines = (f"{step * _WORKBENCH_STEP_HZ / 1e6:.3f}, {peaks[step] + dbm_offset:.1f}\r\n" for step in sorted(peaks))
    with replacing(path) as file:
        file.write("".join(lines).encode())
