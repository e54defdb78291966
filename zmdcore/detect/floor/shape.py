"""Find the noise under a set of channel levels, of which any may hold a signal.

A receiver's noise changes gently across the band, except that it may roll off towards either edge. So the floor is
the gentle curve through the lowest levels, and whatever stands above it is a signal, however steady.
"""

from __future__ import annotations

import numpy as np
from scipy import special

_SLOPE_DB = 16.0  # the steepest lasting rise that is taken for noise, over the whole band
_BLIND_SLOPE_DB = 3.0  # the same, across channels that all hold signals
_SKIRT = 0.2  # the share of the band, at each end, that may roll off
_RIPPLE_DB = 0.5  # how far a real floor strays from the curve
_ROUNDS = 4


def fit_floor(levels: np.ndarray, looks: np.ndarray) -> tuple[np.ndarray, float]:
    """The floor under `levels`, each a mean over so many `looks`; and the looks that a point of it rests on."""
    count = len(levels)
    looks = np.maximum(looks, 2.0)
    raw_db = 10 * np.log10(levels)
    level_db = raw_db + 2.17 / looks  # the logarithm of a mean power is biased low by about this much
    spread_db = np.hypot(4.34 / np.sqrt(looks - 0.5), _RIPPLE_DB)
    # The lowest of many readings lies under the truth, so each is raised by what chance could have taken from it.
    z = -special.ndtri(min(0.15, 6 / count))
    at_most_db = raw_db - 30 * np.log10(np.maximum(1 - 1 / (9 * looks) - z / (3 * np.sqrt(looks)), 0.2))
    envelope = _lower_envelope(at_most_db)

    reach = max(3, count // 24)
    fit = envelope.copy()
    for _ in range(_ROUNDS):
        quiet = level_db <= np.minimum(fit, envelope + 2) + 2.2 * spread_db
        weights = quiet / spread_db**2
        fit += _smooth(weights * (level_db - fit), reach) / np.maximum(_smooth(weights, reach), 1e-6)
    places = np.flatnonzero(quiet)
    if not len(places):
        places = np.array([level_db.argmin()])
    floor_db = np.minimum(np.interp(np.arange(count), places, fit[places]), level_db + 2.5 * spread_db)
    support = float(np.median(_smooth(quiet * looks, reach)[places])) * 2 * reach
    return 10 ** (floor_db / 10), support


def _smooth(values: np.ndarray, reach: int) -> np.ndarray:
    """A triangular moving average, with zeros beyond the ends."""
    width = 2 * (reach // 2 + 1) + 1
    values = np.concatenate((np.zeros(width + 1), values, np.zeros(width - 1)))
    for _ in range(2):
        sums = values.cumsum()
        values = (sums[width:] - sums[:-width]) / width
    return values


def _lower_envelope(level_db: np.ndarray) -> np.ndarray:
    """The highest curve under the levels that rises gently, or steeply out of a roll-off."""
    count = len(level_db)
    skirt = int(count * _SKIRT)
    anchors, hull = level_db.copy(), np.full(count, np.inf)
    inner = max(1, count // 8)
    for side in (slice(None), slice(None, None, -1)):
        falling = np.minimum.accumulate(level_db[side][: skirt + inner][::-1])[inner:]  # walking outwards
        hull[side][:skirt] = falling[::-1]
        if skirt and not _ends_in_shelf(falling, level_db[side][skirt : skirt + inner].min(), count):
            anchors[side][:skirt] = np.inf
    # The curve climbs only where levels stay near it, so it cannot climb through a wide signal and meet its top.
    near = np.zeros(count, bool)
    for _ in range(3):
        ramp = np.where(near, _SLOPE_DB / count, _BLIND_SLOPE_DB / count).cumsum()
        from_left = np.minimum.accumulate(anchors - ramp) + ramp
        from_right = np.minimum.accumulate((anchors + ramp)[::-1])[::-1] - ramp
        envelope = np.minimum(np.minimum(from_left, from_right), hull)
        near = _smooth(level_db < envelope + 3, max(2, count // 48)) > 0.1
    return envelope


def _ends_in_shelf(falling: np.ndarray, inner_db: float, count: int) -> bool:
    """A roll-off keeps falling to the edge. A flat shelf may be the true floor beside one wide signal."""
    depth = inner_db - falling[-1]
    shelf = int(np.count_nonzero(falling < falling[-1] + 3))
    slope = int(np.count_nonzero(falling < inner_db - 3)) - shelf
    if depth >= 15 and shelf >= max(3, 0.02 * count, 2 * slope):  # a cliff, as at the edge of a multiplex
        return True
    return bool(shelf >= max(2, 0.04 * count) and (depth >= 15 or (depth >= 7 and shelf >= 3 * slope)))


def find_passband(levels: np.ndarray) -> tuple[int, int] | None:
    """The channels (first, stop) of one wide stretch that stands far above all the rest, if there is one."""
    level_db, least = 10 * np.log10(levels), max(5, len(levels) // 25)
    if len(levels) < 3 * least:
        return None
    # The top is the highest level that a whole stretch keeps up, so that single stations do not set it.
    stretches = np.lib.stride_tricks.sliding_window_view(level_db, least)[:: max(1, least // 8)]
    top = stretches.min(axis=1).max()
    for drop_db in (28, 18):  # a filter may fall in two steps
        raised = np.flatnonzero(level_db > top - drop_db)
        wide = [run for run in np.split(raised, np.flatnonzero(np.diff(raised) > 2) + 1) if len(run) >= least]
        outside = np.delete(level_db, np.arange(wide[0][0], wide[0][-1] + 1))
        own = np.percentile(level_db[wide[0]], 30)
        if len(wide) == 1 and len(outside) >= max(4, len(levels) / 25) and np.median(outside) <= own - 25:
            inside = wide[0][level_db[wide[0]] > own - 4]
            margin = round(len(inside) / 20)  # a span that takes in a filter's skirt would start the doubt again
            return int(inside[0]) + margin, int(inside[-1]) + 1 - margin
    return None
