"""A span limits what is judged, not where the noise may be measured."""

from __future__ import annotations

import numpy as np

from zmdcore.detect.floor.passband import between_stopbands
from zmdcore.detect.floor.shape import fit_floor
from zmdcore.model.band import Probes

_GAIN_SHARE = 0.5  # of a rise inside the span, in dB, that must show outside it if the gain is the cause


class Outside:
    """What the probes say about the floor under the span."""

    def __init__(self, probes: Probes, probed: np.ndarray, levels: np.ndarray, floor: np.ndarray, looks: float) -> None:
        """`probed` and `levels` are from the roll call, and `floor` is what the span alone gives."""
        self.floor: np.ndarray | None = None  # in the span's channels; None if the outside is no reference
        inside = np.arange(len(levels) // 2 % probes.stride, len(levels), probes.stride)
        places = np.concatenate((probes.places, inside))
        order = places.argsort()
        places, whole = places[order], np.concatenate((probed, levels[inside]))[order]
        middle = int(places.searchsorted(len(levels) // 2))
        heard = between_stopbands(10 * np.log10(whole), middle, 10 * np.log10(np.median(floor)))
        # A receiver's sound has passed several filters, so once it has a stopband, a shelf may be another.
        has_stopband = len(whole[heard]) < len(whole)
        self.ends_passband = has_stopband and not probes.is_audio  # then a shelf within the span is no stopband
        if has_stopband and probes.is_audio:
            return
        self._heard = np.isin(probes.places, places[heard])
        if self._heard.any():
            fitted = fit_floor(whole[heard], np.full(len(whole[heard]), looks))[0]
            self.floor = np.exp(np.interp(np.arange(len(levels)), places[heard], np.log(fitted)))
            self._before = probed[self._heard]

    def rose_too(self, probed: np.ndarray, rise: float) -> bool:
        """Whether the outside bears out that the floor is now `rise` times what it was at first."""
        return self.floor is None or bool(np.median(probed[self._heard] / self._before) > rise**_GAIN_SHARE)
