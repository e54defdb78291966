"""The noise floor, learnt from branch measurements alone.

floor = gain × shape. The shape belongs to the receiver: it comes from a roll call, and silent branches refine it. The
gain is read from the quietest branches of every frame.
"""

from __future__ import annotations

import math
from enum import Enum, auto

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from zmdcore.detect.floor.cluster import QuietCluster
from zmdcore.detect.floor.gain import GainTracker
from zmdcore.detect.floor.passband import find_passband
from zmdcore.detect.floor.refinement import MEMORY_LOOKS, Refinement
from zmdcore.detect.floor.rise import PLAIN_RISE, RiseWatch, rose_evenly
from zmdcore.detect.floor.roll_call import RollCall
from zmdcore.detect.floor.shape import fit_floor
from zmdcore.model.graph import SensingGraph
from zmdcore.theory.promise import SETTLED_FLOOR_LOOKS

_FIRST_LOOKS, _FIRST_LOOKS_IN_ALL = 6.0, 200.0  # that the first roll call gives each channel, and all together
_LEARN_LOOKS = 100.0  # for each channel of a floor that is to be stored
_MOST_ROUNDS = 64
_SPUR_CHANNELS, _SPUR = 3, 1.3  # a stored floor is the median of these neighbours on each side, or just over a dip
_STRETCHES = 4  # of a band that are independent, so that its gain is so much surer than a point of its shape
_CROWDED = 0.1  # with a smaller share of the channels on the floor, the user is told
_FEWEST_TO_RISE, _SHARE_TO_RISE = 2, 0.5  # of the expected quiet branches; a smaller cluster may be weak signals
_BACK_SHARE, _BACK = 1 / 24, 0.9  # the old floor is back when so many channels lie under it, within this of the ceiling
_STORED_LEVEL = 1.5  # after a dip, a level within this factor of a stored floor is that floor again


class FloorState(Enum):
    CALIBRATING = auto()  # the first roll call; then TRACKING
    TRACKING = auto()  # verdicts are made; IN_DOUBT if the whole band leaves the floor
    IN_DOUBT = auto()  # roll calls, until the old floor is back or the new level proves to be gain; then TRACKING


