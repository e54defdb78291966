"""Choose frequencies on recommended spectrum that are clear of each other and of their third-order products.

It is a randomised greedy search. Its first try takes the best places; later ones pack more tightly from either end.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zmdcore.advice.ranking import Ranking
from zmdcore.model.config import Raster
from zmdcore.model.errors import InputError
from zmdcore.model.frequency_plan import PROFILES, Distances, FrequencyPlan, PlanRequest
from zmdcore.model.progress import Progress, quietly
from zmdcore.model.units import format_hz, format_range
from zmdcore.survey.grades import Flaw
from zmdcore.survey.merge import View, view_of
from zmdcore.survey.observation import Survey

_TRIES, _MOST_WORK = 1500, 3e8  # the second bounds the time of a large plan, in tries times cells handled
_MOST_STEPS = 1 << 20
_PACKING_SKIP = 0.3  # the chance of passing over the nearest free step, which is what varies the tries
_TRIES_FOR_SPARES = 30


def products(carriers_hz: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """All 2a − b, and all a + b − c."""
    hz = np.array(carriers_hz, float)
    first, second = np.triu_indices(len(hz), 1)
    other = (np.arange(len(hz)) != first[:, None]) & (np.arange(len(hz)) != second[:, None])
    return (2 * hz[:, None] - hz)[~np.eye(len(hz), dtype=bool)], ((hz[first] + hz[second])[:, None] - hz)[other]


class _Grid:
    """The equipment's steps, of which those that would clash with the carriers so far are struck out."""

    def __init__(self, first_hz: float, step_hz: float, free: np.ndarray, distances: Distances) -> None:
        self._first_hz, self._step_hz, self._distances = first_hz, step_hz, distances
        self.free, self.carriers = free, np.empty(0)

    def copy(self) -> _Grid:
        twin = _Grid(self._first_hz, self._step_hz, self.free.copy(), self._distances)
        twin.carriers = self.carriers
        return twin

    def hz(self, index: int) -> float:
        return self._first_hz + index * self._step_hz

    def add(self, hz: float) -> None:
        old, (carrier_hz, two_hz, three_hz) = self.carriers, self._distances
        pairs = ~np.eye(len(old), dtype=bool)
        sums, differences = (old[:, None] + old)[pairs], (old[:, None] - old)[pairs]
        # A frequency half way between two others would put its own 2a − b onto one of them.
        centres = np.concatenate(([hz], 2 * hz - old, 2 * old - hz, (hz + old) / 2, sums - hz, hz + differences))
        counts = (1, 2 * len(old), len(old), 2 * len(sums))
        reach = np.repeat((max(carrier_hz, self._step_hz / 2), two_hz, two_hz / 2, three_hz), counts) - 1e-3
        size, places, reach = len(self.free), (centres - self._first_hz) / self._step_hz, reach / self._step_hz
        firsts = np.minimum(np.maximum(np.ceil(places - reach), 0), size).astype(np.intp)
        stops = np.minimum(np.maximum(np.floor(places + reach) + 1, firsts), size).astype(np.intp)
        self.free &= (np.bincount(firsts, minlength=size + 1) - np.bincount(stops, minlength=size + 1)).cumsum()[
            :-1
        ] == 0
        self.carriers = np.append(old, hz)


