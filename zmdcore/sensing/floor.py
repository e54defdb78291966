"""The noise floor, learnt from branch measurements alone.

floor = gain × shape. The shape belongs to the receiver: it comes from a sweep with one channel for each branch, and
silent branches refine it. The gain is read from the quietest branches of every frame.
"""

from __future__ import annotations

import math

import numpy as np

from zmdcore.sensing.gain import GainTracker, QuietCluster
from zmdcore.sensing.graph import SensingGraph
from zmdcore.sensing.promise import SETTLED_FLOOR_LOOKS
from zmdcore.sensing.rise import rose_evenly, witnesses_say_gain
from zmdcore.sensing.shape import find_passband, fit_floor
from zmdcore.sensing.sweep import Sweep

_SHAPE_RISE = 1.6  # the most that any part of a settled shape may grow, so that it cannot creep up under a signal
_MEMORY_LOOKS = 600.0
_SLOWEST_REFIT = 32
_LEARN_LOOKS = 100.0


class NoiseFloor:
    """Ask `sweep` before each frame: while it is set, measure its channels alone and call `take_sweep`.

    `patience` is how many frames an even, unexplained rise must last to pass for a change of gain.
    A `stored` floor, or one learnt with `trust`, is taken as pure noise: its shape is kept and it never rises far.
    """

    def __init__(
        self,
        channels: int,
        branches: int,
        looks: float,
        patience: int,
        stored: np.ndarray | None = None,
        trust: bool = False,
    ) -> None:
        self._size, self._looks, self._patience = (channels, branches), looks, patience
        self._cluster = QuietCluster(looks)
        self.trusted = trust or stored is not None
        self.shape = np.ones(channels)
        self.gains = np.ones(channels, np.float32)  # mixer amplitudes that make the noise equal in every channel
        self.passband: tuple[int, int] | None = None
        self._gain: GainTracker | None = None
        self._support = math.inf
        self._alone = np.ones(channels)  # each channel's latest reading by itself, over the floor
        self._silent_share = 0.5
        self._missing = 0.0  # silent branches that were expected and did not come
        self._raised_frames, self._raised_level = 0, 1.0
        wanted = _LEARN_LOOKS if trust else max(6.0, 200 / channels)
        self.sweep: Sweep | None = Sweep(channels, branches, looks, min(64, math.ceil(wanted / looks)))
        if stored is not None:
            self._start(stored, np.full(channels, _MEMORY_LOOKS))
            self.sweep = None

    @property
    def known(self) -> bool:
        return self._gain is not None

    @property
    def power(self) -> np.ndarray | None:
        """The noise power of each channel, shape (L,)."""
        return self.shape * self._gain.level if self._gain else None

    @property
    def looks(self) -> float:
        """The floor's certainty, as the number of looks that it is worth."""
        variance = 1 / self._support + (self._gain.variance if self._gain else 1.0)
        return min(SETTLED_FLOOR_LOOKS, 1 / variance)

    def take_sweep(self, powers: np.ndarray) -> np.ndarray | None:
        """Take one frame of the sweep. When that ends the first sweep, returns each channel's level over the floor."""
        sweep = self.sweep
        assert sweep is not None
        powers = powers * self.shape[sweep.channels]
        if self._gain is not None:
            self._reconsider(sweep, powers, self._gain)
            return None
        if not sweep.add(powers):
            return None
        self._start(sweep.levels(level_frames=True), np.full(len(self.shape), sweep.looks))
        self.sweep = None
        return self._alone.copy()

    def _start(self, levels: np.ndarray, looks: np.ndarray) -> None:
        floor, self._support = fit_floor(levels, looks)
        if self.trusted:
            # All is noise, so keep humps and passbands; the median of neighbours still leaves out narrow spurs.
            around = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(levels, 3, "edge"), 7), axis=1)
            floor, self._support = np.minimum(around, levels * 1.3), 4 * float(looks[0])
        else:
            self.passband = find_passband(levels)
        level = float(np.median(floor))
        self._gain = GainTracker(level, self._support * 4)
        self._levels, self._weights = levels / level, looks
        self._fresh_sums, self._fresh_weights = np.zeros((2, len(levels)))
        self._alone = levels / floor
        self._cap = floor / level * _SHAPE_RISE**2  # a first sweep is rough
        self._set_shape(floor / level)
        self._refit_every = self._until_refit = 1

    def _set_shape(self, shape: np.ndarray) -> None:
        self.shape, self.gains = shape, (shape**-0.5).astype(np.float32)

    def relative(self, graph: SensingGraph, powers: np.ndarray, expected_silent: float | None = None) -> np.ndarray:
        """Take a frame measured with `gains`, and return each branch's power over its noise.

        An idle branch gets infinity. One that lies far under the floor gets NaN: the floor is wrong there.
        """
        gain, cluster, degrees = self._gain, self._cluster, graph.branch_degrees
        assert gain is not None
        each = np.divide(powers, degrees, out=np.full(len(powers), np.inf), where=degrees > 0)
        expected = self._silent_share * len(each) if expected_silent is None else expected_silent
        reading, size = cluster.find(each, expected)
        gain.update(reading, size * self._looks, may_rise=size >= max(2, 0.5 * expected))
        ratios = each / gain.level
        quiet = ratios < cluster.high
        self._raised_frames += 1
        self._time_rise(reading if reading > gain.ceiling else None, size)
        self._watch_for_rise(int(np.count_nonzero(quiet)), expected, len(each))

        by_edge = ratios[graph.edge_branches]
        alone = (degrees == 1)[graph.edge_branches]
        if not self._missing and not self._raised_frames:  # witnesses must date from before a rise
            self._alone[graph.edge_channels[alone]] = by_edge[alone]
        if self.trusted:
            return ratios
        too_low = ratios < cluster.low / 1.5
        # A channel alone may speak up against a floor that is too low; the fit then judges whether it is a signal.
        heeded = quiet | ((degrees == 1) & (ratios < 2 * cluster.high))
        weights = (heeded * self._looks / np.maximum(degrees, 1))[graph.edge_branches]
        heard = np.minimum(by_edge, 2 * cluster.high) * weights / np.where(alone, 1.0, cluster.kept_mean)
        self._fresh_weights += np.bincount(graph.edge_channels, weights, graph.channels)
        self._fresh_sums += np.bincount(graph.edge_channels, heard, graph.channels)
        self._until_refit -= 1
        if too_low.any():
            ratios[too_low] = np.nan
            self._refit_every = self._until_refit = 0
        if self._until_refit <= 0:
            self._refit(gain)
        return ratios

    def _refit(self, gain: GainTracker) -> None:
        weights, heard = self._fresh_weights, self._fresh_weights > 0
        fresh = self.shape * self._fresh_sums / np.where(heard, weights, 1)
        chance = 3 * np.sqrt(1 / np.maximum(weights, self._looks) + 1 / self._weights)
        kept = np.where(heard & (self._levels > fresh * (1.1 + chance)), 0.0, self._weights)  # a signal has left
        self._levels = (self._levels * kept + fresh * weights) / (kept + weights)
        self._weights = np.clip(kept + weights, 1.0, _MEMORY_LOOKS)
        self._fresh_sums, self._fresh_weights = np.zeros((2, len(weights)))

        shape, self._support = fit_floor(self._levels, self._weights)
        common = float(np.median(shape / self.shape))  # what all channels share is the gain's business
        self._levels /= common
        gain.level = min(gain.level * common, gain.ceiling)
        self._set_shape(np.minimum(shape / common, self._cap))
        if self._refit_every > _SLOWEST_REFIT / 4:
            self._cap = np.minimum(self._cap, self.shape * _SHAPE_RISE)
        self._refit_every = self._until_refit = min(self._refit_every + 1 + self._refit_every // 2, _SLOWEST_REFIT)

    def _time_rise(self, level: float | None, readings: float) -> None:
        """Count the frames for which the band has stood still above the ceiling, as it does after a change of gain."""
        if level is None:
            self._raised_frames = 0
        elif abs(math.log(level / self._raised_level)) > 0.2 + 5 / math.sqrt(self._looks * readings):
            self._raised_frames, self._raised_level = 1, level

    def _watch_for_rise(self, quiet: int, expected: float, branches: int) -> None:
        self._silent_share += 0.05 * (max(quiet / branches, 0.02) - self._silent_share)
        self._missing = self._missing + min(expected, 4.0) if quiet <= 0.1 * expected else 0.0
        if self._missing >= 12 or self._raised_frames > self._patience:
            self.sweep, self._missing = Sweep(*self._size, self._looks), 0.0

    def _reconsider(self, sweep: Sweep, powers: np.ndarray, gain: GainTracker) -> None:
        """Sweep on until the old floor is back, or the new level proves to be the receiver's own."""
        cluster = self._cluster
        ratios = powers / (self.shape[sweep.channels] * gain.level)
        self._raised_frames += 1
        complete = sweep.add(powers)
        low = int(np.count_nonzero(ratios < 1))
        if low >= max(1, len(ratios) / 24) and cluster.find(ratios, 2 * low)[0] * gain.level < 0.9 * gain.ceiling:
            self.sweep, self._raised_frames = None, 0
            return
        if not complete:
            return
        levels = sweep.levels()
        now = levels / (self.shape * gain.level)
        rise = cluster.find(now, len(now) / 4)[0]
        self.sweep = Sweep(*self._size, self._looks)
        if rise * gain.level < gain.ceiling:
            self.sweep, self._raised_frames = None, 0
            return
        self._time_rise(rise * gain.level, len(now) / 2)
        verdict, even = witnesses_say_gain(self._alone, now, rise), rose_evenly(now, rise, cluster)
        if verdict is None and not self.trusted:
            verdict = even and self._raised_frames >= self._patience
        if not verdict:
            return
        if even or self.trusted:
            self._gain = GainTracker(gain.level * rise, self._looks * len(now) / 4)
        else:
            self._start(levels, np.full(len(levels), self._looks))
        self.sweep, self._raised_frames = None, 0
