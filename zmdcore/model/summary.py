"""Each channel's counts over one interval."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zmdcore.model.hole import Hole
from zmdcore.model.signals import Signal


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    """What an interval's frames showed of each channel.

    Arrays have shape (L,), or rows of that. Runs are in frames, and levels in full scale squared.
    """

    start_s: float
    end_s: float
    frame_s: float
    sums: np.ndarray  # a row for each of `survey.counts.SUMS`
    first_run: np.ndarray  # the free run that opens the interval
    longest_run: np.ndarray
    last_run: np.ndarray  # and the one that closes it
    unclear_run: np.ndarray
    mean_power: np.ndarray
    peak_power: np.ndarray
    holes: Sequence[Hole] = ()  # the best of this tuning so far
    signals: Sequence[Signal] = ()  # those that were on in the interval, as they stand at its end
