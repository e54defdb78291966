"""From the weakest signal to protect and the highest miss rate to thresholds and pool sizes.

A branch of d channels folds in the noise of all d, so one signal at the ratio S raises its power by 1 + S/d. Its
mean power over T looks, divided by a floor that rests on K looks, has an F distribution with (2T, 2K) degrees of
freedom. Powers here are in units of the branch's noise power; a threshold c is the square root of one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from zmdcore.errors import TargetError
from zmdcore.sensing.waveforms import effective_looks
from zmdcore.settings import Settings

HIGHEST_P_D = 0.999  # raising a threshold beyond this finds no more holes and only risks misses
SETTLED_FLOOR_LOOKS = 100.0  # a floor is never trusted to better than 10%


def power_quantile(share: float | np.ndarray, looks: float, floor_looks: float = math.inf) -> np.ndarray:
    """The power that an empty branch stays under with the chance `share`."""
    if math.isinf(floor_looks):
        return special.gammaincinv(looks, share) / looks
    return special.fdtri(2 * looks, 2 * floor_looks, share)


@dataclass(frozen=True)
class Promise:
    """What the user asks for. `looks` counts independent looks; `threshold`, if given, replaces the solved ones."""

    looks: float
    snr: float
    max_miss: float
    target_pwzd: float
    threshold: float | None = None

    @classmethod
    def of(cls, settings: Settings) -> Promise:
        looks = effective_looks(settings.looks, settings.bins, settings.taper)
        return cls(looks, 10 ** (settings.snr_db / 10), settings.max_miss, settings.target_pwzd, settings.threshold)

    def ceiling(self, degrees: np.ndarray, floor_looks: float) -> np.ndarray:
        """The highest power threshold that keeps the miss rate for branches of these degrees."""
        lift = 1 + self.snr / np.maximum(degrees, 1)
        by_miss = lift * power_quantile(self.max_miss, self.looks, floor_looks)
        return np.minimum(by_miss, power_quantile(HIGHEST_P_D, self.looks))

    def check_reach(self) -> None:
        """Refuse a promise that not even a branch for each channel could keep while finding holes."""
        if self.threshold is None and self.silent_if_empty(self.ceiling(np.ones(1), SETTLED_FLOOR_LOOKS))[0] < 0.05:
            raise TargetError(
                f"A miss rate of {self.max_miss:g} is out of reach for a signal of {10 * math.log10(self.snr):.3g} dB, "
                "even with a branch to itself. Use more looks, protect a stronger signal, or allow more misses."
            )

    def silent_if_empty(self, power_thresholds: np.ndarray) -> np.ndarray:
        """P_D."""
        return special.gammainc(self.looks, self.looks * power_thresholds)

    def silent_if_busy(self, power_thresholds: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """s(1): the chance of missing one weakest signal."""
        return self.silent_if_empty(power_thresholds / (1 + self.snr / np.maximum(degrees, 1)))
