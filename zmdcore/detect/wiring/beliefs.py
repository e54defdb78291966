"""How likely each channel is to be busy, with the traffic's rates learnt on the way.

A channel is a two-state Markov chain. Its chances to start and to stop in a frame are a rate common to the band
times a factor of its own, all fitted by recursive maximum likelihood.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from zmdcore.model.graph import SensingGraph

_FIRST_HOLD_FRAMES = 20.0
_LEAST_RATE = math.exp(-9)
_SIGNAL_RANGE = 7.0  # a signal's power is taken as log-uniform over this many nepers, about 30 dB
_SURE = 1e-4
_LEAST_ODDS, _MOST_ODDS = math.exp(-30), math.exp(20)  # that one branch can give for a signal
_ROUNDS = 3
_ALONE_IN_BOTH = 0.6  # the chance that a newcomer is the only loud signal in both of its pools
_UNLIKE = 0.08  # nepers by which those two pools differ even so
_FIRM_SNR = 30.0  # a signal this far over the noise seldom fades into it
_COMMON_MEMORY, _OWN_MEMORY = 0.99, 0.999
_OWN_PRIOR = 16.0  # with less, chance makes channels look different, and forecasts grow too hopeful


def _fading(ratios: np.ndarray, degrees: np.ndarray | int) -> np.ndarray:
    """How many times sooner what a branch heard will be gone: a faint signal need not stop, but only fade."""
    return np.sqrt(_FIRM_SNR / ((ratios - 1) * degrees).clip(2.0, _FIRM_SNR))


class _Hearing(NamedTuple):
    """The two pools of each channel: shape (L,). A channel in one pool has it twice, and an unheard one has pool 0."""

    first: np.ndarray
    last: np.ndarray
    heard: np.ndarray

    @classmethod
    def of(cls, graph: SensingGraph) -> _Hearing:
        first, last = np.zeros(graph.channels, np.intp), np.zeros(graph.channels, np.intp)
        first[graph.edge_channels[::-1]], last[graph.edge_channels] = graph.edge_branches[::-1], graph.edge_branches
        return cls(first, last, graph.heard)


class Beliefs:
    """Its graphs have no idle branch, and no channel in more than two."""

    def __init__(self, channels: int, occupancy: float, looks: float) -> None:
        occupancy = min(max(occupancy, 0.02), 0.9)
        self.busy = np.full(channels, occupancy)  # for the coming frame
        self._looks = 1 / (1 / looks + 0.02)  # widened, because no floor is exact
        self._common = occupancy / (1 - occupancy) / _FIRST_HOLD_FRAMES, 1 / _FIRST_HOLD_FRAMES  # to start, and to stop
        # Row 0 is starting and row 1 stopping. A channel's own factors are kept as logarithms.
        self._own = np.zeros((2, channels))
        self._common_information = np.zeros(2)
        self._own_information = np.zeros((2, channels))
        self._fading = np.ones(channels)  # a factor on the stopping rate
        self._slopes = np.zeros((2, channels))  # of `busy` against the two log rates

    @property
    def memory_frames(self) -> float:
        """How long, on average, it helps to have known a channel's state."""
        return max(0.0, 1 / sum(self._common) - 1)

    def _signal_odds(self, ratios: np.ndarray) -> np.ndarray:
        """The likelihood of these powers over the noise with a signal in the branch, against without one."""
        looks, ratios = self._looks, np.minimum(ratios, 1e3)
        constant = math.lgamma(looks) - looks * math.log(looks) - math.log(_SIGNAL_RANGE)
        against_noise = np.exp(np.minimum(constant + looks * (ratios - np.log(ratios)), 200.0))
        return (against_noise / (1 + (2 / ratios) ** (1.7 * math.sqrt(looks)))).clip(_LEAST_ODDS, _MOST_ODDS)

    def begin(self, ratios: np.ndarray) -> None:
        """Start from a roll call: each channel's own power over the floor."""
        ratios = np.fmax(ratios, 1.0)
        odds = self._signal_odds(ratios) * self.busy / (1 - self.busy)
        self.busy = odds / (1 + odds)
        self._fading = 1 + (_fading(ratios, 1) - 1) * self.busy
        self._advance()

    def update(self, graph: SensingGraph, ratios: np.ndarray) -> None:
        """Take a frame and move on."""
        hearing, ratios = _Hearing.of(graph), np.fmax(ratios, 1.0)  # NaN too counts as noise
        before, free, odds = self.busy, 1 - self.busy, self._signal_odds(ratios)
        after = (1 - 1 / (1 + self._blame(graph, hearing, ratios, odds, before / free))).clip(_SURE, 1 - _SURE)

        clear = np.multiply.reduceat(free.take(graph.edge_channels), graph.branch_starts)
        was_clear = clear / (clear + (1 - clear) * odds)
        self._learn_rates(graph, hearing, self._slopes / free, was_clear * (odds - 1), clear / (1.001 - clear))
        self._slopes *= np.minimum(after * (1 - after) / (before * free), 2.0)

        expected_clear = float(clear.sum())
        expected_loud, loud = len(clear) - expected_clear, len(clear) - float(was_clear.sum())
        if expected_loud - loud > 4 * math.sqrt(expected_clear - float(clear @ clear) + 1):
            after[~hearing.heard] *= (loud + 1) / (expected_loud + 1)  # one wide signal has stopped
        self.busy = after
        fading = 1 + (_fading(ratios, graph.branch_degrees) - 1).take(hearing.last) * after
        self._fading = np.where(hearing.heard, fading, self._fading)
        self._advance()

    def _blame(
        self, graph: SensingGraph, hearing: _Hearing, ratios: np.ndarray, odds: np.ndarray, prior: np.ndarray
    ) -> np.ndarray:
        """Each channel's odds of being busy, given each branch's `odds` of a signal.

        Where pools cross, a few rounds of belief propagation share the blame between them.
        """
        channels, rounds = graph.edge_channels, 1
        if graph.edges > np.count_nonzero(hearing.heard):
            prior, rounds = prior * self._likeness(graph, hearing, ratios), _ROUNDS
        posterior, against, surprise = prior, np.ones(graph.edges), 1 / odds - 1
        for _ in range(rounds):
            free = 1 / (1 + posterior.take(channels) * against)  # as all but this edge's own pool have it
            all_free = np.multiply.reduceat(free, graph.branch_starts)
            against = 1 + (all_free * surprise).repeat(graph.branch_degrees) / free  # what the pool says, as odds
            posterior = prior.copy()
            np.divide.at(posterior, channels, against)
        return posterior

    def _likeness(self, graph: SensingGraph, hearing: _Hearing, ratios: np.ndarray) -> np.ndarray:
        """Odds for each channel in two pools. One signal is equally loud in both, and two seldom are."""
        excess = np.maximum(ratios - 1, 0.1)
        level = np.log(excess * graph.branch_degrees)
        variance = (2 * excess + 1) / (self._looks * excess * excess) + _UNLIKE**2 / 2
        apart = level.take(hearing.first) - level.take(hearing.last)
        spread = np.minimum(variance.take(hearing.first) + variance.take(hearing.last), _SIGNAL_RANGE**2 / (2 * np.pi))
        alike = np.exp(np.maximum(-0.5 * apart * apart / spread, -40.0)) / np.sqrt(spread)
        odds = 1 - _ALONE_IN_BOTH + _ALONE_IN_BOTH * _SIGNAL_RANGE / math.sqrt(2 * np.pi) * alike
        return np.where(hearing.first == hearing.last, 1.0, odds)

    def _learn_rates(
        self, graph: SensingGraph, hearing: _Hearing, pulls: np.ndarray, score: np.ndarray, information: np.ndarray
    ) -> None:
        """`score` and `information` are each branch's, with respect to -log of its chance to be empty, and `pulls`
        say how each channel's part of that moves with the two log rates.
        """
        pool_pulls = np.add.reduceat(pulls.take(graph.edge_channels, axis=1), graph.branch_starts, axis=1)
        self._common_information = _COMMON_MEMORY * self._common_information + pool_pulls**2 @ information
        steps = (pool_pulls @ score / (2 + self._common_information)).tolist()
        start, stop = (
            max(rate * math.exp(min(max(step, -0.5), 0.5)), _LEAST_RATE)
            for rate, step in zip(self._common, steps, strict=True)
        )
        self._common = start / max(start + stop, 1.0), stop / max(start + stop, 1.0)
        # A channel's two pools tell of the same event, so they are averaged.
        half = hearing.heard * 0.5
        score, information = (
            (each.take(hearing.first) + each.take(hearing.last)) * half for each in (score, information)
        )
        self._own_information *= _OWN_MEMORY
        self._own_information += pulls * pulls * information
        self._own *= _OWN_MEMORY
        self._own += (pulls * score / (_OWN_PRIOR + self._own_information)).clip(-0.5, 0.5)

    def _advance(self) -> None:
        factors = np.exp(self._own)
        start, stop = factors[0] * self._common[0], factors[1] * self._common[1]
        total = np.maximum(start + stop, 1.0)  # at a sum of 1 the traffic has no memory left
        start /= total
        stays_free = 1 - start
        stop = np.minimum(stop / total * self._fading, stays_free)
        starting, stopping = (1 - self.busy) * start, self.busy * stop
        self._slopes *= stays_free - stop
        self._slopes[0] += starting
        self._slopes[1] -= stopping
        self.busy = (self.busy + starting - stopping).clip(_SURE, 1 - _SURE)
