"""Recognise a filter's passband, around which the receiver is deaf."""

from __future__ import annotations

import math

import numpy as np

_STOPBAND_DB = 25.0  # under the passband; a wide signal is seldom this strong, and a filter seldom weaker
_DROPS_DB = (28.0, 18.0)  # under the top, at which its edges are sought; a filter may fall in two steps
_NARROWEST, _NARROWEST_SHARE = 5, 1 / 25  # channels of a passband, and of what lies outside it
_QUIET_PERCENTILE = 30  # of a passband's channels, which is its noise
_SKIRT_DB, _MARGIN = 4.0, 1 / 20  # a span that takes in a filter's skirt would start the doubt again


def find_passband(levels: np.ndarray) -> tuple[int, int] | None:
    """The channels (first, stop) of one wide stretch that stands far above all the rest, if there is one."""
    level_db, least = 10 * np.log10(levels), max(_NARROWEST, int(len(levels) * _NARROWEST_SHARE))
    if len(levels) < 3 * least:
        return None
    # The top is the highest level that a whole stretch keeps up, so that single stations do not set it.
    stretches = np.lib.stride_tricks.sliding_window_view(level_db, least)[:: max(1, least // 8)]
    top = stretches.min(axis=1).max()
    for drop_db in _DROPS_DB:
        raised = np.flatnonzero(level_db > top - drop_db)
        wide = [run for run in np.split(raised, np.flatnonzero(np.diff(raised) > 2) + 1) if len(run) >= least]
        outside = np.delete(level_db, np.arange(wide[0][0], wide[0][-1] + 1))
        own = np.percentile(level_db[wide[0]], _QUIET_PERCENTILE)
        enough_outside = len(outside) >= max(_NARROWEST - 1, len(levels) * _NARROWEST_SHARE)
        if len(wide) == 1 and enough_outside and np.median(outside) <= own - _STOPBAND_DB:
            inside = _around(level_db, wide[0], float(np.median(outside)), least)
            inside = wide[0][level_db[wide[0]] > own - _SKIRT_DB] if inside is None else inside
            margin = math.ceil(len(inside) * _MARGIN) + 1
            return int(inside[0]) + margin, max(int(inside[-1]) + 1 - margin, int(inside[0]) + margin + 1)
    return None


def _around(level_db: np.ndarray, top: np.ndarray, stop_db: float, least: int) -> np.ndarray | None:
    """If the channels `top` are only a signal, with noise on both sides before the stopband: the whole passband."""
    heard = np.flatnonzero(level_db > stop_db + _STOPBAND_DB)
    sides = [level_db[side] for side in (heard[heard < top[0]], heard[heard > top[-1]])]
    if any(len(side) < least or np.sum(abs(side - np.median(side)) < _SKIRT_DB) < least for side in sides):
        return None
    return heard[level_db[heard] > min(np.median(side) for side in sides) - _SKIRT_DB]


def between_stopbands(level_db: np.ndarray, middle: int, floor_db: float) -> slice:
    """The levels around number `middle` that lie neither in a stopband nor on the skirt that leads into one."""
    stopped = level_db < min(floor_db - _STOPBAND_DB, level_db.min() + _STOPBAND_DB)
    reach = []
    for side in (slice(middle, None, -1), slice(middle, None)):
        levels, end = level_db[side], len(level_db[side])
        if stopped[side].any():
            end = int(stopped[side].argmax())
            while end > 1 and levels[end - 1] < levels[end - 2] - _SKIRT_DB:
                end -= 1
        reach.append(end)
    return slice(middle + 1 - reach[0], middle + reach[1])
