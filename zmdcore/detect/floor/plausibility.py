"""Doubt a board's floor that nothing vouches for, when it explains far more branches than the traffic allows."""

from __future__ import annotations

import numpy as np
from scipy import special

from zmdcore.model.graph import SensingGraph

_MEMORY = 1 - 1 / 64  # a frame's weight in the next
_SUSPECT, _ABSURD = 3.0, 30.0  # times as many quiet branches as expected
_TOO_WIDE = 1.4  # times the spread that noise has under its mean


class Plausibility:
    """The running comparison of a supposed floor with the occupancy that the user assumes.

    In a crowded band no branch is empty, and the lowest cluster is made of signals. It then holds far more branches
    than can be empty. A band that is merely emptier than assumed does that too, but its cluster is as narrow as noise.
    """

    def __init__(self, occupancy: float, looks: float, quiet_below: float) -> None:
        self._free, self._quiet_below = 1 - occupancy, quiet_below
        under = special.gammainc(looks + np.arange(3), looks) * (1, 1, 1 + 1 / looks)  # moments of noise under its mean
        self._noise_spread = float((under[2] - 2 * under[1] + under[0]) / under[0])
        self._sums = np.zeros(4)

    def add(self, graph: SensingGraph, ratios: np.ndarray) -> None:
        """Take a frame's branch powers over the supposed floor."""
        expected, low = np.sum(self._free ** graph.branch_degrees[graph.branch_degrees > 0]), ratios[ratios < 1]
        quiet = np.count_nonzero(ratios < self._quiet_below)
        self._sums = _MEMORY * self._sums + np.array([expected, quiet, len(low), np.sum((1 - low) ** 2)])

    @property
    def is_doubtful(self) -> bool:
        expected, quiet, low, squares = self._sums.tolist()
        is_wide = squares > _TOO_WIDE * self._noise_spread * low
        return quiet > (_SUSPECT if is_wide else _ABSURD) * expected
