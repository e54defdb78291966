"""How likely each channel is to be busy, with the traffic's rates learnt on the way.

A channel is a two-state Markov chain. Its chances to start and to stop in a frame are a rate common to the band
times a factor of its own, all fitted by recursive maximum likelihood.
"""

from __future__ import annotations

import math

import numpy as np

from zmdcore.sensing.graph import SensingGraph

_FIRST_HOLD_FRAMES = 20.0
_SIGNAL_RANGE = 7.0  # a signal's power is taken as log-uniform over this many nepers, about 30 dB
_SURE = 1e-4
_FIRM_SNR = 30.0  # a signal this far over the noise seldom fades into it
_COMMON_MEMORY, _OWN_MEMORY = 0.99, 0.999


def _fading(ratios: np.ndarray, degrees: np.ndarray | int) -> np.ndarray:
    """How many times sooner what a branch heard will be gone: a faint signal need not stop, but only fade."""
    return np.sqrt(_FIRM_SNR / np.fmin(np.fmax((ratios - 1) * degrees, 2.0), _FIRM_SNR))


class Beliefs:
    def __init__(self, channels: int, occupancy: float, looks: float) -> None:
        occupancy = min(max(occupancy, 0.02), 0.9)
        self.busy = np.full(channels, occupancy)  # for the coming frame
        self._looks = 1 / (1 / looks + 0.02)  # widened, because no floor is exact
        # Row 0 is starting and row 1 stopping, as logarithms.
        self._common = np.log(np.array([[occupancy / (1 - occupancy)], [1.0]]) / _FIRST_HOLD_FRAMES)
        self._own = np.zeros((2, channels))
        self._common_information = np.zeros((2, 1))
        self._own_information = np.zeros((2, channels))
        self._fading = np.ones(channels)  # a factor on the stopping rate
        self._slopes = np.zeros((2, channels))  # of `busy` against the two log rates

    @property
    def memory_frames(self) -> float:
        """How long, on average, it helps to have known a channel's state."""
        return max(0.0, 1 / float(np.exp(self._common).sum()) - 1)

    def _signal_odds(self, ratios: np.ndarray) -> np.ndarray:
        """The likelihood of these powers over the noise with a signal in the branch, against without one."""
        looks = self._looks
        ratios = np.clip(np.nan_to_num(ratios, nan=1.0), 1.0, 1e3)
        logs = np.log(ratios)
        noise = looks * (math.log(looks) + logs - ratios) - math.lgamma(looks)
        signal = -math.log(_SIGNAL_RANGE) - np.log1p((2 / ratios) ** (1.7 * math.sqrt(looks)))
        return np.exp(np.minimum(signal - noise, 20.0))

    def begin(self, ratios: np.ndarray) -> None:
        """Start from a sweep: each channel's own power over the floor."""
        odds = self._signal_odds(ratios) * self.busy / (1 - self.busy)
        self.busy = odds / (1 + odds)
        self._fading = _fading(ratios, 1)
        self._advance()

    def update(self, graph: SensingGraph, ratios: np.ndarray) -> None:
        """Take a frame of a graph in which no channel has two branches, and move on to the next."""
        heard, pools = graph.edge_channels, graph.edge_branches
        before = self.busy[heard]
        free = 1 - before
        clear = np.exp(np.bincount(pools, np.log(free), graph.branches))
        odds = self._signal_odds(ratios)
        likelihood = clear + (1 - clear) * odds
        after = np.clip(before * (odds / likelihood)[pools], _SURE, 1 - _SURE)

        slopes = self._slopes.take(heard, axis=1)
        pulls = slopes / free  # of -log(clear)
        score = clear * (odds - 1) / likelihood
        information = clear / (1.001 - clear)
        pool_pulls = np.array([np.bincount(pools, row, graph.branches) for row in pulls])
        self._common_information *= _COMMON_MEMORY
        self._common_information[:, 0] += pool_pulls**2 @ information
        step = (pool_pulls @ score)[:, None] / (2 + self._common_information)
        self._common = np.clip(self._common + np.clip(step, -0.5, 0.5), -9.0, 0.0)

        self._own_information *= _OWN_MEMORY
        self._own *= _OWN_MEMORY
        known = self._own_information.take(heard, axis=1) + pulls**2 * information[pools]
        moved = self._own.take(heard, axis=1) + np.clip(pulls * score[pools] / (3 + known), -0.5, 0.5)
        slopes *= np.minimum(after * (1 - after) / (before * free), 2.0)
        for row in range(2):
            self._own_information[row, heard] = known[row]
            self._own[row, heard] = moved[row]
            self._slopes[row, heard] = slopes[row]
        loud, expected_loud = float((1 - clear / likelihood).sum()), float((1 - clear).sum())
        if expected_loud - loud > 4 * math.sqrt(float(clear @ (1 - clear)) + 1):
            self.busy *= (loud + 1) / (expected_loud + 1)  # so many at once: one wide signal has stopped
        self.busy[heard] = after
        self._fading[heard] = _fading(ratios, graph.branch_degrees)[pools]
        self._advance()

    def _advance(self) -> None:
        rates = np.exp(self._common + self._own)
        rates[1] *= self._fading
        rates /= np.maximum(rates[0] + rates[1], 1.0)  # at a sum of 1 the traffic has no memory left
        starting, stopping = (1 - self.busy) * rates[0], self.busy * rates[1]
        self._slopes *= 1 - rates[0] - rates[1]
        self._slopes[0] += starting
        self._slopes[1] -= stopping
        self.busy = np.clip(self.busy + starting - stopping, _SURE, 1 - _SURE)
