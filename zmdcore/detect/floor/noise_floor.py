"""The noise floor, learnt from branch measurements alone.

floor = gain × shape. The shape belongs to the receiver: it comes from a roll call with one channel for each branch, and
silent branches refine it. The gain is read from the quietest branches of every frame.
"""

from __future__ import annotations

import math

import numpy as np

from zmdcore.detect.floor.gain import GainTracker, QuietCluster
from zmdcore.detect.floor.rise import PLAIN_RISE, RiseWatch, rose_evenly
from zmdcore.detect.floor.roll_call import RollCall
from zmdcore.detect.floor.shape import find_passband, fit_floor
from zmdcore.model.graph import SensingGraph
from zmdcore.theory.promise import SETTLED_FLOOR_LOOKS

_SHAPE_RISE = 1.6  # the most that any part of a settled shape may grow, so that it cannot creep up under a signal
_MEMORY_LOOKS = 600.0
_SLOWEST_REFIT = 64
_LEARN_LOOKS = 100.0
_CROWDED = 0.1


class NoiseFloor:
    """Ask `sweep` before each frame: while it is set, measure its channels alone and call `take_roll_call`.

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
        # What the roll call that began this floor showed
        self.passband: tuple[int, int] | None = None
        self.crowded = False  # hardly a channel lay on the floor
        self._gain: GainTracker | None = None
        self._support = math.inf
        wanted = _LEARN_LOOKS if trust else max(6.0, 200 / channels)
        self.roll_call: RollCall | None = RollCall(channels, branches, looks, min(64, math.ceil(wanted / looks)))
        if stored is not None:
            self._start(stored, np.full(channels, _MEMORY_LOOKS))
            self.roll_call = None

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

    def take_roll_call(self, powers: np.ndarray) -> np.ndarray | None:
        """Take one frame of the roll call. When that ends the first roll call, returns each channel's level over the floor."""
        roll_call = self.roll_call
        assert roll_call is not None
        powers = powers * self.shape[roll_call.channels]
        if self._gain is not None:
            self._reconsider(roll_call, powers, self._gain)
            return None
        if not roll_call.add(powers):
            return None
        self.roll_call = None
        return self._start(roll_call.levels(level_frames=True), np.full(len(self.shape), roll_call.looks))

    def _start(self, levels: np.ndarray, looks: np.ndarray) -> np.ndarray:
        """Begin anew from these channel levels. Returns them over the floor that was found."""
        floor, self._support = fit_floor(levels, looks)
        if self.trusted:
            # All is noise, so keep humps and passbands; the median of neighbours still leaves out narrow spurs.
            around = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(levels, 3, "edge"), 7), axis=1)
            floor, self._support = np.minimum(around, levels * 1.3), 4 * float(looks[0])
        else:
            self.passband = find_passband(levels)
            self.crowded = not self.passband and bool(np.mean(levels < floor * self._cluster.high) < _CROWDED)
        level = float(np.median(floor))
        self._gain = GainTracker(level, self._support * 4)
        self._levels, self._weights = levels / level, looks
        self._unfitted: list[tuple[SensingGraph, np.ndarray]] = []
        self._rise = RiseWatch(self._cluster, self._patience, levels / floor)
        self._cap = floor / level * _SHAPE_RISE**2  # a first roll call is rough
        self._set_shape(floor / level)
        self._refit_every = self._until_refit = 1
        return levels / floor

    def _set_shape(self, shape: np.ndarray) -> None:
        self.shape, self.gains = shape, (shape**-0.5).astype(np.float32)

    def relative(
        self, graph: SensingGraph, powers: np.ndarray, snr: float, expected_silent: float | None = None
    ) -> np.ndarray:
        """Take a frame measured with `gains`, and return each branch's power over its noise.

        `snr` is that of the weakest signal, which must not be learnt as noise.

        An idle branch gets infinity. One that lies far under the floor gets NaN: the floor is wrong there.
        """
        gain, cluster, degrees = self._gain, self._cluster, graph.branch_degrees
        assert gain is not None
        each = powers / np.maximum(degrees, 1)
        each[degrees == 0] = np.inf
        expected = self._rise.expected_silent(len(each)) if expected_silent is None else expected_silent
        cluster.keep_clear_of(1 + snr * graph.branches / graph.edges)
        reading, size = cluster.find(each, expected)
        gain.update(reading, size * self._looks, may_rise=size >= max(2, 0.5 * expected))
        ratios = each / gain.level
        if self._rise.in_doubt(graph, ratios, expected, (reading, size), gain.ceiling):
            self.roll_call = RollCall(*self._size, self._looks)
        if not self.trusted:
            self._refine(graph, ratios, gain)
        return ratios

    def _refine(self, graph: SensingGraph, ratios: np.ndarray, gain: GainTracker) -> None:
        """Let the silent branches correct the shape, and mark those that prove it too high with NaN."""
        too_low = ratios < self._cluster.low / 1.5
        self._unfitted.append((graph, ratios.copy()))
        self._until_refit -= 1
        if too_low.any():
            ratios[too_low] = np.nan
            self._refit_every = self._until_refit = 0
        if self._until_refit <= 0:
            self._refit(gain)

    def _take_unfitted(self) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's mean level over the floor since the last fit, and the looks that it rests on."""
        cluster, count, (graphs, readings) = self._cluster, len(self.shape), zip(*self._unfitted, strict=True)
        self._unfitted = []
        degrees, ratios = np.concatenate([graph.branch_degrees for graph in graphs]), np.concatenate(readings)
        channels, alone = np.concatenate([graph.edge_channels for graph in graphs]), degrees == 1
        # A channel alone may speak up against a floor that is too low; the fit then judges whether it is a signal.
        looks = (ratios < np.where(alone, 2 * cluster.high, cluster.cut)) * self._looks / np.maximum(degrees, 1)
        heard = np.minimum(ratios, 2 * cluster.high) * looks / np.where(alone, 1.0, cluster.kept_mean)
        weights, sums = (np.bincount(channels, values.repeat(degrees), count) for values in (looks, heard))
        return sums / np.where(weights > 0, weights, 1), weights

    def _refit(self, gain: GainTracker) -> None:
        fresh, weights = self._take_unfitted()
        fresh, heard = fresh * self.shape, weights > 0
        chance = 3 * np.sqrt(1 / np.maximum(weights, self._looks) + 1 / self._weights)
        kept = np.where(heard & (self._levels > fresh * (1.1 + chance)), 0.0, self._weights)  # a signal has left
        self._levels = (self._levels * kept + fresh * weights) / (kept + weights)
        self._weights = np.clip(kept + weights, 1.0, _MEMORY_LOOKS)

        shape, self._support = fit_floor(self._levels, self._weights)
        common = float(np.median(shape / self.shape))  # what all channels share is the gain's business
        self._levels /= common
        gain.level = min(gain.level * common, gain.ceiling)
        self._set_shape(np.minimum(shape / common, self._cap))
        if self._refit_every > 8:  # by now the shape has settled
            self._cap = np.minimum(self._cap, self.shape * _SHAPE_RISE)
        self._refit_every = self._until_refit = min(self._refit_every + 1 + self._refit_every // 2, _SLOWEST_REFIT)

    def _reconsider(self, roll_call: RollCall, powers: np.ndarray, gain: GainTracker) -> None:
        """RollCall on until the old floor is back, or the new level proves to be the receiver's own."""
        cluster = self._cluster
        ratios = powers / (self.shape[roll_call.channels] * gain.level)
        complete = roll_call.add(powers)
        low = int(np.count_nonzero(ratios < 1))
        if low >= max(1, len(ratios) / 24) and cluster.find(ratios, 2 * low)[0] * gain.level < 0.9 * gain.ceiling:
            self._end_doubt()
            return
        if not complete:
            return
        levels = roll_call.levels()
        now = levels / (self.shape * gain.level)
        rise = cluster.find(now, len(now) / 4)[0]
        level = rise * gain.level
        if level > gain.ceiling and self._rise.is_gain(now, rise, level, roll_call.frames, self.trusted):
            if self.trusted or rose_evenly(now, rise, cluster):
                self._gain = GainTracker(level, self._looks * len(now) / 4)
                self._rise = RiseWatch(cluster, self._patience, now / rise)
            else:
                self._start(levels, np.full(len(levels), self._looks))
        elif level > PLAIN_RISE * gain.ceiling:
            self.roll_call = RollCall(*self._size, self._looks)
            return
        self._end_doubt()

    def _end_doubt(self) -> None:
        self.roll_call = None
        self._rise.start_timing_again()
