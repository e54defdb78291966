"""ZMD against fair rivals, on the same traffic and under the same promise.

The hopping bank has the same M branches, each hearing one channel, and retunes within the frame as often as serves it
best. The full-rate FFT has every sample, and so costs far more. Both are given the true floor, which ZMD has to learn.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from zmdcore.experiments.adaptive import DrawnReceiver, Traffic
from zmdcore.experiments.montecarlo import Estimate, Trials
from zmdcore.model.graph import Degrees
from zmdcore.model.progress import Progress, quietly
from zmdcore.model.settings import Settings
from zmdcore.theory.models import Model
from zmdcore.theory.solver import Targets, try_solve

RIVALS = ("ZMD", "hopping bank", "full-rate FFT")
BURST_DB = 20.0  # the energy of a burst over a frame's noise in one channel; it lasts a quarter of a look
_BURST_EVERY = 8  # frames
_GROUPS = 20


class Outcome(NamedTuple):
    found: Estimate  # of the holes
    missed: Estimate  # of the busy cells
    caught: Estimate  # of the bursts: their cell was not called vacant


def _threshold(settings: Settings, looks: float) -> float:
    """For one channel alone, as a power; 0 if the targets are out of reach."""
    solved = try_solve(Degrees.regular(1, 1), replace(Model.of(settings), looks=looks), Targets.of(settings))
    return (solved.threshold or 0.0) ** 2 if solved else 0.0


def best_hops(settings: Settings, windows: int) -> int:
    """More hops hear more channels, each with fewer of the frame's `windows`. One hop takes at least a look."""

    def found(hops: int) -> float:
        looks = windows // hops
        return min(1, hops * settings.branches / settings.channels) * special.gammainc(
            looks, looks * _threshold(settings, looks)
        )

    return max(
        range(1, max(1, min(settings.looks, windows, math.ceil(settings.channels / settings.branches))) + 1), key=found
    )


def compare_rivals(
    settings: Settings, hold_frames: float, frames: int, progress: Progress = quietly
) -> dict[str, Outcome]:
    rng, channels = np.random.default_rng([settings.seed, 5]), settings.channels
    traffic, receiver = Traffic(rng, settings, hold_frames), DrawnReceiver(rng, settings)
    windows, index = receiver.looks, np.arange(channels)
    hops = best_hops(settings, windows)
    dwell, fft_looks = windows // hops, settings.looks * settings.bins
    bank_threshold, fft_threshold = _threshold(settings, dwell), _threshold(settings, fft_looks)
    cells, bursts = ({name: Trials() for name in RIVALS} for _ in range(2))
    for frame in range(-receiver.warm_up, frames):
        snr, burst = np.tile(traffic.advance(), (windows, 1)), np.zeros(channels, bool)
        if frame >= 0 and frame % _BURST_EVERY == 0 and not traffic.busy.all():
            channel, middle = rng.choice(index[~traffic.busy]), rng.uniform(0, windows - 1)
            weights = np.cos(np.pi / 2 * np.minimum(abs(np.arange(windows) - middle), 1)) ** 4  # of overlapping tapers
            snr[:, channel], burst[channel] = 10 ** (BURST_DB / 10) * windows * weights / weights.sum(), True
        turn = (index + frame * hops * settings.branches) % channels // settings.branches
        own_windows = (np.arange(windows)[:, None] // dwell == turn) & (turn < hops)
        bank = (rng.exponential(1 + snr) * own_windows).sum(axis=0) / dwell
        whole = (1 + snr.mean(axis=0)) * rng.gamma(fft_looks, 1 / fft_looks, channels)
        calls = receiver.vacant(snr), (bank < bank_threshold) & (turn < hops), whole < fft_threshold
        for name, vacant in zip(RIVALS, calls, strict=True) if frame >= 0 else ():
            cells[name].add(traffic.busy[~burst], vacant[~burst])
            bursts[name].add(burst, ~vacant & burst)
        progress((frame + receiver.warm_up + 1) / (frames + receiver.warm_up))
    found = {name: cells[name].estimates(group=max(1, frames // _GROUPS)) for name in RIVALS}
    return {
        name: Outcome(found[name]["p_zd"], found[name]["miss"], bursts[name].estimates()["miss"]) for name in RIVALS
    }