def _candidates(views: Sequence[View], request: PlanRequest) -> tuple[float, np.ndarray]:
    """The first step's frequency, and each step's points; minus infinity where it must not be used."""
    low_hz, high_hz = min(each.lead.edges_hz[0] for each in views), max(each.lead.edges_hz[-1] for each in views)
    if request.span:
        if request.span[0] >= high_hz or request.span[1] <= low_hz:
            raise InputError(
                f"{format_range(*request.span)} was not observed. Choose within {format_range(low_hz, high_hz)}."
            )
        low_hz, high_hz = max(low_hz, request.span[0]), min(high_hz, request.span[1])
    step_hz, half_hz = request.step_hz, request.need_hz / 2
    if (high_hz - low_hz) / step_hz > _MOST_STEPS:
        raise InputError(
            f"A step of {format_hz(step_hz)} is too fine for this range. Use the equipment's own, like 25k."
        )
    steps_hz = step_hz * np.arange(math.ceil(low_hz / step_hz - 1e-9), math.floor(high_hz / step_hz + 1e-9) + 1)
    points = np.full(len(steps_hz), -np.inf)
    is_near_signal = np.zeros(len(steps_hz), bool)
    for view in views:  # each holds the votes of all, so a hole in any of them is one
        ranking, lead = Ranking(view, float(view.grades.usage.max()) if request.allow_used else 0.0), view.lead
        firsts, stops, centres = ranking.candidates(request.need_hz, Raster(step_hz))
        at = np.round((centres - low_hz) / step_hz - (steps_hz[:1].sum() - low_hz) / step_hz).astype(int)
        known = (at >= 0) & (at < len(points))
        if known.any():
            is_hole, own = ranking.judged(firsts[known], stops[known])
            points[at[known]] = np.maximum(points[at[known]], np.where(is_hole, own, -np.inf))
        signals = np.append(0, (view.grades.objects & np.isin(view.grades.flaw, (Flaw.BUSY, Flaw.TAKEN))).cumsum())
        reach_hz = steps_hz + [[-1], [1]] * np.array(request.distances.carrier_hz)
        below, above = np.clip(np.round((reach_hz - lead.edges_hz[0]) / lead.channel_hz), 0, lead.channels).astype(int)
        is_near_signal |= signals[above] > signals[below]
    points[is_near_signal] = -np.inf
    for low, high in request.exclude:
        points[(steps_hz + half_hz > low) & (steps_hz - half_hz < high)] = -np.inf
    return float(steps_hz[:1].sum()), points


def _search(start: _Grid, points: np.ndarray, request: PlanRequest, tries: int, progress: Progress) -> list[float]:
    rng, wanted, best = np.random.default_rng(0), request.count + request.spares, list[float]()
    work, fitted_at = 0.0, tries
    for attempt in range(tries):
        progress(attempt / tries)
        grid, chosen = start.copy(), list[float]()
        merit = points + attempt / _TRIES_FOR_SPARES * rng.standard_normal(len(points)) if attempt % 4 == 0 else None
        while len(chosen) < wanted and len(free := np.flatnonzero(grid.free)):
            if merit is not None:
                index = free[merit[free].argmax()]
            else:
                skip = min(int(rng.geometric(1 - _PACKING_SKIP)), len(free))
                index = free[-skip if attempt % 4 == 1 or (attempt % 4 == 2 and rng.random() < 0.5) else skip - 1]
            chosen.append(grid.hz(int(index)))
            grid.add(chosen[-1])
            work += 8 * len(points) + 40 * len(grid.carriers) ** 2
        best = max(best, chosen, key=len)
        fitted_at = min(fitted_at, attempt) if len(best) >= request.count else fitted_at
        if len(best) == wanted or attempt >= fitted_at + _TRIES_FOR_SPARES or work > _MOST_WORK * tries / _TRIES:
            break
    return best


def _fit(views: Sequence[View], request: PlanRequest, tries: int, progress: Progress) -> list[float]:
    first_hz, points = _candidates(views, request)
    grid = _Grid(first_hz, request.step_hz, np.isfinite(points), request.distances)
    for kept_hz in request.keep_hz:
        grid.add(kept_hz)
    return _search(grid, points, request, tries if grid.free.any() else 0, progress)


def make_plan(survey: Survey, request: PlanRequest, progress: Progress = quietly) -> FrequencyPlan:
    """Plan on all the evidence of the latest survey."""
    views = [view_of(survey, each, request.recent_s) for each in survey.latest]
    if not views:
        raise InputError("Nothing has been observed yet, so nothing can be planned. Sweep the range first.")
    found = _fit(views, request, _TRIES, progress)
    reason = _shortfall(views, request, len(found), progress) if len(found) < request.count else ""
    planned, spares = tuple(sorted(found[: request.count])), tuple(sorted(found[request.count :]))
    return FrequencyPlan(planned, spares, request.keep_hz, request.need_hz, request.distances, reason)


def _shortfall(views: Sequence[View], request: PlanRequest, fitted: int, progress: Progress) -> str:
    others = {
        "with the distances of the digital profile": replace(request, distances=PROFILES["digital"]),
        "if places that are used now and then are allowed": replace(request, allow_used=True),
        "without the exclusions": replace(request, exclude=()),
        "without the kept frequencies": replace(request, keep_hz=()),
        "over the whole survey": replace(request, span=None),
    }
    ways = []
    for way, other in others.items():
        if other != request and (more := len(_fit(views, replace(other, spares=0), _TRIES // 20, progress))) > fitted:
            ways.append(f"{more} fit {way}.")
    return " ".join([f"Only {fitted} of {request.count} fit.", *ways, "A wider range would give more room."])
