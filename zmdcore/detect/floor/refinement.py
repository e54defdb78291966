"""Let the silent branches correct the floor's shape."""

from __future__ import annotations

import numpy as np

from zmdcore.detect.floor.cluster import QuietCluster
from zmdcore.detect.floor.shape import fit_floor
from zmdcore.model.graph import SensingGraph

MEMORY_LOOKS = 600.0  # that a channel's level rests on at most, so that the shape can follow a warming receiver
_SHAPE_RISE = 1.6  # the most that any part of a settled shape may grow, so that it cannot creep up under a signal
_SETTLED_REFIT, _SLOWEST_REFIT = 8, 64  # frames between fits, which grow by half each time
_TOO_LOW = 1.5  # times under the lowest that noise gives: such a branch proves the shape too high
_ALONE_CUT = 2.0  # times the usual cut: a channel alone may speak up against a shape that is too low
_TELLING_LOOKS = 6.0  # a mean of fewer falls far under its level too often to show that a signal has left
_LEFT, _LEFT_SIGMAS = 1.1, 3.0  # a level that has fallen by this factor, and more than by chance, held a signal


class Refinement:
    """Keeps each channel's mean level, in units of the gain, and fits the shape to them less and less often."""

    def __init__(
        self, cluster: QuietCluster, levels: np.ndarray, looks: np.ndarray, shape: np.ndarray, lowered: bool
    ) -> None:
        """A `lowered` shape lies under the levels for a reason that they do not show, so they cannot raise it."""
        self._cluster, self._weights = cluster, looks
        self._levels = np.minimum(levels, shape) if lowered else levels
        self._cap = shape * _SHAPE_RISE ** (1 if lowered else 2)  # a first roll call is rough
        self._unfitted: list[tuple[SensingGraph, np.ndarray]] = []
        self._every = self._until = 1

    def add(self, graph: SensingGraph, ratios: np.ndarray) -> bool:
        """Take a frame, and put NaN for the branches that prove the shape too high. Returns whether a fit is due."""
        too_low = ratios < self._cluster.low / _TOO_LOW
        self._unfitted.append((graph, ratios.copy()))
        self._until -= 1
        if too_low.any():
            ratios[too_low] = np.nan
            self._every = self._until = 0
        return self._until <= 0

    def refit(self, shape: np.ndarray, snr: float) -> tuple[np.ndarray, float, float]:
        """The new shape, the looks that it rests on, and the factor that all channels share, which is gain."""
        fresh, weights, looks = self._take_unfitted(snr)
        fresh = fresh * shape
        chance = _LEFT_SIGMAS * np.sqrt(1 / np.maximum(weights, self._cluster.looks) + 1 / self._weights)
        kept = np.where((looks >= _TELLING_LOOKS) & (self._levels > fresh * (_LEFT + chance)), 0.0, self._weights)
        self._levels = (self._levels * kept + fresh * weights) / (kept + weights)
        self._weights = np.clip(kept + weights, 1.0, MEMORY_LOOKS)

        fitted, support = fit_floor(self._levels, self._weights, snr)
        common = float(np.median(fitted / shape))
        self._levels /= common
        shape = np.minimum(fitted / common, self._cap)
        if self._every > _SETTLED_REFIT:
            self._cap = np.minimum(self._cap, shape * _SHAPE_RISE)
        self._every = self._until = min(self._every + 1 + self._every // 2, _SLOWEST_REFIT)
        return shape, support, common

    def _take_unfitted(self, snr: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each channel's mean level over the floor since the last fit, its weight, and the looks that it rests on.

        A pool's looks are shared among its channels for the weight.
        """
        cluster, count, (graphs, readings) = self._cluster, len(self._levels), zip(*self._unfitted, strict=True)
        self._unfitted = []
        degrees, ratios = np.concatenate([graph.branch_degrees for graph in graphs]), np.concatenate(readings)
        channels = np.concatenate([graph.edge_channels for graph in graphs])
        top = min(max((1 + snr) * cluster.rare, cluster.high), _ALONE_CUT * cluster.high)
        alone = (degrees == 1) & (top > cluster.high)  # unless the weakest signal would be taken for the floor
        looks = (ratios < np.where(alone, top, cluster.cut)) * cluster.looks / np.maximum(degrees, 1)
        heard = np.minimum(ratios, top) * looks / np.where(alone, 1.0, cluster.kept_mean)
        weights, sums = (np.bincount(channels, values.repeat(degrees), count) for values in (looks, heard))
        whole_looks = np.bincount(channels, (looks * degrees).repeat(degrees), count)
        return sums / np.where(weights > 0, weights, 1), weights, whole_looks
