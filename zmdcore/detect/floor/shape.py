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
_DB = 4.34  # in a neper of power
_LUCKY_CHANNELS, _MOST_LUCKY = 6, 0.15  # that may read under their bound by chance: in number, and as a share
_SMOOTHING, _LEAST_REACH = 24, 3  # the curve is averaged over this part of the band, and these channels, to each side
_OVER_ENVELOPE_DB = 2.0  # the furthest that averaging may draw the curve up from the lowest levels
_QUIET_SIGMAS, _DIP_SIGMAS = (
    2.2,
    2.5,
)  # a channel is noise up to the first; the curve bends into a dip beyond the second
_NEAR_DB, _NEAR_SHARE = 3.0, 0.1  # a stretch holds noise if this share of it lies so near the envelope

# Telling a shelf at the band's edge from a roll-off
_LEVEL_DB = 3.0  # within which channels lie on the shelf, or on the level further in
_DEEP_DB, _SHALLOW_DB = 15.0, 7.0  # the shallower a step, the sharper it must be
_SHELF_SHARE, _CLIFF_SHELF_SHARE = 0.04, 0.02  # of the band: the narrowest shelf, and the narrowest under a cliff


def fit_floor(levels: np.ndarray, looks: np.ndarray) -> tuple[np.ndarray, float]:
    """The floor under `levels`, each a mean over so many `looks`; and the looks that a point of it rests on."""
    count = len(levels)
    looks = np.maximum(looks, 2.0)
    raw_db = 10 * np.log10(levels)
    level_db = raw_db + _DB / 2 / looks  # the logarithm of a mean power is biased low by about this much
    spread_db = np.hypot(_DB / np.sqrt(looks - 0.5), _RIPPLE_DB)
    # The lowest of many readings lies under the truth, so each is raised by what chance could have taken from it.
    z = -special.ndtri(min(_MOST_LUCKY, _LUCKY_CHANNELS / count))
    at_most_db = raw_db - 10 * np.log10(_gamma_quantile(looks, z))
    envelope = _lower_envelope(at_most_db)

    reach = max(_LEAST_REACH, count // _SMOOTHING)
    fit = envelope.copy()
    for _ in range(_ROUNDS):
        quiet = level_db <= np.minimum(fit, envelope + _OVER_ENVELOPE_DB) + _QUIET_SIGMAS * spread_db
        weights = quiet / spread_db**2
        fit += _smooth(weights * (level_db - fit), reach) / np.maximum(_smooth(weights, reach), 1e-6)
    places = np.flatnonzero(quiet)
    if not len(places):
        places = np.array([level_db.argmin()])
    floor_db = np.minimum(np.interp(np.arange(count), places, fit[places]), level_db + _DIP_SIGMAS * spread_db)
    support = float(np.median(_smooth(quiet * looks, reach)[places])) * 2 * reach
    return 10 ** (floor_db / 10), support


def _gamma_quantile(looks: np.ndarray, sigmas: float) -> np.ndarray:
    """How low a mean of so many looks of unit noise falls, by Wilson and Hilferty's cube."""
    return np.maximum(1 - 1 / (9 * looks) - sigmas / (3 * np.sqrt(looks)), 0.2) ** 3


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
        near = _smooth(level_db < envelope + _NEAR_DB, max(2, count // (2 * _SMOOTHING))) > _NEAR_SHARE
    return envelope


def _ends_in_shelf(falling: np.ndarray, inner_db: float, count: int) -> bool:
    """A roll-off keeps falling to the edge. A flat shelf may be the true floor beside one wide signal."""
    depth = inner_db - falling[-1]
    shelf = int(np.count_nonzero(falling < falling[-1] + _LEVEL_DB))
    slope = int(np.count_nonzero(falling < inner_db - _LEVEL_DB)) - shelf
    if depth >= _DEEP_DB and shelf >= max(
        3, _CLIFF_SHELF_SHARE * count, 2 * slope
    ):  # a cliff, as at the edge of a multiplex
        return True
    return bool(
        shelf >= max(2, _SHELF_SHARE * count) and (depth >= _DEEP_DB or (depth >= _SHALLOW_DB and shelf >= 3 * slope))
    )
