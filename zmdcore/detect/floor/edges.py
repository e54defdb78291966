"""Find wide signals by their edges.

A receiver's response is smooth. A sharp step with a flat shelf at its foot is the edge of a signal, and the shelf is
the floor. A filter's skirt is not flat at its foot: it keeps falling.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_WIDE, _NARROWEST = 16, 8  # a wide signal fills at least this part of the band, and these channels
_SHARP, _SHARPEST = 64, 2  # its edge takes at most this part, or these channels
_LEAST_STEP_DB, _STEP_SIGMAS = 2.0, 3.0
_SHELF_SIGMAS, _FEWEST_ON_SHELF = 4.5, 2  # a shelf's channels lie so near its lowest; one alone may be chance
_SHORT_SHELF_DB = 10.0  # over the shelf's channels: a few of them can lie level by chance on any skirt
_SLOPE_WEIGHT = 2.0  # a step must be larger by so many times what its foot and its top slope by


class Edges(NamedTuple):
    """Each has shape (L,)."""

    raised: np.ndarray  # the channels of wide signals
    shelves: np.ndarray  # those at the foot of their edges


def find_edges(level_db: np.ndarray, spread_db: float) -> Edges:
    """`spread_db` is how far a level strays by chance."""
    count = len(level_db)
    width, sharp = max(_NARROWEST, count // _WIDE), max(_SHARPEST, count // _SHARP)
    least_db = max(_LEAST_STEP_DB, _STEP_SIGMAS * spread_db)
    raised, shelves = np.zeros((2, count), bool)
    if count < 2 * width:
        return Edges(raised, shelves)
    wide = _without_narrow_peaks(level_db, width)
    for side in (slice(None), slice(None, None, -1)):
        levels, under = level_db[side], wide[side]
        jumps, done = under[sharp:] - under[:-sharp], 0
        for foot in np.flatnonzero(jumps > least_db).tolist():
            if foot < max(done, sharp - 1):
                continue
            top = foot + sharp
            first = max(0, foot + 1 - width)
            beside = levels[first : foot + 1]
            shelf = beside[beside < beside.min() + _SHELF_SIGMAS * spread_db]
            step_db = float(np.sort(levels[top : top + width])[min(width, count - top) // 4] - shelf.mean())
            fall_db, climb_db = under[foot] - under[first], under[min(top + width, count) - 1] - under[top]
            slopes_db = _SLOPE_WEIGHT * (max(fall_db - spread_db, 0) + max(climb_db - spread_db, 0))
            doubt_db = _SHORT_SHELF_DB / len(shelf)
            if len(shelf) < _FEWEST_ON_SHELF or min(step_db, 2 * jumps[foot]) < least_db + slopes_db + doubt_db:
                continue
            ends = (under[top:] < shelf.mean() + step_db / 3) | (
                np.append(jumps, [0] * sharp)[top - sharp : -sharp] < -least_db
            )
            done = top + (int(ends.argmax()) if ends.any() else len(ends))
            raised[side][foot + 1 : done] = levels[foot + 1 : done] > shelf.mean() + step_db / 3
            shelves[side][first : foot + 1] = True
    return Edges(raised, shelves)


def _without_narrow_peaks(levels: np.ndarray, width: int) -> np.ndarray:
    """A morphological opening: it keeps dips and the edges of what is wider than `width`."""
    lowest = _running(np.minimum, levels, width)
    return _running(np.maximum, np.pad(lowest, width - 1, constant_values=-np.inf), width)


def _running(extreme: np.ufunc, values: np.ndarray, width: int) -> np.ndarray:
    """The extreme of each `width` values in a row, by doubling."""
    covered = 1
    while covered < width:
        step = min(covered, width - covered)
        values, covered = extreme(values[:-step], values[step:]), covered + step
    return values
