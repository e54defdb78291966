"""A fixed graph, with its thresholds."""

from __future__ import annotations

import numpy as np

from zmdcore.detect.wiring.base import Wired, Wiring
from zmdcore.detect.wiring.crowding import Crowding
from zmdcore.model.graph import SensingGraph, packed_graph, solo_graph
from zmdcore.theory.promise import Promise


class FixedWiring(Wiring):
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
