"""The numbers behind the Graph and Threshold panels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from zmdcore.errors import TargetError
from zmdcore.pipeline.plan import Plan
from zmdcore.results import Frame, detail_of
from zmdcore.sensing.graph import Degrees, degrees_of
from zmdcore.settings import Settings
from zmdcore.theory.likelihood import log_densities
from zmdcore.theory.models import Model
from zmdcore.theory.optimiser import optimise
from zmdcore.theory.prediction import Prediction, predict
from zmdcore.theory.solver import Targets, threshold_at, try_solve

QUANTITIES = ("p_d", "p_fa", "p_zd", "p_wzd")
LEVEL_EDGES = np.linspace(0, 5, 101)  # of the histogram, in units of the noise's RMS
_SNR_EDGES_DB = np.arange(0.0, 101.0)


@dataclass(frozen=True)
class Subject:
    """The graph and traffic that the curves describe; `degree` is the commonest branch degree."""

    degrees: Degrees
    model: Model
    degree: int
    threshold: float

    def at(self, threshold: float) -> Prediction:
        return predict(self.degrees, self.model, threshold)

    def curves(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Thresholds, and each quantity at them."""
        top = max(1.3 * self.threshold, 1.2 * float(np.sqrt(self.model.variance(1, self.degree))), 2.0)
        thresholds = np.linspace(0.02, min(top, max(8.0, 1.3 * self.threshold)), 100)
        found = [self.at(threshold) for threshold in thresholds.tolist()]
        return thresholds, {name: np.array([getattr(p, name) for p in found], float) for name in QUANTITIES}

    def densities(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The densities of empty and of other branches' levels, each weighted by its chance."""
        empty, busy = np.exp(log_densities(self.model, self.degree, levels))
        clear = (1 - self.model.occupancy) ** self.degree
        return clear * empty, (1 - clear) * busy


def subject_of(plan: Plan, typical_degree: int | None, p_zd: float | None) -> Subject:
    """For the adaptive graph: its typical pool, at the occupancy that gives the P_ZD that it forecasts."""
    settings, model = plan.settings, Model.of(plan.settings)
    if plan.graph and plan.prediction:
        degrees = degrees_of(plan.graph)
        degree = max(degrees.branches, key=lambda size: size * degrees.branches[size])
        return Subject(degrees, model, degree, plan.prediction.threshold or 1.0)
    degree = typical_degree or plan.largest_pool
    if p_zd and degree > 1:
        model = replace(model, occupancy=float(f"{max(1 - p_zd ** (1 / (degree - 1)), 1e-4):.1g}"))
    threshold = settings.threshold or threshold_at(model, Targets.of(settings), degree)
    return Subject(Degrees.regular(1, degree), model, degree, threshold)


@dataclass(frozen=True)
class Sweeps:
    """P_ZD of fixed graphs that meet the targets: against d_M at this M, and against M for three kinds."""

    branch_degrees: np.ndarray
    by_degree: np.ndarray
    branches: np.ndarray
    by_branches: dict[str, np.ndarray]


def sweeps(settings: Settings, progress: Callable[[float], None]) -> Sweeps:
    channels, model, targets = settings.channels, Model.of(settings), Targets.of(settings)

    def p_zd(branches: int, edges: int) -> float:
        found = try_solve(Degrees.even(channels, branches, edges), model, targets)
        return found.p_zd if found else 0.0

    def best(branches: int) -> float:
        progress(branches / channels)
        try:
            return optimise(channels, branches, model, targets)[1].p_zd
        except TargetError:
            return 0.0

    top = min(channels, max(16, int(3 / max(settings.occupancy, 0.01))))
    degrees = np.unique(np.linspace(1, top, 32).round().astype(int))
    counts = np.unique([*np.geomspace(max(1, channels / 64), channels, 16).round().astype(int), settings.branches])
    by_branches = {
        "optimised": np.array([best(count) for count in counts.tolist()]),
        "regular, d_V = 1": np.array([p_zd(count, channels) for count in counts.tolist()]),
        "one-to-one": np.array([p_zd(count, count) for count in counts.tolist()]),
    }
    by_degree = np.array([p_zd(settings.branches, settings.branches * degree) for degree in degrees.tolist()])
    return Sweeps(degrees, by_degree, counts, by_branches)


class Observations:
    """Fading histograms of what the branches measure, and of the busy channels' SNR."""

    def __init__(self, fading: float) -> None:
        self._fading = fading
        self.degree: int | None = None  # the commonest, whose branches are counted
        self._levels, self._snrs = np.zeros(len(LEVEL_EDGES)), np.zeros(len(_SNR_EDGES_DB))

    def add(self, frame: Frame) -> None:
        detail = detail_of(frame)
        if detail.levels is None or detail.graph is None or detail.floor is None:
            return
        degrees = detail.graph.branch_degrees
        edges = np.bincount(degrees, degrees)
        if self.degree is None or self.degree >= len(edges) or edges[self.degree] < 0.2 * edges.max():
            self.degree = int(edges.argmax())
        levels = np.nan_to_num(detail.levels[degrees == self.degree])
        self._levels = self._levels * self._fading + _counts(levels, LEVEL_EDGES)
        if detail.busy is not None:
            snr = np.maximum(detail.channel_power[detail.busy] / detail.floor[detail.busy] - 1, 1)
            self._snrs = self._snrs * self._fading + _counts(10 * np.log10(snr), _SNR_EDGES_DB)

    @property
    def level_density(self) -> np.ndarray:
        """Between LEVEL_EDGES. Levels beyond the last edge count towards the whole."""
        return self._levels[:-1] / (self._levels.sum() or 1) / LEVEL_EDGES[1]

    @property
    def weak_snr_db(self) -> float | None:
        """The SNR that nine in ten busy cells exceed."""
        total = self._snrs.sum()
        return float(_SNR_EDGES_DB[self._snrs.cumsum().searchsorted(0.1 * total)]) if total > 1 else None


def _counts(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.bincount(np.minimum(values / edges[1], len(edges) - 1).astype(int), minlength=len(edges))
