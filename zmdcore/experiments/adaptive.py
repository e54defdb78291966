"""The adaptive graph on Markov traffic. It has no formula, so it is predicted by running it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zmdcore.detect.detector import Detector
from zmdcore.detect.floor.noise_floor import NoiseFloor
from zmdcore.detect.wiring.schemes import AdaptiveWiring
from zmdcore.experiments.montecarlo import Estimate, Trials, draw_shares
from zmdcore.frontend.aic import branch_powers
from zmdcore.model.settings import Settings
from zmdcore.theory.prediction import Prediction
from zmdcore.theory.promise import Promise, pool_limits

_WARM_UP_FRAMES = 100
_GROUPS = 20


def simulate_adaptive(
    settings: Settings,
    hold_frames: float,
    frames: int,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Estimate]:
    """Transmitters stay on for `hold_frames` on average; at 1 / (1 - α) or less, the traffic has no memory."""
    rng, channels, alpha = np.random.default_rng([settings.seed, 3]), settings.channels, settings.occupancy
    promise = Promise.of(settings)
    redraw = min(1.0, 1 / (hold_frames * max(1 - alpha, 1e-9)))
    floor = NoiseFloor(channels, settings.branches, promise.looks, frames, promise.snr)
    detector = Detector(
        floor,
        AdaptiveWiring(channels, settings.branches, alpha, promise),
        replace(settings, hold_frames=1, guard_channels=0),
    )
    busy, outcomes = rng.random(channels) < alpha, Trials()
    warm_up = _WARM_UP_FRAMES + math.ceil(channels / settings.branches)
    for frame in range(-warm_up, frames):
        busy = np.where(rng.random(channels) < redraw, rng.random(channels) < alpha, busy)
        shares = draw_shares(rng, busy, promise.snr, round(promise.looks))
        verdict = detector.decide(branch_powers(shares, detector.next_graph(), detector.gains))
        if frame >= 0:
            outcomes.add(busy, verdict.vacant)
        if progress:
            progress((frame + warm_up + 1) / (frames + warm_up))
    return outcomes.estimates(group=max(1, frames // _GROUPS))


def predict_adaptive(settings: Settings, hold_frames: float) -> Prediction:
    """P_D, P_FA and the threshold are those of the largest pool, with one weakest signal in it."""
    found = simulate_adaptive(settings, hold_frames, frames=max(200, min(2000, 500_000 // settings.channels)))
    p_zd, p_wzd, miss = (found[name].value for name in ("p_zd", "p_wzd", "miss"))
    promise = Promise.of(settings)
    limits = pool_limits(promise, settings.channels)
    degrees = np.arange(1, len(limits) + 1)
    return Prediction(
        float(promise.silent_if_empty(limits)[-1]),
        float(promise.silent_if_busy(limits, degrees)[-1]),
        float(np.nan_to_num(p_zd)),
        None if math.isnan(p_wzd) else p_wzd,
        float(np.nan_to_num(miss)),
        math.sqrt(limits[-1]),
        dict(zip(degrees.tolist(), np.sqrt(limits).tolist(), strict=True)),
    )
