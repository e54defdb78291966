"""The two ways to choose a frame's graph and thresholds: fixed, and adaptive."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from zmdcore.detect.wiring.beliefs import Beliefs
from zmdcore.detect.wiring.crossing import cross_pools
from zmdcore.detect.wiring.crowding import Crowding
from zmdcore.detect.wiring.pools import plan_pools
from zmdcore.model.graph import Forecast, SensingGraph, packed_graph, solo_graph
from zmdcore.theory.promise import Promise, pool_limits, power_quantile
from zmdcore.theory.receiver import Receiver

_MOST_FORESIGHT = 30.0  # frames; a busy channel is revisited long before a longer memory would pay
_FORESIGHT_TO_CROSS = 3.0  # frames of memory, without which locating a newcomer is of no use
_CERTAINTY_STEPS = 4  # for each doubling of the floor's certainty, at which the thresholds are worked out
_KEPT_BY_TAPER = 0.94  # of the power of a signal that fills its channel; the rest leaks to the neighbours
_MISS_GRID = np.linspace(math.log(1e-13), math.log(0.999), 96)


class Wired(NamedTuple):
    """How one frame is wired."""

    graph: SensingGraph
    power_thresholds: np.ndarray  # over each branch's noise, shape (M,)
    expected_silent: float | None = None
    forecast: Forecast | None = None
    teaches: bool = True  # whether its quietest branches can be taken for the floor


class Wiring(Protocol):
    promise: Promise

    def choose(self, floor_looks: float) -> Wired:
        """The coming frame's wiring, given how certain the floor is."""

    def begin(self, ratios: np.ndarray) -> None:
        """Take each channel's power over the floor, from a roll call."""

    def learn(self, graph: SensingGraph, ratios: np.ndarray) -> None:
        """Take each branch's power over its noise."""


class FixedWiring:
    """One graph. With `rotate`, it moves along the band each frame, so that its unheard channels take turns."""

    def __init__(self, graph: SensingGraph, thresholds: np.ndarray, promise: Promise, rotate: bool) -> None:
        self._graph, self._thresholds, self.promise = graph, thresholds**2, promise
        self._step = np.count_nonzero(graph.channel_degrees) % graph.channels if rotate else 0
        self._settled = promise.ceiling(graph.branch_degrees, promise.floor_looks)
        self._crowding = Crowding(graph, promise, rotate)

    def choose(self, floor_looks: float) -> Wired:
        promise, crowding, thresholds = self.promise, self._crowding, self._thresholds
        if (singles := crowding.due()) is not None:
            thresholds = np.minimum(promise.ceiling(np.ones(len(singles)), floor_looks), thresholds.max())
            return Wired(solo_graph(self._graph.channels, singles), thresholds, crowding.expected_silent(len(singles)))
        if floor_looks < promise.floor_looks and promise.threshold is None:
            caution = promise.ceiling(self._graph.branch_degrees, floor_looks) / self._settled
            thresholds = thresholds * np.minimum(caution, 1.0)
        return Wired(self._graph, thresholds, crowding.expected_silent(), teaches=not crowding.pools_mislead)

    def begin(self, ratios: np.ndarray) -> None:
        self._crowding.take_singles(ratios)

    def learn(self, graph: SensingGraph, ratios: np.ndarray) -> None:
        if graph is not self._graph:
            self._crowding.take_singles(ratios)
            return
        self._crowding.take_pools(ratios)
        if self._step:
            moved = (graph.edge_channels + self._step) % graph.channels
            self._graph = packed_graph(graph.channels, graph.branch_degrees, moved)


def revisit_frames(channels: int, branches: int) -> tuple[int, int]:
    """The age at which the adaptive graph forces a visit, and the most frames for which a channel can go unheard."""
    due = max(32, 6 * math.ceil(channels / branches))
    return due, due + math.ceil(channels / math.ceil(branches / 2))


class _Limits(NamedTuple):
    """For pools that keep one promise, under a floor of one certainty."""

    promise: Promise
    # By pool size: the highest threshold, its chances of silence without and with a signal, and the odds of a signal
    # up to which it meets the P_WZD target
    by_size: np.ndarray
    quantiles: np.ndarray  # of the power, at the miss rates of _MISS_GRID


@lru_cache(maxsize=256)
def _limits(promise: Promise, channels: int, floor_looks: float) -> _Limits:
    limits = pool_limits(promise, channels, floor_looks)
    quantiles = power_quantile(np.exp(_MISS_GRID), promise.looks, floor_looks)
    sizes, p_d = np.arange(1, len(limits) + 1), promise.silent_if_empty(limits)
    wary_miss = np.exp(np.interp(limits / (1 + promise.snr / sizes), quantiles, _MISS_GRID))
    rows = limits, p_d, promise.silent_if_busy(limits, sizes), promise.target_pwzd * sizes * p_d / wary_miss
    return _Limits(promise, np.array(rows), quantiles)


