"""A roll call measures every channel by itself, M at a time."""

from __future__ import annotations

import math

import numpy as np

from zmdcore.detect.floor.cluster import QuietCluster

_FEWEST_TO_COMPARE = 8  # channels in a frame; with fewer, its quiet level says too little
_QUIET_QUANTILE = 0.1  # of a frame's channels, which is noise even in a crowded band
_SECTION_CHANNELS = 32  # over which the noise is taken to be level, in order to tell quiet rounds from busy ones
_LEAST_QUIET, _QUIET_MARGIN = 0.2, 2.0  # the share of the readings that is noise; how far over its cluster one may be
_CHANCE_SIGMAS, _CHANCE_NEPERS = 5.0, 0.25  # how far frames of one gain may differ: by chance, and by their channels


class RollCall:
    """Each frame takes a comb across the whole band, so that a change of gain cannot pass for a tilt."""

    def __init__(self, channels: int, branches: int, looks: float, rounds: int = 1) -> None:
        self._combs = math.ceil(channels / branches)
        self._powers = np.zeros((rounds, channels))
        self.frames = 0
        self.looks = looks * rounds

    @property
    def channels(self) -> np.ndarray:
        """The channels of the next frame."""
        return np.arange(self.frames % self._combs, self._powers.shape[1], self._combs)

    def add(self, powers: np.ndarray) -> bool:
        """Take their powers. Returns whether the roll call is complete."""
        self._powers[self.frames // self._combs, self.channels] = powers
        self.frames += 1
        return self.frames == self._combs * len(self._powers)

    def levels(self, level_by: int = 0, quiet: QuietCluster | None = None) -> np.ndarray:
        """Each channel's mean power. A frame that is plainly louder than the others in the first `level_by`
        channels is scaled down there. With `quiet`, the rounds in which a channel was busy count as noise.
        """
        powers = self._powers.copy()
        frames = [row[comb : level_by : self._combs] for row in powers for comb in range(self._combs)]
        if len(frames[-1]) >= _FEWEST_TO_COMPARE:
            lows = np.log([np.quantile(frame, _QUIET_QUANTILE) for frame in frames])
            chance = _CHANCE_SIGMAS / math.sqrt(self.looks / len(powers) * len(frames[-1])) + _CHANCE_NEPERS
            usual = np.median(lows[lows < lows.min() + 2 * chance])
            for frame, excess in zip(frames, lows - usual, strict=True):
                if excess > chance:
                    # A burst need not be flat, so nothing is scaled to below the usual level.
                    frame[:] = np.maximum(frame * math.exp(-excess), np.minimum(frame, math.exp(usual)))
        if quiet is None or len(powers) == 1:
            return powers.mean(axis=0)
        sections = np.array_split(powers, max(1, powers.shape[1] // _SECTION_CHANNELS), axis=1)
        return np.concatenate([_mean_while_quiet(section, quiet) for section in sections])


def _mean_while_quiet(powers: np.ndarray, cluster: QuietCluster) -> np.ndarray:
    """Where signals come and go, every channel of a busy band is loud in some round, and its plain mean is no noise."""
    noise = cluster.find(powers.ravel(), _LEAST_QUIET * powers.size)[0]
    is_quiet = powers < _QUIET_MARGIN * cluster.high * noise
    return np.where(is_quiet | ~is_quiet.any(axis=0), powers, noise).mean(axis=0)
