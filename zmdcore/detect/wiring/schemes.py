"""The two ways to choose a frame's graph and thresholds: fixed, and adaptive."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from zmdcore.detect.wiring.beliefs import Beliefs
from zmdcore.detect.wiring.crossing import cross_pools, no_crossing
from zmdcore.detect.wiring.crowding import Crowding
from zmdcore.detect.wiring.pools import plan_pools
from zmdcore.model.graph import Forecast, SensingGraph, packed_graph, solo_graph
from zmdcore.theory.promise import Promise, pool_limits, power_quantile
from zmdcore.theory.receiver import Receiver

_MOST_FORESIGHT = 30.0  # frames; a busy channel is revisited long before a longer memory would pay
_FORESIGHT_TO_CROSS = 3.0  # frames of memory, without which locating a newcomer is of no use
_CERTAINTY_STEPS = 4  # for each doubling of the floor's certainty, at which the thresholds are worked out
_LIFT_STEP = 1.04  # to which the floor's lift is rounded, likewise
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

    def choose(self, floor_looks: float, lift: float = 1.0) -> Wired:
        """The coming frame's wiring, given how certain the floor is, and by what factor it may be too high."""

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
        self._below_ceiling = self._thresholds < 0.999 * self._settled  # because the target for P_WZD asks for it
        self._crowding = Crowding(graph, promise, rotate)

    def choose(self, floor_looks: float, lift: float = 1.0) -> Wired:
        promise, crowding, thresholds = self.promise.lifted(lift), self._crowding, self._thresholds
        if (singles := crowding.due()) is not None:
            thresholds = np.minimum(promise.ceiling(np.ones(len(singles)), floor_looks), thresholds.max())
            return Wired(solo_graph(self._graph.channels, singles), thresholds, crowding.expected_silent(len(singles)))
        if promise.threshold is None and (floor_looks < promise.floor_looks or lift > 1):
            degrees = self._graph.branch_degrees
            weakening = np.where(self._below_ceiling, promise.rise(degrees) / self.promise.rise(degrees), 1.0)
            thresholds = thresholds * np.minimum(promise.ceiling(degrees, floor_looks) / self._settled, weakening)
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
def _both_limits(promise: Promise, channels: int, floor_looks: float, lift_steps: int) -> tuple[_Limits, _Limits]:
    """The limits of plain pools, and those of crossing pools.

    A channel in two pools has two chances to be missed, so each gets half of what is allowed.
    """
    promise = promise.lifted(_LIFT_STEP**lift_steps)
    halved = replace(promise, max_miss=promise.max_miss / 2, target_pwzd=promise.target_pwzd / 2)
    return _limits(promise, channels, floor_looks), _limits(halved, channels, floor_looks)


def _limits(promise: Promise, channels: int, floor_looks: float) -> _Limits:
    limits = pool_limits(promise, channels, floor_looks)
    quantiles = power_quantile(np.exp(_MISS_GRID), promise.looks, floor_looks)
    sizes, p_d = np.arange(1, len(limits) + 1), promise.silent_if_empty(limits)
    wary_miss = np.exp(np.interp(limits / promise.rise(sizes), quantiles, _MISS_GRID))
    rows = limits, p_d, promise.silent_if_busy(limits, sizes), promise.target_pwzd * sizes * p_d / wary_miss
    return _Limits(promise, np.array(rows), quantiles)


