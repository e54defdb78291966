"""A signal leaks into the channels beside it, so those are no evidence of the noise."""

from __future__ import annotations

import numpy as np

from zmdcore.detect.floor.shape import fit_floor

UNEVENNESS = 1.4  # leakage lifts some parts of the band by so many times its mean, in dB
_LEAKING = 4.0  # times the floor; one that fills its channel adds a tenth of the noise to each neighbour from here on
_FEWEST_SHELTERED, _LEAST_SHARE = 6, 0.04  # with fewer quiet channels away from signals, all quiet ones must serve


def without_leakage(ratios: np.ndarray) -> np.ndarray:
    """Channel levels over the floor, in which the neighbours of a signal are made as loud as that signal."""
    padded = np.pad(ratios, 1)
    beside = np.maximum(padded[:-2], padded[2:])
    marked = np.where(beside > _LEAKING, np.maximum(ratios, beside), ratios)
    is_enough = np.count_nonzero(marked < _LEAKING) >= max(_FEWEST_SHELTERED, _LEAST_SHARE * len(ratios))
    return marked if is_enough else ratios


def fit_floor_beside_signals(levels: np.ndarray, looks: np.ndarray, snr: float) -> tuple[np.ndarray, float]:
    """Like `fit_floor`, but lower wherever the channels that have no signal beside them show it to be."""
    floor, support = fit_floor(levels, looks, snr)
    sheltered, _ = fit_floor(without_leakage(levels / floor), looks, snr)
    return floor * np.minimum(sheltered, 1), support
