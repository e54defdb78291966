"""From settings to a graph, its thresholds, a prediction and a detector."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from zmdcore.sensing.construct import graph_from_degrees
from zmdcore.sensing.detector import Detector
from zmdcore.sensing.floor import NoiseFloor
from zmdcore.sensing.graph import Degrees, SensingGraph, degrees_of
from zmdcore.sensing.holdoff import HoldOff
from zmdcore.sensing.promise import Promise
from zmdcore.sensing.wiring import AdaptiveWiring, FixedWiring, Wiring, pool_limits
from zmdcore.settings import Settings
from zmdcore.theory.models import Model
from zmdcore.theory.optimiser import best_regular, optimise
from zmdcore.theory.prediction import Prediction, predict
from zmdcore.theory.solver import Targets, solve

DEFAULT_PATIENCE_FRAMES = 200


@dataclass(frozen=True, eq=False)
class Plan:
    """A receiver, ready to run. The adaptive graph has no `graph`, `thresholds` or `prediction` ahead of time."""

    settings: Settings
    promise: Promise
    graph: SensingGraph | None = None
    thresholds: np.ndarray | None = None  # for each branch, in units of its noise RMS
    prediction: Prediction | None = None

    @property
    def unheard(self) -> int:
        """How many channels no branch hears in a frame."""
        return int(np.count_nonzero(self.graph.channel_degrees == 0)) if self.graph else 0

    @property
    def largest_pool(self) -> int:
        if self.graph:
            return int(self.graph.branch_degrees.max())
        return len(pool_limits(self.promise, self.settings.channels))

    def wiring(self, earlier: Wiring | None = None) -> Wiring:
        """A fresh wiring. An adaptive one keeps the beliefs of an `earlier` one on the same channels."""
        settings = self.settings
        if self.graph is None or self.thresholds is None:
            known = earlier.beliefs if isinstance(earlier, AdaptiveWiring) else None
            return AdaptiveWiring(settings.channels, settings.branches, settings.occupancy, self.promise, known)
        return FixedWiring(self.graph, self.thresholds, self.promise, rotate=settings.graph != "custom")

    def detector(self, floor: NoiseFloor, wiring: Wiring) -> Detector:
        settings = self.settings
        return Detector(floor, wiring, HoldOff(settings.channels, settings.hold_frames, settings.guard_channels))


def degrees_for(settings: Settings, model: Model) -> Degrees:
    """The degrees of the fixed graph that `settings` describe."""
    channels, branches = settings.channels, settings.branches
    if settings.wiring is not None:
        return degrees_of(settings.wiring)
    if settings.graph == "one-to-one":
        return Degrees.even(channels, branches, branches)
    if settings.channel_degree:
        return Degrees.even(channels, branches, channels * settings.channel_degree)
    if settings.branch_degree:
        return Degrees.even(channels, branches, branches * settings.branch_degree)
    if settings.graph == "optimised":
        return optimise(channels, branches, model, Targets.of(settings))[0]
    if settings.threshold is not None:
        return Degrees.even(channels, branches, channels)
    return best_regular(channels, branches, model, Targets.of(settings))[0]


def prediction_for(degrees: Degrees, settings: Settings, model: Model) -> Prediction:
    """At the threshold that was set by hand, or else at the solved ones."""
    if settings.threshold is not None:
        return predict(degrees, model, settings.threshold)
    return solve(degrees, model, Targets.of(settings))


@lru_cache(maxsize=4)
def _built(channel_counts: tuple, branch_counts: tuple, seed: int) -> SensingGraph:
    return graph_from_degrees(Degrees(dict(channel_counts), dict(branch_counts)), seed)


def make_plan(settings: Settings, model: Model | None = None) -> Plan:
    """Solve the settings, by default in the `receiver` model. Raises TargetError if its targets are out of reach."""
    model, promise = model or Model.of(settings), Promise.of(settings)
    if settings.graph == "adaptive":
        promise.check_reach()
        return Plan(settings, promise)
    degrees = degrees_for(settings, model)
    if settings.threshold is None and settings.wiring is not None and settings.branch_thresholds is not None:
        stored, sizes = np.array(settings.branch_thresholds), settings.wiring.branch_degrees
        by_degree = {degree: float(stored[sizes == degree].mean()) for degree in degrees.branches}
        return Plan(settings, promise, settings.wiring, stored, predict(degrees, model, by_degree))
    prediction = prediction_for(degrees, settings, model)
    graph = settings.wiring or _built(tuple(degrees.channels.items()), tuple(degrees.branches.items()), settings.seed)
    thresholds = np.array([prediction.thresholds.get(degree, 0.0) for degree in graph.branch_degrees.tolist()])
    return Plan(settings, promise, graph, thresholds, prediction)


def frozen(plan: Plan) -> Settings:
    """The plan's settings with its actual edges and thresholds filled in, as a design stores them."""
    solved = plan.thresholds is not None and plan.thresholds.any()
    thresholds = tuple(plan.thresholds.tolist()) if plan.thresholds is not None and solved else None
    return replace(plan.settings, wiring=plan.graph, branch_thresholds=thresholds)


def make_detector(settings: Settings) -> Detector:
    """A detector for an AIC of your own: see `Detector.next_graph`, `Detector.gains` and `Detector.decide`."""
    plan = make_plan(settings)
    floor = NoiseFloor(settings.channels, settings.branches, plan.promise.looks, DEFAULT_PATIENCE_FRAMES)
    return plan.detector(floor, plan.wiring())