def _thresholds(limits: _Limits, degrees: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Rows: each pool's threshold, and its chances of silence without and with a signal, given its `odds` of one."""
    promise, table = limits.promise, limits.by_size.take(degrees - 1, axis=1)
    thresholds, if_empty, if_busy, most_odds = table
    if promise.threshold is None and (risky := odds > most_odds).any():
        sizes = degrees[risky]
        allowed = promise.target_pwzd * sizes * if_empty[risky] / odds[risky]
        by_target = (
            _KEPT_BY_TAPER * (1 + promise.snr / sizes) * np.interp(np.log(allowed), _MISS_GRID, limits.quantiles)
        )
        lowered = thresholds[risky] = np.minimum(thresholds[risky], by_target)
        if_empty[risky], if_busy[risky] = promise.silent_if_empty(lowered), promise.silent_if_busy(lowered, sizes)
    return table[:3]


class AdaptiveWiring:
    """Rewires every frame from beliefs. They choose who is heard; only a silent branch makes a channel vacant."""

    def __init__(
        self, channels: int, branches: int, occupancy: float, promise: Promise, beliefs: Beliefs | None = None
    ) -> None:
        self._branches, self.promise = branches, promise
        # A channel in two pools has two chances to be missed, so each gets half of what is allowed.
        self._halved = replace(promise, max_miss=promise.max_miss / 2, target_pwzd=promise.target_pwzd / 2)
        self.beliefs = beliefs or Beliefs(channels, occupancy, promise.early_looks)
        self._age = np.zeros(channels, np.intp)
        self._due = revisit_frames(channels, branches)[0]

    def choose(self, floor_looks: float) -> Wired:
        promise, busy = self.promise, self.beliefs.busy
        steps = math.floor(_CERTAINTY_STEPS * math.log2(max(floor_looks, 1) / promise.floor_looks) + 1e-9)
        floor_looks = promise.floor_looks * 2 ** (steps / _CERTAINTY_STEPS)
        single, halved = (_limits(each, len(busy), floor_looks) for each in (promise, self._halved))
        graph, crossed = self._graph(single, halved)

        branches, channels, degrees = graph.edge_branches, graph.edge_channels, graph.branch_degrees
        heard = busy.take(channels)
        clear = np.exp(np.bincount(branches, np.log1p(-heard)))
        odds = np.bincount(branches, heard / (1 - heard))  # of exactly one signal against none
        table = _thresholds(single, degrees[crossed:], odds[crossed:])
        if crossed:
            table = np.hstack((_thresholds(halved, degrees[:crossed], odds[:crossed]), table))
        thresholds, if_empty, if_busy = table
        missed = clear * odds * if_busy
        # Each edge's chance of clearing its channel, given that the channel is free
        clears = (clear * if_empty + missed).take(branches) / (1 - heard)
        stays = np.exp(np.bincount(channels, np.log1p(-np.minimum(clears, 1 - 1e-12)), len(busy)))
        free = 1 - busy
        forecast = Forecast(float(free.sum()), float(free @ (1 - stays)), float(missed.sum()))
        return Wired(graph, thresholds, float(clear.sum()), forecast)

    def _graph(self, single: _Limits, halved: _Limits) -> tuple[SensingGraph, int]:
        """The coming frame's graph, and how many of its first branches are crossing pools."""
        busy, age, branches = self.beliefs.busy, self._age, self._branches
        overdue = np.flatnonzero(age >= self._due)
        forced = overdue[np.argsort(-age[overdue], kind="stable")[: math.ceil(branches / 2)]]
        if len(forced) == branches:
            return solo_graph(len(busy), forced), 0
        urgency, foresight = np.minimum(age / self._due, 1), min(self.beliefs.memory_frames, _MOST_FORESIGHT)
        may_cross = self.promise.threshold is None and foresight > _FORESIGHT_TO_CROSS
        crossing = cross_pools(busy, branches - len(forced), halved.by_size[1]) if may_cross else None
        if crossing is None:
            return plan_pools(busy, urgency, forced, branches, single.by_size[1], foresight), 0
        members, crossed = crossing
        rest = plan_pools(busy, urgency, forced, branches - crossed.branches, single.by_size[1], foresight, members)
        degrees = np.concatenate((crossed.branch_degrees, rest.branch_degrees))
        return packed_graph(
            len(busy), degrees, np.concatenate((crossed.edge_channels, rest.edge_channels))
        ), crossed.branches

    def begin(self, ratios: np.ndarray) -> None:
        self.beliefs.begin(ratios)

    def learn(self, graph: SensingGraph, ratios: np.ndarray) -> None:
        self.beliefs.update(graph, ratios)
        self._age += 1
        self._age[graph.edge_channels] = 0


def wiring_for(receiver: Receiver, earlier: Wiring | None = None) -> Wiring:
    """A fresh wiring. An adaptive one keeps the beliefs of an `earlier` one on the same channels."""
    settings, promise = receiver.settings, receiver.promise
    if receiver.graph is None or receiver.thresholds is None:
        known = earlier.beliefs if isinstance(earlier, AdaptiveWiring) else None
        return AdaptiveWiring(settings.channels, settings.branches, settings.occupancy, promise, known)
    return FixedWiring(receiver.graph, receiver.thresholds, promise, rotate=settings.graph != "custom")