def _thresholds(limits: _Limits, degrees: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Rows: each pool's threshold, and its chances of silence without and with a signal, given its `odds` of one."""
    promise, table = limits.promise, limits.by_size.take(degrees - 1, axis=1)
    if promise.threshold is None and np.count_nonzero(risky := odds > table[3]):
        thresholds, if_empty, if_busy, _ = table
        sizes = degrees[risky]
        allowed = promise.target_pwzd * sizes * if_empty[risky] / odds[risky]
        by_target = promise.rise(sizes) * np.interp(np.log(allowed), _MISS_GRID, limits.quantiles)
        lowered = thresholds[risky] = np.minimum(thresholds[risky], by_target)
        if_empty[risky], if_busy[risky] = promise.silent_if_empty(lowered), promise.silent_if_busy(lowered, sizes)
    return table[:3]


class AdaptiveWiring:
    """Rewires every frame from beliefs. They choose who is heard; only a silent branch makes a channel vacant."""

    def __init__(
        self,
        channels: int,
        branches: int,
        occupancy: float,
        promise: Promise,
        beliefs: Beliefs | None = None,
        compiled: bool = False,
    ) -> None:
        self._branches, self.promise = branches, promise
        self.beliefs = beliefs or Beliefs(channels, occupancy, promise.early_looks, compiled)
        self._age = np.zeros(channels, np.intp)
        self._due = revisit_frames(channels, branches)[0]

    def choose(self, floor_looks: float, lift: float = 1.0) -> Wired:
        promise, busy = self.promise, self.beliefs.busy
        steps = math.floor(_CERTAINTY_STEPS * math.log2(max(floor_looks, 1) / promise.floor_looks) + 1e-9)
        floor_looks = promise.floor_looks * 2 ** (steps / _CERTAINTY_STEPS)
        single, halved = _both_limits(promise, len(busy), floor_looks, round(math.log(lift, _LIFT_STEP)))
        graph, crossed = self._graph(single, halved)

        degrees, free = graph.branch_degrees, 1 - busy
        edge_free = free.take(graph.edge_channels)
        clear = np.multiply.reduceat(edge_free, graph.branch_starts)
        odds = np.add.reduceat(1 / edge_free, graph.branch_starts) - degrees  # of exactly one signal against none
        table = _thresholds(single, degrees[crossed:], odds[crossed:])
        if crossed:
            table = np.concatenate((_thresholds(halved, degrees[:crossed], odds[:crossed]), table), axis=1)
        missed = clear * odds * table[2]
        # Each edge's chance of clearing its channel, given that the channel is free
        clears = np.minimum((clear * table[1] + missed).repeat(degrees) / edge_free, 1.0)
        not_found = free.copy()
        np.multiply.at(not_found, graph.edge_channels, 1 - clears)
        forecast = Forecast(expected := float(free.sum()), expected - float(not_found.sum()), float(missed.sum()))
        return Wired(graph, table[0], float(clear.sum()), forecast)

    def _graph(self, single: _Limits, halved: _Limits) -> tuple[SensingGraph, int]:
        """The coming frame's graph, and how many of its first branches are crossing pools."""
        busy, age, branches = self.beliefs.busy, self._age, self._branches
        overdue = (age >= self._due).nonzero()[0]
        forced = overdue[(-age[overdue]).argsort(kind="stable")[: math.ceil(branches / 2)]]
        if len(forced) == branches:
            return solo_graph(len(busy), forced), 0
        branches, foresight = branches - len(forced), min(self.beliefs.memory_frames, _MOST_FORESIGHT)
        may_cross = self.promise.threshold is None and foresight > _FORESIGHT_TO_CROSS
        joins, crossed = cross_pools(busy, branches, halved.by_size[1]) if may_cross else no_crossing(len(busy))
        joins[forced] = True
        rest = (~joins).nonzero()[0]
        urgency = np.minimum(age.take(rest) / self._due, 1)
        plain = plan_pools(busy.take(rest), urgency, branches - len(crossed.sizes), single.by_size[1], foresight)
        degrees = np.array([*crossed.sizes, *plain.sizes, *[1] * len(forced)], np.intp)
        members = np.concatenate((crossed.members, rest.take(plain.members), forced))
        return packed_graph(len(busy), degrees, members), len(crossed.sizes)

    def begin(self, ratios: np.ndarray) -> None:
        self.beliefs.begin(ratios)

    def learn(self, graph: SensingGraph, ratios: np.ndarray) -> None:
        self.beliefs.update(graph, ratios)
        self._age += 1
        self._age *= ~graph.heard


def wiring_for(receiver: Receiver, earlier: Wiring | None = None, compiled: bool = False) -> Wiring:
    """A fresh wiring. An adaptive one keeps the beliefs of an `earlier` one on the same channels."""
    settings, promise = receiver.settings, receiver.promise
    if receiver.graph is None or receiver.thresholds is None:
        known = earlier.beliefs if isinstance(earlier, AdaptiveWiring) else None
        return AdaptiveWiring(settings.channels, settings.branches, settings.occupancy, promise, known, compiled)
    return FixedWiring(receiver.graph, receiver.thresholds, promise, rotate=settings.graph != "custom")
