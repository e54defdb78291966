"""How likely each channel is to be busy, with the traffic's rates learnt on the way.

A channel is a two-state Markov chain. Its chances to start and to stop in a frame are a rate common to the band
times a factor of its own, all fitted by recursive maximum likelihood.
"""

from __future__ import annotations

import math

import numpy as np

from zmdcore.model.graph import SensingGraph

_FIRST_HOLD_FRAMES = 20.0
_SIGNAL_RANGE = 7.0  # a signal's power is taken as log-uniform over this many nepers, about 30 dB
_SURE = 1e-4
_ROUNDS = 3
_ALONE_IN_BOTH = 0.6  # the chance that a newcomer is the only loud signal in both of its pools
_UNLIKE = 0.08  # nepers by which those two pools differ even so
_FIRM_SNR = 30.0  # a signal this far over the noise seldom fades into it
_COMMON_MEMORY, _OWN_MEMORY = 0.99, 0.999
_OWN_PRIOR = 16.0  # with less, chance makes channels look different, and forecasts grow too hopeful


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Like np.clip at a third of its overhead, which counts here. NaN becomes `low`."""
    return np.fmin(np.fmax(values, low), high)


def _fading(ratios: np.ndarray, degrees: np.ndarray | int) -> np.ndarray:
    """How many times sooner what a branch heard will be gone: a faint signal need not stop, but only fade."""
    return np.sqrt(_FIRM_SNR / _within((ratios - 1) * degrees, 2.0, _FIRM_SNR))


class Beliefs:
    def __init__(self, channels: int, occupancy: float, looks: float) -> None:
        occupancy = min(max(occupancy, 0.02), 0.9)
        self.busy = np.full(channels, occupancy)  # for the coming frame
        self._looks = 1 / (1 / looks + 0.02)  # widened, because no floor is exact
        # Row 0 is starting and row 1 stopping, as logarithms.
        self._common = np.log(np.array([[occupancy / (1 - occupancy)], [1.0]]) / _FIRST_HOLD_FRAMES)
        self._own = np.zeros((2, channels))
        self._common_information = np.zeros(2)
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
        ratios = _within(ratios, 1.0, 1e3)
        logs = np.log(ratios)
        noise = looks * (math.log(looks) + logs - ratios) - math.lgamma(looks)
        signal = -math.log(_SIGNAL_RANGE) - np.log1p((2 / ratios) ** (1.7 * math.sqrt(looks)))
        return np.exp(_within(signal - noise, -30.0, 20.0))

    def begin(self, ratios: np.ndarray) -> None:
        """Start from a roll call: each channel's own power over the floor."""
        odds = self._signal_odds(ratios) * self.busy / (1 - self.busy)
        self.busy = odds / (1 + odds)
        self._fading = 1 + (_fading(ratios, 1) - 1) * self.busy
        self._advance()

    def update(self, graph: SensingGraph, ratios: np.ndarray) -> None:
        """Take a frame and move on. Where pools cross, a few rounds of belief propagation share the blame."""
        channels, branches, count = graph.edge_channels, graph.edge_branches, graph.channels
        before, free = self.busy, 1 - self.busy
        odds = self._signal_odds(ratios)
        prior, crossed = np.log(before / free), graph.channel_degrees.max() > 1
        if crossed:
            prior += self._likeness(graph, ratios)
        edge_odds, told, logits = odds.take(branches), np.zeros(graph.edges), prior
        for _ in range(_ROUNDS if crossed else 1):
            loads = np.log(1 + np.exp(logits.take(channels) - told))  # -log(free), as its other pool has it
            load = np.bincount(branches, loads, graph.branches)
            others_clear = np.exp(loads - load.take(branches))
            told = np.log(edge_odds / (others_clear + (1 - others_clear) * edge_odds))
            logits = prior + np.bincount(channels, told, count)
        after = _within(1 / (1 + np.exp(-logits)), _SURE, 1 - _SURE)

        clear = np.exp(-np.bincount(branches, -np.log(free).take(channels), graph.branches))
        likelihood = clear + (1 - clear) * odds
        self._learn_rates(graph, clear * (odds - 1) / likelihood, clear / (1.001 - clear))
        self._slopes *= np.minimum(after * (1 - after) / (before * free), 2.0)

        expected_clear = float(clear.sum())
        expected_loud, loud = len(clear) - expected_clear, len(clear) - float((clear / likelihood).sum())
        if expected_loud - loud > 4 * math.sqrt(expected_clear - float(clear @ clear) + 1):
            after[graph.channel_degrees == 0] *= (loud + 1) / (expected_loud + 1)  # one wide signal has stopped
        self.busy = after
        self._fading[channels] = 1 + (_fading(ratios, graph.branch_degrees).take(branches) - 1) * after.take(channels)
        self._advance()

    def _likeness(self, graph: SensingGraph, ratios: np.ndarray) -> np.ndarray:
        """Log odds for each channel in two pools. One signal is equally loud in both, and two seldom are."""
        excess = np.fmax(ratios - 1, 0.1)
        level = np.log(excess * graph.branch_degrees)
        variance = (2 * excess + 1) / (self._looks * excess * excess)
        total, squares, spread = (
            np.bincount(graph.edge_channels, each.take(graph.edge_branches), graph.channels)
            for each in (level, level * level, variance)
        )
        spread = np.fmin(spread + _UNLIKE**2, _SIGNAL_RANGE**2 / (2 * np.pi))
        alike = _SIGNAL_RANGE / np.sqrt(2 * np.pi * spread) * np.exp((total * total - 2 * squares) / (2 * spread))
        return np.log(1 - _ALONE_IN_BOTH + _ALONE_IN_BOTH * alike) * (graph.channel_degrees == 2)

    def _learn_rates(self, graph: SensingGraph, score: np.ndarray, information: np.ndarray) -> None:
        """`score` and `information` are each branch's, with respect to -log of its chance to be empty."""
        channels, branches = graph.edge_channels, graph.edge_branches
        pulls = self._slopes / (1 - self.busy)
        pool_pulls = np.array([np.bincount(branches, row.take(channels), graph.branches) for row in pulls])
        self._common_information = _COMMON_MEMORY * self._common_information + pool_pulls**2 @ information
        step = _within(pool_pulls @ score / (2 + self._common_information), -0.5, 0.5)
        self._common = np.maximum(self._common + step[:, None], -9.0)
        self._common -= math.log(max(float(np.exp(self._common).sum()), 1.0))
        # A channel's two pools tell of the same event, so they are averaged.
        heard = np.maximum(graph.channel_degrees, 1)
        score, information = (
            np.bincount(channels, each.take(branches), graph.channels) / heard for each in (score, information)
        )
        self._own_information *= _OWN_MEMORY
        self._own_information += pulls * pulls * information
        self._own *= _OWN_MEMORY
        self._own += _within(pulls * score / (_OWN_PRIOR + self._own_information), -0.5, 0.5)

    def _advance(self) -> None:
        rates = np.exp(self._common + self._own)
        rates /= np.maximum(rates[0] + rates[1], 1.0)  # at a sum of 1 the traffic has no memory left
        rates[1] = np.minimum(rates[1] * self._fading, 1 - rates[0])
        starting, stopping = (1 - self.busy) * rates[0], self.busy * rates[1]
        self._slopes *= 1 - rates[0] - rates[1]
        self._slopes[0] += starting
        self._slopes[1] -= stopping
        self.busy = _within(self.busy + starting - stopping, _SURE, 1 - _SURE)
