"""The two ways to choose a frame's graph and thresholds: fixed, and adaptive."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from zmdcore.detect.wiring.beliefs import Beliefs
from zmdcore.detect.wiring.crowding import Crowding
from zmdcore.detect.wiring.pools import plan_pools
from zmdcore.model.graph import Forecast, SensingGraph, packed_graph, solo_graph
from zmdcore.theory.promise import SETTLED_FLOOR_LOOKS, Promise, pool_limits, power_quantile
from zmdcore.theory.receiver import Receiver

_MOST_FORESIGHT = 30.0  # frames; a busy channel is revisited long before a longer memory would pay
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
        self._settled = promise.ceiling(graph.branch_degrees, SETTLED_FLOOR_LOOKS)
        self._crowding = Crowding(graph, promise, rotate)

    def choose(self, floor_looks: float) -> Wired:
        promise, crowding, thresholds = self.promise, self._crowding, self._thresholds
        if (singles := crowding.due()) is not None:
            thresholds = np.minimum(promise.ceiling(np.ones(len(singles)), floor_looks), thresholds.max())
            return Wired(solo_graph(self._graph.channels, singles), thresholds, crowding.expected_silent(len(singles)))
        if floor_looks < SETTLED_FLOOR_LOOKS and promise.threshold is None:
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


class AdaptiveWiring:
    """Rewires every frame from beliefs. They choose who is heard; only a silent branch makes a channel vacant."""

    def __init__(
        self, channels: int, branches: int, occupancy: float, promise: Promise, beliefs: Beliefs | None = None
    ) -> None:
        self._branches, self.promise = branches, promise
        self.beliefs = beliefs or Beliefs(channels, occupancy, promise.looks)
        self._age = np.zeros(channels, np.intp)
        self._due = revisit_frames(channels, branches)[0]
        self._tables: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def _table(self, floor_looks: float) -> tuple[np.ndarray, np.ndarray]:
        """By pool size: the highest threshold, its chances of silence without and with a signal, and the odds of a
        signal up to which it meets the P_WZD target. And the power quantile by miss rate.
        """
        step = math.floor(4 * math.log2(max(floor_looks, 1) / SETTLED_FLOOR_LOOKS))
        if step not in self._tables:
            promise, floor_looks = self.promise, SETTLED_FLOOR_LOOKS * 2 ** (step / 4)
            limits = pool_limits(promise, len(self._age), floor_looks)
            quantiles = power_quantile(np.exp(_MISS_GRID), promise.looks, floor_looks)
            sizes, p_d = np.arange(1, len(limits) + 1), promise.silent_if_empty(limits)
            wary_miss = np.exp(np.interp(limits / (1 + promise.snr / sizes), quantiles, _MISS_GRID))
            rows = limits, p_d, promise.silent_if_busy(limits, sizes), promise.target_pwzd * sizes * p_d / wary_miss
            self._tables[step] = np.array(rows), quantiles
        return self._tables[step]

    def choose(self, floor_looks: float) -> Wired:
        promise, busy, age = self.promise, self.beliefs.busy, self._age
        by_size, quantiles = self._table(floor_looks)
        overdue = np.flatnonzero(age >= self._due)
        forced = overdue[np.argsort(-age[overdue], kind="stable")[: math.ceil(self._branches / 2)]]
        if len(forced) == self._branches:
            graph = packed_graph(len(busy), np.ones(len(forced), np.intp), forced)
        else:
            foresight = min(self.beliefs.memory_frames, _MOST_FORESIGHT)
            graph = plan_pools(busy, np.minimum(age / self._due, 1), forced, self._branches, by_size[1], foresight)

        degrees, heard = graph.branch_degrees, busy[graph.edge_channels]
        clear = np.exp(np.bincount(graph.edge_branches, np.log1p(-heard)))
        odds = np.bincount(graph.edge_branches, heard / (1 - heard))  # of exactly one signal against none
        thresholds, if_empty, if_busy, most_odds = by_size.take(degrees - 1, axis=1)
        if promise.threshold is None and (risky := odds > most_odds).any():
            sizes = degrees[risky]
            allowed = promise.target_pwzd * sizes * if_empty[risky] / odds[risky]
            by_target = _KEPT_BY_TAPER * (1 + promise.snr / sizes) * np.interp(np.log(allowed), _MISS_GRID, quantiles)
            lowered = thresholds[risky] = np.minimum(thresholds[risky], by_target)
            if_empty[risky], if_busy[risky] = promise.silent_if_empty(lowered), promise.silent_if_busy(lowered, sizes)
        silent, missed = clear * if_empty, clear * odds * if_busy
        found = float(silent @ degrees + missed @ (degrees - 1))
        forecast = Forecast(len(busy) - float(busy.sum()), found, float(missed.sum()))
        return Wired(graph, thresholds, float(clear.sum()), forecast)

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
