"""The floor across tunings.

At a fixed gain a tuner's noise changes only slowly with frequency, so the floor is the lower envelope of what each
tuning took for its own, with a limited slope. That is the only evidence against a signal that is just like noise.
"""

from __future__ import annotations

import numpy as np

from zmdcore.model.band import Band

_SLOPE_DB_PER_HZ = 0.1e-6
REACH_HZ = 100e6  # further away, a tuning could only expose a signal of over 10 dB, whose edge would be nearer
_QUIET_PERCENTILE = 10  # of a tuning's floor; the gap between two multiplexes is a fifth of a hop
_FEWEST_FOR_SHAPE, _MOST_FOR_SHAPE = 5, 64


class FloorMap:
    """The floors of one radio at one gain and rate, in power per hertz."""

    def __init__(self) -> None:
        self.gain_db: float | None = None
        self._places = np.linspace(-0.5, 0.5, 33)  # across the rate
        self._floors: dict[int, tuple[np.ndarray, float]] = {}  # by centre: in dB at those places, and its quiet level

    def clear(self, gain_db: float | None) -> None:
        self.gain_db, self._floors = gain_db, {}

    def covers(self, center_hz: float, within_hz: float) -> bool:
        return any(abs(known_hz - center_hz) <= within_hz for known_hz in self._floors)

    def add(self, band: Band, power: np.ndarray) -> None:
        floor_db = 10 * np.log10(power / band.channel_hz)
        quiet_db = float(np.percentile(floor_db, _QUIET_PERCENTILE))
        self._floors[round(band.center_hz)] = np.interp(self._places, _places_of(band), floor_db - quiet_db), quiet_db

    def bound(self, band: Band) -> np.ndarray | None:
        """The most that the noise of each channel can be; None while nothing is known."""
        if not self._floors:
            return None
        centres_hz, quiet_db = np.array([(hz, floor[1]) for hz, floor in self._floors.items()]).T
        distances_hz = abs(centres_hz - band.center_hz)
        level_db = np.full(band.channels, (quiet_db + _SLOPE_DB_PER_HZ * distances_hz).min())
        if len(self._floors) >= _FEWEST_FOR_SHAPE:  # the filter is the same in every tuning, and signals are not
            shapes = [self._floors[int(hz)][0] for hz in centres_hz[distances_hz.argsort()[:_MOST_FOR_SHAPE]]]
            level_db += np.interp(_places_of(band), self._places, np.median(shapes, axis=0))
        return 10 ** (level_db / 10) * band.channel_hz


def _places_of(band: Band) -> np.ndarray:
    return (band.edges_hz[:-1] + band.channel_hz / 2 - band.center_hz) / band.sample_rate_hz
