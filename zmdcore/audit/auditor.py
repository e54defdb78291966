"""The audit asks whether what passes for the floor is really noise. It can only withhold verdicts."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from zmdcore.audit.structure import find_echoes, reader_for
from zmdcore.model.band import Band
from zmdcore.model.events import Structure

_DENSE_FRAMES, _THEN_EVERY = 16, 32  # it reads each frame of a young floor, and then only some, to save time
_DENSE_SAMPLES = 1 << 18  # long frames tell as much sooner
_EVERY_IN_DOUBT = 8
_LEAST_REST_S = 0.15  # between readings of a settled floor, however short the frames are
_NEW_FLOOR = 1.5  # the factor by which a floor must move to count as another
_MEMORY = 0.95  # of its readings
_PROMINENT_BESIDE_SIGNAL = 10.0  # the skirts of many strong signals on one raster reach 8
_PROMINENT = 6.0  # noise reaches 3 to 4 times the median, and under 5 in a million sections
_ECHO, _ECHO_BESIDE_SIGNAL = 0.02, 0.055  # the shortest usual prefix gives 0.03; a strong neighbour leaks 0.04
_DIPPING, _FEWEST_DIPS = 0.1, 8  # the share of the time, and the stretches
_STRONG, _WIDE_SHARE = 5.0, 0.2  # such a signal splatters into its gaps, in step with its load
_RELEASE = 0.7  # of each limit, so that a doubt does not flicker


class Auditor:
    """The full-rate second opinion on one tuning's floor.

    `doubted` marks the channels, shape (L,), and `structure` says why; it is None while there is no doubt.
    """

    def __init__(self, band: Band) -> None:
        self._reader, self._channels = (
            reader_for(replace(band, center_hz=0.0, low_hz=round(band.low_hz - band.center_hz, 3))),
            band.channels,
        )
        self._dense_frames = min(_DENSE_FRAMES, _DENSE_SAMPLES // self._reader.size)
        self._every = max(_THEN_EVERY, round(_LEAST_REST_S / band.frame_s))
        self._patterned, self._pulsed = np.zeros(self._reader.sections, bool), False
        self.doubted = np.zeros(band.channels, bool)
        self.structure: Structure | None = None
        self._floor_level, self._frames, self._readings = math.nan, 0, 0
        self._power = self._counts = np.zeros((1, 1), np.float32)
        self._dips, self._usual = np.zeros(2), np.zeros(self._channels)

    def look_closely(self) -> None:
        """The floor may have changed."""
        self._frames = 0

    def add(self, samples: np.ndarray, channel_power: np.ndarray, floor: np.ndarray, deaf: np.ndarray) -> None:
        """Take a frame that has verdicts."""
        self._frames += 1
        if self._frames > self._dense_frames and self._frames % (_EVERY_IN_DOUBT if self.structure else self._every):
            return
        level = float(floor.mean())
        if not 1 / _NEW_FLOOR < level / self._floor_level < _NEW_FLOOR:
            self._floor_level, self._dips = level, np.zeros(2)  # dips under another floor say nothing of this one
        reading, self._readings = self._reader.read(samples, channel_power, floor, deaf), self._readings + 1
        self._power = _MEMORY * self._power + reading.power
        self._counts = _MEMORY * self._counts + reading.quiet
        self._dips = _MEMORY * self._dips + (reading.dips, reading.stretches)
        self._usual += max(1 - _MEMORY, 1 / self._readings) * ((channel_power > _STRONG * floor) - self._usual)
        self._judge(beside_signal=bool(np.mean(self._usual > 0.5) > _WIDE_SHARE))

    def _judge(self, beside_signal: bool) -> None:
        size, prominence = find_echoes(self._power, self._counts)
        ease = np.where(self._patterned, _RELEASE, 1.0)
        least = (_PROMINENT_BESIDE_SIGNAL, _ECHO_BESIDE_SIGNAL) if beside_signal else (_PROMINENT, _ECHO)
        found = (prominence > least[0] * ease) & (size > least[1] * ease)
        # A carrier's edge may fill only a part of the next section, and few quiet cells show no echo at all.
        beside = np.convolve(np.pad(found, 1), (1, 0, 1), "valid") > 0
        self._patterned = (
            found | (beside & (size > 2 * _ECHO_BESIDE_SIGNAL)) | (np.mean(found) > 0.5 and not beside_signal)
        )
        dips, stretches = self._dips
        limit = max(_FEWEST_DIPS, _DIPPING * stretches) * (_RELEASE if self._pulsed else 1.0)
        self._pulsed = not beside_signal and bool(dips > limit)
        sections = np.arange(self._channels) * len(found) // self._channels
        self.doubted = self._patterned[sections] | self._pulsed
        self.structure = Structure.PATTERNED if self._patterned.any() else Structure.PULSED if self._pulsed else None
