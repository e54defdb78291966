"""What the times at which samples arrive say about a server that acknowledges nothing."""

from __future__ import annotations

import math
from collections import deque

_WINDOW_S = 1.0
_TOLERANCE, _STEADY = 0.07, 0.02  # of the rate; a wrong rate is as steady as a right one, and a bad network is not
_WINDOWS = 3  # that must agree
_BUNCHED = 0.4  # of a block's own length: one that follows sooner had been waiting in a queue
_LONGEST_BACKLOG_S = 3.0


class RateMeter:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._since_s, self._samples = rate_hz, math.nan, 0
        self._rates: deque[float] = deque(maxlen=_WINDOWS)
        self.is_confirmed = False

    def add(self, samples: int, now_s: float) -> float | None:
        """Call it at the end of each block. Returns the true rate once that is plainly another."""
        self._samples += samples
        if now_s - self._since_s < _WINDOW_S:
            return None
        if not math.isnan(self._since_s):
            self._rates.append(self._samples / (now_s - self._since_s))
        self._since_s, self._samples = now_s, 0
        errors = [abs(rate / self._rate_hz - 1) for rate in self._rates]
        self.is_confirmed |= min(errors, default=1) < _TOLERANCE
        if len(errors) < _WINDOWS or min(errors) < _TOLERANCE:
            return None
        mean = sum(self._rates) / _WINDOWS
        steady = max(self._rates) - min(self._rates) < 2 * _STEADY * mean
        return mean if steady or not self.is_confirmed else None


class Settling:
    """After a command, the blocks that were queued are of the old tuning, and so may the next two be."""

    def __init__(self, block_s: float, now_s: float, inside_block: bool) -> None:
        self._block_s, self._began_s, self._left = block_s, now_s, 2 + inside_block

    def ends_with(self, now_s: float, since_last_s: float) -> bool:
        """Call it at the end of each block. Returns whether the next one is clean."""
        queued = since_last_s < _BUNCHED * self._block_s and now_s - self._began_s < _LONGEST_BACKLOG_S
        self._left = max(self._left - 1, 2 if queued else 0)
        return not self._left