class NoiseFloor:
    """In the state TRACKING, give each frame to `relative`. In the others, measure the channels that `called` names,
    each alone, and give their powers to `take_roll_call`.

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
        self.state, self.trusted = FloorState.CALIBRATING, trust or stored is not None
        self._set_shape(np.ones(channels))
        # What the roll call that began this floor showed
        self.passband: tuple[int, int] | None = None
        self.crowded = False  # hardly a channel lay on the floor
        wanted = _LEARN_LOOKS if trust else max(_FIRST_LOOKS, _FIRST_LOOKS_IN_ALL / channels)
        self._roll_call = RollCall(channels, branches, looks, min(_MOST_ROUNDS, math.ceil(wanted / looks)))
        if stored is not None:
            self._start(stored, MEMORY_LOOKS)

    @property
    def called(self) -> np.ndarray:
        return self._roll_call.channels

    @property
    def power(self) -> np.ndarray | None:
        """The noise power of each channel, shape (L,)."""
        return None if self.state is FloorState.CALIBRATING else self.shape * self._gain.level

    @property
    def looks(self) -> float:
        """The floor's certainty, as the number of looks that it is worth."""
        return min(SETTLED_FLOOR_LOOKS, 1 / (1 / self._support + self._gain.variance))

    def take_roll_call(self, powers: np.ndarray) -> np.ndarray | None:
        """Take one frame. When that ends the calibration, returns each channel's level over the floor."""
        powers = powers * self.shape[self.called]
        if self.state is FloorState.IN_DOUBT:
            self._reconsider(powers)
        elif self._roll_call.add(powers):
            return self._start(self._roll_call.levels(level_frames=True), self._roll_call.looks)
        return None

    def _start(self, levels: np.ndarray, looks: float) -> np.ndarray:
        """Begin anew from these channel levels. Returns them over the floor that was found."""
        weights = np.full(len(levels), looks)
        if self.trusted:  # all is noise, so humps and passbands are kept
            around = np.median(
                sliding_window_view(np.pad(levels, _SPUR_CHANNELS, "edge"), 2 * _SPUR_CHANNELS + 1), axis=1
            )
            floor, self._support = np.minimum(around, levels * _SPUR), (_SPUR_CHANNELS + 1) * looks
        else:
            floor, self._support = fit_floor(levels, weights)
            self.passband = find_passband(levels)
            self.crowded = not self.passband and bool(np.mean(levels < floor * self._cluster.high) < _CROWDED)
        level = float(np.median(floor))
        self._set_shape(floor / level)
        self._first_level = level
        self._refinement = Refinement(self._cluster, levels / level, weights, self.shape)
        self._track(level, self._support * _STRETCHES, levels / floor)
        return levels / floor

    def _track(self, level: float, looks: float, ratios: np.ndarray) -> None:
        self._gain, self._rise = GainTracker(level, looks), RiseWatch(self._cluster, self._patience, ratios)
        self.state = FloorState.TRACKING

    def _doubt(self) -> None:
        self.state, self._roll_call = FloorState.IN_DOUBT, RollCall(*self._size, self._looks)

    def _end_doubt(self) -> None:
        self.state = FloorState.TRACKING
        self._rise.start_timing_again()

    def _set_shape(self, shape: np.ndarray) -> None:
        self.shape = shape
        self.gains = (shape**-0.5).astype(np.float32)  # mixer amplitudes that make the noise equal in every channel

    def relative(
        self, graph: SensingGraph, powers: np.ndarray, snr: float, expected_silent: float | None = None
    ) -> np.ndarray:
        """Take a frame measured with `gains`, and return each branch's power over its noise.

        `snr` is that of the weakest signal, which must not be learnt as noise.

        An idle branch gets infinity. One that lies far under the floor gets NaN: the floor is wrong there.
        """
        gain, cluster, degrees = self._gain, self._cluster, graph.branch_degrees
        each, listening = powers / np.maximum(degrees, 1), int(np.count_nonzero(degrees))
        each[degrees == 0] = np.inf
        expected = self._rise.expected_silent(listening) if expected_silent is None else expected_silent
        cluster.keep_clear_of(1 + snr * listening / graph.edges)
        reading, size = cluster.find(each, expected)
        gain.update(reading, size * self._looks, may_rise=size >= max(_FEWEST_TO_RISE, _SHARE_TO_RISE * expected))
        ratios = each / gain.level
        if self._rise.in_doubt(graph, ratios, expected, (reading, size), gain.ceiling):
            self._doubt()
        if not self.trusted and self._refinement.add(graph, ratios):
            shape, self._support, common = self._refinement.refit(self.shape)
            gain.level = min(gain.level * common, gain.ceiling)
            self._set_shape(shape)
        return ratios

    def _reconsider(self, powers: np.ndarray) -> None:
        cluster, gain, roll_call = self._cluster, self._gain, self._roll_call
        ratios = powers / (self.shape[self.called] * gain.level)
        complete = roll_call.add(powers)
        low = int(np.count_nonzero(ratios < 1))
        enough_low = low >= max(1, len(ratios) * _BACK_SHARE)
        if enough_low and cluster.find(ratios, 2 * low)[0] * gain.level < _BACK * gain.ceiling:
            self._end_doubt()
        elif complete:
            self._judge_rise(roll_call.levels(), roll_call.frames)

    def _judge_rise(self, levels: np.ndarray, frames: int) -> None:
        gain, quiet = self._gain, len(levels) / _STRETCHES
        now = levels / (self.shape * gain.level)
        rise = self._cluster.find(now, quiet)[0]
        level = rise * gain.level
        is_back = self.trusted and 1 / _STORED_LEVEL < level / self._first_level < _STORED_LEVEL
        if level > gain.ceiling and (is_back or self._rise.is_gain(now, rise, level, frames, self.trusted)):
            if self.trusted or rose_evenly(now, rise, self._cluster):
                self._track(level, self._looks * quiet, now / rise)
            else:
                self._start(levels, self._looks)
        elif level > PLAIN_RISE * gain.ceiling:
            self._doubt()
        else:
            self._end_doubt()
