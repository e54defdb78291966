"""Follow the level that is common to the whole band: down at once, and up only a little."""

from __future__ import annotations

import math
from collections import deque

HEADROOM = 2.0  # how far above its lowest lasting value the level may go unquestioned
_LASTING_FRAMES = 3  # a shorter dip does not lower the ceiling
_FEWEST_LOOKS = 12.0  # readings are gathered up to so many, since a mean of fewer often falls far under its level
# Variances are those of the level's logarithm
_DRIFT = 0.01**2  # that one frame adds
_READING_VARIANCE = 1.5  # over the looks; more than 1, because the cluster is cut out of other readings
_SURPRISE_SIGMAS = 3.0  # a larger fall is a step of gain, and is followed at once
_CHANCE_SIGMAS = 1.0  # by which the level may stand over its lowest mean without counting as lifted
_MEAN_FRAMES = 32  # over which chance dips of the level average out
_AGC_LEARNING = 0.1  # how fast the drift adapts to a level that keeps moving


class GainTracker:
    """A Kalman filter on the level's logarithm, with jumps."""

    def __init__(self, level: float, looks: float) -> None:
        self.level = self.anchor = self._mean = self._lowest_mean = level
        self.variance = 1 / looks
        self._drift = _DRIFT
        self._waiting = (0.0, 0.0)  # the sum of readings times their looks, and those looks
        self._recent: deque[float] = deque([level], maxlen=_LASTING_FRAMES)

    @property
    def ceiling(self) -> float:
        return self.anchor * HEADROOM

    @property
    def lift(self) -> float:
        """The factor by which the level stands over its lowest running mean, beyond what chance explains."""
        return max(1.0, self.level / self._lowest_mean * math.exp(-_CHANCE_SIGMAS * math.sqrt(self.variance)))

    @property
    def lasting(self) -> float:
        """The level that the last few frames have all reached."""
        return min(self._recent)

    def allow_up_to(self, noise: float) -> None:
        """The true `noise` is known. The level may return to it after a dip, and counts as lifted above it."""
        self.anchor = self._lowest_mean = min(noise, max(self.anchor, self.level))

    def update(self, reading: float, looks: float) -> None:
        """Take in one frame's reading of the level, which rests on `looks` looks."""
        if (looks_so_far := self._waiting[1] + looks) < _FEWEST_LOOKS:
            self._waiting = self._waiting[0] + reading * looks, looks_so_far
            return
        if self._waiting[1]:
            reading, looks, self._waiting = (
                (self._waiting[0] + reading * looks) / looks_so_far,
                looks_so_far,
                (0.0, 0.0),
            )
        error, noise = math.log(reading / self.level), _READING_VARIANCE / looks
        self.variance += self._drift
        if reading > self.ceiling * (1 + _SURPRISE_SIGMAS * math.sqrt(noise)):
            return
        surprise = error**2 > _SURPRISE_SIGMAS**2 * (noise + self.variance)
        unexplained = error**2 - 2 * noise - self.variance
        self._drift = max(_DRIFT, (1 - _AGC_LEARNING) * self._drift + _AGC_LEARNING * unexplained)
        share = 1.0 if surprise and error < 0 else self.variance / (self.variance + noise)
        self.variance = share * noise
        self.level = min(self.level * math.exp(share * error), self.ceiling)
        self._recent.append(self.level)
        self.anchor = min(self.anchor, max(self._recent))
        self._mean *= (self.level / self._mean) ** (1 / _MEAN_FRAMES)
        self._lowest_mean = min(self._lowest_mean, self._mean)


class HeldLevel:
    """The highest level that the floor has held within about the last `frames` frames. An AGC may go back up to it."""

    def __init__(self, frames: int) -> None:
        self.level, self._frames, self._age = 0.0, frames, 0

    def add(self, level: float) -> None:
        self._age += 1
        if level >= self.level or self._age > self._frames:
            self.level, self._age = level, 0
