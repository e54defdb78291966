"""The formulas of the beliefs. Each takes numbers or arrays alike, so that NumPy and the kernel share them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

Values = Any  # a number, or an array of them

# Rows of the state, which has a column for each channel. A pair of rows is for starting and for stopping.
BUSY = 0  # the chance that it is busy in the coming frame
FADING = 1  # a factor on its stopping rate
SLOPES = 2  # of BUSY against the two log rates
OWN = 4  # the logarithms of its own factors on the common rates
OWN_INFORMATION = 6
STATE_ROWS = 8
# Rows of what the whole band has in common: its two rates, their information, and the pair of `noise_model`
RATES, INFORMATION, NOISE = range(3)

ROUNDS = 3  # of belief propagation, where pools cross
_SURE = 1e-4
_LEAST_RATE = math.exp(-9)
_SIGNAL_RANGE = 7.0  # a signal's power is taken as log-uniform over this many nepers, about 30 dB
_LEAST_ODDS, _MOST_ODDS = math.exp(-30), math.exp(20)  # that one branch can give for a signal
_ALONE_IN_BOTH = 0.6  # the chance that a newcomer is the only loud signal in both of its pools
_UNLIKE = 0.08  # nepers by which those two pools differ even so
_FIRM_SNR = 30.0  # a signal this far over the noise seldom fades into it
_COMMON_MEMORY, _OWN_MEMORY = 0.99, 0.999
_OWN_PRIOR = 16.0  # with less, chance makes channels look different, and forecasts grow too hopeful


def noise_model(looks: float) -> tuple[float, float]:
    """The looks, made fewer because no floor is exact, and the constant that `signal_odds` needs for them."""
    looks = 1 / (1 / looks + 0.02)
    return looks, math.lgamma(looks) - looks * math.log(looks) - math.log(_SIGNAL_RANGE)


def within(values: Values, low: float, high: float) -> Values:
    return np.minimum(np.maximum(values, low), high)


def signal_odds(ratio: Values, looks: float, constant: float) -> Values:
    """The likelihood of a power over the noise, from 1 up, with a signal in the branch against without one."""
    ratio = np.minimum(ratio, 1e3)
    against_noise = np.exp(np.minimum(constant + looks * (ratio - np.log(ratio)), 200.0))
    return within(against_noise / (1 + (2 / ratio) ** (1.7 * math.sqrt(looks))), _LEAST_ODDS, _MOST_ODDS)


def fading(ratio: Values, degree: Values) -> Values:
    """How many times sooner what a branch heard will be gone: a faint signal need not stop, but only fade."""
    return np.sqrt(_FIRM_SNR / within((ratio - 1) * degree, 2.0, _FIRM_SNR))


def loudness(ratio: Values, degree: Values, looks: float) -> tuple[Values, Values]:
    """The logarithm of the signal power in a branch, and its variance."""
    excess = np.maximum(ratio - 1, 0.1)
    return np.log(excess * degree), (2 * excess + 1) / (looks * excess * excess)


def likeness(apart: Values, variance: Values) -> Values:
    """Odds for a channel whose two pools are so far apart in loudness. One signal is equally loud in both, and two
    seldom are.
    """
    spread = np.minimum(variance + _UNLIKE**2, _SIGNAL_RANGE**2 / (2 * math.pi))
    alike = np.exp(np.maximum(-0.5 * apart * apart / spread, -40.0)) / np.sqrt(spread)
    return 1 - _ALONE_IN_BOTH + _ALONE_IN_BOTH * _SIGNAL_RANGE / math.sqrt(2 * math.pi) * alike


def chance_of(odds: Values) -> Values:
    return within(1 - 1 / (1 + odds), _SURE, 1 - _SURE)


def pool_evidence(clear: Values, odds: Values) -> tuple[Values, Values, Values]:
    """For a pool that had the chance `clear` to be empty: that chance after its measurement, and the score and the
    information with respect to -log(clear).
    """
    was_clear = clear / (clear + (1 - clear) * odds)
    return was_clear, was_clear * (odds - 1), clear / (1.001 - clear)


def learn_common(common: np.ndarray, row: int, score: float, information: float) -> None:
    """One step of recursive maximum likelihood, for the rate of starting or of stopping."""
    common[INFORMATION, row] = _COMMON_MEMORY * common[INFORMATION, row] + information
    step = min(max(score / (2 + common[INFORMATION, row]), -0.5), 0.5)
    common[RATES, row] = max(common[RATES, row] * math.exp(step), _LEAST_RATE)


def limit_common(common: np.ndarray) -> None:
    """At a sum of 1 the traffic has no memory left."""
    total = max(common[RATES, 0] + common[RATES, 1], 1.0)
    common[RATES, 0] /= total
    common[RATES, 1] /= total


def learn_own(own: Values, known: Values, pull: Values, score: Values, information: Values) -> tuple[Values, Values]:
    """The same step for a channel's own factor. Returns it, and the information that it then rests on."""
    known = _OWN_MEMORY * known + pull * pull * information
    return _OWN_MEMORY * own + within(pull * score / (_OWN_PRIOR + known), -0.5, 0.5), known


def slope_factor(before: Values, after: Values) -> Values:
    return np.minimum(after * (1 - after) / (before * (1 - before)), 2.0)


def unheard_factor(branches: int, clear: float, clear_squares: float, was_clear: float) -> float:
    """If far fewer pools are loud than expected, one wide signal has stopped, also in the channels that nobody heard.

    The arguments are sums over the pools.
    """
    expected_loud, loud = branches - clear, branches - was_clear
    return (loud + 1) / (expected_loud + 1) if expected_loud - loud > 4 * math.sqrt(clear - clear_squares + 1) else 1.0


def advance(busy: Values, start: Values, stop: Values, fades: Values) -> tuple[Values, Values, Values, Values]:
    """One step of the Markov chain: the new belief, how much of the old one it keeps, and the chances that the channel
    starts and that it stops.
    """
    total = np.maximum(start + stop, 1.0)
    start = start / total
    stop = np.minimum(stop / total * fades, 1 - start)
    starting, stopping = (1 - busy) * start, busy * stop
    return within(busy + starting - stopping, _SURE, 1 - _SURE), 1 - start - stop, starting, stopping
