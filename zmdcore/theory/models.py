"""The chance that a branch is silent, in each of the three models."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from zmdcore.model.settings import Settings
from zmdcore.theory.promise import SETTLED_FLOOR_LOOKS, effective_looks, power_quantile


def binomial(trials: int, chance: float) -> np.ndarray:
    """The probabilities of 0 to `trials` successes, worked in logarithms so that extremes stay accurate."""
    hits = np.arange(trials + 1)
    ways = special.gammaln(trials + 1) - special.gammaln(hits + 1) - special.gammaln(trials - hits + 1)
    return np.exp(ways + special.xlogy(hits, chance) + special.xlog1py(trials - hits, -chance))


@dataclass(frozen=True)
class Model:
    """`name` is "paper", "exact" or "receiver". An `snr_db` of None means no noise.

    Only `receiver` uses `looks`, the number of independent looks, and `floor_looks`, the certainty of the noise floor.
    """

    name: str
    occupancy: float
    snr_db: float | None
    looks: float = 1.0
    floor_looks: float = math.inf
    wary: bool = False  # whether `silent` and `quantile` allow for an error of the floor, as the solver must

    @classmethod
    def of(cls, settings: Settings, name: str = "receiver", noiseless: bool = False) -> Model:
        looks = effective_looks(settings.looks, settings.bins, settings.taper)
        return cls(name, settings.occupancy, None if noiseless else settings.snr_db, looks, SETTLED_FLOOR_LOOKS)

    def variance(self, busy: np.ndarray | int, degree: int) -> np.ndarray:
        """A branch's power over its noise with `busy` signals: 1 + iS/d_M, or the paper's 1 + 4iS."""
        snr = math.inf if self.snr_db is None else 10 ** (self.snr_db / 10)
        return np.asarray(1 + busy * snr * (1 / degree if self.name == "receiver" else 4))

    def silent(self, busy: np.ndarray, degree: int, threshold: float) -> np.ndarray:
        """s(i), for a threshold in units of the noise's RMS."""
        if self.snr_db is None:
            return np.asarray(busy == 0, float)
        power = threshold**2 / self.variance(busy, degree)
        if self.name == "receiver" and self.wary and math.isfinite(self.floor_looks):
            return special.fdtr(2 * self.looks, 2 * self.floor_looks, power)
        if self.name == "receiver":
            return special.gammainc(self.looks, self.looks * power)
        return special.erf(np.sqrt(power / 2))

    def quantile(self, share: float) -> float:
        """The threshold under which an empty branch stays with the chance `share`."""
        if self.name == "receiver":
            return math.sqrt(power_quantile(share, self.looks, self.floor_looks if self.wary else math.inf))
        return math.sqrt(2) * float(special.erfinv(share))
