"""When the whole band is louder than its floor: did the gain change, or did a wide signal arrive?"""

from __future__ import annotations

import math

import numpy as np

from zmdcore.sensing.gain import QuietCluster

_SECTIONS = 8


def witnesses_say_gain(before: np.ndarray, now: np.ndarray, rise: float) -> bool | None:
    """Ask the signals that were on before: a gain lifts them with the noise, and a new signal leaves them be.

    `before` and `now` are channel levels over the old floor. Returns None if too few can tell.
    """
    if_gain, if_signal = before * rise, before + rise - 1
    telling = (before > 6) & (now > 2 * rise) & (if_gain > 1.8 * if_signal)
    off_gain, off_signal = (np.abs(np.log(now[telling] / guess[telling])) for guess in (if_gain, if_signal))
    for_gain = np.count_nonzero((off_gain < 0.6) & (off_gain < off_signal))
    for_signal = np.count_nonzero((off_signal < 0.6) & (off_signal < off_gain))
    if for_gain >= 3 and for_gain >= 3 * for_signal and for_gain >= np.count_nonzero(telling) / 3:
        return True
    return False if for_signal >= 2 and for_signal >= 3 * for_gain else None


def rose_evenly(now: np.ndarray, rise: float, cluster: QuietCluster) -> bool:
    """Whether the quiet channels rose by the same factor all across the band, as they do with the gain."""
    sections = np.array_split(now, max(1, min(_SECTIONS, len(now) // 6)))
    offsets = np.log([cluster.find(section, len(section) / 2)[0] / rise for section in sections])
    tolerance = 0.25 + 3 / math.sqrt(cluster.looks * len(sections[0]) / 2)
    alike = np.count_nonzero((now > rise * cluster.low) & (now < rise * cluster.high))
    return bool(offsets.min() > -tolerance and np.mean(offsets < tolerance) >= 0.75 and alike >= len(now) / 3)
